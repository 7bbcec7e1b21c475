"""The branches of equilibria as one parameter varies, with their critical points."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import flint
import numpy as np

from symepi.algebra.arrays import Array
from symepi.budget import attempt
from symepi.continuation.classify import classified
from symepi.continuation.curve_point import BITS, CurvePoint
from symepi.continuation.curves import Curve
from symepi.continuation.elimination import eliminated
from symepi.continuation.family import Family
from symepi.continuation.scan import scanned
from symepi.model.records import ByName
from symepi.results.bifurcations import Arc, CriticalPoint, Diagram, Range

_GRID = 241


@dataclass
class _Track:
    """What is known of one curve."""

    curve: Curve
    grid: Array
    points: list[CriticalPoint] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    is_scanned: bool = False
    is_complete: bool = False


class Tracer:
    """`record` may be taken after any step."""

    def __init__(self, family: Family, span: Range) -> None:
        self.family, self.span = family, span
        self.low, self.high = float(span.low), float(span.high)
        even = np.linspace(self.low, self.high, _GRID)
        early = self.low + (self.high - self.low) * np.logspace(-9, -1.5, 60)  # rates span decades
        grid = np.unique(np.concatenate([even, early]))
        self.signs = family.system.ring.orthant.of(family.variables[0])
        self.tracks = [_Track(curve, grid if -1 in self.signs else grid[grid > 0]) for curve in family.curves]

    def steps(self) -> Iterator[None]:
        for k, track in enumerate(self.tracks):
            with attempt(share=1 / min(len(self.tracks) - k + 0.5, 3)), flint.ctx.workprec(BITS):
                track.arcs = _arcs(track)
                track.grid, spots = scanned(track.curve, track.grid)
                track.arcs = _arcs(track)
                self._add(track, spots)
                track.is_scanned = True
        yield
        for k, track in enumerate(self.tracks):
            with attempt(15_000, share=1 / min(len(self.tracks) - k + 0.5, 3)), flint.ctx.workprec(BITS):
                if (exact := eliminated(track.curve, self.span)) is not None:
                    self._add(track, exact)
                    track.is_complete = True
                    track.grid = self._with_points(track)
                    track.arcs = _arcs(track)
            yield

    def _add(self, track: _Track, spots: Sequence[CurvePoint]) -> None:
        seen: list[CurvePoint] = []
        for spot in spots:
            value = float(spot.value)
            if not self.low <= value <= self.high or (value < 1e-40 and 0 not in self.signs):
                continue
            if any(_close(spot.coordinates, s.coordinates) for s in seen):
                continue
            seen.append(spot)
            for point in classified(spot) if spot.is_feasible else ():
                if not self._persists(spot, point):
                    track.points = [*(known for known in track.points if not _same(known, point)), point]

    def _persists(self, spot: CurvePoint, point: CriticalPoint) -> bool:
        """Whether the eigenvalue stays on the border along the curve, as at a centre."""
        if point.criticality != "degenerate" or point.transversality or point.kind == "fold":
            return False
        beside = spot.moved(spot.value / 1000 if spot.value != 0 else flint.arb(self.high - self.low) / 1000)
        return bool(beside and beside.is_feasible and any(p.kind == point.kind for p in classified(beside)))

    def _with_points(self, track: _Track) -> Array:
        """The grid with values beside each critical one, so that no window is too narrow to be drawn."""
        beside = [point.value * (1 + side * 1e-8) for point in track.points for side in (-1, 1)]
        return np.unique([*track.grid, *(value for value in beside if self.low < value < self.high)])

    @property
    def unfinished(self) -> list[str]:
        late = (track.curve.label for track in self.tracks if not (track.is_scanned or track.is_complete))
        return [f"the critical points of the {label} branch" for label in late]

    @property
    def record(self) -> Diagram:
        points: list[CriticalPoint] = []
        for point in sorted((p for track in self.tracks for p in track.points), key=lambda p: p.value):
            points += [] if any(_same(point, known) for known in points) else [point]
        complete = not self.family.remarks and all(track.is_complete for track in self.tracks)
        arcs = tuple(arc for track in self.tracks for arc in track.arcs)
        return Diagram(
            self.span, ByName(self.family.system.values), tuple(points), arcs, complete, cut_short=bool(self.unfinished)
        )


def _close(a: Sequence[float], b: Sequence[float]) -> bool:
    return all(math.isclose(x, y, rel_tol=1e-13, abs_tol=1e-40) for x, y in zip(a, b, strict=True))


def _same(a: CriticalPoint, b: CriticalPoint) -> bool:
    return a.kind == b.kind and _close([a.value, *a.state.values()], [b.value, *b.state.values()])


def _arcs(track: _Track) -> list[Arc]:
    """The sampled points joined up: by their order where their number stays the same, else the nearest first."""
    curve, grid = track.curve, track.grid
    sample = curve.sample({curve.system.parameters[0]: grid})
    stable = curve.growth(sample.jacobians)[1].max(1) < 0
    lines: list[list[int]] = []
    ends: list[list[int]] = []
    for row in range(len(grid)):
        here = [int(k) for k in np.flatnonzero(sample.rows == row)]
        follows = dict(zip(here, ends, strict=True)) if len(here) == len(ends) else {}
        if not follows:
            gaps = sorted(
                (abs(np.log(sample.roots[k] / sample.roots[e[-1]])).sum(), k, i)
                for k in here
                for i, e in enumerate(ends)
            )
            for _, k, i in gaps:
                if k not in follows and not any(line is ends[i] for line in follows.values()):
                    follows[k] = ends[i]
        ends = []
        for k in here:
            if (line := follows.get(k)) is None or stable[line[-1]] != stable[k]:
                lines.append(line := [])
            line.append(k)
            ends.append(line)
    arcs = []
    for line in (line for line in lines if len(line) > 1):
        values = grid[sample.rows[line]]
        line = [line[k] for k in _thinned(values, sample.states[line], grid[-1] - grid[0])]
        states = zip(curve.system.states, map(tuple, sample.states[line].T.tolist()), strict=True)
        arcs.append(Arc(curve.label, bool(stable[line[0]]), tuple(grid[sample.rows[line]].tolist()), ByName(states)))
    return arcs


def _thinned(values: Array, states: Array, width: float) -> list[int]:
    """The places of the ends, and of the points that can be told from the one before them in a picture."""
    places = np.column_stack([values / width, states / (abs(states).max(0) + 1e-300)])
    kept = [0]
    for k in range(1, len(values) - 1):
        kept += [k] * bool(abs(places[k] - places[kept[-1]]).max() > 0.004)
    return [*kept, len(values) - 1]


def with_R0(diagram: Diagram, R0: Callable[[float], float | None]) -> Diagram:
    return replace(diagram, points=tuple(replace(point, R0=R0(point.value)) for point in diagram.points))
