"""The critical values of one parameter by a scan for changes of stability, refined by Newton's method."""

import cmath
from collections.abc import Callable, Iterator

import numpy as np
from flint import acb, arb

from symepi.algebra.arrays import Array
from symepi.algebra.logic import literals
from symepi.continuation.curve_point import CurvePoint, newton
from symepi.continuation.curves import Curve, Sample


def scanned(curve: Curve, grid: Array) -> tuple[Array, list[CurvePoint]]:
    """A finer grid, which closes in on each change along the curve, and the critical points at those changes."""
    (parameter,) = curve.system.parameters
    for round_ in range(5):
        sample = curve.sample({parameter: grid})
        changes = _changes(curve, sample, len(grid))
        if round_ == 4 or not 0 < len(changes) < 60:
            break
        grid = np.unique(np.concatenate([grid, *(np.linspace(grid[k], grid[k + 1], 12) for k in changes)]))
    near = np.flatnonzero(np.isin(sample.rows, [*changes[:60], *(changes[:60] + 1)]))
    found: list[CurvePoint] = []
    for k, eigenvalues in zip(near, curve.growth(sample.jacobians[near])[0], strict=True):
        start = CurvePoint(curve, arb(float(grid[sample.rows[k]])), [arb(x) for x in sample.roots[k].tolist()])
        found += filter(None, (_refined(start, *aim) for aim in _aims(start, eigenvalues)))
    return grid, found


def _changes(curve: Curve, sample: Sample, count: int) -> np.ndarray:
    """The places in the grid after which the points differ in number, or in their unstable eigenvalues."""
    eigenvalues, rates = curve.growth(sample.jacobians)
    marks: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    flips = ((rates > 0) & (eigenvalues.imag == 0) & (eigenvalues.real < 0)).sum(1) % 2
    for row, unstable, flipped in zip(sample.rows, (rates > 0).sum(1), flips, strict=True):
        marks[row].append((unstable, flipped))
    return np.flatnonzero([a != b for a, b in zip(marks, marks[1:], strict=False)])


Aim = tuple[
    Callable[[CurvePoint, list[arb]], list[arb]], list[float]
]  # what must vanish, and the start of its own unknowns


def _aims(start: CurvePoint, eigenvalues: np.ndarray) -> Iterator[Aim]:
    """For each kink, and for the eigenvalue of each block that is nearest to the border."""
    curve, discrete = start.curve, start.curve.system.discrete
    for part in literals(curve.face.case):
        yield (lambda spot, _, p=part.poly: [spot.at(p)]), []  # type: ignore[misc]
    ends = np.cumsum([len(block) for block in curve.blocks])
    for block, own in zip(curve.blocks, np.split(eigenvalues, ends[:-1]), strict=True):
        z = complex(min(own, key=lambda z: abs(abs(z) - 1) if discrete else abs(z.real)))

        def singular(spot: CurvePoint, angle: list[arb], block: list[int] = block, z: complex = z) -> list[arb]:
            on_axis = acb(0, angle[0]) if angle else acb(0)
            shift = (on_axis.exp() if angle else acb(1 if z.real > 0 else -1)) if discrete else on_axis
            matrix = spot.matrix(block)
            for i in range(len(block)):
                matrix[i, i] -= shift
            determinant = matrix.det()
            return [determinant.real, determinant.imag] if angle else [determinant.real]

        yield singular, [abs(cmath.phase(z)) if discrete else abs(z.imag)] if z.imag else []


def _refined(
    start: CurvePoint, aim: Callable[[CurvePoint, list[arb]], list[arb]], own: list[float]
) -> CurvePoint | None:
    end = 1 + len(start.roots)

    def function(x: list[arb]) -> list[arb]:
        here = CurvePoint(start.curve, x[0], x[1:end])
        return [*here.residuals, *aim(here, x[end:])]

    found = newton(function, [start.value, *start.roots, *map(arb, own)])
    return CurvePoint(start.curve, found[0], found[1:end]) if found else None
