"""Which equilibria are stable, over a rectangle of two parameters."""

import numpy as np

from symepi.algebra.arrays import Array
from symepi.continuation.family import Family
from symepi.model.records import ByName
from symepi.results.bifurcations import Range, StabilityMap

_BATCH = 2000


def stability_map(family: Family, x: Range, y: Range, side: int) -> StabilityMap:
    """On a grid of side*side cells."""
    across, up = (grid.ravel() for grid in np.meshgrid(_centres(x, side), _centres(y, side)))
    labels = sorted({curve.label for curve in family.curves})
    counts = np.zeros((side * side, len(labels)), int)
    for start in range(0, side * side, _BATCH):
        batch = slice(start, start + _BATCH)
        for curve in family.curves:
            sample = curve.sample(dict(zip(family.variables, (across[batch], up[batch]), strict=True)))
            np.add.at(counts[batch, labels.index(curve.label)], sample.rows[curve.is_stable(sample.jacobians)], 1)
    patterns, cells = np.unique(counts, axis=0, return_inverse=True)
    regions = tuple(tuple(label for label, n in zip(labels, row, strict=True) for _ in range(n)) for row in patterns)
    rows = tuple(map(tuple, cells.reshape(side, side).tolist()))
    return StabilityMap(x, y, ByName(family.system.values), regions, rows)


def _centres(span: Range, count: int) -> Array:
    return float(span.low) + float(span.high - span.low) * (np.arange(count) + 0.5) / count
