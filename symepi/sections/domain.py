"""Sets of states bounded by planes, and the signs of functions on them."""

import random
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import flint
import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
    some,
    truth,
)
from symepi.algebra.matrices import Matrix
from symepi.algebra.minimise import minimised, size
from symepi.algebra.polynomials import Monomial, Poly, terms
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.ring import Ring
from symepi.analysis.study import Study
from symepi.analysis.system import System
from symepi.budget import allow, remaining
from symepi.model.records import ByName

SCALE = sp.Dummy("theta")  # a positive variable for any passing use
_LONGEST_REQUIREMENT = 400
_TRIAL_VALUES = [flint.fmpq(*pair) for pair in ((1, 1), (2, 1), (1, 2), (1, 10), (10, 1), (3, 1), (1, 100), (100, 1))]


@dataclass(frozen=True, eq=False)
class Cap:
    """A weighted sum of states, by their indices, and a limit for it."""

    weights: Mapping[int, Rat]
    limit: Rat

    def of(self, values: Mapping[int, Rat] | list[Rat]) -> Rat:
        """The weighted sum of one value for each state."""
        return sum((weight * values[i] for i, weight in self.weights.items()), self.limit * 0)


class Space:
    """A model's equations as rational functions. For a map, a rate is the change in one step.

    Raises `NotAlgebraic` where they hold a function that the ring does not know.
    """

    def __init__(self, study: Study, noisy: bool = True) -> None:
        """Unless `noisy`, an SDE is taken as its drift."""
        self.noisy = noisy
        self.study, self.system, self.ring = study, study.system, study.system.ring
        self.states, self.discrete = self.system.states, self.system.discrete
        self.indices = range(len(self.states))
        self.x = [self.ring.gen(i) for i in self.indices]
        self.changes = [f - x * int(self.discrete) for f, x in zip(self.system.dynamics.rhs, self.states, strict=True)]
        self.rates = [self.ring.rat(change) for change in self.changes]
        self.totals = tuple(self.cap(self.ring.rat(total.value - total.sum)) for total in self.system.totals)

    def cap(self, slack: Rat) -> Cap:
        """The cap under which a linear function of the states is not negative."""
        return Cap({i: -slack.derivative(i) for i in sorted(self.inputs(slack))}, self.without(slack, self.indices))

    def slack(self, cap: Cap) -> Rat:
        return cap.limit - cap.of(self.x)

    def inputs(self, value: Rat) -> frozenset[int]:
        """The states on which a value depends."""
        return self.ring.depends(value) & {*self.indices}

    def moving_atoms(self, value: Rat) -> list[int]:
        """The atoms within a value that depend on a state."""
        return sorted(v for v in self.ring.depends(value) & self.ring.atoms.keys() if self.inputs(self.ring.gen(v)))

    def without(self, value: Rat, absent: Iterable[int]) -> Rat:
        """The value where some states are 0. Raises ZeroDivisionError where it has none."""
        return self.ring.substitute(value, dict.fromkeys(absent, self.ring.zero))

    def is_affine(self, value: Rat) -> bool:
        return not self.moving_atoms(value) and not any(self.inputs(value.derivative(i)) for i in self.inputs(value))

    def write(self, value: Rat) -> sp.Expr:
        return self.study.plain_write(value)

    def written_sum(self, weights: Mapping[int, Rat]) -> sp.Expr:
        return sp.Add(*(self.write(weight) * self.states[i] for i, weight in weights.items()))

    def limits(self, caps: Iterable[Cap], operator: str = "<=") -> list[sp.Basic]:
        return [sp.Rel(self.written_sum(c.weights), self.write(c.limit), operator, evaluate=False) for c in caps]

    def condition(self, formula: Formula) -> sp.Basic:
        return self.study.write.condition(formula)

    def at_values(self, condition: Formula) -> bool | None:
        """Whether a condition on the parameters holds at the model's values; None where that is not known."""
        values = {p: v for p, v in self.system.dynamics.values.items() if p in self.system.symbols and v.is_Rational}
        point = {self.ring.index[p]: flint.fmpq(value.p, value.q) for p, value in values.items()}
        return truth(condition, _signs_at(self.ring, point))

    def named(self, indices: Iterable[int]) -> tuple[sp.Symbol, ...]:
        return tuple(self.states[i] for i in sorted(indices))


@dataclass(frozen=True, eq=False)
class Domain:
    """The states that are not negative, lie on `planes` and under `caps`; and the parameters that meet `requires`."""

    space: Space
    planes: tuple[Cap, ...] = ()
    caps: tuple[Cap, ...] = ()
    requires: Formula = True

    def assuming(self, *conditions: Formula) -> "Domain":
        return replace(self, requires=every(self.requires, *conditions))

    @cached_property
    def parameters(self) -> Region:
        """For what depends on no state."""
        return self.space.system.admissible.where(self.requires)

    def sign(self, value: Rat) -> Signs:
        """The signs that a function of the parameters can take, at a glance."""
        return self.parameters.signs(value)

    def region(
        self, positive: Collection[int] = (), *constraints: Formula, caps: Iterable[Cap] | None = None
    ) -> Region:
        """The part in which some states are above 0. With `caps`, only these are kept."""
        space, slack = self.space, self.space.slack
        orthant = self.parameters.orthant.where({i: NONNEGATIVE for i in space.indices if i not in positive})
        planes = (has_sign(slack(plane), ZERO) for plane in self.planes)
        below = (has_sign(slack(cap), NONNEGATIVE) for cap in (self.caps if caps is None else caps))
        return Region(space.ring, every(self.parameters.constraints, *planes, *below, *constraints), orthant)

    def proves(self, value: Rat, signs: Signs, positive: Collection[int] = (), *constraints: Formula) -> bool:
        """Whether the value is proved to have one of the signs, wherever in the domain it is defined."""
        whole = self.region(positive, *constraints)
        if whole.orthant.signs(value) <= signs:
            return True
        inputs = self.space.inputs(value)
        near = [cap for cap in self.caps if inputs & cap.weights.keys()]
        choices = [[cap] for cap in near[:4]] + [near] * (len(near) != 1)
        with allow(min(3.0, remaining() / 4)):
            if any(self.region(positive, *constraints, caps=caps).signs(value) <= signs for caps in choices):
                return True
            return value.size < 300 and whole.has_sign(value, signs, Effort.QUICK) is not None
        return False

    def needs(self, value: Rat, strict: bool = False) -> Formula:
        """A condition on the parameters that is enough for the value not to be negative; False where none is found.

        The domain is written as the image of an orthant, on which it is enough that no coefficient is negative:
        these are the value's Bernstein coefficients. With `strict`, those that are in doubt must be positive.
        """
        found = []
        for simplices in self._simplices():
            with allow(min(3.0, remaining() / 4)), suppress(ZeroDivisionError):
                wanted = self._coefficients_have(self._unfolded(value, simplices), POSITIVE if strict else NONNEGATIVE)
                if size(wanted) <= _LONGEST_REQUIREMENT and (wanted := self.shortened(wanted)) is True:
                    return True
                if size(wanted) <= _LONGEST_REQUIREMENT and self.allows(wanted):
                    found.append(wanted)
        return min(found, key=size, default=False)

    def written_requirement(self) -> sp.Basic:
        return self.space.condition(minimised(self.requires, self.space.system.admissible, 0.3))

    def shortened(self, condition: Formula) -> Formula:
        return minimised(condition, self.parameters, 0.3)

    def allows(self, condition: Formula) -> bool:
        """Whether values were found that meet the condition with no parameter at 0."""
        if isinstance(condition, bool):
            return condition
        region = self.parameters.where(condition)
        inner = region.orthant.where({v: POSITIVE for v in region.orthant.nonnegative if v not in region.ring.atoms})
        return example(Region(region.ring, region.constraints, inner), self.space.system.parameters) is not None

    def _simplices(self) -> list[list[Cap]]:
        """Choices of planes and caps that share no state and have positive weights."""
        usable = [c for c in (*self.planes, *self.caps) if self._is_simplex(c)]
        choices: list[list[Cap]] = []
        for order in (usable, usable[::-1]):
            chosen: list[Cap] = []
            for cap in order:
                if all(cap.weights.keys().isdisjoint(other.weights) for other in chosen):
                    chosen.append(cap)
            if all({*chosen} != {*other} for other in choices):
                choices.append(chosen)
        return choices

    def _is_simplex(self, cap: Cap) -> bool:
        return all(self.sign(value) == POSITIVE for value in (cap.limit, *cap.weights.values()))

    def _unfolded(self, value: Rat, simplices: list[Cap]) -> Rat:
        """The value in variables that fill an orthant. An atom is one more variable, within its plain bounds."""
        space, ring = self.space, self.space.ring
        scale = ring.variable(SCALE, POSITIVE)
        for variable in value.variables & {*space.moving_atoms(value)}:
            atom = ring.atoms[variable]
            if atom.kind == "exp" and self.region(caps=()).signs(atom.arguments[0]) <= NONPOSITIVE:
                value = value.replace(variable, 1 / (1 + ring.gen(variable)))
            elif -1 in ring.orthant.of(variable) and -1 in self.region(caps=()).signs(ring.gen(variable)):
                raise ZeroDivisionError("an atom of unknown sign")
        for cap in simplices:
            value = value.replace_each({i: space.x[i] * ring.gen(scale) / w for i, w in cap.weights.items()})
            whole = sum((space.x[i] for i in cap.weights), ring.one * int(cap not in self.planes))
            value = value.replace(scale, cap.limit / whole)
        return value

    def _coefficients_have(self, value: Rat, signs: Signs) -> Formula:
        space = self.space
        unknowns = sorted(value.variables & {*space.indices, *space.moving_atoms(value)})
        above, below = (collected(p, unknowns) for p in (value.num, value.den))
        unit = next((c for c in below.values() if self.sign(c) in (POSITIVE, NEGATIVE)), None)
        if unit is None or any(-1 in self.sign(c / unit) for c in below.values()):
            return False
        doubtful = {m: c / unit for m, c in above.items() if -1 in self.sign(c / unit)}
        if any(self.sign(c) <= NONPOSITIVE for c in doubtful.values()) and not _is_quadratic(above):
            return False
        wanted = {m: has_sign(c, signs) for m, c in doubtful.items()}
        if _is_quadratic(above) and (middle := sorted(above)[1]) in wanted:
            a, b, c = (above[m] for m in sorted(above))
            wanted[middle] = some(wanted[middle], has_sign(4 * a * c - b * b, signs))
        return every(*wanted.values())


def _is_quadratic(coefficients: Mapping[Monomial, Rat]) -> bool:
    """Whether the terms are a*u^2, b*u*v and c*v^2 for two monomials u and v."""
    return len(coefficients) == 3 and all(a + c == 2 * b for a, b, c in zip(*sorted(coefficients), strict=True))


def kept_by_totals(system: System) -> tuple[list[int], dict[int, Rat]]:
    """The states that are left once each total has given one, and the formulas of the others."""
    ring, given = system.ring, dict[int, Rat]()
    for total in system.totals:
        slack = ring.substitute(ring.rat(total.value - total.sum), given)
        if members := slack.variables & {*range(len(system.states))}:
            step = {max(members): linear_solution(slack.num, max(members))}
            given = {i: ring.substitute(value, step) for i, value in given.items()} | step
    return [i for i in range(len(system.states)) if i not in given], given


def within_totals(system: System, matrix: Matrix) -> Matrix:
    """A Jacobian on the plane of the totals, in the states that are kept."""
    kept, given = kept_by_totals(system)
    return [[sum((matrix[i][e] * v.derivative(j) for e, v in given.items()), matrix[i][j]) for j in kept] for i in kept]


def collected(p: Poly, unknowns: list[int]) -> dict[Monomial, Rat]:
    """The coefficients of p as a polynomial in some of its variables."""
    found: dict[Monomial, dict[Monomial, int]] = {}
    chosen = {*unknowns}
    for monomial, coefficient in terms(p):
        rest = tuple(0 if v in chosen else e for v, e in enumerate(monomial))
        found.setdefault(tuple(monomial[v] for v in unknowns), {})[rest] = coefficient
    return {monomial: Rat(p.context().from_dict(part)) for monomial, part in found.items()}


def example(region: Region, variables: Collection[int]) -> ByName[sp.Expr] | None:
    """Rational values of the variables that are confirmed to lie in the region, if a short search finds any."""
    ring, rng = region.ring, random.Random(0)
    with allow(min(1.5, remaining() / 4)):
        charts = [*next(region.covers(Effort.GLANCE), [])[:4], Chart(region.orthant)]
        images = [{v: chart.value(ring.gen(v)) for v in variables} for chart in charts]
        for attempt in range(400):
            choices = _TRIAL_VALUES[: 1 + attempt // (2 * len(charts))]
            at = Evaluator(ring, {"number": flint.fmpq}, {v: rng.choice(choices) for v in range(len(ring.meanings))})
            with suppress(ZeroDivisionError):
                point = {v: at(value) for v, value in images[attempt % len(charts)].items()}
                if _lies_in(region, point):
                    return ByName((ring.meanings[v], sp.Rational(int(x.p), int(x.q))) for v, x in point.items())
    return None


def _lies_in(region: Region, point: Mapping[int, flint.fmpq]) -> bool:
    sign = _signs_at(region.ring, point)
    signed = all(sign(region.ring.gen(v).num) <= region.orthant.of(v) for v in point)
    return signed and truth(region.constraints, sign) is True


def _signs_at(ring: Ring, point: Mapping[int, flint.fmpq]) -> Callable[[Poly], Signs]:
    """Exactly or, with atoms, by balls."""
    exact = Evaluator(ring, {"number": flint.fmpq}, point)
    balls = Evaluator(ring, BALLS, {v: flint.arb(x) for v, x in point.items()})

    def sign(p: Poly) -> Signs:
        if not ring.depends(Rat(p)) <= point.keys() | ring.atoms.keys():
            return ANY
        value = exact(p) if Rat(p).variables <= point.keys() else balls(p)
        return POSITIVE if value > 0 else NEGATIVE if value < 0 else ZERO if value == 0 else ANY

    return sign
