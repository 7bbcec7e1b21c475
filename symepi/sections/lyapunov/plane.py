"""Theorems for systems that come down to a plane or a line."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import POSITIVE
from symepi.sections.domain import Domain
from symepi.sections.lyapunov.disease_free_convergence import Persistence, threshold_of
from symepi.sections.lyapunov.dulac import Multiplier, are_sinks, multiplier
from symepi.sections.lyapunov.limit_set import LimitSet, limit_facts
from symepi.sections.lyapunov.records import NoCycles, StabilityResult, Step
from symepi.sections.lyapunov.reduced_system import ReducedSystem, reduced
from symepi.sections.wellposedness.bounds import Bounds
from symepi.sections.wellposedness.regularity import is_lipschitz, is_smooth


def planar(domain: Domain) -> Iterator[tuple[ReducedSystem, list[int]]]:
    """The forms of the equations in which at most two states do not just follow, with those states."""
    frames = ((frame, frame.core(domain)) for frame in reduced(domain.space, domain.planes, domain))
    return (item for item in frames if len(item[1]) <= 2)


def planar_theorem(limits: LimitSet, persists: Persistence, conditional: bool) -> StabilityResult | None:
    """A limit set within the open region holds an equilibrium or is a cycle (Poincare and Bendixson).

    With no cycle and only sinks, each solution goes to a sink; and open basins cannot share out a connected region.
    This needs smooth equations, bounded solutions and an infection that persists. A sink of the plane that solutions
    only approach is a sink of the whole system, so the result carries over (Thieme 1992).
    """
    present, above = persists.present, threshold_of(limits.space).formula(POSITIVE)
    for frame, core in (item for item in planar(persists.domain) if present >= {*item[1]}):
        found = multiplier(persists.domain, frame, core, present, conditional) if len(core) == 2 else None
        domain = found.domain if found else persists.domain
        if (found or len(core) == 1) and are_sinks(domain, frame, core, present) and domain.allows(above):
            return _record(limits, replace(persists, domain=domain), core, found)
    return None


def _record(limits: LimitSet, persists: Persistence, core: list[int], found: Multiplier | None) -> StabilityResult:
    space, domain = limits.space, persists.domain
    steps = [limits.step(domain)]
    if len(core) < len(space.states):
        names = " and ".join(map(str, space.named(core)))
        steps.append(Step(f"In the limit, the equations come down to {names} alone.", prepares=True))
    steps.append(replace(persists.step, prepares=True))
    if found:
        steps.append(Step("So there is no periodic orbit. Every equilibrium with infection is proved to be a sink."))
        steps.append(Step("By the Poincare-Bendixson theorem there is just one, and it attracts all these solutions."))
    else:
        steps.append(Step("Every equilibrium with infection is proved to be a sink, so one attracts the whole line."))
    return StabilityResult(
        equilibrium=space.system.name(space.indices),
        condition=sp.And(space.context.R0_symbol > 1, domain.written_requirement()),
        start=persists.start,
        method="Dulac" if found else "phase line",
        function=found and space.write(found.value),
        derivative=found and space.write(found.divergence),
        limit_set=sp.And(*limit_facts(domain)),
        steps=tuple(steps),
    )


def no_cycles(limits: LimitSet) -> NoCycles | None:
    """Dulac's criterion by itself, on a region that holds every non-negative periodic orbit.

    Such an orbit is its own limit set, so it lies on the planes and under the bounds that attract the whole orthant.
    The caps of `limits` are no use here: a region can be invariant and have cycles outside it.
    """
    space, whole = limits.space, replace(limits.start, caps=())
    if space.discrete or not is_smooth(space) or not is_lipschitz(whole):
        return None
    bounds, planes = Bounds(whole), limits.domain.planes
    attracting = tuple(estimate.cap for estimate in bounds.estimates if estimate.decay)
    domains = [replace(whole, planes=planes), replace(bounds.domain, planes=planes, caps=attracting)]
    for conditional, domain in itertools.product((False, True), domains[: 1 + bool(attracting)]):
        for frame, core in (item for item in planar(domain) if len(item[1]) == 2):
            positive = [*core, *(i for i, value in frame.eliminated.items() if value)]
            if found := multiplier(domain, frame, core, positive, conditional):
                condition, plane = found.domain.written_requirement(), sp.And(*limit_facts(domain))
                value, divergence = space.write(found.value), space.write(found.divergence)
                return NoCycles(condition, space.named(positive), value, divergence, plane)
    return None
