"""The domain in which a model's solutions stay, with the bounds that hold there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, every
from symepi.budget import attempt
from symepi.dynamics.domain import Domain
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.facts import FactStore, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import MAP, ODE, SDE
from symepi.theorems.comparison_principle import Boundedness
from symepi.theorems.nagumo import WallCrossing, bound_wall, orthant_walls, remainders


@dataclass(frozen=True, eq=False)
class Invariant:
    """A domain that no solution leaves, and the reason for each of its walls."""

    domain: Domain
    crossings: list[WallCrossing]


class InvariantRegion:
    """Each attribute is worked out when it is first asked for."""

    def __init__(self, field: VectorField) -> None:
        self.field, self.orthant = field, Domain(field, field.totals)

    @cached_property
    def walls(self) -> list[WallCrossing]:
        return orthant_walls(self.orthant)

    @cached_property
    def invariant(self) -> Invariant | None:
        """The orthant or its part under some bounds: if possible for all parameters, else for the model's values."""
        found = []
        for invariant in self._invariants():
            if invariant.domain.requires is True and Boundedness(invariant.domain).cover_all:
                return invariant
            found.append(invariant)
        return min(found, key=self._shortcomings, default=None)

    def _shortcomings(self, invariant: Invariant) -> tuple[bool, bool]:
        return invariant.domain.requires is not True, self.field.at_values(invariant.domain.requires) is False

    def _invariants(self) -> Iterator[Invariant]:
        if whole := self._invariant(self.orthant, self.walls):
            yield whole
        for domain, certain in self._candidates():
            invariant = None
            with attempt(share=1 / 3):
                crossings = orthant_walls(domain) + [
                    bound_wall(domain, c) for c in domain.upper_bounds if c not in certain
                ]
                invariant = self._invariant(domain, crossings)
            yield from filter(None, [invariant])

    def _invariant(self, domain: Domain, crossings: list[WallCrossing]) -> Invariant | None:
        requires = self.orthant.shortened(every(domain.requires, *(crossing.requires for crossing in crossings)))
        return Invariant(replace(domain, requires=requires), crossings) if self.orthant.allows(requires) else None

    def _candidates(self) -> Iterator[tuple[Domain, list[LinearBound]]]:
        """Domains to try, each with those of its upper bounds that an estimate shows to hold."""
        suggested = list(remainders(self.orthant))[:6]
        widest = [[bound] for bound in suggested if len(bound.weights) == len(self.field.states)]
        choices = [*widest, *[suggested] * (suggested not in ([], *widest))]
        yield from ((replace(self.orthant, upper_bounds=tuple(upper_bounds)), []) for upper_bounds in choices)
        bounds = Boundedness(self.orthant)
        upper_bounds = [estimate.bound for estimate in bounds.estimates if estimate.decay]
        if upper_bounds and all(
            bounds.domain.sign(bound.limit) <= NONNEGATIVE and bound.limit for bound in upper_bounds
        ):
            yield replace(bounds.domain, upper_bounds=tuple(upper_bounds)), upper_bounds

    @cached_property
    def bounds(self) -> Boundedness | None:
        return Boundedness(self.invariant.domain) if self.invariant else None


def regions_of(facts: FactStore, noisy: bool = False) -> InvariantRegion:
    """One for the drift and, if there is noise, one for the paths."""
    noisy &= facts.workings.model.traits.stochastic
    return facts.shared((InvariantRegion, noisy), lambda: InvariantRegion(facts.field(True) if noisy else facts.drift))


@dataclass(frozen=True)
class StaysNonNegative(Proposition[Invariant]):
    noisy: bool = False
    words = "no solution leaves a region of non-negative states"


@dataclass(frozen=True)
class Bounded(Proposition[Boundedness]):
    noisy: bool = False
    words = "every solution in that region is bounded"


@theorem("Nagumo's theorem", "Nagumo 1942", concludes=StaysNonNegative, kinds=(ODE, MAP, SDE))
def nagumo(goal: StaysNonNegative, facts: FactStore) -> Proof[Invariant]:
    if not (invariant := regions_of(facts, goal.noisy).invariant):
        raise NotEstablished("no region was found in which the states stay non-negative")
    domain = invariant.domain
    rates = (crossing.wall.rate for crossing in invariant.crossings if crossing.wall.rate is not None)
    premises = [
        checked("no wall is crossed outwards", "the sign of its rate", *(sp.Ge(r, 0, evaluate=False) for r in rates)),
        checked("solutions are unique at the walls", "the form of each term"),
    ]
    region = tuple(domain.field.limits(domain.upper_bounds))
    return Proof(invariant, premises, domain.field.condition(domain.requires), region)


@theorem("Gronwall's inequality", "Hartman 1964, chapter 3", concludes=Bounded, kinds=(ODE, MAP, SDE))
def gronwall(goal: Bounded, facts: FactStore) -> Proof[Boundedness]:
    invariant, found = facts.require(StaysNonNegative(goal.noisy)), regions_of(facts, goal.noisy).bounds
    if not found or not found.cover_all:
        raise NotEstablished("the solutions are not known to be bounded")
    limits = found.field.limits(estimate.bound for estimate in found.estimates if estimate.has_limit)
    falls = checked("each state is in a sum that cannot rise above its limit", "the signs of its terms", *limits)
    return Proof(found, [invariant.tree, falls], found.domain.written_requirement())
