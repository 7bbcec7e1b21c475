"""Global stability in three dimensions, by the second additive compound of the Jacobian (Li and Muldowney 1996).

Hypotheses: the equations are smooth on a convex region that holds a compact absorbing set and one equilibrium; and for
some matrix P(x), a logarithmic norm of B = P' P^-1 + P J2 P^-1 is negative on average along every solution.
Conclusion: there is no closed curve that is invariant, and the equilibrium attracts the whole region.

Here P is diagonal, with ratios of states. The norm is the largest of some sums of absolute values. It is negative on
average if it is below the rate of change of the logarithm of a state, whose own average is 0.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Formula, every, size
from symepi.algebra.matrices import Matrix
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.domain import Domain
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import AtMostOne, EndemicAttracts
from symepi.model.kinds import ODE, SDE
from symepi.results.global_stability import StabilityResult, Step
from symepi.theorems.birkhoff import limit_facts
from symepi.theorems.picard_lindelof import is_smooth
from symepi.theorems.reduced_system import ReducedSystem, reduced
from symepi.theorems.uniform_persistence import PERSISTS, Persistent

_PAIRS = ((0, 1), (0, 2), (1, 2))


@dataclass(frozen=True, eq=False)
class _Norm:
    """Each of `rates`, less the growth rate of the state `level`, has to be negative."""

    core: list[int]
    weights: tuple[Rat, ...]
    level: int
    rates: list[Rat]


@theorem(
    "the compound-matrix criterion", "Li and Muldowney 1996, theorem 3.5", concludes=EndemicAttracts, kinds=(ODE, SDE)
)
def compound_matrices(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    field = facts.drift
    if not field.system.infected or not is_smooth(field):
        raise NotApplicable("the theorem is about a model of infection with smooth equations")
    persistent = facts.require(Persistent())
    persists, domain = persistent.construction, persistent.construction.domain
    spatial = [(each, core) for each in reduced(field, domain.planes, domain) if len(core := each.core(domain)) == 3]
    if not spatial:
        raise NotApplicable("the equations do not come down to three states")
    if len(persists.present) < len(field.states) or not (alone := facts.known(AtMostOne("endemic"))):
        raise NotEstablished("the endemic point is not known to be the only one, or some state to persist")

    norms = [norm for reduction, core in spatial for norm in _norms(domain, reduction, core)]
    if not (best := _negative(domain, norms, facts)):
        raise NotEstablished("no norm of the compound matrix was found that is negative")
    norm, domain = best[0], domain.assuming(best[1])

    P = sp.Tuple(*map(field.write, norm.weights))
    rates = tuple(sp.Lt(field.write(rate), 0, evaluate=False) for rate in norm.rates)
    states = ", ".join(map(str, field.named(norm.core)))
    steps = (
        persists.limits.step(domain),
        PERSISTS,
        Step(f"In the limit the equations come down to {states}. Weigh their second compound matrix by", (P,)),
        Step(f"Less the growth rate of {field.states[norm.level]}, its logarithmic norm is the largest of", rates),
        Step("So there is no closed orbit or cycle, and the one endemic equilibrium attracts all these solutions."),
    )
    found = StabilityResult(
        equilibrium="endemic",
        condition=sp.And(persistent.condition, alone[0].condition, domain.written_requirement()),
        start=persists.start,
        method="compound matrix",
        limit_set=sp.And(*limit_facts(domain)),
        steps=steps,
    )
    negative = checked("the compound matrix has a negative mean norm", "the signs of its sums", *rates)
    return Proof(found, [persistent.tree, alone[0].tree, negative], found.condition, is_sharp=best[1] is True)


def _negative(domain: Domain, norms: list[_Norm], facts: FactStore) -> tuple[_Norm, Formula] | None:
    """One that is negative for all values; else that with the shortest condition, among the few that come nearest."""
    everywhere, threshold = domain.field.indices, facts.workings.threshold
    failures = {norm: domain.share_failing(norm.rates, NEGATIVE, everywhere) for norm in norms}
    found = []
    for norm in sorted((norm for norm in norms if failures[norm] < 0.9), key=failures.__getitem__)[:4]:
        with attempt(400):
            if all(domain.proves(rate, NEGATIVE, everywhere) for rate in norm.rates):
                return norm, True
            requires = domain.shortened(every(*(domain.needs(-rate) for rate in norm.rates)))
            narrowed = domain.assuming(requires)
            is_met = threshold and requires is not False and narrowed.allows(threshold.formula(POSITIVE))
            if is_met and all(narrowed.proves(rate, NEGATIVE, everywhere) for rate in norm.rates):
                found.append((norm, requires))
    return min(found, key=lambda item: size(item[1]), default=None)


def _norms(domain: Domain, reduction: ReducedSystem, core: list[int]) -> Iterator[_Norm]:
    field, ring = domain.field, domain.field.ring
    compound = _second_compound([[derivative(ring, reduction.rates[i], j) for j in core] for i in core])
    sizes = [
        [entry if i == j else _absolute(domain, entry) for j, entry in enumerate(row)] for i, row in enumerate(compound)
    ]
    if any(entry is None for row in sizes for entry in row):
        return
    growth = {i: reduction.rates[i] / field.x[i] for i in core}
    for alone, (above, below) in itertools.product(range(3), itertools.permutations(core, 2)):
        # One entry of P is 1, and the other two are the same ratio.
        ratio, change = field.x[above] / field.x[below], growth[above] - growth[below]
        weights = tuple(ring.one if k == alone else ratio for k in range(3))
        B = [
            [
                (entry or ring.zero) * weights[i] / weights[j] + change * int(i == j != alone)
                for j, entry in enumerate(row)
            ]
            for i, row in enumerate(sizes)
        ]
        for rates, level in itertools.product(_logarithmic_norms(B, alone), (above, below)):
            yield _Norm(core, weights, level, list(dict.fromkeys(rate - growth[level] for rate in rates)))


def _logarithmic_norms(B: Matrix, alone: int) -> Iterator[list[Rat]]:
    """What each is the largest of: for the norm max(|u|, |v|, |w|), and for max(|u|, |v| + |w|)."""
    yield [row[0] + row[1] + row[2] for row in B]
    v, w = (k for k in range(3) if k != alone)
    from_alone = B[v][alone] + B[w][alone]
    first = [B[alone][alone] + B[alone][k] for k in (v, w)]
    yield [*first, B[v][v] + B[w][v] + from_alone, B[w][w] + B[v][w] + from_alone]


def _second_compound(J: Matrix) -> Matrix:
    """It moves areas as J moves lengths."""

    def entry(row: tuple[int, int], column: tuple[int, int]) -> Rat:
        (i, j), (k, m) = row, column
        return J[i][k] * int(j == m) + J[j][m] * int(i == k) - J[i][m] * int(j == k) - J[j][k] * int(i == m)

    return [[entry(row, column) for column in _PAIRS] for row in _PAIRS]


def _absolute(domain: Domain, entry: Rat) -> Rat | None:
    everywhere = domain.field.indices
    if domain.proves(entry, NONNEGATIVE, everywhere):
        return entry
    return -entry if domain.proves(entry, NONPOSITIVE, everywhere) else None
