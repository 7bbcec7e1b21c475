"""The disease-free point attracts all of a region that a claim names, though other starts may lead elsewhere.

Hypotheses: the region lies under some linear bounds with positive weights and limits; no solution leaves it (Nagumo);
and within it the comparison with a linear system shows that the infection dies out.
"""

from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import POSITIVE, every
from symepi.dynamics.domain import Domain
from symepi.dynamics.vector_field import LinearBound
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Proposition
from symepi.model.kinds import MAP, ODE
from symepi.results.global_stability import StabilityResult
from symepi.theorems.birkhoff import LimitSet
from symepi.theorems.comparison_principle import Boundedness
from symepi.theorems.disease_free_convergence import threshold_requires
from symepi.theorems.invariant_region import StaysNonNegative
from symepi.theorems.kamke_comparison import by_comparison
from symepi.theorems.nagumo import bound_wall


@dataclass(frozen=True)
class AttractsRegion(Proposition[StabilityResult]):
    region: tuple[sp.Basic, ...]
    words = "the disease-free equilibrium is stable, and attracts every solution in the given region"


@theorem(
    "comparison with a linear system in an invariant region",
    "Nagumo 1942; Kamke 1932",
    concludes=AttractsRegion,
    kinds=(ODE, MAP),
)
def invariant_basin(goal: AttractsRegion, facts: FactStore) -> Proof[StabilityResult]:
    stays = facts.require(StaysNonNegative())
    whole = stays.construction.domain.assuming(threshold_requires(facts.drift))
    if not (bounds := [bound for part in goal.region if (bound := _as_bound(whole, part))]):
        raise NotApplicable("the region has no linear upper bound")
    domain = replace(whole, upper_bounds=(*bounds, *whole.upper_bounds))
    requires = domain.shortened(every(*(bound_wall(domain, bound).requires for bound in bounds)))
    if not domain.allows(requires):
        raise NotEstablished("solutions may leave the region")
    if not (bounded := Boundedness(domain.assuming(requires))).cover_all:
        raise NotEstablished("the solutions are not known to be bounded")
    kept = checked("no wall of the region is crossed outwards", "the sign of its rate", *facts.drift.limits(bounds))
    return by_comparison(LimitSet(bounded), replace(kept, premises=(stays.tree,)))


def _as_bound(domain: Domain, inequality: sp.Basic) -> LinearBound | None:
    field = domain.field
    if inequality.rel_op not in ("<", "<=", ">", ">=") or not inequality.free_symbols <= field.ring.index.keys():
        return None
    slack = field.ring.rat(inequality.gts - inequality.lts)
    if not field.inputs(slack) or not field.is_affine(slack):
        return None
    bound = field.bound(slack)
    return bound if all(domain.sign(value) == POSITIVE for value in (bound.limit, *bound.weights.values())) else None
