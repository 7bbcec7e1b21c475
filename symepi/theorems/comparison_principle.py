"""Bounds on solutions: sums W of states with W' <= inflow - decay*W, each resting only on those before it.

By Gronwall's inequality, W then ends up at or below inflow/decay. This needs states that stay non-negative, positive
weights, a decay that is positive for all parameters (for a map, at most 1 too), and a sum that has no noise.
"""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Formula, every, has_sign
from symepi.algebra.polynomials import sides, terms
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import Price, charge
from symepi.dynamics.domain import Domain
from symepi.dynamics.populations import populations as groups_of
from symepi.dynamics.terms import features
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.results.wellposedness import Bound
from symepi.theorems.nagumo import noise_of, noise_rat, remainders

Weights = dict[int, Rat]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The sum under `bound` changes by at most inflow - decay*sum. With no decay it never grows, and has no limit."""

    bound: LinearBound
    rate: Rat
    inflow: Rat
    decay: Rat
    requires: Formula = True
    above_limit: bool = False
    conserved: bool = False

    @property
    def has_limit(self) -> bool:
        return bool(self.decay) or self.conserved


class Boundedness:
    """The estimates that can be found within a domain. They hold for solutions that stay in it."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.field, self.ring = domain, domain.field, domain.field.ring
        self.populations = populations(self.field)
        self.estimates: list[Estimate] = []
        self.ceilings: dict[int, Rat | None] = {}  # None for a state that is bounded only by the initial values
        for total in domain.planes:
            if self._are_positive(total.weights):
                self._add(Estimate(total, self.ring.zero, self.ring.zero, self.ring.zero, conserved=True))
        self._extend(conditional=False)
        for bound in domain.upper_bounds:
            self.ceilings = {i: bound.limit / weight for i, weight in bound.weights.items()} | self.ceilings
        self._extend(conditional=True)

    @property
    def cover_all(self) -> bool:
        return len(self.ceilings) == len(self.field.states)

    def _extend(self, conditional: bool) -> None:
        while not self.cover_all and (estimate := self._next(conditional)):
            self._add(estimate)

    def _add(self, estimate: Estimate) -> None:
        self.estimates.append(estimate)
        self.domain = self.domain.assuming(estimate.requires)
        for i, weight in estimate.bound.weights.items():
            self.ceilings.setdefault(i, estimate.bound.limit / weight if estimate.has_limit else None)

    def _are_positive(self, weights: Mapping[int, Rat]) -> bool:
        return all(self.domain.sign(weight) == POSITIVE for weight in weights.values())

    def _next(self, conditional: bool) -> Estimate | None:
        """One that covers a new state: if possible for all values, and with a limit."""
        fallbacks = []
        for estimate in self._candidates():
            if estimate.requires is True and estimate.decay:
                return estimate
            fallbacks += [estimate] * conditional
        fallbacks.sort(key=lambda estimate: estimate.requires is not True)
        return next((e for e in fallbacks if self.domain.allows(e.requires)), None)

    def _candidates(self) -> Iterator[Estimate]:
        for bound in self._remainders if not self.field.discrete else ():
            if self._is_new(bound.weights) and (estimate := self._beyond(bound)):
                yield estimate
        singles = [{i: self.ring.one} for i in self.field.indices]
        groups = [*self.populations, *singles]
        everything = dict.fromkeys(self.field.indices, self.ring.one)
        for weights in itertools.chain(groups, map(self._closed, groups), [everything]):
            charge(Price.STEP)
            if self._is_new(weights) and (estimate := self._estimate(weights)):
                yield estimate

    def _is_new(self, weights: Mapping[int, Rat]) -> bool:
        """Whether the sum holds a state that has no bound yet, and is free of noise."""
        rows = [
            [w * noise_rat(self.field, e) for e in noise_of(self.field, self.field.states[i])]
            for i, w in weights.items()
        ]
        quiet = not any(sum(column, self.ring.zero) for column in zip(*rows, strict=True))
        return quiet and not weights.keys() <= self.ceilings.keys()

    @cached_property
    def _remainders(self) -> list[LinearBound]:
        return list(remainders(self.domain))

    def _features(self, weights: Mapping[int, Rat]) -> dict[sp.Expr, Rat]:
        """The sum's change, as functions of the states with their coefficients."""
        field, ring = self.field, self.ring
        rate = LinearBound(weights, ring.zero).of(field.rates)
        parts = [(field.changes[i], weight) for i, weight in weights.items()]
        if not field.inputs(Rat(rate.den)) and not field.moving_atoms(rate):
            parts = [(ring.expanded(rate.num), 1 / Rat(rate.den))]
        found: dict[sp.Expr, Rat] = {}
        for change, weight in parts:
            for feature, coefficient in features(change, field.states).items():
                found[feature] = found.get(feature, ring.zero) + weight * ring.rat(coefficient)
        return {feature: coefficient for feature, coefficient in found.items() if coefficient}

    def _closed(self, start: Weights) -> Weights:
        """With the states whose losses feed the sum, weighted so that each such transfer cancels."""
        weights, states = dict(start), self.field.states
        while more := next(self._feeders(weights, {states[i] for i in weights}), None):
            weights |= more
        return dict(sorted(weights.items()))

    def _feeders(self, weights: Weights, members: set[sp.Symbol]) -> Iterator[Weights]:
        for feature, gain in self._features(weights).items():
            if feature in members or self.domain.sign(gain) <= NONPOSITIVE or self._ceiling(feature) is not None:
                continue
            for j in (j for j in self.field.indices if j not in weights):
                loss = self._features({j: self.ring.one}).get(feature)
                if loss and self.domain.sign(loss) == NEGATIVE:
                    weight = next(iter(weights.values())) if feature.is_Symbol else -gain / loss
                    yield {j: weight if self.domain.sign(weight) == POSITIVE else self.ring.one}

    def _beyond(self, bound: LinearBound) -> Estimate | None:
        """For a limit that the equations suggest: above it, the sum falls at least at a constant rate."""
        rate, slack, first = bound.of(self.field.rates), self.field.slack(bound), min(bound.weights)
        own = self._features(bound.weights).get(self.field.states[first], self.ring.zero) / bound.weights[first]
        for decay in (-own, Rat(sides(own.num)[1], own.den), self._pull_at(bound, rate)):
            if self.domain.sign(decay) == POSITIVE:
                outside = replace(self.domain, upper_bounds=())
                if outside.proves(decay * slack - rate, NONNEGATIVE, (), has_sign(slack, NONPOSITIVE)):
                    return Estimate(bound, rate, decay * bound.limit, decay, above_limit=True)
        return None

    def _pull_at(self, bound: LinearBound, rate: Rat) -> Rat:
        """The rate at which a sum returns to its limit from just above, with only its first state present."""
        field, first = self.field, min(bound.weights)
        with suppress(ZeroDivisionError, NotAlgebraic):
            alone = field.without(rate, {*field.indices} - {first})
            slope = derivative(self.ring, alone, first) / bound.weights[first]
            return -self.ring.substitute(slope, {first: bound.limit / bound.weights[first]})
        return self.ring.zero

    def _estimate(self, weights: Weights) -> Estimate | None:
        """Term by term: a loss is dropped, a gain is bounded, and logistic growth is completed to a square."""
        field, ring, sign = self.field, self.ring, self.domain.sign
        parts, rate = self._features(weights), LinearBound(weights, ring.zero).of(field.rates)
        own = {i: parts.pop(field.states[i], ring.zero) for i in weights}
        crowding = {i: -parts.get(field.states[i] ** 2, ring.zero) for i in weights}
        logistic = [i for i in weights if sign(crowding[i]) == POSITIVE and sign(own[i]) != NEGATIVE]
        inflow, wanted = ring.zero, list[Formula]()
        for feature, coefficient in parts.items():
            if -1 in ring.orthant.signs(ring.rat(feature)) and -1 in self.domain.sign(ring.rat(feature)):
                return None
            if sign(coefficient) <= NONPOSITIVE:
                continue
            if (ceiling := self._ceiling(feature)) is None:
                wanted.append(has_sign(coefficient, NONPOSITIVE))
            else:
                inflow += coefficient * ceiling
                wanted.append(has_sign(coefficient, NONNEGATIVE))
        losses = [-own[i] / weights[i] for i in weights if i not in logistic]
        if not inflow and not logistic and not all(losses):
            requires = self.domain.shortened(every(*wanted, *(has_sign(loss, NONNEGATIVE) for loss in losses)))
            return (
                None
                if requires is False
                else Estimate(LinearBound(weights, ring.zero), rate, inflow, ring.zero, requires)
            )
        losses = losses or [self._own_rate(own[i] / weights[i]) for i in logistic[:1]]
        if (requires := self.domain.shortened(every(*wanted, *(has_sign(m, POSITIVE) for m in losses)))) is False:
            return None
        decay = self._least(losses, self.domain.assuming(requires))
        inflow += sum(((own[i] + decay * weights[i]) ** 2 / (4 * crowding[i]) for i in logistic), ring.zero)
        if field.discrete:  # else the estimate overshoots below 0
            requires = self.domain.shortened(every(requires, has_sign(1 - decay, NONNEGATIVE)))
        limit = inflow.replace_each({i: self.ceilings[i] or ring.zero for i in field.inputs(inflow)}) / decay
        return None if requires is False else Estimate(LinearBound(weights, limit), rate, inflow, decay, requires)

    def _own_rate(self, growth: Rat) -> Rat:
        """A positive rate at which to pull a logistic state back; its growth rate gives the carrying capacity."""
        choices = (growth, Rat(sides(growth.num)[0], growth.den), self.ring.one)
        return next(rate for rate in choices if self.domain.sign(rate) == POSITIVE)

    def _least(self, rates: list[Rat], domain: Domain) -> Rat:
        kept: list[Rat] = []
        for rate in rates:
            if all(-1 in domain.sign(rate - other) for other in kept):
                kept = [other for other in kept if -1 in domain.sign(other - rate)] + [rate]
        return kept[0] if len(kept) == 1 else self.ring.apply("min", *kept)

    def _ceiling(self, feature: sp.Expr) -> Rat | None:
        """A monomial in the states that have a limit, which the feature never exceeds."""
        limited = {i for i, ceiling in self.ceilings.items() if ceiling is not None}
        with suppress(ZeroDivisionError):
            for value in self._majorants(self.ring.rat(feature)):
                below = Rat(value.den)
                if self.field.inputs(value) <= limited and not self.field.inputs(below) and len(value.num) == 1:
                    return value
        return None

    def _majorants(self, value: Rat) -> Iterator[Rat]:
        """Of a non-negative value: with its atoms bounded, and all terms but one dropped from its denominator."""
        field, ring, sign = self.field, self.ring, self.domain.sign
        if field.moving_atoms(Rat(value.den)) or (len(value.num) > 1 and field.moving_atoms(value)):
            return
        if atoms := sorted(value.variables & {*field.moving_atoms(value)}):
            atom, own = ring.atoms[atoms[0]], ring.gen(atoms[0])
            if atom.kind == "min" and all(sign(a) <= NONNEGATIVE for a in atom.arguments):
                for argument in atom.arguments:
                    yield from self._majorants(value.replace(atoms[0], argument))
            elif atom.kind == "exp":
                if sign(atom.arguments[0]) <= NONPOSITIVE:
                    yield from self._majorants(value.replace(atoms[0], ring.one))
                yield from self._humps(value / own, atom.arguments[0])
            return
        parts = [Rat(ring.context.term(c, m)) for m, c in terms(value.den)]
        if not field.inputs(Rat(value.den)):
            yield value
        elif all(sign(part) <= NONNEGATIVE for part in parts):
            yield from (Rat(value.num) / part for part in parts if sign(part) == POSITIVE)

    def _humps(self, factor: Rat, exponent: Rat) -> Iterator[Rat]:
        """Ricker's x*exp(a - b*x) is at most exp(a - 1)/b, and other states in the exponent may only lower it."""
        field, sign = self.field, self.domain.sign
        slopes = {i: -exponent.derivative(i) for i in field.inputs(exponent)}
        if field.is_affine(exponent) and all(sign(slope) <= NONNEGATIVE for slope in slopes.values()):
            for i in (i for i in slopes if factor == field.x[i] and sign(slopes[i]) == POSITIVE):
                yield self.ring.apply("exp", field.without(exponent, slopes) - 1) / slopes[i]

    def record(self, estimate: Estimate) -> Bound:
        write, total = self.field.write, self.field.written_sum(estimate.bound.weights)
        if estimate.conserved:
            return Bound(total, sp.S.Zero, write(estimate.bound.limit), conserved=True)
        rate = sp.Add(*(write(c) * feature for feature, c in self._features(estimate.bound.weights).items()))
        if not estimate.decay:
            return Bound(total, rate)
        limit, inflow, decay = (write(value) for value in (estimate.bound.limit, estimate.inflow, estimate.decay))
        return Bound(total, rate, limit, inflow, decay, estimate.above_limit)


def populations(field: VectorField) -> list[Weights]:
    """The plain sums of states between which individuals move."""
    return [dict.fromkeys(sorted(group), field.ring.one) for group in groups_of(field.system)]
