"""Where the equilibria of a model with memory change their stability, by a scan of their characteristic roots.

Each equilibrium is found anew at each value, so its coefficients may depend on the delay that varies. The unstable
roots are counted apart from finding them, so a root that the collocation loses hides no crossing.
"""

import cmath
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.dynamics.delayed_jacobians import DelayedJacobians
from symepi.dynamics.exact_points import ExactPoint, points_at
from symepi.model.records import ByName
from symepi.results.bifurcations import Arc, CriticalPoint, Diagram, Range, StabilityMap

_SAMPLES, _CELLS = 72, 24
_RESOLUTION = 1e-10  # of a crossing, as a share of the range
_FEWEST = 12  # samples of a branch
_CLOSER_LOOKS = 12  # rounds of further samples
Count = Callable[[ExactPoint, Mapping[sp.Symbol, sp.Expr]], int]  # of the unstable roots; raises `Undecided`
Key = tuple[tuple[int, ...], int]  # a support, and a place among the points that have it


@dataclass(frozen=True)
class ScannedPoint:
    name: str
    state: ByName[float]
    roots: list[complex]
    margins: list[float]  # of each root: above 0 on the unstable side
    unstable: int
    is_doubtful: bool = False  # the count failed, and a root is on the border or beyond it

    @property
    def distance(self) -> float:
        """Of the nearest root from the border."""
        return min(map(abs, self.margins), default=math.inf)

    @property
    def nearest(self) -> int:
        return min(range(len(self.roots)), key=lambda k: abs(self.margins[k]))


Slice = dict[Key, ScannedPoint]


class RootScan:
    def __init__(self, linear: DelayedJacobians, values: Mapping[sp.Symbol, sp.Expr], count: Count) -> None:
        self._count, self._doubts = count, dict[str, None]()
        self.linear, self.values, dynamics = linear, dict(values), linear.dynamics
        # The solver is far quicker with a rounded number in place of each chance of survival.
        constants = (call for call in sp.Tuple(*dynamics.rhs).atoms(sp.exp) if not call.has(*dynamics.states))
        self._rounded = {call: sp.Symbol(f"constant {k}") for k, call in enumerate(sorted(constants, key=str))}
        model = replace(dynamics.model, _other_parameters=(*dynamics.model.parameters, *self._rounded.values()))
        self._dynamics = replace(dynamics, model=model, rhs=tuple(f.xreplace(self._rounded) for f in dynamics.rhs))
        fixed = (*(total.sum - total.value for total in dynamics.totals), *model.disease_free.values())
        self._used = sorted(sp.Tuple(*dynamics.rhs, *fixed).free_symbols - {*dynamics.states}, key=str)
        self._known: dict[tuple[sp.Expr, ...], list[ExactPoint]] = {}

    @property
    def doubts(self) -> tuple[str, ...]:
        """What the scan could not settle, in words for a report."""
        return tuple(self._doubts)

    def _doubt(self, what: str) -> None:
        self._doubts[f"At some values {what}, so a crossing may be missing or misplaced."] = None

    def _points(self, values: Mapping[sp.Symbol, sp.Expr]) -> list[ExactPoint]:
        """Most delays do not move the equilibria."""
        if (key := tuple(values[p] for p in self._used)) not in self._known:
            rounded = {name: sp.Rational(str(call.xreplace(values).evalf(15))) for call, name in self._rounded.items()}
            points = points_at(self._dynamics, {**values, **rounded})
            if not points.complete:
                self._doubt("not every equilibrium could be found")
            if points.continua:
                self._doubt("there is a continuum of equilibria, which is left out")
            self._known[key] = sorted(points.found, key=lambda p: p.state)
        return self._known[key]

    def at(self, varied: Mapping[sp.Symbol, sp.Expr]) -> Slice:
        values, found, seen = self.values | dict(varied), {}, Counter[tuple[int, ...]]()
        for point in self._points(values):
            support = tuple(point.face.support)
            try:
                found[support, seen[support]] = self._scanned(point, values)
                seen[support] += 1
            except Undecided:
                self._doubt(f"the equations have no derivative at the {point.face.name} equilibrium, which is left out")
        return found

    def _scanned(self, point: ExactPoint, values: Mapping[sp.Symbol, sp.Expr]) -> ScannedPoint:
        roots, order = self.linear.roots_at(point, values), self.linear.model.order
        if order is None:
            margins = [z.real for z in roots]
        else:
            angle = float(order.xreplace(values)) * math.pi / 2
            margins = [abs(z) * (angle - abs(cmath.phase(z))) for z in roots]
        state = ByName(zip(self.linear.dynamics.states, point.state, strict=True))
        try:
            return ScannedPoint(point.face.name, state, roots, margins, self._count(point, values))
        except Undecided:
            unstable = sum(margin > 1e-12 * abs(z) + 1e-14 for margin, z in zip(margins, roots, strict=True))
            self._doubt(
                f"the roots at the {point.face.name} equilibrium are too many, or too near the border, to count"
            )
        return ScannedPoint(point.face.name, state, roots, margins, unstable, max(margins, default=-1) > -1e-14)

    def diagram(self, span: Range) -> Iterator[Diagram]:
        """Ever more of it. The samples keep just off round numbers, at which roots tend to lie on the border."""
        width, others = span.high - span.low, self._others(span)
        shares = [sp.Rational(1, 10**9), *(sp.Rational(1009 * k + 1, 1009 * _SAMPLES) for k in range(1, _SAMPLES))]
        if abs(span.low) < width / 8:  # a range from 0 may be far longer than the scale on which things change
            shares[1:1] = [shares[1] / 2**k for k in range(10, 0, -1)]
        grid = [span.low + width * share for share in (*shares, 1 - shares[0])]
        slices, points = dict[sp.Expr, Slice](), dict[tuple[float, str, float | None], CriticalPoint]()

        def so_far(arcs: Iterable[Arc], cut_short: bool) -> Diagram:
            found = tuple(sorted(points.values(), key=lambda point: point.value))
            return Diagram(span, others, found, tuple(arcs), complete=False, cut_short=cut_short)

        for _ in range(_CLOSER_LOOKS):
            for value in grid:
                slices[value] = self.at({span.parameter: value})
                ordered = sorted(slices)
                place = ordered.index(value)
                for low, high in pairwise(ordered[max(place - 1, 0) : place + 2]):
                    for point in self._between(span, low, high, slices):
                        points[point.value, point.branch, point.frequency] = point
                        yield so_far((), cut_short=True)
            if not (grid := sorted({*_thin_branches(slices), *_close_approaches(slices, width)} - slices.keys())):
                break
        else:
            self._doubt("a root comes too near the border to tell whether it crosses")
        yield so_far(_arcs(slices), cut_short=False)

    def _others(self, *spans: Range) -> ByName[sp.Expr]:
        return ByName((p, v) for p, v in self.values.items() if all(p != span.parameter for span in spans))

    def _between(
        self, span: Range, low: sp.Expr, high: sp.Expr, slices: dict[sp.Expr, Slice], halve: bool = False
    ) -> Iterator[CriticalPoint]:
        """A crossing is caught between two values beside the secant's guess; where that fails, by halving."""
        before, after, share = slices[low], slices[high], float((high - low) / (span.high - span.low))
        if _counts(before) == _counts(after):
            return
        if share < _RESOLUTION:
            for point in _critical(before, after, float(low), float(high), self.linear.model.order is None):
                yield replace(point, transversality=self._rate(span, low, point)) if point.frequency else point
            return
        guess, reach = None if halve else _secant(before, after), max(3 * share, _RESOLUTION / share / 4)
        places = [0.5] if guess is None else [x for x in (guess - reach, guess + reach) if 0 < x < 1]
        cuts = [low + (high - low) * sp.Rational(f"{x:.9f}") for x in places]
        slices |= {cut: self.at({span.parameter: cut}) for cut in cuts}
        for start, end in pairwise([low, *cuts, high]):
            yield from self._between(span, start, end, slices, halve=bool(end - start > (high - low) / 2))

    def _rate(self, span: Range, value: sp.Expr, hopf: CriticalPoint) -> float | None:
        """Of the real part of the crossing root, by a central difference."""
        step, parts = min((span.high - span.low) / 10**7, value - span.low, span.high - value), []
        for side in (value - step, value + step):
            points = [p for p in self.at({span.parameter: side}).values() if p.name == hopf.branch and p.roots]
            if not points:
                return None
            own = min(points, key=lambda p: math.dist(p.state.values(), hopf.state.values()))
            parts.append(min(own.roots, key=lambda z: abs(z - 1j * (hopf.frequency or 0))).real)
        return (parts[1] - parts[0]) / float(2 * step)

    def stability_map(self, x: Range, y: Range) -> StabilityMap:
        def centres(span: Range) -> list[sp.Expr]:
            return [span.low + (span.high - span.low) * sp.Rational(2 * k + 1, 2 * _CELLS) for k in range(_CELLS)]

        regions: dict[tuple[str, ...], int] = {}
        cells = []
        for b in centres(y):
            row = []
            for a in centres(x):
                found = self.at({x.parameter: a, y.parameter: b}).values()
                stable = tuple(sorted(point.name for point in found if _is_stable(point)))
                row.append(regions.setdefault(stable, len(regions)))
            cells.append(tuple(row))
        return StabilityMap(x, y, self._others(x, y), tuple(regions), tuple(cells))


def way_of_crossing(before: int, after: int) -> str:
    return f"as the parameter grows, a pair of roots crosses to the {'un' * (after > before)}stable side"


def _is_stable(point: ScannedPoint) -> bool:
    return not point.unstable and not point.is_doubtful


def _counts(found: Slice) -> dict[Key, int]:
    return {key: point.unstable for key, point in found.items()}


def _thin_branches(slices: Mapping[sp.Expr, Slice]) -> Iterator[sp.Expr]:
    """More values on each branch that exists for only a small part of the range, wherever its gaps are long."""
    for _, group in groupby(sorted(slices), lambda value: slices[value].keys()):
        values = list(group)
        for low, high in pairwise(values):
            parts = math.ceil(_FEWEST * (high - low) / (values[-1] - values[0]))
            yield from (low + (high - low) * sp.Rational(k, parts) for k in range(1, parts))


def _close_approaches(slices: Mapping[sp.Expr, Slice], width: sp.Expr) -> Iterator[sp.Expr]:
    """More values where a root turns back so near the border that it may have crossed and returned."""
    values = sorted(slices)
    for low, middle, high in zip(values, values[1:], values[2:], strict=False):
        three, gaps = [slices[value] for value in (low, middle, high)], (float(middle - low), float(high - middle))
        if min(gaps) < 100 * _RESOLUTION * width or not _counts(three[0]) == _counts(three[1]) == _counts(three[2]):
            continue
        for before, nearest, after in ([side[key].distance for side in three] for key in three[0]):
            steepest = max((before - nearest) / gaps[0], (after - nearest) / gaps[1])
            if 1e-14 < nearest <= min(before, after) and nearest < 2 * steepest * max(gaps):
                yield from ((low + middle) / 2, (middle + high) / 2)


def _secant(before: Slice, after: Slice) -> float | None:
    """How far between the two the first root that changes sides would cross, if it moved evenly."""
    for key in sorted(before) if before.keys() == after.keys() else ():
        if before[key].unstable != after[key].unstable:
            place = min(before[key].unstable, after[key].unstable)
            with suppress(IndexError):
                old, new = (sorted(side[key].margins, reverse=True)[place] for side in (before, after))
                return old / (old - new) if old * new < 0 else None
    return None


def _critical(before: Slice, after: Slice, low: float, high: float, has_delays: bool) -> Iterator[CriticalPoint]:
    """Between two values that all but agree."""
    value = (low + high) / 2
    for support in sorted({key[0] for key in (*before, *after)}):
        sides = [[point for key, point in side.items() if key[0] == support] for side in (before, after)]
        if abs(len(sides[0]) - len(sides[1])) == 2:
            more = sides[len(sides[1]) > len(sides[0])]
            point = min(more, key=lambda point: min(map(abs, point.roots), default=0))
            yield CriticalPoint("fold", value, point.name, point.state)
        for old, new in zip(*sides, strict=True) if len(sides[0]) == len(sides[1]) else ():
            if old.unstable == new.unstable:
                continue
            is_found = new.distance <= 1e-5 * max(map(abs, new.roots), default=0) or len(new.roots) == 1
            root = new.roots[new.nearest] if is_found else None
            if (old.unstable - new.unstable) % 2 or (root is not None and not root.imag):
                is_met = before.keys() != after.keys()
                yield CriticalPoint("transcritical" if is_met else "branch point", value, new.name, new.state)
                continue
            remark = way_of_crossing(old.unstable, new.unstable) + ", at a frequency that was not found" * (
                not is_found
            )
            frequency = abs(root.imag) if root and has_delays else None  # a fractional model has no periodic solutions
            others = min(old.unstable, new.unstable) == 0
            yield CriticalPoint(
                "hopf", value, new.name, new.state, frequency=frequency, others_stable=others, remark=remark
            )


def _arcs(slices: Mapping[sp.Expr, Slice]) -> Iterator[Arc]:
    ordered = sorted(slices.items())
    for key in sorted({key for found in slices.values() for key in found}):

        def status(item: tuple[sp.Expr, Slice], key: Key = key) -> tuple[bool, int] | None:
            alike = sum(other[0] == key[0] for other in item[1])
            return (_is_stable(item[1][key]), alike) if key in item[1] else None

        for found, group in groupby(ordered, status):
            run = [(float(value), points[key]) for value, points in group if found]
            if found and len(run) > 1:
                first = run[0][1]
                states = ByName((state, tuple(point.state[state] for _, point in run)) for state in first.state)
                yield Arc(first.name, found[0], tuple(value for value, _ in run), states)
