"""The steps that are worth trying in a state of a proof. Nothing here has to be right: the checker takes each step."""

import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

import flint

from symepi.algebra import logic
from symepi.algebra.charts import Chart, Move
from symepi.algebra.covers import doubtful_slopes, exact_moves, move_cost
from symepi.algebra.logic import NONZERO, POSITIVE, ZERO, Formula, Literal
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import Poly, at_zero, coefficients, degree, factors, product, variables
from symepi.algebra.positivity import positivity
from symepi.algebra.rational import Rat
from symepi.certifier.fast_algebra import FastAlgebra, FastPolynomial
from symepi.checker.logic import SIGNS, EigenvalueTest, Junction, SignTest, Test, leaves_of, sign_of, values_of
from symepi.checker.quotients import Quotient
from symepi.checker.steps import ProofState, conditions

_RELATIONS = {signs: relation for relation, signs in SIGNS.items()}
Step = list[Any]
Split = tuple[str, str]  # a polynomial, and the relation to 0 that it has in the first case


class Tactics:
    """`fixed` variables are not eliminated or renamed. With `rng`, the costs of the moves vary."""

    def __init__(self, state: ProofState, rng: random.Random | None, fixed: frozenset[int] = frozenset()) -> None:
        self.state, self.rng, self.algebra = state, rng, cast(FastAlgebra, state.world.algebra)
        self.fixed, self.names, self.text = fixed | {*state.world.numbers}, self.algebra.names, self.algebra.text
        self.orthant = Orthant().where(state.variables)
        self.constraints = [Literal(_poly(p), signs) for p, signs in state.known.items()]
        self.leaves = list(leaves_of(state.pending))

    @cached_property
    def present(self) -> frozenset[int]:
        values = (value for leaf in self.leaves for value in values_of(leaf))
        return frozenset().union(*(p.variables for p in self.state.known), *(value.variables for value in values))

    @property
    def has_words(self) -> bool:
        return any(isinstance(leaf, EigenvalueTest) for leaf in self.leaves)

    @cached_property
    def formula(self) -> Formula:
        """All that is known beside the orthant, but for the words."""
        gens = ((_poly(self.algebra.unit.variable(v)), self.state.variables[v]) for v in sorted(self.present))
        others = (Literal(gen, signs) for gen, signs in gens if -1 in signs and len(signs) < 3)
        return logic.every(*self.constraints, *others, _formula(self.state.pending))

    def tidying(self) -> Step | None:
        """A variable that is 0 goes, and one that is not positive changes its sign."""
        for v in sorted(self.present - self.fixed):
            if (signs := self.state.variables[v]) == ZERO:
                return ["solve", self.names[v], self.names[v]]
            if 1 not in signs:
                return ["rename", self.names[v], f"-{self.names[v]}"]
        return None

    # Changes of variables

    def exact_move(self, of_equations: bool) -> list[Step] | None:
        """One that uses up a constraint, and leaves none."""
        parts = (part for part in self.constraints if part.signs == ZERO or not of_equations)
        moves = (move for part in parts for move in exact_moves(part, self.orthant))
        usable = [move for move in moves if self.fixed.isdisjoint(v for v, _ in move.steps)]
        return (
            [self._step(*step) for step in min(usable, key=move_cost(self.formula, self.rng)).steps] if usable else None
        )

    def _step(self, v: int, new: Rat) -> Step:
        own = new.num.context().gen(v)
        if v not in new.variables:
            return ["solve", self.names[v], self.text(own * new.den - new.num)]
        (b, a), (d, c) = ([*coefficients(side, v), own * 0][:2] for side in (new.num, new.den))
        slack = Rat(d * own - b, a - c * own)
        above, below = self.text(slack.num), self.text(slack.den)
        return ["rename", self.names[v], above if below == "1" else f"({above})/({below})"]

    def eliminations(self, of_equations: bool) -> list[Step]:
        """Those after which the variable's own sign is a constraint, the cheapest first."""
        found = []
        for part in (
            part for part in self.constraints if (part.signs == ZERO) == of_equations and part.signs != NONZERO
        ):
            for v in sorted(variables(part.poly) - self.fixed):
                if degree(part.poly, v) == 1 and self._is_nonzero(slope := coefficients(part.poly, v)[1]):
                    found.append(Move(part, ((v, Rat(part.poly, slope, coprime=True)),)))
        moves = sorted(found, key=move_cost(self.formula, self.rng))
        sides = ((move.steps[0][0], move.used.poly * (-1 if -1 in move.used.signs else 1)) for move in moves[:4])
        return [["solve" if of_equations else "rename", self.names[v], self.text(p)] for v, p in sides]

    def _value(self, p: Poly) -> Quotient:
        return self.algebra.of(cast(Any, FastPolynomial(p)))

    def _is_nonzero(self, p: Poly) -> bool:
        return 0 not in self.state.signs(self._value(p))

    def squaring(self) -> Step | None:
        for p in (part.poly for part in self.constraints if part.signs == ZERO):
            for v in sorted(variables(p) - self.fixed - self.orthant.real, reverse=True):
                is_root = (v in self.state.world.roots or len(variables(p)) == 1) and degree(p, v) == 2
                if is_root and (found := coefficients(p, v))[1].is_zero() and self._is_nonzero(found[2]):
                    return ["square", self.names[v], self.text(p)]
        return None

    # Inequalities

    def _denials(self) -> Iterator[Poly]:
        """Each polynomial that would settle a condition by not being negative."""
        for part in logic.literals(self.formula):
            if len(part.poly) > 2 and not variables(part.poly) & self.orthant.real:
                yield part.poly if part.poly.leading_coefficient() > 0 else -part.poly

    def sums_of_squares(self) -> Iterator[Step]:
        for p in self._denials():
            known = self.state.signs(self._value(p))
            if -1 in known and (found := positivity(p, self.orthant)):
                squares = (self._square(*square) for square in found.squares)
                yield [
                    "add",
                    f"({self.text(p)})*({self.text(found.multiplier**found.power)})"
                    if found.multiplier
                    else self.text(p),
                    *squares,
                ]

    def completed_squares(self) -> Iterator[Step]:
        """4*a*(a*x^2 + b*x + c) is a square and a rest, which may be plainly positive, as in a discriminant."""
        for p in (p for p in self._denials() if len(p) < 2000 and -1 in self.state.signs(self._value(p))):
            for v in (v for v in sorted(variables(p)) if degree(p, v) == 2):
                (c, b, a), x = coefficients(p, v), p.context().gen(v)
                if self.state.signs(self._value(a)) != POSITIVE:
                    continue
                unit, parts = factors(product(a, c))
                bases = [2 * a * x + b]
                if math.isqrt(abs(unit)) ** 2 == unit and not any(e % 2 for _, e in parts):
                    bases.append(2 * a * x - 2 * math.prod((f ** (e // 2) for f, e in parts), start=math.isqrt(unit)))
                for base in bases:
                    if -1 not in self.state.signs(self._value(product(4 * a, p) - product(base, base))):
                        yield ["add", f"({self.text(4 * a)})*({self.text(p)})", f"({self.text(base)})^2"]

    def _square(self, share: Fraction, a: Sequence[int], b: Sequence[int], ratio: Fraction) -> str:
        term, common = _poly(self.algebra.unit).context().term, tuple(map(min, a, b))
        first, second = (term(1, tuple((e - c) // 2 for e, c in zip(side, common, strict=True))) for side in (a, b))
        return f"{share / ratio}*{self.text(term(1, common))}*({ratio}*{self.text(first)} - {self.text(second)})^2"

    def means(self, centred: Sequence[int], vanishing: Sequence[int]) -> Iterator[list[Step]]:
        """For a Lyapunov function's rate, in the ratios of the states to an equilibrium at which some are 0."""
        for part in (part for part in self.constraints if len(part.signs - ZERO) == 1):
            p = part.poly * min(part.signs - ZERO)
            weights = {p.context().constant(1).str(): at_zero(p, vanishing)}
            for v in centred:
                split = ((m, enumerate(coefficients(w, v))) for m, w in weights.items())
                weights = {f"{m}*{self.names[v]}^{k}": c for m, each in split for k, c in each if not c.is_zero()}
            leading = [m for m, c in weights.items() if 1 in self.orthant.signs(c)]
            if len(leading) == 1 and variables(p) & {*centred}:
                balanced = self.text(at_zero(p, vanishing))
                steps = [["means", f"({balanced})/({leading[0]})", *(self.names[v] for v in centred)]]
                yield [*steps, ["add", self.text(-p), f"-({balanced})"]]

    # Cases

    def by_pending(self) -> Split | None:
        """On a polynomial of the shortest condition that has cases."""
        choices = [list(leaves_of(part)) for part in conditions(self.state.pending)]
        choices = [leaves for leaves in choices if all(isinstance(leaf, SignTest) for leaf in leaves)]
        if not choices:
            return None

        def size(leaves: Sequence[Any]) -> float:
            terms = sum(len(p) for leaf in leaves for p in leaf.value.factors)
            return terms * self.rng.lognormvariate(0, 1) if self.rng else terms

        leaf = cast(SignTest, min(min(choices, key=size), key=lambda leaf: size([leaf])))
        p = min(leaf.value.factors, key=len)
        possible = self.state.signs(self.algebra.of(p))
        wanted = frozenset(s for s in possible if s ** leaf.value.factors[p] * leaf.value.number in leaf.signs)
        is_alone = len(leaf.value.factors) == 1
        return self.text(_poly(p)), _RELATIONS[wanted if is_alone else ZERO if 0 in possible else POSITIVE]

    def by_obstacle(self) -> Split | None:
        """On what keeps a constraint from being used up."""
        chart = Chart(self.orthant, logic.every(*self.constraints))
        slopes = [f for part in self.constraints if part.signs == ZERO for f in doubtful_slopes(part.poly, chart)]
        if slopes:
            return self.text(min(slopes, key=len)), ">"
        for part in (part for part in self.constraints if part.signs != NONZERO):
            if 0 in part.signs != ZERO and any(exact_moves(Literal(part.poly, part.signs - ZERO), self.orthant)):
                return self.text(part.poly), "="
            if loose := variables(part.poly) & (self.orthant.real | self.orthant.nonnegative) - self.fixed:
                return self.names[min(loose)], ">"
        if any(part.signs != NONZERO for part in self.constraints):
            for p in (part.poly for part in self.constraints if part.signs == NONZERO and len(part.poly) < 6):
                if any(exact_moves(Literal(p, POSITIVE), self.orthant)):
                    return self.text(p), ">"
        return None

    def by_slope(self) -> Split | None:
        """On the coefficient of a variable in which a constraint is linear."""
        linear = (
            (part.poly, v)
            for part in self.constraints
            if part.signs != NONZERO
            for v in variables(part.poly) - self.fixed
        )
        slopes = [coefficients(p, v)[1] for p, v in linear if degree(p, v) == 1]
        doubtful = [slope for slope in slopes if not self._is_nonzero(slope)]
        if not doubtful:
            return None
        value = self._value(min(doubtful, key=len)).split()
        p = min((p for p in value.factors if 0 in self.state.signs(self.algebra.of(p))), key=len)
        return self.text(_poly(p)), ">" if 1 in self.state.signs(self.algebra.of(p)) else "<"

    def by_interval(self) -> Split | None:
        """Between the roots of constraints in one variable. On a short interval their coefficients have one sign."""
        for v in sorted(self.present - self.fixed):
            own = [part.poly for part in self.constraints if variables(part.poly) - {*self.state.world.numbers} == {v}]
            sizes = sorted(size for p in own for size in self._root_sizes(p, v))
            if sizes:
                gaps = [(a, b) for a, b in itertools.pairwise(sizes) if b > a * (1 + 1e-12)]
                cut = _simple_between(*gaps[len(gaps) // 2] if gaps else (sizes[0], 2 * sizes[0]))
                return f"{cut.denominator}*{self.names[v]} - {cut.numerator}", ">"
        return None

    def _root_sizes(self, p: Poly, v: int) -> list[float]:
        """Of those with a positive real part."""
        numbers = (self.state.world.interval(self._value(c)).low for c in coefficients(p, v))
        roots = flint.fmpq_poly([flint.fmpq(c.numerator, c.denominator) for c in numbers]).complex_roots()
        return [float(abs(z)) for z, _ in roots if z.real > 0]


def centring(state: ProofState, centres: Mapping[str, str]) -> list[Step]:
    """Each free state as its ratio to a level."""
    names = state.world.algebra.names
    return [["rename", name, f"{name}/({level})"] for name, level in centres.items() if name in names and level != "0"]


def _poly(p: Any) -> Poly:
    return p.poly


def _formula(test: Test) -> Formula:
    if isinstance(test, Junction):
        return (logic.every if test.is_and else logic.some)(*map(_formula, test.parts))
    if not isinstance(test, SignTest):
        return test is not False
    powers = [(_poly(p), e) for p, e in test.value.factors.items()]
    return Chart(Orthant(real=test.value.variables)).product_has_sign(
        powers, logic.times(test.signs, sign_of(test.value))
    )


def _simple_between(low: float, high: float) -> Fraction:
    middle = (low * high) ** 0.5
    rounded = (Fraction(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((cut for cut in rounded if abs(cut - middle) < (middle - low) / 2), Fraction(middle))
