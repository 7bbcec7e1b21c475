"""Theorems for systems that come down to a plane or a line."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import POSITIVE
from symepi.dynamics.domain import Domain
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import EndemicAttracts, NoPeriodicOrbit
from symepi.model.kinds import ODE, SDE
from symepi.results.global_stability import NoCycles, StabilityResult, Step
from symepi.theorems.bendixson_dulac import Multiplier, are_sinks, multiplier
from symepi.theorems.birkhoff import LimitSet, LimitSets, limit_facts
from symepi.theorems.comparison_principle import Boundedness
from symepi.theorems.disease_free_convergence import threshold_of
from symepi.theorems.picard_lindelof import is_lipschitz, is_smooth
from symepi.theorems.reduced_system import ReducedSystem, reduced
from symepi.theorems.uniform_persistence import PERSISTS, Persistence, Persistent

_NAME, _SOURCE = "the Poincare-Bendixson theorem", "Perko 2001, sections 3.7 and 3.9"


@theorem(_NAME, _SOURCE, concludes=EndemicAttracts, kinds=(ODE, SDE), share=0.6)
def poincare_bendixson(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    return _in_the_plane(facts, conditional=False)


@theorem(f"{_NAME}, under a condition", _SOURCE, concludes=EndemicAttracts, kinds=(ODE, SDE), share=0.9)
def poincare_bendixson_under_a_condition(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    return _in_the_plane(facts, conditional=True)


def _in_the_plane(facts: FactStore, conditional: bool) -> Proof[StabilityResult]:
    limits = facts.require(LimitSets()).construction
    if not facts.shared(planar, lambda: any(planar(limits.domain))):
        raise NotApplicable("the equations do not come down to two states")
    persistent = facts.require(Persistent())
    if not (found := planar_theorem(persistent.construction.limits, persistent.construction, conditional)):
        raise NotEstablished("no Dulac multiplier was found that has a sign")
    premises = [persistent.tree, checked("every equilibrium with infection is a sink", "the sign of its determinant")]
    if found.function is not None:
        negative = sp.Lt(found.derivative, 0, evaluate=False)
        premises.append(checked("there is no periodic orbit", "Dulac's criterion", found.function, negative))
    return Proof(found, premises, found.condition)


@theorem("the Bendixson-Dulac criterion", "Perko 2001, section 3.9", concludes=NoPeriodicOrbit, kinds=(ODE, SDE))
def bendixson_dulac(goal: NoPeriodicOrbit, facts: FactStore) -> Proof[NoCycles]:
    limit_sets = facts.require(LimitSets())
    if not facts.shared(planar, lambda: any(planar(limit_sets.construction.domain))):
        raise NotApplicable("the equations do not come down to two states")
    if not (found := no_cycles(limit_sets.construction)):
        raise NotEstablished("no Dulac multiplier was found that has a sign")
    negative = sp.Lt(found.divergence, 0, evaluate=False)
    premises = [
        limit_sets.tree,
        checked("the equations are smooth, and come down to two states in a convex region", "their form"),
        checked("times the multiplier, they have a negative divergence", "the signs of its terms", negative),
    ]
    return Proof(found, premises, found.condition, (found.multiplier,))


def planar(domain: Domain) -> Iterator[tuple[ReducedSystem, list[int]]]:
    """The forms of the equations in which at most two states do not just follow, with those states."""
    reductions = ((reduction, reduction.core(domain)) for reduction in reduced(domain.field, domain.planes, domain))
    return (item for item in reductions if len(item[1]) <= 2)


def planar_theorem(limits: LimitSet, persists: Persistence, conditional: bool) -> StabilityResult | None:
    """A limit set within the open region holds an equilibrium or is a cycle (Poincare and Bendixson).

    With no cycle and only sinks, each solution goes to a sink; and open basins cannot share out a connected region.
    This needs smooth equations, bounded solutions and an infection that persists. A sink of the plane that solutions
    only approach is a sink of the whole system, so the result carries over (Thieme 1992).
    """
    present, above = persists.present, threshold_of(limits.field).formula(POSITIVE)
    for reduction, core in (item for item in planar(persists.domain) if present >= {*item[1]}):
        found = multiplier(persists.domain, reduction, core, present, conditional) if len(core) == 2 else None
        domain = found.domain if found else persists.domain
        if (found or len(core) == 1) and are_sinks(domain, reduction, core, present) and domain.allows(above):
            return _record(limits, replace(persists, domain=domain), core, found)
    return None


def _record(limits: LimitSet, persists: Persistence, core: list[int], found: Multiplier | None) -> StabilityResult:
    field, domain = limits.field, persists.domain
    steps = [limits.step(domain)]
    if len(core) < len(field.states):
        names = " and ".join(map(str, field.named(core)))
        steps.append(Step(f"In the limit, the equations come down to {names} alone.", prepares=True))
    steps.append(replace(PERSISTS, prepares=True))
    if found:
        steps.append(Step("So there is no periodic orbit. Every equilibrium with infection is proved to be a sink."))
        steps.append(Step("By the Poincare-Bendixson theorem there is just one, and it attracts all these solutions."))
    else:
        steps.append(Step("Every equilibrium with infection is proved to be a sink, so one attracts the whole line."))
    return StabilityResult(
        equilibrium=field.system.name(field.indices),
        condition=sp.And(field.context.R0_symbol > 1, domain.written_requirement()),
        start=persists.start,
        method="Dulac" if found else "phase line",
        function=found and field.write(found.value),
        derivative=found and field.write(found.divergence),
        limit_set=sp.And(*limit_facts(domain)),
        steps=tuple(steps),
    )


def no_cycles(limits: LimitSet) -> NoCycles | None:
    """Dulac's criterion by itself, on a region that holds every non-negative periodic orbit.

    Such an orbit is its own limit set, so it lies on the planes and under the bounds that attract the whole orthant.
    The upper bounds of `limits` are no use here: a region can be invariant and have cycles outside it.
    """
    field, whole = limits.field, replace(limits.start, upper_bounds=())
    if field.discrete or not is_smooth(field) or not is_lipschitz(whole):
        return None
    bounds, planes = Boundedness(whole), limits.domain.planes
    attracting = tuple(estimate.bound for estimate in bounds.estimates if estimate.decay)
    domains = [replace(whole, planes=planes), replace(bounds.domain, planes=planes, upper_bounds=attracting)]
    for conditional, domain in itertools.product((False, True), domains[: 1 + bool(attracting)]):
        for reduction, core in (item for item in planar(domain) if len(item[1]) == 2):
            positive = [*core, *(i for i, value in reduction.eliminated.items() if value)]
            if found := multiplier(domain, reduction, core, positive, conditional):
                condition, plane = found.domain.written_requirement(), sp.And(*limit_facts(domain))
                value, divergence = field.write(found.value), field.write(found.divergence)
                return NoCycles(condition, field.named(positive), value, divergence, plane)
    return None
