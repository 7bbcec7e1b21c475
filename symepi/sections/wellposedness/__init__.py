"""Well-posedness: solutions stay non-negative, and end up in a bounded region."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import every
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.model import Model
from symepi.sections import Section, section
from symepi.sections.vector_field import VectorField
from symepi.sections.wellposedness.invariance import counter_wall
from symepi.sections.wellposedness.invariant_region import InvariantRegion
from symepi.sections.wellposedness.records import WellPosedness
from symepi.sections.wellposedness.regularity import is_lipschitz


def wellposedness(model: Model, budget: float = 30) -> Section:
    """Whether solutions stay non-negative (`invariant`, `walls`, `region`, `requires`) and bounded (`attracting`)."""
    return section("wellposedness", WellPosedness(), model, budget)


def derive(context: ModelContext, options: Options) -> Iterator[WellPosedness]:
    try:
        yield from _steps(InvariantRegion(VectorField(context)))
    except (NotAlgebraic, ZeroDivisionError):
        yield WellPosedness(remarks=("Not established: the equations are given piece by piece, or are not defined.",))


def _steps(home: InvariantRegion) -> Iterator[WellPosedness]:
    space = home.space
    counters = [counter_wall(home.orthant, state) for state in space.system.dynamics.set_aside]
    walls = (*(crossing.wall for crossing in home.walls), *counters)
    verdicts = {wall.holds for wall in walls}
    invariant = False if False in verdicts else None if None in verdicts else True
    unfinished = ("the invariant region", "the bounds on solutions")
    dynamics = space.system.dynamics
    planes = [sp.Eq(t.sum, t.value, evaluate=False) for t in dynamics.totals if t not in dynamics.found_totals]
    record = WellPosedness(invariant, walls, unfinished=unfinished, totals=tuple(planes))
    yield record
    if not home.invariant:
        yield replace(record, unfinished=())
        return
    domain = home.invariant.domain
    counted = [s for s in space.system.dynamics.set_aside if counter_wall(domain, s).holds]
    signs = [state >= 0 for state in (*space.states, *counted)]
    record = replace(
        record,
        region=sp.And(*signs, *space.limits(domain.caps)),
        requires=space.condition(domain.requires),
        region_walls=tuple(crossing.wall for crossing in home.invariant.crossings) if domain.caps else (),
        unfinished=record.unfinished[1:],
    )
    yield record
    bounds = home.bounds
    assert bounds
    caps = [*domain.caps, *(estimate.cap for estimate in bounds.estimates if estimate.has_limit)]
    limited = {i for cap in caps for i in cap.weights}
    yield replace(
        record,
        bounds=tuple(map(bounds.record, bounds.estimates)),
        bounds_require=space.condition(domain.shortened(every(*(e.requires for e in bounds.estimates)))),
        attracting=sp.And(*space.limits(caps)) if len(limited) == len(space.states) else None,
        not_bounded=space.named({*space.indices} - bounds.ceilings.keys()),
        may_end=not is_lipschitz(bounds.domain),
        unfinished=(),
    )
