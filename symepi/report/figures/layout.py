"""Where the boxes, arrows and labels of a flow diagram go. Lengths are in ems, and y points down.

Chains of transfers become rows. Each arrow then takes, of a few shapes and places for its label, the one that runs
into least of what is already drawn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import sympy as sp

from symepi.report.document import FlowDiagram
from symepi.report.maths.boxes import Box
from symepi.report.maths.breaking import typeset_width
from symepi.report.maths.notation import Notation

MOST_COLUMNS = 5
ROW_OF_LABELS = 30.0  # the room that the labels in a row share
ROW_STEP = 8.0
STUB = 2.3  # the length of an arrow from or to the outside
_SAMPLES = 16

Point = complex


@dataclass(frozen=True)
class Label:
    """A formula centred in a rectangle."""

    content: Box
    centre: Point
    width: float
    height: float

    def holds(self, point: Point, margin: float = 0.0) -> bool:
        offset = point - self.centre
        return abs(offset.real) < self.width / 2 + margin and abs(offset.imag) < self.height / 2 + margin

    def overlaps(self, other: "Label") -> bool:
        offset = other.centre - self.centre
        return 2 * abs(offset.real) < self.width + other.width and 2 * abs(offset.imag) < self.height + other.height


@dataclass(frozen=True)
class Arrow:
    """A quadratic Bezier curve with its label."""

    start: Point
    control: Point
    end: Point
    label: Label

    def at(self, t: float) -> Point:
        return _bezier(self.start, self.control, self.end, t)


@dataclass(frozen=True)
class Layout:
    compartments: list[tuple[Label, bool]]  # each with whether it is infected
    arrows: list[Arrow]
    named: dict[sp.Symbol, sp.Expr]  # rates that are too long for a label

    def bounds(self) -> tuple[Point, Point]:
        labels = [*(label for label, _ in self.compartments), *(arrow.label for arrow in self.arrows)]
        points = [a.centre + side * complex(a.width, a.height) / 2 for a in labels for side in (-1, 1)]
        points += [arrow.at(i / 4) for arrow in self.arrows for i in range(5)]
        xs, ys = [p.real for p in points], [p.imag for p in points]
        return complex(min(xs) - 0.5, min(ys) - 0.5), complex(max(xs) + 0.5, max(ys) + 0.5)


def lay_out(figure: FlowDiagram, notation: Notation) -> Layout:
    rates: dict[tuple[sp.Symbol | None, sp.Symbol | None], sp.Expr] = {}
    for source, target, rate in figure.flows:
        rates[source, target] = rates.get((source, target), 0) + rate
    labels, named = _labels(rates, figure.states, notation)
    names = {state: notation.formula(state) for state in figure.states}
    width = max(2.6, *(typeset_width(name) + 0.8 for name in names.values()))
    step = width + 1.6 + max([2.5, *(typeset_width(label) for pair, label in labels.items() if None not in pair)])
    nodes = {
        state: Label(names[state], complex(column * step, row * ROW_STEP), width, 2.2)
        for state, (row, column) in _grid(figure.states, [pair for pair in rates if None not in pair]).items()
    }
    drawing = _Drawing(list(nodes.values()))
    for source, target in sorted(
        rates, key=lambda p: abs(nodes[p[0]].centre - nodes[p[1]].centre) if all(p) else step + 1
    ):
        label = labels[source, target]
        if source and target:
            drawing.add(_transfers(nodes[source], nodes[target], label))
        else:
            drawing.add(_stubs(nodes[source or target], label, outward=target is None))
    return Layout([(node, state in figure.infected) for state, node in nodes.items()], drawing.arrows, named)


def _labels(rates: dict, states: Sequence[sp.Symbol], notation: Notation) -> tuple[dict, dict[sp.Symbol, sp.Expr]]:
    taken = {s.name.replace("_", "") for e in (*rates.values(), *states) for s in e.free_symbols}
    fresh = (sp.Symbol(f"f{i}") for i in count(1) if f"f{i}" not in taken)
    labels, named = {}, {}
    for pair, rate in rates.items():
        labels[pair] = notation.formula(rate, stacked=False)
        if typeset_width(labels[pair]) > ROW_OF_LABELS / min(max(len(states), 3), MOST_COLUMNS):
            named[name := next(fresh)] = rate
            labels[pair] = notation.formula(name)
    return labels, named


def _grid(states: Sequence[sp.Symbol], transfers: list[tuple]) -> dict[sp.Symbol, tuple[int, int]]:
    """A (row, column) for each state. A chain starts below the state that feeds it, and a long one turns back."""
    places: dict[sp.Symbol, tuple[int, int]] = {}
    row = -1
    for first in sorted(states, key=lambda state: any(state == target for _, target in transfers)):
        if first in places:
            continue
        chain = [first]
        while onward := [s for s in states if (chain[-1], s) in transfers and s not in places and s not in chain]:
            chain.append(onward[0])
        feeders = [places[a][1] for a, b in transfers if b == first and a in places]
        alone = len(chain) == 1 and not any(first in pair for pair in transfers)
        free = 1 + max((c for r, c in places.values() if r == row), default=MOST_COLUMNS)
        if alone and free < MOST_COLUMNS and not any(places.get(s, (-1,))[0] == row for p in transfers for s in p):
            places[first] = (row, free)
            continue
        start = max(0, min([*feeders[:1], MOST_COLUMNS - len(chain)])) if feeders else 0
        for i, state in enumerate(chain, start):
            turn, column = divmod(i, MOST_COLUMNS)
            places[state] = (row + 1 + turn, MOST_COLUMNS - 1 - column if turn % 2 else column)
        row = places[chain[-1]][0]
    return places


class _Drawing:
    """What has been drawn so far."""

    def __init__(self, nodes: list[Label]) -> None:
        self.nodes = nodes
        self.arrows: list[Arrow] = []
        self.ink: list[Point] = []

    def add(self, choices: Iterator[Arrow]) -> None:
        """Draw the least crowded of the choices, which come in the order of preference."""
        best, least = None, float("inf")
        for rank, arrow in enumerate(choices):
            if 0.05 * rank < least and (cost := 0.05 * rank + self._crowding(arrow)) < least:
                best, least = arrow, cost
        assert best
        self.arrows.append(best)
        self.ink += _samples(best)

    def _crowding(self, arrow: Arrow) -> float:
        points, labels = _samples(arrow), [other.label for other in self.arrows]
        cost = 10.0 * sum(node.holds(p, 0.1) for node in self.nodes for p in points[1:-1])
        cost += 10 * sum(arrow.label.overlaps(other) for other in (*self.nodes, *labels))
        cost += 3 * sum(label.holds(p, 0.1) for label in labels for p in points)
        cost += 3 * sum(arrow.label.holds(p) for p in (*self.ink, *points))
        return cost + 0.5 * sum(any(abs(p - q) < 0.45 for q in self.ink) for p in points)


def _samples(arrow: Arrow) -> list[Point]:
    return [arrow.at(i / _SAMPLES) for i in range(_SAMPLES + 1)]


def _bezier(start: Point, control: Point, end: Point, t: float) -> Point:
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end


def _transfers(source: Label, target: Label, content: Box) -> Iterator[Arrow]:
    span = target.centre - source.centre
    normal = 1j * span / abs(span)
    for bend in (0, 3.5, -3.5, 6, -6, 9, -9, 13, -13):
        control = source.centre + span / 2 + bend * normal
        start, end = _border(source, control), _border(target, control)
        for t in (0.5, 0.3, 0.7):
            for side in (normal, -normal) if bend > 0 or (bend == 0 and normal.imag < 0) else (-normal, normal):
                yield Arrow(start, control, end, _beside(content, _bezier(start, control, end, t), side))


def _stubs(node: Label, content: Box, outward: bool) -> Iterator[Arrow]:
    for way in (
        (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j) if outward else (-1, -1j, 1j, -1 - 1j, 1 - 1j, -1 + 1j)
    ):
        way /= abs(way)
        near = _border(node, node.centre + way)
        far = near + STUB * way
        start, end = (near, far) if outward else (far, near)
        middle = (near + far) / 2
        places = [(middle, 1), (middle, -1), (far, way)] if way.real == 0 else [(far, way)]
        for point, side in places:
            yield Arrow(start, middle, end, _beside(content, point, side))


def _border(node: Label, towards: Point) -> Point:
    """Where the line from the node's centre leaves it."""
    way = towards - node.centre
    return node.centre + way / max(abs(way.real) / (node.width / 2 + 0.15), abs(way.imag) / (node.height / 2 + 0.15))


def _beside(content: Box, point: Point, side: Point) -> Label:
    """The label on that side of a line through the point, clear of it."""
    width, height = typeset_width(content), 1.3
    distance = abs(side.real) * width / 2 + abs(side.imag) * height / 2 + 0.25
    return Label(content, point + distance * side, width, height)
