"""Global stability and persistence, as far as the store of facts can prove them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.entry import Findings
from symepi.analysis.request import Options
from symepi.analysis.sections import Section, section
from symepi.analysis.sections.proof_trees import state_noise_bounds
from symepi.analysis.sections.without_deaths import theorems_without_deaths
from symepi.budget import attempt
from symepi.dynamics.vector_field import VectorField
from symepi.facts import Fact, NotApplicable
from symepi.facts.propositions import DiseaseFreeAttracts, EndemicAttracts, NoPeriodicOrbit, Proposition
from symepi.facts.store import CUT_SHORT
from symepi.model import Model
from symepi.model.records import ByName
from symepi.results.global_stability import GlobalStability, NoiseBounds, PersistenceResult, StabilityResult
from symepi.theorems.khasminskii import Linearised
from symepi.theorems.uniform_persistence import Persistent

_LARGE_WORK = 50  # units for each state; in a large model, a function that takes more to find is seldom there
_LIKELY = 6  # times as much where the disease-free theorem is sharp, since Volterra's function then often exists
_DRIFT = "The theorems on global stability and periodic orbits are about the drift alone, without the noise."


def global_stability(model: Model, budget: float = 30) -> Section:
    """Theorems on the `disease_free` and `endemic` points, `persistence`, `no_cycles`, and bounds on the `noise`."""
    return section("global", GlobalStability(), model, budget)


def derive(context: ModelContext, options: Options) -> Iterator[GlobalStability]:
    """Each theorem begins as a blank that says that its search was cut short."""
    system, stochastic = context.system, context.model.traits.stochastic
    name = context.threshold.equilibrium.face.name if context.threshold else "disease-free"
    free = StabilityResult(name, reason=CUT_SHORT) if system.infected else None
    interior = StabilityResult(system.name(range(len(system.states))), reason=CUT_SHORT)
    record = GlobalStability(free, interior, remarks=(_DRIFT,) * stochastic)
    try:
        field = context.facts.field(noisy=True)
    except NotApplicable as reason:
        yield GlobalStability(free and replace(free, reason=str(reason)), replace(interior, reason=str(reason)))
        return
    if stochastic:
        record = _with_noise(record, context, field)
        for bounds in record.noise:
            state_noise_bounds(context, bounds)
    yield _with_unfinished(record)
    yield from map(_with_unfinished, _theorems(record, context))


def _theorems(record: GlobalStability, context: ModelContext) -> Iterator[GlobalStability]:
    context.state_local_facts()
    if record.disease_free:
        witnesses = (findings.below_threshold for findings in context.findings if findings.below_threshold is not None)
        found = _result(context, DiseaseFreeAttracts(), record.disease_free, math.inf, share=0.6)
        yield (record := replace(record, disease_free=replace(found, fails_at=next(witnesses, None))))
        if isinstance(fact := context.facts.prove(Persistent()), Fact):
            record = replace(record, persistence=PersistenceResult(fact.condition, fact.construction.start, fact.tree))

    blank = record.endemic
    assert blank
    interior = [point for point in context.equilibria if len(point.face.support) == len(context.system.states)]
    if not interior:
        missing = replace(blank, reason="the equilibrium was not found")
        yield replace(record, endemic=None if context.has_all_equilibria else missing)
        return
    if any(point.solution.branch.free for point in interior):
        found = replace(blank, reason="these equilibria form a continuum, so none of them attracts all solutions")
    else:
        is_likely = any(fact.is_sharp for fact in context.facts.known(DiseaseFreeAttracts()))
        work = _LARGE_WORK * len(context.system.states) * (_LIKELY if is_likely else 1)
        found = _result(context, EndemicAttracts(), blank, work if context.is_large else math.inf, share=0.85)
    yield (record := replace(record, endemic=found))
    if not found.established:
        with attempt(share=0.9):
            if isinstance(cycles := context.facts.prove(NoPeriodicOrbit()), Fact):
                record = replace(record, no_cycles=cycles.construction)
        yield record
    goals: list[Proposition[StabilityResult]] = [EndemicAttracts()] * (not found.established)
    if any(not fact.is_sharp for fact in context.facts.known(DiseaseFreeAttracts())[:1]):
        goals.insert(0, DiseaseFreeAttracts())
    with attempt(_LARGE_WORK * len(context.system.states) if context.is_large else 2000, share=0.9):
        for special in theorems_without_deaths(context, goals if context.system.infected else []):
            record = replace(record, special_cases=(*record.special_cases, special))
    yield record


def _result(
    context: ModelContext, goal: Proposition[StabilityResult], blank: StabilityResult, work: float, share: float
) -> StabilityResult:
    """The blank counts as unfinished, so the section returns with a larger allowance."""
    with attempt(work, share):
        found = context.facts.prove(goal)
        if isinstance(found, Fact):
            return replace(found.construction, proof=found.tree)
        is_worth_more = isinstance(goal, DiseaseFreeAttracts) and found.reason == "work limit"
        return blank if is_worth_more else replace(blank, reason=found.detail)
    return blank if work == math.inf else replace(blank, reason="no theorem was found within the limit of work")


def _with_noise(record: GlobalStability, context: ModelContext, field: VectorField) -> GlobalStability:
    for entry, findings in enumerate(context.findings):
        if findings.equilibrium.solution.branch.free:
            continue
        with attempt(share=1 / 4):
            record = replace(record, noise=(*record.noise, *filter(None, [_noise_bounds(field, findings, entry)])))
            continue
        record = replace(record, unfinished=(*record.unfinished, f"the noise bounds at {findings.label}"))
    return record


def _noise_bounds(field: VectorField, findings: Findings, entry: int) -> NoiseBounds | None:
    """None where the noise does not leave this equilibrium at rest, or the equations have no derivative there."""
    writer = findings.stability.write if findings.stability else field.context.write
    try:
        linearised = Linearised(field, findings.equilibrium, writer)
        states = field.named(linearised.kept)
        deviations = ByName((state, field.context.names.reserved(f"u_{state}")) for state in states)
        forms = list(linearised.forms(list(deviations.values())))
    except (ZeroDivisionError, NotAlgebraic):
        return None
    found = tuple(filter(None, forms))
    sufficient = sp.And(*(bound for form in found for bound in form.bounds)) if all(forms) else None
    name = findings.equilibrium.face.name
    return NoiseBounds(name, entry, deviations, found, sufficient, findings.mean_square_stable)


def _with_unfinished(record: GlobalStability) -> GlobalStability:
    late = (found for found in (record.disease_free, record.endemic) if found and found.reason == CUT_SHORT)
    lines = (f"the global stability of the {found.equilibrium} equilibrium" for found in late)
    return replace(record, unfinished=(*record.unfinished, *lines))
