"""Where solutions end up.

A bounded solution approaches its limit set, which is compact and made of orbits that stay in it for all time, past
and future. A function has its largest value on such a set at a point where it is at rest. So where a sum of states
falls whenever it is above some level, the limit set lies at or below that level.

All this is Birkhoff's theorem on limit sets. It needs solutions that are bounded, exist for all time and are unique.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Formula, every, has_sign
from symepi.algebra.rational import Rat
from symepi.budget import Price, charge
from symepi.dynamics.domain import SCALE, Domain
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.facts import FactStore, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import MAP, ODE, SDE
from symepi.results.global_stability import Step
from symepi.theorems.comparison_principle import Boundedness
from symepi.theorems.invariant_region import Bounded
from symepi.theorems.picard_lindelof import is_lipschitz


class LimitSet:
    """For the solutions in the invariant domain `start`: `domain` holds all their limit sets.

    Raises `NotEstablished` unless the equations are Lipschitz wherever they lead.
    """

    def __init__(self, bounds: Boundedness) -> None:
        self.field, self.ring = bounds.field, bounds.ring
        self.start, self.populations = bounds.domain, bounds.populations
        self.attracting = tuple(estimate.bound for estimate in bounds.estimates if estimate.decay)
        self.relaxing = tuple(self._relaxing(bounds))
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

    def _relaxing(self, bounds: Boundedness) -> Iterator[LinearBound]:
        """The sums W with W' = m*(M - W) exactly, which are M on every limit set."""
        field, seen = self.field, set[LinearBound]()
        for weights in (*self.populations, *(e.bound.weights for e in bounds.estimates)):
            rate, first = LinearBound(weights, self.ring.zero).of(field.rates), min(weights)
            if rate and field.is_affine(rate) and (decay := -rate.derivative(first) / weights[first]):
                bound = LinearBound(weights, field.without(rate, field.indices) / decay)
                settles = not field.discrete or self.start.proves(2 - decay, POSITIVE)
                exact = rate == decay * field.slack(bound) and self.start.sign(decay) == POSITIVE
                if exact and settles and all(weights.keys().isdisjoint(p.weights) for p in (*self.start.planes, *seen)):
                    seen.add(bound)
                    yield bound

    def spread(self, first: int) -> frozenset[int]:
        """The states of an ODE that turn positive, and stay so, once this one is."""
        field, present = self.field, {first}
        while first not in self._spread:
            charge(Price.STEP)
            more = {i for i in field.indices if i not in present and self._is_fed(i, present)}
            if not more:
                self._spread[first] = frozenset(present)
            present |= more
        return self._spread[first]

    def _is_fed(self, state: int, present: Collection[int]) -> bool:
        field = self.field
        with suppress(ZeroDivisionError):
            rate = field.without(field.rates[state], [state])
            if not field.without(rate, {*field.indices} - {*present}):
                return False
            return self.domain.proves(rate, POSITIVE, present, has_sign(field.x[state], ZERO))
        return False

    def ceilings(self, point: dict[int, Rat], uninfected: Collection[int]) -> list[LinearBound]:
        """The states and populations that are proved to end up at or below their values at a point."""
        field, one = self.field, self.ring.one
        held = [i for i in uninfected if point[i]]
        sums = [*self.populations, *[dict.fromkeys(held, one)] * (len(held) > 1)]
        singles, found = [LinearBound({i: one}, point[i]) for i in held], list[LinearBound]()
        groups = [[LinearBound(w, LinearBound(w, one).of(point))] for w in sums] + [[bound] for bound in singles]
        for group in [*groups, *[singles] * (len(singles) > 1)]:
            known = replace(self.domain, upper_bounds=(*self.domain.upper_bounds, *found))
            new = [
                bound
                for bound in group
                if all(field.slack(bound) != field.slack(c) for c in (*known.upper_bounds, *known.planes))
            ]
            if new and all(known.sign(c.limit) == POSITIVE for c in new) and all(_falls(known, c, new) for c in new):
                found += new
        return found

    def strictly_below(self, domain: Domain, present: Collection[int]) -> Formula:
        """On a limit set, where some states are positive: a sum that would fall at its bound is below it."""
        field = self.field
        at_bound = {bound: has_sign(field.slack(bound), ZERO) for bound in domain.upper_bounds}
        falling = (
            bound
            for bound in domain.upper_bounds
            if domain.proves(bound.of(field.rates), NEGATIVE, present, at_bound[bound])
        )
        return every(*(has_sign(field.slack(bound), POSITIVE) for bound in falling))

    def step(self, domain: Domain) -> Step:
        """The first step of a proof that works on limit sets."""
        if facts := limit_facts(domain):
            return Step("Solutions are bounded, and all their limit points satisfy", facts, prepares=True)
        return Step("Solutions are bounded.", prepares=True)

    def begins(self, *positive: sp.Expr) -> sp.Basic:
        """The initial states that a theorem covers."""
        field = self.field
        signs = [state >= 0 for state in field.states if state not in positive]
        return sp.And(*signs, *limit_facts(self.start), *(value > 0 for value in positive))


@dataclass(frozen=True)
class LimitSets(Proposition[LimitSet]):
    words = "every solution approaches a compact invariant set"


@theorem("Birkhoff's theorem on limit sets", "Hale 1980, section 1.8", concludes=LimitSets, kinds=(ODE, MAP, SDE))
def birkhoff(goal: LimitSets, facts: FactStore) -> Proof[LimitSet]:
    bounded = facts.require(Bounded())
    limits = LimitSet(bounded.construction)
    unique = checked("the equations are Lipschitz wherever solutions lead", "the signs of their denominators")
    return Proof(limits, [bounded.tree, unique], bounded.condition, limit_facts(limits.domain))


def limit_facts(domain: Domain) -> tuple[sp.Basic, ...]:
    return (*domain.field.limits(domain.planes, "=="), *domain.field.limits(domain.upper_bounds))


def _falls(domain: Domain, bound: LinearBound, group: list[LinearBound]) -> bool:
    """Whether, with every sum of the group within theta > 1 times its limit, this one cannot stay at that multiple."""
    field: VectorField = domain.field
    theta = 1 + field.ring.gen(field.ring.variable(SCALE, POSITIVE))
    room = {c: theta * c.limit - c.of(field.x) for c in group}
    within = [has_sign(room[c], NONNEGATIVE) for c in group if c is not bound]
    if field.discrete:
        return domain.proves(
            room[bound] - bound.of(field.rates), POSITIVE, (), has_sign(room[bound], NONNEGATIVE), *within
        )
    if len(group) == 1:
        return domain.proves(bound.of(field.rates), NEGATIVE, (), has_sign(field.slack(bound), NEGATIVE))
    return domain.proves(bound.of(field.rates), NEGATIVE, (), has_sign(room[bound], ZERO), *within)
