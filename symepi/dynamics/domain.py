"""Sets of states bounded by planes, and the signs of functions on them."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.algebra.evaluate import Evaluator
from symepi.algebra.examples import example
from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
    size,
    some,
)
from symepi.algebra.minimise import minimised
from symepi.algebra.polynomials import Monomial, Poly, degree, terms
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.sampling import SampledPoints, sampled_states
from symepi.dynamics.vector_field import LinearBound, VectorField

SCALE = sp.Dummy("theta")  # a positive variable for any passing use
_LONGEST_REQUIREMENT = 400
_LARGE_PROOF = 400  # units; in a large model, a sign that takes more is seldom proved at all


@dataclass(frozen=True, eq=False)
class Domain:
    """The non-negative states on `planes` and under `upper_bounds`, and the parameters that meet `requires`."""

    field: VectorField
    planes: tuple[LinearBound, ...] = ()
    upper_bounds: tuple[LinearBound, ...] = ()
    requires: Formula = True

    def assuming(self, *conditions: Formula) -> "Domain":
        return replace(self, requires=every(self.requires, *conditions))

    @cached_property
    def parameters(self) -> Region:
        """For what depends on no state."""
        return self.field.system.admissible.where(self.requires)

    def sign(self, value: Rat) -> Signs:
        """The signs that a function of the parameters can take, at a glance; any, if it can lose its value."""
        signs = self.parameters.signs(value)
        return signs if signs == ANY or self.has_value(value) else ANY

    def has_value(self, value: Rat) -> bool:
        """Whether no parameters of the domain make the value divide by 0, as 1/eta does where eta may be 0.

        The prover speaks of a quotient only where it is defined. A theorem has to cover the other parameters too.
        """
        if self.parameters.orthant.never_zero(value.den):
            return True
        return all(
            self.field.inputs(divisor) or self._is_nonzero(divisor) for divisor in self.field.new_divisors(value)
        )

    @cached_property
    def _nonzero(self) -> dict[Rat, bool]:
        return {}

    def _is_nonzero(self, divisor: Rat) -> bool:
        if divisor not in self._nonzero:
            proof = None
            with attempt(1000, share=1 / 4):
                proof = self.parameters.has_sign(divisor, NONZERO, Effort.QUICK)
            self._nonzero[divisor] = proof is not None
        return self._nonzero[divisor]

    def region(
        self, positive: Collection[int] = (), *constraints: Formula, upper_bounds: Iterable[LinearBound] | None = None
    ) -> Region:
        """The part in which some states are above 0. With `upper_bounds`, only these are kept."""
        field, slack = self.field, self.field.slack
        orthant = self.parameters.orthant.where({i: NONNEGATIVE for i in field.indices if i not in positive})
        planes = (has_sign(slack(plane), ZERO) for plane in self.planes)
        below = (
            has_sign(slack(bound), NONNEGATIVE)
            for bound in (self.upper_bounds if upper_bounds is None else upper_bounds)
        )
        return Region(field.ring, every(self.parameters.constraints, *planes, *below, *constraints), orthant)

    def proves(self, value: Rat, signs: Signs, positive: Collection[int] = (), *constraints: Formula) -> bool:
        """Whether the value is proved to have one of the signs: for all parameters, at the states where it has one."""
        if not self.has_value(value):
            return False
        whole = self.region(positive, *constraints)
        if whole.orthant.signs(value) <= signs:
            return True
        if self._seems_to_fail(value, signs, positive, whole):
            return False
        with attempt(_LARGE_PROOF, share=1 / 4):
            if self._holds_at_ceilings(value, signs, positive):
                return True
        inputs = self.field.inputs(value)
        near = [bound for bound in self.upper_bounds if inputs & bound.weights.keys()]
        choices = [[bound] for bound in near[:4]] + [near] * (len(near) != 1)
        with attempt(_LARGE_PROOF if self.field.system.is_large else 3000, share=1 / 4):
            if any(
                self.region(positive, *constraints, upper_bounds=upper_bounds).signs(value) <= signs
                for upper_bounds in choices
            ):
                return True
            return value.size < 300 and whole.has_sign(value, signs, Effort.QUICK) is not None
        return False

    def _holds_at_ceilings(self, value: Rat, signs: Signs, positive: Collection[int]) -> bool:
        """A value that worsens in step with a state is worst at that state's own ceiling, as S + sigma*V is."""
        if signs not in (POSITIVE, NONNEGATIVE, NEGATIVE, NONPOSITIVE):
            return False
        field, plain = self.field, self.region(positive, upper_bounds=())
        worsening, worst = NONPOSITIVE if 1 in signs else NONNEGATIVE, value
        within_atoms = frozenset().union(*(field.inputs(field.ring.gen(v)) for v in field.moving_atoms(value)))
        for bound in (bound for bound in self.upper_bounds if len(bound.weights) == 1):
            ((i, weight),) = bound.weights.items()
            is_linear = degree(worst.num, i) == 1 and degree(worst.den, i) == 0 and i not in within_atoms
            if is_linear and weight == 1 and self.has_value(bound.limit) and not self._lies_in_a_plane(i):
                worst = worst.replace(i, bound.limit) if plain.signs(worst.derivative(i)) <= worsening else worst
        return worst is not value and plain.signs(worst) <= signs

    def _lies_in_a_plane(self, state: int) -> bool:
        return any(state in plane.weights for plane in self.planes)

    @cached_property
    def _samples(self) -> Evaluator:
        return sampled_states(self.field, self.parameters, self.planes, self.upper_bounds)

    def _seems_to_fail(self, value: Rat, signs: Signs, positive: Collection[int], region: Region) -> bool:
        """Most signs that are asked for are false, and a sample shows that far sooner than a failed proof."""
        present = every(*(has_sign(self.field.x[i], POSITIVE) for i in positive))
        with suppress(KeyError, ZeroDivisionError):
            points = SampledPoints(self._samples, np.array(True)).where(every(present, region.constraints))
            return not points.signs(value) <= signs
        return False

    def share_failing(self, values: Iterable[Rat], signs: Signs, positive: Collection[int]) -> float:
        """Of some samples, the share at which a value lacks the signs. It guides a search, and decides nothing."""
        present = every(*(has_sign(self.field.x[i], POSITIVE) for i in positive))
        points = SampledPoints(self._samples, np.array(True)).where(every(present, self.region(positive).constraints))
        meeting = points.where(every(*(has_sign(value, signs) for value in values)))
        return 1 - int(np.sum(meeting.inside)) / max(int(np.sum(points.inside)), 1)

    def needs(self, value: Rat, strict: bool = False) -> Formula:
        """A condition on the parameters that is enough for the value not to be negative; False where none is found.

        The domain is written as the image of an orthant, on which it is enough that no coefficient is negative:
        these are the value's Bernstein coefficients. With `strict`, those that are in doubt must be positive.
        """
        found = []
        for simplices in self._simplices():
            with attempt(3000, share=1 / 4), suppress(ZeroDivisionError):
                wanted = self._coefficients_have(self._unfolded(value, simplices), POSITIVE if strict else NONNEGATIVE)
                if size(wanted) <= _LONGEST_REQUIREMENT and (wanted := self.shortened(wanted)) is True:
                    return True
                if size(wanted) <= _LONGEST_REQUIREMENT and self.allows(wanted):
                    found.append(wanted)
        return min(found, key=size, default=False)

    def written_requirement(self) -> sp.Basic:
        return self.field.condition(minimised(self.requires, self.field.system.admissible, 300))

    def shortened(self, condition: Formula) -> Formula:
        return minimised(condition, self.parameters, 300)

    def allows(self, condition: Formula) -> bool:
        """Whether values were found that meet the condition with no parameter at 0."""
        if isinstance(condition, bool):
            return condition
        region = self.parameters.where(condition)
        inner = region.orthant.where({v: POSITIVE for v in region.orthant.nonnegative if v not in region.ring.atoms})
        return example(Region(region.ring, region.constraints, inner), self.field.system.parameters) is not None

    def _simplices(self) -> list[list[LinearBound]]:
        """Choices of planes and upper bounds that share no state and have positive weights."""
        usable = [c for c in (*self.planes, *self.upper_bounds) if self._is_simplex(c)]
        choices: list[list[LinearBound]] = []
        for order in (usable, usable[::-1]):
            chosen: list[LinearBound] = []
            for bound in order:
                if all(bound.weights.keys().isdisjoint(other.weights) for other in chosen):
                    chosen.append(bound)
            if all({*chosen} != {*other} for other in choices):
                choices.append(chosen)
        return choices

    def _is_simplex(self, bound: LinearBound) -> bool:
        return all(self.sign(value) == POSITIVE for value in (bound.limit, *bound.weights.values()))

    def _unfolded(self, value: Rat, simplices: list[LinearBound]) -> Rat:
        """The value in variables that fill an orthant. An atom is one more variable, within its plain bounds."""
        field, ring = self.field, self.field.ring
        scale = ring.variable(SCALE, POSITIVE)
        for variable in value.variables & {*field.moving_atoms(value)}:
            atom = ring.atoms[variable]
            if atom.kind == "exp" and self.region(upper_bounds=()).signs(atom.arguments[0]) <= NONPOSITIVE:
                value = value.replace(variable, 1 / (1 + ring.gen(variable)))
            elif -1 in ring.orthant.of(variable) and -1 in self.region(upper_bounds=()).signs(ring.gen(variable)):
                raise ZeroDivisionError("an atom of unknown sign")
        for bound in simplices:
            value = value.replace_each({i: field.x[i] * ring.gen(scale) / w for i, w in bound.weights.items()})
            whole = sum((field.x[i] for i in bound.weights), ring.one * int(bound not in self.planes))
            value = value.replace(scale, bound.limit / whole)
        return value

    def _coefficients_have(self, value: Rat, signs: Signs) -> Formula:
        field = self.field
        unknowns = sorted(value.variables & {*field.indices, *field.moving_atoms(value)})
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


def collected(p: Poly, unknowns: list[int]) -> dict[Monomial, Rat]:
    """The coefficients of p as a polynomial in some of its variables."""
    found: dict[Monomial, dict[Monomial, int]] = {}
    chosen = {*unknowns}
    for monomial, coefficient in terms(p):
        rest = tuple(0 if v in chosen else e for v, e in enumerate(monomial))
        found.setdefault(tuple(monomial[v] for v in unknowns), {})[rest] = coefficient
    return {monomial: Rat(p.context().from_dict(part)) for monomial, part in found.items()}
