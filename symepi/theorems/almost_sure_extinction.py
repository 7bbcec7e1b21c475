"""Almost sure extinction in an SDE, by Ito's formula for the logarithm of an infected state.

Hypothesis: dI = I (f dt + sum of g_k dW_k), where f and each g_k have a value at the disease-free point. Then
log I grows by h = f - (sum of g_k^2)/2 and a martingale. Let h0 be h at that point: it is negative just where R0 less
(sum of g_k^2)/(2 V) is below 1, for the rate V > 0 at which I is left.

Locally: if all noise vanishes at the point, h0 is the Lyapunov exponent of the linearised I.

Globally: in a region that no path leaves, let the g_k be bounded, so the martingale is o(t). If h <= h0 there, then
limsup log(I)/t <= h0 on almost every path that exists for all time. It is enough that h <= h0 + sum of c_j (x_j - x0_j)
with c_j > 0, where dx_j <= m (x0_j - x_j) dt + x_j (constant noise) and m > 0: by comparison with that linear equation,
which is ergodic with the mean x0_j, the time average of x_j ends up no higher.
"""

from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NONNEGATIVE, POSITIVE, Formula, every, has_sign
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.dynamics.branching import at_disease_free, disease_free_exists
from symepi.dynamics.domain import Domain
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.vector_field import VectorField
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import SDE
from symepi.model.records import endemic
from symepi.theorems.invariant_region import StaysNonNegative, regions_of
from symepi.theorems.nagumo import noise_of


class LogGrowth:
    """The equation of log I. Raises `NotApplicable`."""

    def __init__(self, facts: FactStore, state: sp.Symbol) -> None:
        threshold = facts.workings.threshold
        if not threshold or threshold.equilibrium.solution.branch.free:
            raise NotApplicable("no one disease-free equilibrium is known")
        if facts.workings.model.diffusion.has(endemic):
            raise NotApplicable("the noise is measured from the endemic point")
        self.threshold: ReproductionNumber = threshold
        self.field: VectorField = facts.field(noisy=True)
        self.index, row, zero = self.field.states.index(state), threshold.infected.index(state), self.field.ring.zero
        try:
            self.noises = self.per_head_noise(self.index)
            self.spread = sum((g * g for g in self.noises), zero)
            self.rate = self.field.rates[self.index] / self.field.x[self.index] - self.spread / 2
            self.spread_at_point, self.exponent = self.at_point(self.spread), self.at_point(self.rate)
            sizes = (size for other in self.field.states for size in noise_of(self.field, other))
            self.is_local = not any(self.at_point(self.field.ring.rat(size)) for size in sizes)
        except (ZeroDivisionError, NotAlgebraic):
            raise NotApplicable(f"the drift or the noise of {state} is not {state} times a rate") from None
        self.gain, self.loss = threshold.F[row][row], threshold.V[row][row]
        # Within a plane of totals, a term such as I*R/N may have a limit that depends on the way to the point.
        if self.exponent + self.spread_at_point / 2 != self.gain - self.loss:
            raise NotApplicable(f"the rate of {state} per head has no one value at the disease-free point")
        self.requires = every(disease_free_exists(threshold), has_sign(self.loss, POSITIVE))

    def at_point(self, value: Rat) -> Rat:
        return at_disease_free(self.threshold, value)

    def per_head_noise(self, i: int) -> list[Rat]:
        return [self.field.ring.rat(size) / self.field.x[i] for size in noise_of(self.field, self.field.states[i])]


@dataclass(frozen=True)
class DiesOutAlmostSurely(Proposition[Domain]):
    """The domain has the starts, and what the proof requires beside a negative exponent."""

    state: sp.Symbol
    noisy: bool = True
    words = "{state} tends to 0 exponentially, on almost every path in the region"


def growth_of(facts: FactStore, state: sp.Symbol) -> LogGrowth:
    return facts.shared((LogGrowth, state), lambda: LogGrowth(facts, state))


@theorem("Ito's formula for log I", "Gray et al. 2011, theorem 4.1", concludes=DiesOutAlmostSurely, kinds=(SDE,))
def logarithm(goal: DiesOutAlmostSurely, facts: FactStore) -> Proof[Domain]:
    growth = growth_of(facts, goal.state)
    invariant = facts.require(StaysNonNegative(noisy=True))
    domain, is_bounded = _region(facts, invariant.construction.domain)
    domain, field = domain.assuming(growth.requires), growth.field

    is_polynomial = not field.inputs(Rat(growth.spread.den)) and not field.moving_atoms(growth.spread)
    excess = growth.spread_at_point - growth.spread
    if excess and not (is_bounded and is_polynomial) and not domain.proves(excess, NONNEGATIVE, [growth.index]):
        raise NotEstablished(f"the noise of {goal.state} per head is not known to be bounded")

    for bound in (growth.exponent, _tangent(growth, domain)):
        if bound is not None and (requires := _needs(domain, bound - growth.rate, growth.index)) is not False:
            inequality = sp.Le(field.write(growth.rate), field.write(bound), evaluate=False)
            premises = [
                invariant.tree,
                checked("the noise per head is bounded there", "its form"),
                checked("the drift of the logarithm is bounded", "the sign of the difference", inequality),
            ]
            domain = domain.assuming(requires)
            falls = field.condition(has_sign(-growth.exponent, POSITIVE))
            return Proof(domain, premises, sp.And(falls, domain.written_requirement()))
    raise NotEstablished(f"it is not proved that log {goal.state} grows fastest at the disease-free point")


def _region(facts: FactStore, invariant: Domain) -> tuple[Domain, bool]:
    """The invariant domain, cut at the limit of each noiseless sum that falls above it; and whether it is bounded."""
    bounds = regions_of(facts, noisy=True).bounds
    if not bounds:
        return invariant, False
    limits = [e.bound for e in bounds.estimates if e.decay and bounds.domain.sign(e.bound.limit) == POSITIVE]
    slacks = {invariant.field.slack(bound): bound for bound in (*invariant.upper_bounds, *limits)}
    # A limit may rest on an earlier one, so they serve together or not at all.
    if len(limits) < sum(bool(estimate.decay) for estimate in bounds.estimates):
        return bounds.domain, bounds.cover_all
    return replace(bounds.domain, upper_bounds=tuple(slacks.values())), bounds.cover_all


def _needs(domain: Domain, value: Rat, present: int) -> Formula:
    if not value or domain.proves(value, NONNEGATIVE, [present]):
        return True
    return domain.needs(value) if domain.has_value(value) else False


def _tangent(growth: LogGrowth, domain: Domain) -> Rat | None:
    """h0 and a term for each state whose time average is known to end up at most at its disease-free level."""
    field, tangent = growth.field, growth.exponent
    try:
        for j in sorted(field.inputs(growth.rate) - {*field.system.infected}):
            slope = growth.at_point(derivative(field.ring, growth.rate, j))
            decay = -growth.at_point(derivative(field.ring, field.rates[j], j))
            gap = field.x[j] - growth.threshold.point[j]
            is_linear = not any(field.inputs(noise) for noise in growth.per_head_noise(j))
            signs = [domain.sign(value) for value in (slope, decay, growth.threshold.point[j])]
            if is_linear and {*signs} == {POSITIVE} and domain.proves(-decay * gap - field.rates[j], NONNEGATIVE):
                tangent += slope * gap
    except (ZeroDivisionError, NotAlgebraic):
        return None
    return None if tangent == growth.exponent else tangent
