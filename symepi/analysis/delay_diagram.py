"""The diagram in a parameter that is only a delay. The equilibria stay in place, and no crossing needs a search."""

from itertools import accumulate, islice, pairwise

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.continuation.root_scan import way_of_crossing
from symepi.dynamics.delayed_jacobians import DelayedJacobians
from symepi.dynamics.exact_points import ExactPoint, points_at
from symepi.model.records import ByName
from symepi.results.bifurcations import Arc, CriticalPoint, Diagram, Range
from symepi.theorems.critical_delays import crossings_within
from symepi.theorems.root_counts import unstable_roots

_MOST_CROSSINGS = 300


def delay_diagram(linear: DelayedJacobians, span: Range) -> Diagram:
    """Raises `Undecided` where the theorem does not give every crossing."""
    if linear.model.order is not None or not linear.is_only_a_delay(span.parameter):
        raise Undecided("the parameter is not just a delay")
    others = ByName((p, v) for p, v in linear.dynamics.values.items() if p != span.parameter)
    found = points_at(linear.dynamics, {**others, span.parameter: span.high})
    if not found.complete or found.continua:
        raise Undecided("the equilibria are not all known")
    branches = [_branch(linear, point, span, others) for point in found.found]
    points = sorted((point for points, _ in branches for point in points), key=lambda point: point.value)
    return Diagram(span, others, tuple(points), tuple(arc for _, arcs in branches for arc in arcs), complete=True)


def _branch(
    linear: DelayedJacobians, point: ExactPoint, span: Range, others: ByName[sp.Expr]
) -> tuple[list[CriticalPoint], list[Arc]]:
    """The roots are counted once, and each crossing moves two."""
    low, high, name = float(span.low), float(span.high), point.face.name
    every = crossings_within(linear, point, {**others, span.parameter: span.high}, span)
    if len(listed := list(islice(every, _MOST_CROSSINGS + 1))) > _MOST_CROSSINGS:
        raise Undecided("the crossings are too many to list")
    crossings = sorted((c for c in listed if low < c.value < high), key=lambda crossing: crossing.value)
    edges, state = (
        [low, *(c.value for c in crossings), high],
        ByName(zip(linear.dynamics.states, point.state, strict=True)),
    )
    first = unstable_roots(linear, point, {**others, span.parameter: sp.Rational((edges[0] + edges[1]) / 2)})
    counts = list(accumulate((2 if c.rate > 0 else -2 for c in crossings), initial=first))
    points = [
        CriticalPoint(
            "hopf",
            c.value,
            name,
            state,
            transversality=c.rate,
            frequency=c.frequency,
            others_stable=0 in sides,
            remark=way_of_crossing(*sides),
        )
        for c, sides in zip(crossings, pairwise(counts), strict=True)
    ]
    switches = [low, *(point.value for point in points if point.others_stable), high]
    states = ByName[tuple[float, ...]]((x, (value, value)) for x, value in state.items())
    return points, [Arc(name, bool(first) == bool(k % 2), ends, states) for k, ends in enumerate(pairwise(switches))]
