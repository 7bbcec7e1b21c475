"""Uniform persistence of the infection where R0 > 1.

Hypotheses: solutions are bounded; the equations are smooth at the disease-free point; the face without infection is
invariant, and on it solutions go to that point, so that it holds no cycle of equilibria; and R0 > 1, so that the point
attracts no solution with infection.
Conclusion: the sum of the infected states ends up above a positive level. No limit set lies within that face, and in
the plane none touches it (Butler and McGehee's lemma).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import NEGATIVE, POSITIVE, ZERO, has_sign
from symepi.algebra.matrices import blocks, submatrix
from symepi.algebra.rational import Rat
from symepi.dynamics.domain import Domain
from symepi.facts import FactStore, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import ODE, SDE
from symepi.results.global_stability import Step
from symepi.results.proofs import ProofStep
from symepi.theorems.birkhoff import LimitSet
from symepi.theorems.disease_free_convergence import (
    CONVERGES,
    disease_free_convergence,
    limits_at_threshold,
    threshold_of,
)
from symepi.theorems.picard_lindelof import is_smooth

_NO_PERSISTENCE = "the infection is not known to persist"
PERSISTS = Step(
    "Without infection, solutions go to the disease-free equilibrium, which repels infection where R0 > 1. "
    "So the infection persists."
)


@dataclass(frozen=True, eq=False)
class Persistence:
    """Where R0 > 1, the limit set of a solution that begins in `start` has a point with all of `present` positive.

    With several strains nothing is `present` for certain, since one may drive another out.
    """

    limits: LimitSet
    domain: Domain
    present: frozenset[int]
    start: sp.Basic


@dataclass(frozen=True)
class Persistent(Proposition[Persistence]):
    words = "the sum of the infected states ends up above a positive level"


@theorem("uniform persistence", "Thieme 1993, theorem 4.6", concludes=Persistent, kinds=(ODE, SDE), share=1 / 3)
def acyclic_boundary(goal: Persistent, facts: FactStore) -> Proof[Persistence]:
    field = facts.drift
    threshold, (limits, limit_sets) = threshold_of(field), limits_at_threshold(facts)
    domain = limits.domain
    smooth = require_smooth_at_threshold(domain)
    found = _of_one_strain(limits, domain) or _of_the_sum(limits, domain)
    condition = sp.And(threshold.symbol > 1, domain.written_requirement())
    return Proof(found, [limit_sets, smooth, CONVERGES], condition)


def require_smooth_at_threshold(domain: Domain) -> ProofStep:
    field = domain.field
    divisors = [Rat(part.den) for i in field.system.infected for part in field.parts(field.rates[i])]
    at_point = (field.ring.substitute(divisor, threshold_of(field).point) for divisor in divisors)
    if not is_smooth(field) or any(0 in domain.sign(value) for value in at_point):
        raise NotEstablished(_NO_PERSISTENCE)
    return checked("the equations are smooth at the disease-free point", "the signs of their denominators")


def _of_one_strain(limits: LimitSet, domain: Domain) -> Persistence | None:
    """For one group of infectious states that is irreducible for all values. Any infection at the start will do."""
    field, threshold = limits.field, threshold_of(limits.field)
    active = [b for b in blocks(threshold.growth) if any(threshold.F[i][j] for i in b for j in b)]
    links = [[int(domain.sign(entry) == POSITIVE) for entry in row] for row in threshold.growth]
    if len(active) != 1 or len(blocks(submatrix(links, active[0]))) != 1:
        return None
    infectious = [field.system.infected[k] for k in active[0]]
    logistic = disease_free_convergence(limits, domain, infectious)
    present = frozenset.intersection(*map(limits.spread, infectious))
    if not present >= {*infectious} or len(logistic) > 1:
        return None
    if not all(i in present or _starves(domain, i, infectious) for i in logistic):
        return None
    load = sp.Add(*field.named(infectious))
    return Persistence(limits, domain, present | {*logistic}, limits.begins(load, *field.named(logistic)))


def _of_the_sum(limits: LimitSet, domain: Domain) -> Persistence:
    """From a start with every infected state positive, the strain whose number is above 1 cannot be lost."""
    field, infected = limits.field, limits.field.system.infected
    if disease_free_convergence(limits, domain, infected):  # the population itself might die out
        raise NotEstablished(_NO_PERSISTENCE)
    return Persistence(limits, domain, frozenset(), limits.begins(*field.named(infected)))


def _starves(domain: Domain, state: int, infectious: Sequence[int]) -> bool:
    """Whether a state stays at 0 once it is there, and the infection then declines."""
    field = domain.field
    change = field.without(sum((field.rates[i] for i in infectious), field.ring.zero), [state])
    stays = not field.without(field.rates[state], [state])
    return stays and all(domain.proves(change, NEGATIVE, [i], has_sign(field.x[state], ZERO)) for i in infectious)
