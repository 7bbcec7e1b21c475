"""The domain in which a model's solutions stay, with the bounds that hold there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from symepi.algebra.logic import NONNEGATIVE, every
from symepi.budget import attempt
from symepi.sections.domain import Domain
from symepi.sections.vector_field import LinearBound, VectorField
from symepi.sections.wellposedness.bounds import Bounds
from symepi.sections.wellposedness.invariance import WallCrossing, cap_wall, orthant_walls, remainders


@dataclass(frozen=True, eq=False)
class Invariant:
    """A domain that no solution leaves, and the reason for each of its walls."""

    domain: Domain
    crossings: list[WallCrossing]


class InvariantRegion:
    """Each attribute is worked out when it is first asked for."""

    def __init__(self, space: VectorField) -> None:
        self.space, self.orthant = space, Domain(space, space.totals)

    @cached_property
    def walls(self) -> list[WallCrossing]:
        return orthant_walls(self.orthant)

    @cached_property
    def invariant(self) -> Invariant | None:
        """The orthant or its part under some caps: if possible for all parameters, or else for the model's values."""
        found = []
        for invariant in self._invariants():
            if invariant.domain.requires is True and Bounds(invariant.domain).cover_all:
                return invariant
            found.append(invariant)
        return min(found, key=self._shortcomings, default=None)

    def _shortcomings(self, invariant: Invariant) -> tuple[bool, bool]:
        return invariant.domain.requires is not True, self.space.at_values(invariant.domain.requires) is False

    def _invariants(self) -> Iterator[Invariant]:
        if whole := self._invariant(self.orthant, self.walls):
            yield whole
        for domain, certain in self._candidates():
            invariant = None
            with attempt(share=1 / 3):
                crossings = orthant_walls(domain) + [cap_wall(domain, c) for c in domain.caps if c not in certain]
                invariant = self._invariant(domain, crossings)
            yield from filter(None, [invariant])

    def _invariant(self, domain: Domain, crossings: list[WallCrossing]) -> Invariant | None:
        requires = self.orthant.shortened(every(domain.requires, *(crossing.requires for crossing in crossings)))
        return Invariant(replace(domain, requires=requires), crossings) if self.orthant.allows(requires) else None

    def _candidates(self) -> Iterator[tuple[Domain, list[LinearBound]]]:
        """Domains to try, each with those of its caps that an estimate shows to hold."""
        suggested = list(remainders(self.orthant))[:6]
        widest = [[cap] for cap in suggested if len(cap.weights) == len(self.space.states)]
        choices = [*widest, *[suggested] * (suggested not in ([], *widest))]
        yield from ((replace(self.orthant, caps=tuple(caps)), []) for caps in choices)
        bounds = Bounds(self.orthant)
        caps = [estimate.cap for estimate in bounds.estimates if estimate.decay]
        if caps and all(bounds.domain.sign(cap.limit) <= NONNEGATIVE and cap.limit for cap in caps):
            yield replace(bounds.domain, caps=tuple(caps)), caps

    @cached_property
    def bounds(self) -> Bounds | None:
        return Bounds(self.invariant.domain) if self.invariant else None
