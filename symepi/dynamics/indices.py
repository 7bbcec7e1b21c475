"""The indices of R0, and the values of each parameter at which it is 1.

The sign of an index, and that 1 is the largest root, rest on F V^-1 having no negative entry (van den Driessche and
Watmough 2002). So all is read where `proviso` holds.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS
from symepi.algebra.calculus import derivative
from symepi.algebra.criteria import derivatives_at
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import bisected
from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    Signs,
    conjuncts,
    every,
    has_sign,
    negation,
    size,
    truth,
    variables_of,
)
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.polynomials import coefficients, factors
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.reach import reached
from symepi.algebra.shorten import length, shortest
from symepi.dynamics.index_values import WORDS, evaluator, proved_signs
from symepi.dynamics.provisos import given_values, holds_at, holds_at_values, point_exists
from symepi.dynamics.radius import Part
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.smoothness import rough_part
from symepi.dynamics.workings import Workings
from symepi.results.sensitivity import Critical, Index, Side

_NUMBER = sp.Dummy("R")
_SHORT = 40  # terms of a condition that is worth showing


def admissible(threshold: ReproductionNumber) -> Region:
    """The parameters and, on a continuum of disease-free points, its free states, which may be 0."""
    system = threshold.equilibrium.system
    return Region(system.ring, system.admissible.constraints, threshold.equilibrium.solved.orthant)


def proviso(threshold: ReproductionNumber) -> Formula:
    """That R0 has its meaning: the theorem's hypotheses on F and V hold, and its point exists, off any kink."""
    equilibrium = threshold.equilibrium
    point = {i: value for i, value in threshold.point.items() if i not in equilibrium.solution.branch.free}
    case = equilibrium.system.ring.substituted(equilibrium.face.case, point)
    rough = equilibrium.solution.is_closed_form and rough_part(equilibrium, equilibrium.system.infected)
    return every(threshold.requires, point_exists(threshold), case, negation(rough))


def monotone_signs(threshold: ReproductionNumber, region: Region, variable: int, core: Collection[int]) -> Signs:
    """The radius of F V^-1 does not fall when an entry of F rises, or one of V falls. Within the `core`, it rises."""
    ring, found = region.ring, frozenset({0})
    if not threshold.radius.nonnegative:
        return ANY
    inner = {
        e for i in core for j in core for e in (threshold.F[i][j], -threshold.V[i][j]) if variable in ring.depends(e)
    }
    is_strict = False
    for entry in threshold.entries_by_parameter.get(variable, ()):
        signs = region.signs(ring.gen(variable) * derivative(ring, entry, variable))
        found, is_strict = found | signs, is_strict or (0 not in signs and entry in inner)
    return found - ZERO if is_strict and found != ANY else found


def perron_core(threshold: ReproductionNumber, region: Region, part: Part) -> set[int]:
    """The places of F and V at which both Perron vectors of a part are positive for all values; none if in doubt.

    They are those that surely lead to one another, if all the part's new infections are among them.
    """
    F, V, places = threshold.F, threshold.V, range(len(threshold.F))
    receiving = [k for k in map(threshold.infected.index, part.states) if any(F[k])]
    gains = [(i, j) for i in receiving for j in places if F[i][j] and region.signs(F[i][j]) == POSITIVE]
    moves = [(i, j) for i in places for j in places if i != j and V[i][j] and region.signs(V[i][j]) == NEGATIVE]
    core = reached(receiving[:1], gains + moves) & reached(receiving[:1], [(j, i) for i, j in gains + moves])
    return core if core >= {*receiving} and any(j in core for _, j in gains) else set()


class Reproduction:
    """One part of the next-generation matrix: its radius is the largest root of a polynomial in a power of it."""

    def __init__(self, context: Workings, threshold: ReproductionNumber, part: Part) -> None:
        self.context, self.threshold, self.ring, self.part = context, threshold, context.system.ring, part
        self.is_whole = len(threshold.radius.parts) == 1
        self.symbol = threshold.symbol if self.is_whole else part.symbol or context.names.fresh("R", numbered=True)
        self.order, self.polynomial = part.step, threshold.radius.in_power(part)
        self._variables = frozenset().union(*map(self.ring.depends, self.polynomial)) - self.ring.atoms.keys()
        self.parameters = [v for v in context.system.parameters if v in self._variables]
        self.region = admissible(threshold).where(proviso(threshold))
        self.write = threshold.plain_writer

    @cached_property
    def _core(self) -> set[int]:
        return perron_core(self.threshold, self.region, self.part)

    @cached_property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        values = dict(self.context.system.dynamics.values)
        value_of = evaluator(self.context.names.expand, values)
        numbers = [value_of(c) for c in self.part.coefficients]
        if None not in numbers:
            values[self.symbol] = sp.Float(max(abs(np.roots(np.array(numbers)))))
        return values

    @cached_property
    def _has_index_at_values(self) -> bool:
        """Not where the values break the proviso, nor where the number is 0 or two roots meet in it."""
        if holds_at_values(self.context.system, self.region.constraints) is False:
            return False
        value_of = evaluator(self.context.names.expand, self.context.system.dynamics.values)
        numbers = [value_of(c) for c in self.part.coefficients[:: self.order]]
        if None in numbers:  # with values for all that it holds, it is not defined there
            return not all(self.ring.meanings[v] in self.values for v in self._variables)
        largest, *others = sorted(np.roots(np.array(numbers)), key=lambda root: -root.real)
        return bool(largest != 0 and all(abs(root - largest) > 1e-6 * abs(largest) for root in others))

    def index(self, variable: int, work: float) -> Index:
        ring, p = self.ring, self.ring.gen(variable)
        slopes = [derivative(ring, c, variable) for c in self.polynomial]
        if len(self.polynomial) == 2:
            value = p * slopes[1] / self.polynomial[1] / self.order
            formula, signs = self._written(value), proved_signs(self.region, value, work)
            positive = self._condition(has_sign(value, POSITIVE)) if signs not in WORDS else None
        else:  # implicitly: the polynomial rises through its largest root
            x, degree = ring.gen(ring.variable(_NUMBER, POSITIVE)), len(self.polynomial) - 1
            above = -p * sum((slope * x ** (degree - k) for k, slope in enumerate(slopes)), ring.zero)
            below = sum((c * (degree - k) * x ** (degree - k) for k, c in enumerate(self.polynomial)), ring.zero)
            formula = self.write(above / below / self.order).xreplace({_NUMBER: self.symbol**self.order})
            signs, positive = ANY, None
        if (
            len(signs) > 1
            and (both := signs & monotone_signs(self.threshold, self.region, variable, self._core)) in WORDS
        ):
            signs, positive = both, None
        number = evaluator(self.context.names.expand, self.values)(formula) if self._has_index_at_values else None
        return Index(formula, WORDS.get(signs), positive, number)

    def _written(self, value: Rat) -> sp.Expr:
        """In the parameters or, if that is much shorter, with the number itself."""
        plain = self.write(value)
        if length(plain) < 12:
            return plain
        return shortest([plain, self.write(-value * self.polynomial[1]) / self.symbol**self.order])

    def _condition(self, formula: Formula) -> sp.Basic | None:
        formula = stripped(formula, self.region)
        return self.write.condition(formula) if size(formula) <= _SHORT else None

    def critical(self, variable: int, index: Index) -> Critical | None:
        """None where the parameter does not decide whether the number is 1."""
        ring, symbol = self.ring, self.ring.meanings[variable]
        margins = list(derivatives_at(self.polynomial))  # where the first is 0 and none negative, 1 is the largest root
        parts = [Rat(f) for f, _ in factors(margins[0].num)[1] if variable in ring.depends(Rat(f))]
        parts = [part for part in parts if 0 in self.region.signs(part)]
        if not parts:
            return None
        equation = math.prod(parts, start=ring.one)
        if not (solved := self._solved(equation, variable)):
            return Critical(
                self.symbol,
                symbol,
                None,
                equation=self.write(equation),
                values=self._zeros(equation, variable, margins),
            )
        level, exists = solved
        defined = (has_sign(Rat(value.den), NONZERO) for value in self.polynomial)
        largest = (has_sign(margin, NONNEGATIVE) for margin in margins[1:])
        own = has_sign(ring.gen(variable), ring.orthant.of(variable))
        there = ring.substituted(every(own, self.region.constraints, *defined, *largest), {variable: level})
        wanted = every(exists, has_sign(Rat(level.den), NONZERO), there)
        attained = minimised(wanted, self.region, 150) if size(wanted) < 10 * _SHORT else wanted
        formula, condition = self.write(level), self.write.condition(attained)
        value = evaluator(self.context.names.expand, self.values)(formula)
        values = (value,) if value is not None and holds_at(ring, wanted, given_values(self.context.system)) else ()
        return Critical(self.symbol, symbol, formula, condition, self._control(index, variable), values=values)

    def _control(self, index: Index, variable: int) -> Side:
        """By the sign of the index, where the admissible values of the parameter form an interval without a pole."""
        divisors = (Rat(c.den) for c in self.polynomial)
        regular = all(0 not in self.region.signs(d) for d in divisors if variable in self.ring.depends(d))
        bounds = conjuncts(stripped(self.region.constraints, Region(self.ring)))
        convex = all(self._is_interval(bound, variable) for bound in bounds)
        if not regular or not convex or -1 in self.ring.orthant.of(variable) or index.sign in (None, "= 0"):
            return ""
        return "<" if index.sign in ("> 0", ">= 0") else ">"

    def _is_interval(self, condition: Formula, variable: int) -> bool:
        """Whether the values of the parameter that meet it are plainly connected."""
        holding = [v for v in variables_of(condition) if variable in self.ring.depends(self.ring.gen(v))]
        if not isinstance(condition, Literal) or holding != [variable]:
            return not holding
        return condition.signs != NONZERO and condition.poly.degrees()[variable] == 1

    def _solved(self, equation: Rat, variable: int) -> tuple[Rat, Formula] | None:
        """The one admissible zero, and what it needs to be real."""
        ring = self.ring
        atoms = [v for v in equation.variables & ring.atoms.keys() if variable in ring.depends(ring.gen(v))]
        if atoms:
            return (
                self._through_atom(equation, atoms[0], variable)
                if len(atoms) == 1 and variable not in equation.variables
                else None
            )
        match [Rat(c) for c in coefficients(equation.num, variable)]:
            case [_, _]:
                return linear_solution(equation.num, variable), True
            case [c, b, a] if -1 not in ring.orthant.of(variable):
                for sign in (s for s in (1, -1) if self.region.signs(s * a) == POSITIVE):
                    if self.region.signs(sign * c) == NEGATIVE or self.region.signs(sign * b) <= NONNEGATIVE:
                        root = (
                            ring.apply("pow", b * b - 4 * a * c, ring.one / 2)
                            if b
                            else 2 * sign * a * ring.apply("pow", -c / a, ring.one / 2)
                        )
                        return (root - sign * b) / (2 * sign * a), has_sign(-sign * c, ring.orthant.of(variable))
        return None

    def _through_atom(self, equation: Rat, inner: int, variable: int) -> tuple[Rat, Formula] | None:
        """For a parameter within one exponential, as a delay is in a chance of survival."""
        atom = self.ring.atoms[inner]
        if (
            atom.kind != "exp"
            or equation.num.degrees()[inner] != 1
            or atom.arguments[0].variables & self.ring.atoms.keys()
        ):
            return None
        level = linear_solution(equation.num, inner)
        with suppress(ZeroDivisionError):
            gap = (atom.arguments[0] - self.ring.apply("log", level)).num
            if gap.degrees()[variable] == 1:
                return linear_solution(gap, variable), has_sign(level, POSITIVE)
        return None

    def _admits(self, variable: int, value: float, margins: list[Rat]) -> bool:
        """Whether the model's values with this one are admissible, and 1 is then the largest root."""
        ring = self.ring
        value_of = evaluator(self.context.names.expand, self.values | {ring.meanings[variable]: sp.Float(value)})

        def sign(p: object) -> Signs:
            number = value_of(ring.expanded(p))
            return ANY if number is None else frozenset({(number > 0) - (number < 0)})

        gap = value_of(ring.expr(margins[0]))  # in floats an underflow, or a pole, looks like a zero
        if gap is None or abs(gap) > 1e-6:
            return False
        own = has_sign(ring.gen(variable), ring.orthant.of(variable))
        return (
            truth(every(own, self.region.constraints, *(has_sign(m, NONNEGATIVE) for m in margins[1:])), sign) is True
        )

    def _zeros(self, equation: Rat, variable: int, margins: list[Rat]) -> tuple[float, ...]:
        """By a scan over many orders of magnitude, and bisection."""
        ring, others = self.ring, self.ring.depends(equation) - self.ring.atoms.keys() - {variable}
        if any(ring.meanings[v] not in self.values for v in others):
            return ()
        fixed = {v: np.float64(self.values[ring.meanings[v]]) for v in others}

        def signs(x: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                return np.sign(Evaluator(ring, FLOATS, fixed | {variable: x})(equation))

        grid = np.geomspace(1e-12, 1e12, 4801)
        grid = np.concatenate([-grid[::-1], grid]) if -1 in ring.orthant.of(variable) else grid
        at = signs(grid)
        places = np.flatnonzero((at[:-1] * at[1:] < 0) | ((at[1:] == 0) & (at[:-1] != 0)))
        zeros = map(float, bisected(signs, grid[places], grid[places + 1]))
        return tuple(x for x in zeros if self._admits(variable, x, margins))
