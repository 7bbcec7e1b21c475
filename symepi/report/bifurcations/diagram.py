"""The critical points and the diagram in one parameter, and the stability map in two."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import sympy as sp

from symepi.analysis.request import Range
from symepi.model import Model
from symepi.report.analysis.context import Context, capitalised
from symepi.report.bifurcations.conditions import NAMES
from symepi.report.document import (
    Block,
    Bullets,
    Group,
    Heading,
    Inline,
    Math,
    Paragraph,
    Plot,
    PlotLine,
    Strong,
    Table,
    approximations,
    assignments,
)
from symepi.results.bifurcations import CriticalPoint, Diagram, StabilityMap

_COEFFICIENTS = {"hopf": "First Lyapunov coefficient", "neimark-sacker": "First Lyapunov coefficient"}
_BORN = {"hopf": "cycle", "flip": "orbit of period 2", "neimark-sacker": "invariant closed curve"}


def _span(span: Range) -> Inline:
    return [span.parameter, " from ", float(span.low), " to ", float(span.high)]


def diagram_blocks(context: Context, diagram: Diagram) -> Iterator[Block]:
    parameter, count = diagram.range.parameter, len(diagram.points)
    yield Heading(["As ", parameter, " varies"], 2)
    others = [", with ", assignments(diagram.values)] if diagram.values else []
    number = "no critical point" if not count else "one critical point" if count == 1 else f"{count} critical points"
    if diagram.cut_short:
        found = "The work was cut short before every branch was searched, so critical points may be missing."
    elif not diagram.arcs and not count:
        found = "No isolated equilibrium was found to be feasible in this range."
    elif diagram.complete:
        method = "the polynomial in the frequency" if context.derivation.memory else "exact elimination"
        found = f"There {'are' if count > 1 else 'is'} {number}; {method} shows that none is missing."
    else:
        found = f"A scan found {number}. It can miss two that lie very close together."
    yield Paragraph("Take ", _span(diagram.range), others, ". ", found)
    for point in diagram.points:
        yield from _point(context, parameter, point)
    if diagram.arcs:
        rows = dict.fromkeys((a.branch, *_ends(diagram, a.values), "yes" if a.stable else "no") for a in diagram.arcs)
        yield Table(["Branch", "From", "To", "Stable"], list(rows))
        caption = ["The equilibria against ", parameter, ": solid where stable, and dashed where not."]
        for state in shown_states(context.model, diagram):
            yield Plot(branch_series(diagram, state), parameter, state, caption)


def _ends(diagram: Diagram, values: Sequence[float]) -> list[float]:
    """Those of an arc: a critical value or an end of the range, for the sample that stops just short of it."""
    low, high = float(diagram.range.low), float(diagram.range.high)
    marks = [low, high, *(point.value for point in diagram.points)]
    nearest = [(end, min(marks, key=lambda mark: abs(mark - end))) for end in (values[0], values[-1])]
    return [mark if abs(mark - end) < 1e-5 * (high - low) else end for end, mark in nearest]


def _point(context: Context, parameter: sp.Symbol, point: CriticalPoint) -> Iterator[Block]:
    where: list[object] = [parameter, "~", point.value]
    if point.exact == sp.Rational(f"{point.value:.6g}"):
        where[1] = "="
    elif point.exact is not None and len(str(point.exact)) < 26:
        where[1:1] = ["=", point.exact]
    title = capitalised(" ".join(filter(None, [point.criticality, NAMES[point.kind]])))
    yield Paragraph(Strong(title), " at ", Math(*where), ", on the ", context.prose(point.branch), " branch.")
    state = approximations(point.state)
    threshold = [] if point.R0 is None else ["; ", Math(context.derivation.R0_symbol, "~", point.R0)]
    facts: list[Inline] = [["State: ", state, threshold, "."], *_facts(context.model, parameter, point)]
    yield Group([Bullets(facts)], "*")


def _facts(model: Model, parameter: sp.Symbol, point: CriticalPoint) -> Iterator[Inline]:
    discrete = model.traits.discrete_time
    if point.frequency is not None:
        period = [", a period of ", math.tau / point.frequency, " steps." if discrete else "."]
        yield ["Angle: " if discrete else "Frequency: ", point.frequency, period]
    if point.transversality is not None:
        what = "equation along the null vector" if point.kind == "fold" else "modulus" if discrete else "real part"
        yield [f"Transversality: the {what} changes with ", parameter, " at the rate ", point.transversality, "."]
    if point.coefficient is not None:
        yield [_COEFFICIENTS.get(point.kind, "Normal-form coefficient"), ": ", point.coefficient, "."]
    if point.criticality in ("supercritical", "subcritical") and point.transversality:
        soft = point.criticality == "supercritical"
        side = "above" if soft == (point.transversality > 0) else "below"
        kind = "A stable" if soft and point.others_stable else "An unstable"
        yield f"{kind} {_BORN[point.kind]} exists just {side} this value."
    if point.kind == "fold" and point.coefficient and point.transversality:
        side = "below" if point.coefficient * point.transversality > 0 else "above"
        yield f"The two equilibria exist just {side} this value."
    if point.kind == "border collision":
        yield "The branch meets a kink of the equations here, so it has no normal form."
    if point.others_stable is False:
        yield "Another eigenvalue is unstable, so the equilibrium is unstable on both sides."
    if point.remark:
        yield capitalised(point.remark) + "."


def shown_states(model: Model, diagram: Diagram) -> list[sp.Symbol]:
    """Infected states if there are any, and as few as tell the branches apart."""
    states = list(diagram.arcs[0].states)
    chosen = [state for state in states if state in model.infected]
    patterns = {tuple(any(arc.states[state]) for arc in diagram.arcs): state for state in reversed(chosen)}
    return ([state for state in chosen if state in patterns.values()] or states)[:3]


def branch_series(diagram: Diagram, state: sp.Symbol) -> list[PlotLine]:
    """A colour for each branch, and then one for each kind of point."""
    branches = list(dict.fromkeys(arc.branch for arc in diagram.arcs))
    series = []
    for colour, branch in enumerate(branches):
        for stable in (False, True):
            if arcs := [arc for arc in diagram.arcs if arc.branch == branch and arc.stable == stable]:
                x = [value for arc in arcs for value in (*arc.values, math.nan)]
                y = [value for arc in arcs for value in (*arc.states[state], math.nan)]
                label = f"{branch}, {'stable' if stable else 'not stable'}"
                series.append(PlotLine(x, y, label, "solid" if stable else "dashed", colour))
    for colour, kind in enumerate(dict.fromkeys(point.kind for point in diagram.points), len(branches)):
        points = [point for point in diagram.points if point.kind == kind]
        x, y = [point.value for point in points], [point.state[state] for point in points]
        series.append(PlotLine(x, y, NAMES[kind], "points", colour))
    return series


def region_label(stable: Sequence[str]) -> str:
    parts = (name if count == 1 else f"{count} {name}" for name, count in Counter(stable).items())
    return " and ".join(parts) or "none"


def map_blocks(context: Context, found: StabilityMap) -> Iterator[Block]:
    x, y, side = found.x.parameter, found.y.parameter, len(found.cells)
    yield Heading(["Stability in ", x, " and ", y], 2)
    others = [", with ", assignments(found.values)] if found.values else []
    yield Paragraph(
        ["Take ", _span(found.x), " and ", _span(found.y), others, ". The conditions for stability were evaluated"],
        f" in floating point at each equilibrium, on a grid of {side} by {side} cells.",
    )
    counts = Counter(cell for row in found.cells for cell in row)
    rows = [(region_label(found.regions[k]), f"{count / side**2:.1%}") for k, count in counts.most_common()]
    yield Table(["Stable equilibria", "Share of the cells"], rows)
    yield Plot(_region_series(found), x, y, ["The equilibria that are stable, by ", x, " and ", y, "."])


def _region_series(found: StabilityMap) -> list[PlotLine]:
    side, series = len(found.cells), []
    for k, stable in enumerate(found.regions):
        corners = [corner for outline in _outlines(found.cells, k) for corner in (*outline, (math.nan, math.nan))]
        x, y = (
            [float(span.low) + float(span.high - span.low) * place / side for place in places]
            for span, places in zip((found.x, found.y), zip(*corners, strict=True), strict=True)
        )
        series.append(PlotLine(x, y, region_label(stable), "filled", k if stable else 7))
    return series


def _outlines(cells: Sequence[Sequence[int]], region: int) -> Iterator[list[tuple[int, int]]]:
    """Polygons without holes that cover a region: runs of cells, each stacked on one that it touches."""
    stacks: list[list[tuple[int, int, int]]] = []
    for j, row in enumerate(cells):
        inside = [False, *(cell == region for cell in row), False]
        edges = [i for i in range(len(row) + 1) if inside[i] != inside[i + 1]]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            stack = next((s for s in stacks if s[-1][0] == j - 1 and s[-1][1] < end and start < s[-1][2]), None)
            if stack is None:
                stacks.append(stack := [])
            stack.append((j, start, end))
    for stack in stacks:
        left, right = ([(run[side], run[0] + up) for run in stack for up in (0, 1)] for side in (1, 2))
        ring = left + right[::-1]
        yield [c for k, c in enumerate(ring) if not ring[k - 1][0] == c[0] == ring[(k + 1) % len(ring)][0]]
