"""Well-posedness: solutions stay non-negative, and end up in a bounded region."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import every
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.analysis.sections import Section, section
from symepi.facts import NotApplicable
from symepi.model import Model
from symepi.results.wellposedness import WellPosedness
from symepi.theorems.invariant_region import Bounded, InvariantRegion, regions_of
from symepi.theorems.nagumo import counter_wall
from symepi.theorems.picard_lindelof import is_lipschitz


def wellposedness(model: Model, budget: float = 30) -> Section:
    """Whether solutions stay non-negative (`invariant`, `walls`, `region`, `requires`) and bounded (`attracting`)."""
    return section("wellposedness", WellPosedness(), model, budget)


def derive(context: ModelContext, options: Options) -> Iterator[WellPosedness]:
    try:
        yield from _steps(regions_of(context.facts, noisy=True))
        context.facts.prove(Bounded(noisy=context.model.traits.stochastic))
    except (NotApplicable, NotAlgebraic, ZeroDivisionError):
        yield WellPosedness(remarks=("Not established: the equations are given piece by piece, or are not defined.",))


def _steps(regions: InvariantRegion) -> Iterator[WellPosedness]:
    field = regions.field
    counters = [counter_wall(regions.orthant, state) for state in field.system.dynamics.set_aside]
    walls = (*(crossing.wall for crossing in regions.walls), *counters)
    verdicts = {wall.holds for wall in walls}
    invariant = False if False in verdicts else None if None in verdicts else True
    unfinished = ("the invariant region", "the bounds on solutions")
    dynamics = field.system.dynamics
    planes = [sp.Eq(t.sum, t.value, evaluate=False) for t in dynamics.totals if t not in dynamics.found_totals]
    record = WellPosedness(invariant, walls, unfinished=unfinished, totals=tuple(planes))
    yield record
    if not regions.invariant:
        yield replace(record, unfinished=())
        return
    domain = regions.invariant.domain
    counted = [s for s in field.system.dynamics.set_aside if counter_wall(domain, s).holds]
    signs = [state >= 0 for state in (*field.states, *counted)]
    record = replace(
        record,
        region=sp.And(*signs, *field.limits(domain.upper_bounds)),
        requires=field.condition(domain.requires),
        region_walls=tuple(crossing.wall for crossing in regions.invariant.crossings) if domain.upper_bounds else (),
        unfinished=record.unfinished[1:],
    )
    yield record
    bounds = regions.bounds
    assert bounds
    upper_bounds = [*domain.upper_bounds, *(estimate.bound for estimate in bounds.estimates if estimate.has_limit)]
    limited = {i for bound in upper_bounds for i in bound.weights}
    yield replace(
        record,
        bounds=tuple(map(bounds.record, bounds.estimates)),
        bounds_require=field.condition(domain.shortened(every(*(e.requires for e in bounds.estimates)))),
        attracting=sp.And(*field.limits(upper_bounds)) if len(limited) == len(field.states) else None,
        not_bounded=field.named({*field.indices} - bounds.ceilings.keys()),
        may_end=not is_lipschitz(bounds.domain),
        unfinished=(),
    )
