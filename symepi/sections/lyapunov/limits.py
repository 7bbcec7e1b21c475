"""Where solutions end up.

A bounded solution approaches its limit set, which is compact and made of orbits that stay in it for all time, past
and future. A function has its largest value on such a set at a point where it is at rest. So where a sum of states
falls whenever it is above some level, the limit set lies at or below that level.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, ZERO, Formula, every, has_sign
from symepi.algebra.polynomials import factors
from symepi.algebra.rational import Rat
from symepi.analysis.terms import features
from symepi.budget import check_time
from symepi.sections.domain import SCALE, Domain, collected
from symepi.sections.lyapunov.records import NotEstablished, Step
from symepi.sections.space import Cap, Space
from symepi.sections.wellposedness.home import Home

_SMOOTH, _LIPSCHITZ = ("exp", "sin", "cos"), ("exp", "sin", "cos", "min", "max", "abs")


class Limits:
    """For the solutions in the invariant domain `start`: `domain` holds all their limit sets.

    Raises `NotEstablished` unless they are bounded, and the equations are Lipschitz wherever they lead.
    """

    def __init__(self, home: Home) -> None:
        self.space, self.ring = home.space, home.space.ring
        if not home.invariant or not home.bounds:
            raise NotEstablished("no region was found in which the states stay non-negative")
        if not home.bounds.cover_all:
            raise NotEstablished("the solutions are not known to be bounded")
        self.start, self.populations = home.bounds.domain, home.bounds.populations
        self.relaxing = tuple(self._relaxing(home))
        self.domain = replace(self.start, planes=(*self.start.planes, *self.relaxing))
        self._check_regularity()
        self._spread: dict[int, frozenset[int]] = {}

    def assuming(self, requires: Formula) -> "Limits":
        """The same for fewer values of the parameters."""
        narrowed = copy(self)
        narrowed.start, narrowed.domain = self.start.assuming(requires), self.domain.assuming(requires)
        narrowed._spread = {}
        return narrowed

    def _relaxing(self, home: Home) -> Iterator[Cap]:
        """The sums W with W' = m*(M - W) exactly, which are M on every limit set."""
        assert home.bounds
        space, seen = self.space, set[Cap]()
        for weights in (*self.populations, *(e.cap.weights for e in home.bounds.estimates)):
            rate, first = Cap(weights, self.ring.zero).of(space.rates), min(weights)
            if rate and space.is_affine(rate) and (decay := -rate.derivative(first) / weights[first]):
                cap = Cap(weights, space.without(rate, space.indices) / decay)
                settles = not space.discrete or self.start.proves(2 - decay, POSITIVE)
                exact = rate == decay * space.slack(cap) and self.start.sign(decay) == POSITIVE
                if exact and settles and all(weights.keys().isdisjoint(p.weights) for p in (*self.start.planes, *seen)):
                    seen.add(cap)
                    yield cap

    @cached_property
    def is_smooth(self) -> bool:
        return all(
            self.ring.atoms[v].kind in _SMOOTH for rate in self.space.rates for v in self.space.moving_atoms(rate)
        )

    def _check_regularity(self) -> None:
        space = self.space
        for change in space.changes:
            for feature in features(change, space.states):
                value = self.ring.rat(feature)
                atoms = [self.ring.atoms[v] for v in space.moving_atoms(value)]
                if any(atom.kind not in _LIPSCHITZ for atom in atoms) or not all(
                    self._is_tame(Rat(factor), power, part if part is value and not atoms else None)
                    for part in space.parts(value)
                    for factor, power in factors(part.den)[1]
                ):
                    raise NotEstablished("the equations are not known to be regular on the edge of the region")

    def _is_tame(self, divisor: Rat, power: int, value: Rat | None) -> bool:
        """Whether solutions stay away from the divisor's zeros, or the value goes to 0 there as S*I/(S + I) does."""
        space, members = self.space, sorted(self.space.inputs(divisor))
        if not members or self.start.proves(divisor, NONZERO):
            return True
        slopes = [divisor.derivative(i) for i in members]
        if not space.is_affine(divisor) or any(self.start.sign(slope) != POSITIVE for slope in slopes):
            return False
        if -1 in self.start.sign(space.without(divisor, members)):
            return False
        if self.is_replenished(members) or any(self.is_replenished([i]) for i in members):
            return True
        if value is None or not self.start.proves(Rat(value.den) / divisor**power, NONZERO):
            return False
        return min(map(sum, collected(value.num, members))) > power

    def is_replenished(self, members: Collection[int]) -> bool:
        """Whether the sum of some states grows wherever it is near 0, so that it stays away from 0."""
        space = self.space
        rate = sum((space.rates[i] for i in members), self.ring.zero)
        if space.discrete:  # a map can get there in one step from anywhere
            following = sum((space.x[i] for i in members), rate)
            return self.is_continuous(following, ()) and self.start.proves(following, POSITIVE)
        if not self.is_continuous(rate, members):
            return False
        empty = every(*(has_sign(space.x[i], ZERO) for i in members))
        return self.start.proves(space.without(rate, members), POSITIVE, (), empty)

    def is_continuous(self, value: Rat, absent: Collection[int]) -> bool:
        """Whether nothing in the value divides by 0 where some states are 0."""
        with suppress(ZeroDivisionError):
            parts = self.space.parts(value)
            return all(self.start.proves(self.space.without(Rat(part.den), absent), NONZERO) for part in parts)
        return False

    def spread(self, first: int) -> frozenset[int]:
        """The states of an ODE that turn positive, and stay so, once this one is."""
        space, present = self.space, {first}
        while first not in self._spread:
            check_time()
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

    def ceilings(self, point: dict[int, Rat], uninfected: Collection[int]) -> list[Cap]:
        """The states and populations that are proved to end up at or below their values at a point."""
        space, one = self.space, self.ring.one
        held = [i for i in uninfected if point[i]]
        sums = [*self.populations, *[dict.fromkeys(held, one)] * (len(held) > 1)]
        singles, found = [Cap({i: one}, point[i]) for i in held], list[Cap]()
        groups = [[Cap(w, Cap(w, one).of(point))] for w in sums] + [[cap] for cap in singles]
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


def _falls(domain: Domain, cap: Cap, group: list[Cap]) -> bool:
    """Whether, with every sum of the group within theta > 1 times its limit, this one cannot stay at that multiple."""
    space: Space = domain.space
    theta = 1 + space.ring.gen(space.ring.variable(SCALE, POSITIVE))
    room = {c: theta * c.limit - c.of(space.x) for c in group}
    within = [has_sign(room[c], NONNEGATIVE) for c in group if c is not cap]
    if space.discrete:
        return domain.proves(room[cap] - cap.of(space.rates), POSITIVE, (), has_sign(room[cap], NONNEGATIVE), *within)
    if len(group) == 1:
        return domain.proves(cap.of(space.rates), NEGATIVE, (), has_sign(space.slack(cap), NEGATIVE))
    return domain.proves(cap.of(space.rates), NEGATIVE, (), has_sign(room[cap], ZERO), *within)
