"""Global stability, where a standard construction proves it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.budget import attempt
from symepi.model import Model
from symepi.model.records import ByName
from symepi.sections import Section, section
from symepi.sections.lyapunov.disease_free_convergence import threshold_of
from symepi.sections.lyapunov.endemic import Endemic
from symepi.sections.lyapunov.limit_set import LimitSet
from symepi.sections.lyapunov.linear import Linear
from symepi.sections.lyapunov.noise import noise_bounds
from symepi.sections.lyapunov.plane import no_cycles
from symepi.sections.lyapunov.records import GlobalStability, NotEstablished, StabilityResult
from symepi.sections.vector_field import VectorField
from symepi.sections.wellposedness.invariant_region import InvariantRegion

_CUT_SHORT = "the search was cut short by a limit of work or time"
_UNDEFINED = "the equations are not defined on the edge of the region"
_DRIFT = "The theorems on global stability and periodic orbits are about the drift alone, without the noise."


def global_stability(model: Model, budget: float = 30) -> Section:
    """Theorems on the `disease_free` and `endemic` points, `no_cycles` in the plane, and bounds on the `noise`."""
    return section("global", GlobalStability(), model, budget)


def derive(context: ModelContext, options: Options) -> Iterator[GlobalStability]:
    system = context.system
    free = StabilityResult(
        context.threshold.equilibrium.face.name if context.threshold else "disease-free", reason=_CUT_SHORT
    )
    interior = StabilityResult(system.name(range(len(system.states))), reason=_CUT_SHORT)
    remarks = (_DRIFT,) * (context.model.traits.stochastic)
    record = GlobalStability(free if system.infected else None, interior, remarks=remarks)
    try:
        space = VectorField(context)
    except (NotAlgebraic, ZeroDivisionError):
        reason = "the equations are given piece by piece, or are not defined"
        yield GlobalStability(record.disease_free and replace(free, reason=reason), replace(interior, reason=reason))
        return
    if context.model.traits.stochastic:
        record = _with_noise(record, space)
    yield _with_unfinished(record)
    yield from map(_with_unfinished, _theorems(record, InvariantRegion(VectorField(context, noisy=False))))


def _theorems(record: GlobalStability, home: InvariantRegion) -> Iterator[GlobalStability]:
    """Each of the record's theorems is a blank that says that the search was cut short."""
    context, limits = home.space.context, _limits(home)

    def disease_free() -> StabilityResult:
        threshold_of(home.space)  # its reasons come first
        if isinstance(limits, NotEstablished):
            raise limits
        return Linear(limits).theorem()

    if record.disease_free:
        witnesses = (f.below_threshold for f in context.findings if f.below_threshold is not None)
        theorem = replace(
            _attempt(record.disease_free, disease_free, 0.5, is_worth_more=True), fails_at=next(witnesses, None)
        )
        yield (record := replace(record, disease_free=theorem))
    endemic, blank = Endemic(home, limits if isinstance(limits, LimitSet) else None), record.endemic
    assert blank
    if not endemic.findings:
        missing = bool(context.unsolved) or not context.all_faces_seen
        yield replace(record, endemic=replace(blank, reason="the equilibrium was not found") if missing else None)
        return
    theorem = _attempt(blank, endemic.theorem, 0.85)
    yield (record := replace(record, endemic=blank if endemic.was_cut_short and not theorem.established else theorem))
    if not theorem.established and endemic.limits:
        with attempt(share=0.9), suppress(ZeroDivisionError):
            record = replace(record, no_cycles=no_cycles(endemic.limits))
        yield record


def _limits(home: InvariantRegion) -> LimitSet | NotEstablished:
    """The limit sets, or why nothing is known of them."""
    with attempt(share=1 / 3):
        try:
            return LimitSet(home)
        except NotEstablished as failure:
            return failure
        except ZeroDivisionError:
            return NotEstablished(_UNDEFINED)
    return NotEstablished(_CUT_SHORT)


def _attempt(
    blank: StabilityResult, prove: Callable[[], StabilityResult], share: float, is_worth_more: bool = False
) -> StabilityResult:
    """The blank counts as unfinished, so the section returns with a larger allowance."""
    with attempt(share=share) as search:
        try:
            return prove()
        except NotEstablished as failure:
            if is_worth_more and search.could_use_more:
                return blank
            doubt = "" if search.is_whole else ", though some steps of the search were cut short"
            return replace(blank, reason=f"{failure}{doubt}")
        except ZeroDivisionError:
            return replace(blank, reason=_UNDEFINED)
    return blank


def _with_noise(record: GlobalStability, space: VectorField) -> GlobalStability:
    deviations = ByName[sp.Symbol]((s, space.context.names.fresh(f"u_{s}")) for s in space.states)
    for findings in (f for f in space.context.findings if not f.equilibrium.solution.branch.free):
        with attempt(share=1 / 4):
            record = replace(record, noise=(*record.noise, *filter(None, [noise_bounds(space, findings, deviations)])))
            continue
        record = replace(record, unfinished=(*record.unfinished, f"the noise bounds at {findings.label}"))
    return record


def _with_unfinished(record: GlobalStability) -> GlobalStability:
    late = (t for t in (record.disease_free, record.endemic) if t and t.reason == _CUT_SHORT)
    lines = (f"the global stability of the {theorem.equilibrium} equilibrium" for theorem in late)
    return replace(record, unfinished=(*record.unfinished, *lines))
