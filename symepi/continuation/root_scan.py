"""Where the equilibria of a model with memory change their stability, by a scan of their characteristic roots.

Each equilibrium is found anew at each value, so its coefficients may depend on the delay that varies.
"""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Mapping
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
Key = tuple[tuple[int, ...], int]  # a support, and a place among the points that have it


@dataclass(frozen=True)
class ScannedPoint:
    name: str
    state: ByName[float]
    roots: list[complex]
    margins: list[float]  # of each root: above 0 on the unstable side

    @property
    def unstable(self) -> int:
        return sum(margin > 0 for margin in self.margins)

    @property
    def nearest(self) -> int:
        return min(range(len(self.roots)), key=lambda k: abs(self.margins[k]))


Slice = dict[Key, ScannedPoint]


class RootScan:
    def __init__(self, linear: DelayedJacobians, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.linear, self.values, dynamics = linear, dict(values), linear.dynamics
        # The solver is far quicker with a rounded number in place of each chance of survival.
        constants = (call for call in sp.Tuple(*dynamics.rhs).atoms(sp.exp) if not call.has(*dynamics.states))
        self._rounded = {call: sp.Symbol(f"constant {k}") for k, call in enumerate(sorted(constants, key=str))}
        model = replace(dynamics.model, _other_parameters=(*dynamics.model.parameters, *self._rounded.values()))
        self._dynamics = replace(dynamics, model=model, rhs=tuple(f.xreplace(self._rounded) for f in dynamics.rhs))
        fixed = (*(total.sum - total.value for total in dynamics.totals), *model.disease_free.values())
        self._used = sorted(sp.Tuple(*dynamics.rhs, *fixed).free_symbols - {*dynamics.states}, key=str)
        self._known: dict[tuple[sp.Expr, ...], list[ExactPoint]] = {}

    def _points(self, values: Mapping[sp.Symbol, sp.Expr]) -> list[ExactPoint]:
        """Most delays do not move the equilibria."""
        if (key := tuple(values[p] for p in self._used)) not in self._known:
            rounded = {name: sp.Rational(str(call.xreplace(values).evalf(15))) for call, name in self._rounded.items()}
            self._known[key] = sorted(points_at(self._dynamics, {**values, **rounded}).found, key=lambda p: p.state)
        return self._known[key]

    def at(self, varied: Mapping[sp.Symbol, sp.Expr]) -> Slice:
        values, found, seen = self.values | dict(varied), {}, Counter[tuple[int, ...]]()
        for point in self._points(values):
            with suppress(Undecided):
                support = tuple(point.face.support)
                found[support, seen[support]] = self._scanned(point, values)
                seen[support] += 1
        return found

    def _scanned(self, point: ExactPoint, values: Mapping[sp.Symbol, sp.Expr]) -> ScannedPoint:
        roots, order = self.linear.roots_at(point, values), self.linear.model.order
        if order is None:
            margins = [z.real for z in roots]
        else:
            angle = float(order.xreplace(values)) * math.pi / 2
            margins = [abs(z) * (angle - abs(cmath.phase(z))) for z in roots]
        state = ByName(zip(self.linear.dynamics.states, point.state, strict=True))
        return ScannedPoint(point.face.name, state, roots, margins)

    def diagram(self, span: Range) -> Iterator[Diagram]:
        """Ever more of it. The samples keep just off round numbers, at which roots tend to lie on the border."""
        width, others = span.high - span.low, self._others(span)
        shares = [sp.Rational(1, 10**9), *(sp.Rational(1009 * k + 1, 1009 * _SAMPLES) for k in range(1, _SAMPLES))]
        grid = [span.low + width * share for share in (*shares, 1 - shares[0])]
        slices, points = {grid[0]: self.at({span.parameter: grid[0]})}, list[CriticalPoint]()
        for low, high in pairwise(grid):
            slices[high] = self.at({span.parameter: high})
            for point in self._between(span, low, high, slices):
                points.append(point)
                yield Diagram(span, others, tuple(points), (), complete=False, cut_short=True)
        yield Diagram(span, others, tuple(points), tuple(_arcs(slices)), complete=False)

    def _others(self, *spans: Range) -> ByName[sp.Expr]:
        return ByName((p, v) for p, v in self.values.items() if all(p != span.parameter for span in spans))

    def _between(
        self, span: Range, low: sp.Expr, high: sp.Expr, slices: dict[sp.Expr, Slice], halve: bool = False
    ) -> Iterator[CriticalPoint]:
        """A crossing is caught between two values beside the secant's guess; where that fails, by halving."""
        before, after, share = slices[low], slices[high], float((high - low) / (span.high - span.low))
        if {key: p.unstable for key, p in before.items()} == {key: p.unstable for key, p in after.items()}:
            return
        if share < _RESOLUTION:
            yield from _critical(before, after, float(low), float(high), self.linear.model.order is None)
            return
        guess, reach = None if halve else _secant(before, after), max(3 * share, _RESOLUTION / share / 4)
        places = [0.5] if guess is None else [x for x in (guess - reach, guess + reach) if 0 < x < 1]
        cuts = [low + (high - low) * sp.Rational(f"{x:.9f}") for x in places]
        slices |= {cut: self.at({span.parameter: cut}) for cut in cuts}
        for start, end in pairwise([low, *cuts, high]):
            yield from self._between(span, start, end, slices, halve=bool(end - start > (high - low) / 2))

    def stability_map(self, x: Range, y: Range) -> StabilityMap:
        def centres(span: Range) -> list[sp.Expr]:
            return [span.low + (span.high - span.low) * sp.Rational(2 * k + 1, 2 * _CELLS) for k in range(_CELLS)]

        regions: dict[tuple[str, ...], int] = {}
        cells = []
        for b in centres(y):
            row = []
            for a in centres(x):
                found = self.at({x.parameter: a, y.parameter: b}).values()
                stable = tuple(sorted(point.name for point in found if max(point.margins, default=-1) < 0))
                row.append(regions.setdefault(stable, len(regions)))
            cells.append(tuple(row))
        return StabilityMap(x, y, self._others(x, y), tuple(regions), tuple(cells))


def _secant(before: Slice, after: Slice) -> float | None:
    """How far between the two the first root that changes sides would cross, if it moved evenly."""
    for key in sorted(before) if before.keys() == after.keys() else ():
        if before[key].unstable != after[key].unstable:
            place = min(before[key].unstable, after[key].unstable)
            with suppress(IndexError):
                old, new = (sorted(side[key].margins, reverse=True)[place] for side in (before, after))
                return old / (old - new)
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
            if old.unstable == new.unstable or not old.roots or not new.roots:
                continue
            root, others = new.roots[new.nearest], min(old.unstable, new.unstable) == 0
            if abs(new.margins[new.nearest]) > 1e-5 * max(map(abs, new.roots)) and len(new.roots) > 1:
                continue  # a root that the collocation has lost or found, and no crossing
            if not root.imag:
                is_met = before.keys() != after.keys()
                yield CriticalPoint("transcritical" if is_met else "branch point", value, new.name, new.state)
                continue
            way = "the unstable" if new.unstable > old.unstable else "the stable"
            remark = f"as the parameter grows, a pair of roots crosses to {way} side"
            frequency = abs(root.imag) if has_delays else None  # a fractional model has no periodic solutions
            yield CriticalPoint(
                "hopf", value, new.name, new.state, frequency=frequency, others_stable=others, remark=remark
            )


def _arcs(slices: Mapping[sp.Expr, Slice]) -> Iterator[Arc]:
    ordered = sorted(slices.items())
    for key in sorted({key for found in slices.values() for key in found}):

        def status(item: tuple[sp.Expr, Slice], key: Key = key) -> tuple[bool, int] | None:
            alike = sum(other[0] == key[0] for other in item[1])
            return (not item[1][key].unstable, alike) if key in item[1] else None

        for found, group in groupby(ordered, status):
            run = [(float(value), points[key]) for value, points in group if found]
            if found and len(run) > 1:
                first = run[0][1]
                states = ByName((state, tuple(point.state[state] for _, point in run)) for state in first.state)
                yield Arc(first.name, found[0], tuple(value for value, _ in run), states)
