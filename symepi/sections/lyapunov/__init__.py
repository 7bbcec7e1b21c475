"""Global stability, where a standard construction proves it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.request import Options
from symepi.analysis.study import Study
from symepi.budget import allow, remaining
from symepi.model import Model
from symepi.model.records import ByName
from symepi.sections import Section, section
from symepi.sections.domain import Space
from symepi.sections.lyapunov.clearance import threshold_of
from symepi.sections.lyapunov.endemic import Endemic
from symepi.sections.lyapunov.limits import Limits
from symepi.sections.lyapunov.linear import Linear
from symepi.sections.lyapunov.noise import noise_bounds
from symepi.sections.lyapunov.records import GlobalStability, NotEstablished, Theorem
from symepi.sections.wellposedness.home import Home

_NO_TIME = "the time ran out"


def global_stability(model: Model, budget: float = 30) -> Section:
    """Theorems on the `disease_free` and the `endemic` point, `no_cycles` in the plane, and bounds on an SDE's `noise`."""
    return section("global", GlobalStability(), model, budget)


def derive(study: Study, options: Options) -> Iterator[GlobalStability]:
    system = study.system
    free = Theorem(study.threshold.site.face.name if study.threshold else "disease-free", reason=_NO_TIME)
    interior = Theorem(system.name(range(len(system.states))), reason=_NO_TIME)
    record = GlobalStability(free if system.infected else None, interior)
    try:
        space = Space(study)
    except (NotAlgebraic, ZeroDivisionError):
        reason = "the equations are given piece by piece, or are not defined"
        yield GlobalStability(record.disease_free and replace(free, reason=reason), replace(interior, reason=reason))
        return
    if study.model.kind == "sde":
        record = _with_noise(record, space)
    yield _with_unfinished(record)
    home, limits = Home(Space(study, noisy=False)), _Lazy()
    with allow(remaining() / 3):
        limits.find(home)
    if record.disease_free:
        theorem = _attempt(free, lambda: threshold_of(space) and Linear(limits.get()).theorem(), 0.5)
        witnesses = (f.below_threshold for f in study.findings if f.below_threshold is not None)
        record = replace(record, disease_free=replace(theorem, fails_at=next(witnesses, None)))
        yield _with_unfinished(record)
    endemic = Endemic(home, limits.found)
    if not endemic.findings:
        missing = bool(study.unsolved) or not study.all_faces_seen
        yield _with_unfinished(
            replace(record, endemic=replace(interior, reason="it was not found") if missing else None)
        )
        return
    theorem = _attempt(interior, endemic.theorem, 0.85)
    record = replace(record, endemic=interior if endemic.timed_out and not theorem.established else theorem)
    yield _with_unfinished(record)
    if not theorem.established:
        with allow(remaining() * 0.9), suppress(ZeroDivisionError):
            record = replace(record, no_cycles=endemic.no_cycles())
        yield _with_unfinished(record)


class _Lazy:
    """The limit sets, or why nothing is known of them."""

    def __init__(self) -> None:
        self.found: Limits | None = None
        self.failure = NotEstablished(_NO_TIME)

    def find(self, home: Home) -> None:
        try:
            self.found = Limits(home)
        except NotEstablished as failure:
            self.failure = failure
        except ZeroDivisionError:
            self.failure = NotEstablished("the equations are not defined on the edge of the region")

    def get(self) -> Limits:
        if self.found is None:
            raise self.failure
        return self.found


def _attempt(blank: Theorem, prove: Callable[[], Theorem], share: float) -> Theorem:
    with allow(remaining() * share):
        try:
            return prove()
        except NotEstablished as failure:
            return replace(blank, reason=str(failure))
        except ZeroDivisionError:
            return replace(blank, reason="the equations are not defined on the edge of the region")
    return blank


def _with_noise(record: GlobalStability, space: Space) -> GlobalStability:
    deviations = ByName[sp.Symbol]((s, space.study.names.fresh(f"u_{s}")) for s in space.states)
    for findings in (f for f in space.study.findings if not f.site.solution.branch.free):
        with allow(remaining() / 4):
            record = replace(record, noise=(*record.noise, *filter(None, [noise_bounds(space, findings, deviations)])))
            continue
        record = replace(record, unfinished=(*record.unfinished, f"the noise bounds at {findings.label}"))
    return record


def _with_unfinished(record: GlobalStability) -> GlobalStability:
    late = (t for t in (record.disease_free, record.endemic) if t and t.reason == _NO_TIME)
    lines = (f"the global stability of the {theorem.equilibrium} equilibrium" for theorem in late)
    return replace(record, unfinished=(*record.unfinished, *lines))
