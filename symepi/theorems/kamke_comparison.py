"""The disease-free point is globally stable under a bound stronger than R0 < 1, by comparison with a linear system.

Hypotheses: solutions are bounded; on every limit set the infected states obey x' <= (G - W)x, with G non-negative and W
a nonsingular M-matrix; the spectral radius of G W^-1 is below 1; without infection, solutions go to the point.
Conclusion: x tends to 0, since it stays below a solution of the linear system (Kamke), and so the point attracts all.

G is F with the susceptible at the most that they can be in the limit, not at their disease-free level.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, NONPOSITIVE, POSITIVE
from symepi.algebra.matrices import Matrix, transposed
from symepi.algebra.polynomials import factors, terms
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.domain import collected
from symepi.dynamics.radius import Radius
from symepi.dynamics.reproduction_number import Generations
from symepi.dynamics.terms import features
from symepi.dynamics.vector_field import LinearBound
from symepi.facts import FactStore, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import DiseaseFreeAttracts
from symepi.model.kinds import MAP, ODE, SDE
from symepi.results.global_stability import StabilityResult, Step
from symepi.results.proofs import ProofStep
from symepi.theorems.birkhoff import LimitSet, limit_facts
from symepi.theorems.disease_free_convergence import (
    CONVERGES,
    disease_free_convergence,
    limits_at_threshold,
    threshold_of,
)

_UNBOUNDED = "no linear bound was found for the change of the infected states"


@theorem(
    "comparison with a linear system",
    "Kamke 1932; Smith and Waltman 1995, appendix B",
    concludes=DiseaseFreeAttracts,
    kinds=(ODE, MAP, SDE),
)
def kamke(goal: DiseaseFreeAttracts, facts: FactStore) -> Proof[StabilityResult]:
    return by_comparison(*limits_at_threshold(facts))


def by_comparison(limits: LimitSet, limit_sets: ProofStep) -> Proof[StabilityResult]:
    """For the solutions that have these limit sets."""
    field, workings, threshold = limits.field, limits.field.context, threshold_of(limits.field)
    majorant = _Majorant(limits)
    G, W = majorant.matrices()
    if not Generations(threshold.equilibrium, G, W, workings.plain_write).decides_stability:
        raise NotEstablished("the linear bound does not decay by itself")
    logistic = disease_free_convergence(limits, majorant.domain, field.system.infected)

    decays, why = _decay_condition(majorant, G, W)
    infected = field.system.infected
    bounds = tuple(
        sp.Le(sp.Derivative(field.states[i], sp.Symbol("t")), field.written_sum(row), evaluate=False)
        for i, row in zip(infected, _rows(G, W, infected), strict=True)
        if not field.is_affine(field.rates[i]) and not field.discrete
    )
    steps = (
        limits.step(majorant.domain),
        Step("There the change of the infected states is at most a linear one" + (":" if bounds else "."), bounds),
        Step(f"{why} it decays, and so does the infection."),
        Step("Without infection, the other states go to their values at the equilibrium."),
    )
    found = StabilityResult(
        equilibrium=threshold.equilibrium.face.name,
        condition=sp.And(decays, majorant.domain.written_requirement()),
        start=limits.begins(*field.named(logistic)),
        method="comparison",
        limit_set=sp.And(*limit_facts(majorant.domain)),
        steps=steps,
    )
    premises = [
        limit_sets,
        checked("on limit sets the infected states change by at most (G - W)x", "a bound for each term", *bounds),
        checked("G is non-negative, and W is a nonsingular M-matrix", "the signs of their entries"),
        CONVERGES,
    ]
    return Proof(found, premises, found.condition, is_sharp=decays == (threshold.symbol < 1))


def _decay_condition(majorant: "_Majorant", G: Matrix, W: Matrix) -> tuple[sp.Basic, str]:
    """By the reproduction number of the linear system or, where that has no closed form, by its column sums."""
    threshold, field, workings = majorant.threshold, majorant.field, majorant.field.context
    number = threshold.symbol if (G, W) == (threshold.F, threshold.V) else None
    with attempt(share=2 / 3):
        if number is None:
            value = Radius(G, W, threshold.infected, workings.names, workings.plain_write, True).value
            number = None if value is None else workings.names.define(value, "R_max")
    if number is not None:
        return number < 1, f"That linear system has the reproduction number {number}. Below 1"
    gains, losses = ([sum(column, field.ring.zero) for column in transposed(matrix)] for matrix in (G, W))
    if not all(majorant.domain.sign(loss) == POSITIVE for loss in losses):
        raise NotEstablished("the reproduction number of the linear bound has no closed form")
    pairs = [(gain, loss) for gain, loss in zip(gains, losses, strict=True) if gain]
    condition = sp.And(*(field.write(gain) < field.write(loss) for gain, loss in pairs))
    return condition, "Where each column of that linear system adds up to less than 0,"


def _rows(G: Matrix, W: Matrix, infected: list[int]) -> list[dict[int, Rat]]:
    return [{j: g - w for j, g, w in zip(infected, *rows, strict=True) if g != w} for rows in zip(G, W, strict=True)]


class _Majorant:
    """Bounds, on the limit sets, for the nonlinear terms of the infected equations."""

    def __init__(self, limits: LimitSet) -> None:
        self.limits, self.field, self.ring = limits, limits.field, limits.ring
        self.threshold, self.infected = threshold_of(self.field), self.field.system.infected
        uninfected = [i for i in self.field.indices if i not in self.infected]
        ceilings = limits.ceilings(self.threshold.point, uninfected)
        self.domain = replace(limits.domain, upper_bounds=(*ceilings, *limits.domain.upper_bounds))
        self.sums = [*self.domain.planes, *self.domain.upper_bounds, *limits.attracting]
        self.sums = [b for b in self.sums if all(self.domain.sign(w) == POSITIVE for w in b.weights.values())]

    def matrices(self) -> tuple[Matrix, Matrix]:
        """G and W. A nonlinear loss is dropped; a linear term stays where the next-generation matrix has it."""
        field, ring, G, W = self.field, self.ring, [], []
        for row, i in enumerate(self.infected):
            linear, per_case = self._split(i)
            gains, losses = [], []
            for column, j in enumerate(self.infected):
                own = linear.get(j, ring.zero) + int(field.discrete and i == j)
                if j in per_case:
                    gains.append(self._bound(per_case[j]))
                    losses.append(int(field.discrete and i == j) - own)
                else:  # as in vertical transmission, which is linear
                    gains.append(self.threshold.F[row][column])
                    losses.append(gains[-1] + int(field.discrete and i == j) - own)
            G.append(gains)
            W.append(losses)
        return G, W

    def _split(self, i: int) -> tuple[dict[int, Rat], dict[int, Rat]]:
        """The linear coefficients of one equation, and its nonlinear gains per head of an infected state."""
        field, ring = self.field, self.ring
        on_planes = {sp.Add(*field.named(p.weights)): ring.expr(p.limit) for p in self.domain.planes if _is_plain(p)}
        change = field.changes[i].xreplace({total: value for total, value in on_planes.items() if total.is_Add})
        transmitting = [j for k, j in enumerate(self.infected) if any(row[k] for row in self.threshold.F)]
        linear, per_case = {}, defaultdict[int, Rat](lambda: ring.zero)
        for feature, written in features(change, field.states).items():
            coefficient, value = ring.rat(written), ring.rat(feature)
            if feature in field.named(self.infected):
                linear[field.states.index(feature)] = coefficient
            elif not self.domain.proves(value, NONNEGATIVE):
                raise NotEstablished(_UNBOUNDED)
            elif not (signs := self.domain.sign(coefficient)) <= NONPOSITIVE:
                carriers = [j for j in (*transmitting, *self.infected) if field.states[j] in sp.Mul.make_args(feature)]
                if not carriers or not signs <= NONNEGATIVE:
                    raise NotEstablished(_UNBOUNDED)
                per_case[carriers[0]] += coefficient * value / field.x[carriers[0]]
        return linear, per_case

    def _bound(self, value: Rat) -> Rat:
        """Its value at the disease-free point if that is its largest, else a bound term by term."""
        at_point = self.ring.substitute(value, self.threshold.point)
        with attempt(60):
            if self.domain.proves(at_point - value, NONNEGATIVE):
                return at_point
        value = self._without_decay(value)
        varying = [(Rat(f), power) for f, power in factors(value.den)[1] if self.field.inputs(Rat(f))]
        above = value * math.prod((f**power for f, power in varying), start=self.ring.one)
        if self.field.moving_atoms(value) or not all(self._is_sum(f) for f, _ in varying):
            raise NotEstablished(_UNBOUNDED)
        shares = self.ring.zero
        if len(varying) == 1 and varying[0][1] == 1 and self.field.is_affine(above):
            shares, above = self._shares(above, varying[0][0])
        if not above:
            return shares
        return shares + self._ceiling(above) / math.prod((self._floor(f) ** n for f, n in varying), start=self.ring.one)

    def _without_decay(self, value: Rat) -> Rat:
        """With 1 for each factor such as exp(-m*I). Each term that it multiplies is not negative."""
        for variable in sorted(value.variables & {*self.field.moving_atoms(value)}):
            atom = self.ring.atoms[variable]
            is_factor = variable not in Rat(value.den).variables
            if atom.kind == "exp" and is_factor and self.domain.proves(atom.arguments[0], NONPOSITIVE):
                value = value.replace(variable, self.ring.one)
        return value

    def _is_sum(self, value: Rat) -> bool:
        parts = [self.field.without(value, self.field.indices), *map(value.derivative, self.field.inputs(value))]
        return self.field.is_affine(value) and all(self.domain.sign(part) <= NONNEGATIVE for part in parts)

    def _shares(self, above: Rat, below: Rat) -> tuple[Rat, Rat]:
        """A bound for the terms whose states stand below too, as in S/N <= 1; and the other terms."""
        members = [i for i in sorted(self.field.inputs(above)) if self.domain.sign(below.derivative(i)) == POSITIVE]
        ratios = (above.derivative(i) / below.derivative(i) for i in members)
        return self._largest(ratios), self.field.without(above, members)

    def _ceiling(self, polynomial: Rat) -> Rat:
        """A sum of states within one population is at most its largest weight times that population."""
        field, inputs = self.field, sorted(self.field.inputs(polynomial))
        for bound in self.sums if field.is_affine(polynomial) and len(inputs) > 1 else ():
            if {*inputs} <= bound.weights.keys():
                ratios = (polynomial.derivative(i) / bound.weights[i] for i in inputs)
                together = field.without(polynomial, inputs) + self._largest(ratios) * bound.limit
                with suppress(NotEstablished):
                    apart = self._term_by_term(polynomial)
                    return apart if self.domain.sign(together - apart) == POSITIVE else together
                return together
        return self._term_by_term(polynomial)

    def _term_by_term(self, polynomial: Rat) -> Rat:
        field, total = self.field, self.ring.zero
        for powers, coefficient in collected(polynomial.num, list(field.indices)).items():
            term = coefficient / Rat(polynomial.den)
            if not self.domain.sign(term) <= NONNEGATIVE:
                raise NotEstablished(_UNBOUNDED)
            total += math.prod((self._most(i) ** n for i, n in enumerate(powers) if n), start=term)
        return total

    def _most(self, state: int) -> Rat:
        for bound in sorted((b for b in self.sums if state in b.weights), key=lambda b: len(b.weights)):
            return bound.limit / bound.weights[state]
        raise NotEstablished(_UNBOUNDED)

    def _floor(self, total: Rat) -> Rat:
        """A sum with W' >= inflow - decay*W is at least inflow/decay on limit sets."""
        field, sign = self.field, self.domain.sign
        if sign(constant := field.without(total, field.indices)) == POSITIVE:
            return constant
        weights = {i: total.derivative(i) for i in field.inputs(total)}
        rate = LinearBound(weights, self.ring.zero).of(field.rates)
        inflow = field.without(rate, field.indices) if field.is_affine(rate) and not field.discrete else self.ring.zero
        if sign(inflow) != POSITIVE or any(sign(weight) != POSITIVE for weight in weights.values()):
            raise NotEstablished(_UNBOUNDED)
        if not all(sign(rate.derivative(i)) <= NONNEGATIVE for i in field.inputs(rate) - weights.keys()):
            raise NotEstablished(_UNBOUNDED)
        losses = [-rate.derivative(i) / weight for i, weight in weights.items()]
        decay = self._largest(loss for loss in losses if not sign(loss) <= NONPOSITIVE)
        if sign(decay) != POSITIVE:
            raise NotEstablished(_UNBOUNDED)
        return inflow / decay

    def _largest(self, values: Iterable[Rat]) -> Rat:
        """No less than each of some values that are not negative: the largest if one is, else a sum."""
        sign, best = self.domain.sign, self.ring.zero
        for value in values:
            if not sign(value) <= NONNEGATIVE:
                raise NotEstablished(_UNBOUNDED)
            if sign(value - best) <= NONNEGATIVE:
                best = value
            elif not sign(best - value) <= NONNEGATIVE:
                excess = value - best
                gains = Rat(self.ring.context.from_dict({m: c for m, c in terms(excess.num) if c > 0}), excess.den)
                best += gains if sign(gains) <= NONNEGATIVE and sign(gains - excess) <= NONNEGATIVE else value
        return best


def _is_plain(plane: LinearBound) -> bool:
    return all(weight == 1 for weight in plane.weights.values())
