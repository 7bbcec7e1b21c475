"""The orbit diagram of a model with periodic coefficients."""

import math
from collections.abc import Iterator
from itertools import groupby

import sympy as sp

from symepi.continuation.orbit_diagram import LONGEST_CYCLE
from symepi.model import Model
from symepi.report.analysis.context import Context
from symepi.report.document import Block, Heading, Paragraph, Plot, PlotLine, Table, approximations, assignments
from symepi.results.bifurcations import OrbitDiagram

_IRREGULAR, _DIES_OUT, _UNKNOWN = "no cycle seen", "infection dies out", "the run failed or was too slow"


def orbit_blocks(context: Context, diagram: OrbitDiagram) -> Iterator[Block]:
    name, points, state = diagram.range.parameter, diagram.points, shown_state(context.model, diagram)
    yield Heading(["The orbit diagram in ", name])
    others = [", with ", assignments(diagram.values)] if diagram.values else []
    yield Paragraph(
        [f"Take {len(points)} values of ", name, " from ", points[0], " to ", points[-1], others, "."],
        [" Each run starts from ", approximations(diagram.start), ", and is read once in each period,"],
        " in floating point. Another start may lead to another cycle.",
        f" Where no cycle of up to {LONGEST_CYCLE} periods was seen after {diagram.burn_in},",
        " the solution is irregular or has not yet settled.",
    )
    stretches = [(fate, [x for x, _ in run]) for fate, run in groupby(_fates(diagram), key=lambda pair: pair[1])]
    yield Table(["From", "To", "In the long run"], [(run[0], run[-1], fate) for fate, run in stretches])
    if series := orbit_series(diagram, state):
        series = [PlotLine(s.x, [*map(math.log10, s.y)], s.label, s.style, s.colour) for s in series]
        yield Plot(series, name, ["log10 of ", state], [state, " once in each period, against ", name, "."])


def _fates(diagram: OrbitDiagram) -> list[tuple[float, str]]:
    def fate(length: int | None, samples: tuple[float, ...]) -> str:
        if length:
            return f"a cycle of {length} period{'s' * (length > 1)}"
        return _DIES_OUT if length == 0 else _IRREGULAR if samples else _UNKNOWN

    return list(zip(diagram.points, map(fate, diagram.periods, next(iter(diagram.states.values()))), strict=True))


def shown_state(model: Model, diagram: OrbitDiagram) -> sp.Symbol:
    """The last infected state, which is as a rule the infectious one."""
    return [state for state in diagram.states if state in model.infected][-1]


def orbit_series(diagram: OrbitDiagram, state: sp.Symbol) -> list[PlotLine]:
    """The positive samples, with a colour for each length of cycle."""
    groups: dict[str, list[tuple[float, float]]] = {}
    rows = zip(diagram.periods, _fates(diagram), diagram.states[state], strict=True)
    for _, (x, fate), samples in sorted(rows, key=lambda row: row[0] or math.inf):
        for y in (y for y in samples if y > 0):
            groups.setdefault(fate, []).append((x, y))
    return [
        PlotLine([x for x, _ in pairs], [y for _, y in pairs], fate, "points", 6 if fate == _IRREGULAR else k % 6)
        for k, (fate, pairs) in enumerate(groups.items())
    ]
