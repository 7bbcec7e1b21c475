"""Where solutions end up.

A bounded solution approaches its limit set, which is compact and made of orbits that stay in it for all time, past
and future. A function has its largest value on such a set at a point where it is at rest. So where a sum of states
falls whenever it is above some level, the limit set lies at or below that level.

All this is Birkhoff's theorem on limit sets. It needs solutions that are bounded, exist for all time and are unique.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Formula, every, has_sign
from symepi.algebra.rational import Rat
from symepi.budget import Price, charge
from symepi.sections.domain import SCALE, Domain
from symepi.sections.lyapunov.records import NotEstablished, Step
from symepi.sections.vector_field import LinearBound, VectorField
from symepi.sections.wellposedness.invariant_region import InvariantRegion
from symepi.sections.wellposedness.regularity import is_lipschitz


class LimitSet:
    """For the solutions in the invariant domain `start`: `domain` holds all their limit sets.

    Raises `NotEstablished` unless they are bounded, and the equations are Lipschitz wherever they lead.
    """

    def __init__(self, home: InvariantRegion) -> None:
        self.space, self.ring = home.space, home.space.ring
        if not home.invariant or not home.bounds:
            raise NotEstablished("no region was found in which the states stay non-negative")
        if not home.bounds.cover_all:
            raise NotEstablished("the solutions are not known to be bounded")
        self.start, self.populations = home.bounds.domain, home.bounds.populations
        self.relaxing = tuple(self._relaxing(home))
        self.domain = replace(self.start, planes=(*self.start.planes, *self.relaxing))
        if not is_lipschitz(self.start):
            raise NotEstablished("the equations are not known to be regular on the edge of the region")
        self._spread: dict[int, frozenset[int]] = {}

    def assuming(self, requires: Formula) -> "LimitSet":
        """The same for fewer values of the parameters."""
        narrowed = copy(self)
        narrowed.start, narrowed.domain = self.start.assuming(requires), self.domain.assuming(requires)
        narrowed._spread = {}
        return narrowed

    def _relaxing(self, home: InvariantRegion) -> Iterator[LinearBound]:
        """The sums W with W' = m*(M - W) exactly, which are M on every limit set."""
        assert home.bounds
        space, seen = self.space, set[LinearBound]()
        for weights in (*self.populations, *(e.cap.weights for e in home.bounds.estimates)):
            rate, first = LinearBound(weights, self.ring.zero).of(space.rates), min(weights)
            if rate and space.is_affine(rate) and (decay := -rate.derivative(first) / weights[first]):
                cap = LinearBound(weights, space.without(rate, space.indices) / decay)
                settles = not space.discrete or self.start.proves(2 - decay, POSITIVE)
                exact = rate == decay * space.slack(cap) and self.start.sign(decay) == POSITIVE
                if exact and settles and all(weights.keys().isdisjoint(p.weights) for p in (*self.start.planes, *seen)):
                    seen.add(cap)
                    yield cap

    def spread(self, first: int) -> frozenset[int]:
        """The states of an ODE that turn positive, and stay so, once this one is."""
        space, present = self.space, {first}
        while first not in self._spread:
            charge(Price.STEP)
            more = {i for i in space.indices if i not in present and self._is_fed(i, present)}
            if not more:
                self._spread[first] = frozenset(present)
            present |= more
        return self._spread[first]

    def _is_fed(self, state: int, present: Collection[int]) -> bool:
        space = self.space
        with suppress(ZeroDivisionError):
            rate = space.without(space.rates[state], [state])
            if not space.without(rate, {*space.indices} - {*present}):
                return False
            return self.domain.proves(rate, POSITIVE, present, has_sign(space.x[state], ZERO))
        return False

    def ceilings(self, point: dict[int, Rat], uninfected: Collection[int]) -> list[LinearBound]:
        """The states and populations that are proved to end up at or below their values at a point."""
        space, one = self.space, self.ring.one
        held = [i for i in uninfected if point[i]]
        sums = [*self.populations, *[dict.fromkeys(held, one)] * (len(held) > 1)]
        singles, found = [LinearBound({i: one}, point[i]) for i in held], list[LinearBound]()
        groups = [[LinearBound(w, LinearBound(w, one).of(point))] for w in sums] + [[cap] for cap in singles]
        for group in [*groups, *[singles] * (len(singles) > 1)]:
            known = replace(self.domain, caps=(*self.domain.caps, *found))
            new = [
                cap for cap in group if all(space.slack(cap) != space.slack(c) for c in (*known.caps, *known.planes))
            ]
            if new and all(known.sign(c.limit) == POSITIVE for c in new) and all(_falls(known, c, new) for c in new):
                found += new
        return found

    def strictly_below(self, domain: Domain, present: Collection[int]) -> Formula:
        """On a limit set, where some states are positive: a sum that would fall at its cap is below it."""
        space = self.space
        at_cap = {cap: has_sign(space.slack(cap), ZERO) for cap in domain.caps}
        falling = (cap for cap in domain.caps if domain.proves(cap.of(space.rates), NEGATIVE, present, at_cap[cap]))
        return every(*(has_sign(space.slack(cap), POSITIVE) for cap in falling))

    def step(self, domain: Domain) -> Step:
        """The first step of a proof that works on limit sets."""
        if facts := limit_facts(domain):
            return Step("Solutions are bounded, and all their limit points satisfy", facts, prepares=True)
        return Step("Solutions are bounded.", prepares=True)

    def begins(self, *positive: sp.Expr) -> sp.Basic:
        """The initial states that a theorem covers."""
        space = self.space
        signs = [state >= 0 for state in space.states if state not in positive]
        return sp.And(*signs, *limit_facts(self.start), *(value > 0 for value in positive))


def limit_facts(domain: Domain) -> tuple[sp.Basic, ...]:
    return (*domain.space.limits(domain.planes, "=="), *domain.space.limits(domain.caps))


def _falls(domain: Domain, cap: LinearBound, group: list[LinearBound]) -> bool:
    """Whether, with every sum of the group within theta > 1 times its limit, this one cannot stay at that multiple."""
    space: VectorField = domain.space
    theta = 1 + space.ring.gen(space.ring.variable(SCALE, POSITIVE))
    room = {c: theta * c.limit - c.of(space.x) for c in group}
    within = [has_sign(room[c], NONNEGATIVE) for c in group if c is not cap]
    if space.discrete:
        return domain.proves(room[cap] - cap.of(space.rates), POSITIVE, (), has_sign(room[cap], NONNEGATIVE), *within)
    if len(group) == 1:
        return domain.proves(cap.of(space.rates), NEGATIVE, (), has_sign(space.slack(cap), NEGATIVE))
    return domain.proves(cap.of(space.rates), NEGATIVE, (), has_sign(room[cap], ZERO), *within)
