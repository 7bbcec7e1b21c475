"""Floating-point work on many sets of values at once. It finds candidates, and never decides anything."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from symepi.algebra.arrays import FLOATS, Array, Rows, Samples, margin
from symepi.algebra.charts import Chart
from symepi.algebra.covers import cover
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.logic import NONZERO, Literal, conjuncts, every, variables_of
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Region
from symepi.algebra.ring import Ring
from symepi.algebra.solve import Branch
from symepi.budget import Price, charge


def branch_points(ring: Ring, branch: Branch, samples: Samples, count: int) -> tuple[Rows, Evaluator]:
    """The branch's solutions in each of `count` samples: the sample that each belongs to, and an evaluator there.

    Those with a negative unknown are left out. `samples` must give the branch's free unknowns too.
    """
    rows, known = np.arange(count), dict(samples)
    if branch.unknown is not None:
        rows, roots = positive_roots(ring, branch, samples, count)
        known = {v: column[rows] for v, column in samples.items()} | {branch.unknown: roots}
    at = Evaluator(ring, FLOATS, known)
    known |= {v: np.broadcast_to(at(value), rows.shape) for v, value in branch.values.items()}
    good = np.broadcast_to(margin(branch.conditions, at) > 0, rows.shape)
    for variable in (v for v, value in branch.values.items() if value):
        good = good & np.isfinite(known[variable]) & ((known[variable] > 0) | (variable in ring.orthant.real))
    return rows[good], Evaluator(ring, FLOATS, {v: column[good] for v, column in known.items()})


def positive_roots(ring: Ring, branch: Branch, samples: Samples, count: int, per_decade: int = 3) -> tuple[Rows, Array]:
    """Of the branch's equation, with the sample that each belongs to. Those of no polynomial are scanned for."""
    if branch.is_transcendental(ring):
        return _scanned_roots(ring, branch, samples, count, per_decade)
    return _polynomial_roots(ring, branch, samples, count)


def _polynomial_roots(ring: Ring, branch: Branch, samples: Samples, count: int) -> tuple[Rows, Array]:
    assert branch.unknown is not None
    at = Evaluator(ring, FLOATS, samples)
    table = np.array([np.broadcast_to(at(c), count) for c in coefficients(branch.equation, branch.unknown)]).T
    order = table.shape[1] - 1
    companion = np.zeros((count, order, order)) + np.eye(order, k=-1)
    companion[:, :, -1] = -table[:, :-1] / table[:, -1:]
    usable = np.flatnonzero(np.isfinite(companion).all(axis=(1, 2)))
    charge(Price.EIGENVALUES, companion.size)
    roots = np.linalg.eigvals(companion[usable])
    rows, columns = np.nonzero((abs(roots.imag) < 1e-9 * abs(roots)) & (roots.real > 0))
    rows, x = usable[rows], roots.real[rows, columns]
    for _ in range(2):  # Newton's method, for small roots beside large ones
        powers = x[:, None] ** np.arange(order + 1)
        x = x - x * (table[rows] * powers).sum(1) / (table[rows] * powers * np.arange(order + 1)).sum(1)
    return rows, x.astype(np.float64)


def sign_changes(
    ring: Ring, branch: Branch, samples: Samples, count: int, per_decade: int
) -> tuple[Rows, Array, Array]:
    """Intervals, between 1e-12 and 1e14, over which the branch's equation changes sign."""
    assert branch.unknown is not None
    grid = np.logspace(-12, 14, 26 * per_decade)
    at = Evaluator(ring, FLOATS, {v: column[:, None] for v, column in samples.items()} | {branch.unknown: grid})
    signs = np.sign(np.broadcast_to(at(branch.equation), (count, len(grid))))
    rows, columns = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    return rows, grid[columns], grid[columns + 1]


def bisected(sign: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Within each interval, a point at which the sign changes."""
    start = sign(low)
    for _ in range(54):
        same = sign(middle := (low + high) / 2) == start
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def _scanned_roots(ring: Ring, branch: Branch, samples: Samples, count: int, per_decade: int) -> tuple[Rows, Array]:
    assert branch.unknown is not None
    rows, low, high = sign_changes(ring, branch, samples, count, per_decade)
    known, unknown = {v: column[rows] for v, column in samples.items()}, branch.unknown

    def at(x: Array) -> Evaluator:
        return Evaluator(ring, FLOATS, known | {unknown: x})

    roots = bisected(lambda x: np.sign(at(x)(branch.equation)), low, high)
    clear = np.broadcast_to(margin(Literal(branch.equation, NONZERO), at(roots * 1.1)) > 0, rows.shape)
    return rows[clear], roots[clear]  # the others are rounding noise


class Sampler:
    """Draws values of some variables that meet a region's constraints, and climbs towards those that score high."""

    def __init__(self, region: Region, chosen: Sequence[int], seed: int = 0) -> None:
        ring = region.ring
        plain = [p for p in conjuncts(region.constraints) if not variables_of(p) & ring.atoms.keys()]
        charts = cover(Chart(region.orthant, every(*plain)).tidied()) or [Chart(region.orthant)]
        self.region, self.chosen, self.rng = region, list(chosen), np.random.default_rng(seed)
        self.chart = min(charts, key=lambda c: sum(v not in new.variables for v, new in c.steps))  # the widest
        self.formulas = {v: self.chart.value(ring.gen(v)) for v in chosen}

    def draw(self, count: int) -> Array:
        """Coordinates on the chart, a row for each sample: log-uniform, over ranges from narrow to very wide."""
        widths = self.rng.choice([0.5, 1.0, 2.0, 3.0], (count, 1))
        sizes = 10 ** (widths * self.rng.uniform(-1, 1, (count, len(self.chosen))))
        real = np.array([v in self.chart.orthant.real for v in self.chosen], dtype=bool)
        return np.where(real & (self.rng.random(sizes.shape) < 0.5), -sizes, sizes)

    def samples(self, coordinates: Array) -> dict[int, Array]:
        at = Evaluator(self.region.ring, FLOATS, dict(zip(self.chosen, coordinates.T, strict=True)))
        return {v: np.broadcast_to(at(value), len(coordinates)) for v, value in self.formulas.items()}

    def _scored(self, score: Callable[[Samples, int], Array], samples: Samples, count: int) -> Array:
        with np.errstate(all="ignore"):
            allowed = margin(self.region.constraints, Evaluator(self.region.ring, FLOATS, samples)) > 0
            return np.nan_to_num(np.where(allowed, score(samples, count), -np.inf), nan=-np.inf)

    def hits(
        self, score: Callable[[Samples, int], Array], rounds: int = 12, count: int = 600
    ) -> Iterator[dict[int, Fraction]]:
        """Values in small, round numbers at which the score is positive."""
        best, scores = np.empty((0, len(self.chosen))), np.empty(0)
        for round_ in range(rounds):
            charge(Price.STEP)
            trial = self.draw(count)
            if round_ > 1 and len(best):  # most of the later draws lie near the best so far
                near = best[self.rng.integers(len(best), size=3 * count // 4)]
                steps = self.rng.choice([0.03, 0.2, 0.7, 1.5], (len(near), 1)) * self.rng.normal(size=near.shape)
                trial[: len(near)] = np.copysign(np.clip(abs(near) * np.exp(steps), 1e-7, 1e7), near)
            found = self._scored(score, self.samples(trial), count)
            if (found > 0).any():
                spread = abs(np.log(abs(trial))).sum(1)
                yield from self._rounded(score, trial[found > 0][np.argsort(spread[found > 0])[:40]])
            best, scores = np.vstack([best, trial]), np.concatenate([scores, found])
            order = [i for i in np.argsort(-scores)[:30] if scores[i] > -1e300]
            best, scores = best[order], scores[order]

    def _rounded(self, score: Callable[[Samples, int], Array], coordinates: Array) -> Iterator[dict[int, Fraction]]:
        samples = self.samples(coordinates)
        for digits in (0, 1, 2, 3, 5, 8):
            texts = {v: [_round(x, digits) for x in column] for v, column in samples.items()}
            rounded = {v: np.array(column, dtype=float) for v, column in texts.items()}
            for row in np.flatnonzero(self._scored(score, rounded, len(coordinates)) > 0)[:1]:
                yield {v: Fraction(column[row]) for v, column in texts.items()}


def _round(x: float, digits: int) -> str:
    """To so many significant digits; with none, to 1, 2 or 5 times a power of ten."""
    if digits or not x:
        return f"{x:.{digits}g}"
    mantissa, exponent = f"{abs(x):e}".split("e")
    return f"{'-' if x < 0 else ''}{min((1, 2, 5, 10), key=lambda m: abs(np.log(float(mantissa) / m)))}e{exponent}"
