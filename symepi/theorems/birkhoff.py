"""Where solutions end up.

A bounded solution approaches its limit set, which is compact and made of orbits that stay in it for all time, past
and future. A function has its largest value on such a set at a point where it is at rest. So where a sum of states
falls whenever it is above some level, the limit set lies at or below that level.

All this is Birkhoff's theorem on limit sets. It needs solutions that are bounded, exist for all time and are unique.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Formula, every, has_sign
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
from symepi.theorems.monotone_systems import is_cooperative_and_sublinear
from symepi.theorems.nagumo import remainders
from symepi.theorems.picard_lindelof import is_lipschitz

_LARGEST_GROUP = 3  # of states whose ceilings are sought together in a large model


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
        self.settled_planes: tuple[LinearBound, ...] = ()  # of sums that have to be positive at the start
        self._spread: dict[int, frozenset[int]] = {}
        self._ceilings: dict[tuple[Domain, tuple[Rat, ...]], list[LinearBound]] = {}

    def assuming(self, requires: Formula) -> "LimitSet":
        """The same for fewer values of the parameters."""
        narrowed = copy(self)
        narrowed.start, narrowed.domain = self.start.assuming(requires), self.domain.assuming(requires)
        narrowed._spread = {}
        return narrowed

    def settled(self, point: Mapping[int, Rat]) -> "LimitSet":
        """With the populations that grow by themselves, as logistic ones do, at their sizes at a positive point."""
        field, one, result = self.field, self.ring.one, self
        fixed = {i for plane in self.domain.planes for i in plane.weights}
        if not (closed := list(self._closed_groups(fixed))) or field.discrete:
            return self
        region = replace(self.start, upper_bounds=(*self.start.upper_bounds, *self._entered()))
        room = (self.ring.substitute(field.slack(bound), point) for bound in region.upper_bounds)
        if not all(self.start.proves(value, NONNEGATIVE) for value in room):  # the point has to lie in the region
            return self
        for groups in closed:
            bounds = [
                LinearBound(weights := dict.fromkeys(group, one), LinearBound(weights, one).of(point))
                for group in groups
            ]
            rates, singles = [bound.of(field.rates) for bound in bounds], [min(g) for g in groups if len(g) == 1]
            if all(map(field.is_affine, rates)) or any(field.moving_atoms(rate) for rate in rates):
                continue
            is_positive = all(self.start.proves(bound.limit, POSITIVE) for bound in bounds)
            if is_positive and is_cooperative_and_sublinear(region, groups, rates, singles):
                result = copy(result)
                result.domain = replace(result.domain, planes=(*result.domain.planes, *bounds))
                result.relaxing, result._spread = (*result.relaxing, *bounds), {}
                result.settled_planes += tuple(bounds)
        return result

    def _entered(self) -> Iterator[LinearBound]:
        """Bounds such as a carrying capacity, below which every solution is from some time on."""
        for bound in remainders(self.start):
            at_or_above = has_sign(self.field.slack(bound), NONPOSITIVE)
            if self.start.proves(bound.of(self.field.rates), NEGATIVE, (), at_or_above):
                yield bound

    def _closed_groups(self, fixed: Collection[int]) -> Iterator[list[frozenset[int]]]:
        """Ways to share out some states, so that the changes of the sums depend on those states alone."""
        field, infected = self.field, {*self.field.system.infected}
        for members in (frozenset(weights) for weights in self.populations if weights.keys().isdisjoint(fixed)):
            total = sum((field.rates[i] for i in members), self.ring.zero)
            if not field.inputs(total) <= members or field.is_affine(total):
                continue
            # Those that count alike in the change of the whole, as all adults do, make one variable.
            alike = defaultdict[Rat, set[int]](set)
            for i in members:
                alike[total.derivative(i)].add(i)
            if not any(group <= infected for group in alike.values()):
                yield [frozenset(group) for group in alike.values()]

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
        for total in field.totals:  # of two states that share a total, one has it all where the other is 0
            weights = total.weights.values()
            if (
                state in total.weights
                and len(weights) == 2
                and all(self.domain.sign(w) == POSITIVE for w in (*weights, total.limit))
            ):
                present = {*present, *total.weights} - {state}
        with suppress(ZeroDivisionError):
            rate = field.without(field.rates[state], [state])
            if not field.without(rate, {*field.indices} - {*present}):
                return False
            return self.domain.proves(rate, POSITIVE, present, has_sign(field.x[state], ZERO))
        return False

    def ceilings(self, point: dict[int, Rat], uninfected: Collection[int]) -> list[LinearBound]:
        """The states and populations that are proved to end up at or below their values at a point."""
        if (key := (self.domain, tuple(point.values()))) not in self._ceilings:
            self._ceilings[key] = self._proved_ceilings(point, uninfected)
        return self._ceilings[key]

    def _proved_ceilings(self, point: dict[int, Rat], uninfected: Collection[int]) -> list[LinearBound]:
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
            if field.system.is_large and len(new) > _LARGEST_GROUP:
                continue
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
        positive += tuple(field.written_sum(plane.weights) for plane in self.settled_planes)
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
