"""Which unknowns the outputs would fix, locally, if they were known at all times and without noise.

An output is fixed by its Taylor series at the start (Pohjanpalo 1978). So the unknowns are locally identifiable where
the Jacobian of those coefficients has full rank, and its null vectors are the changes that no output shows. The known
values and initial states are the model's own, since a 0 among them matters; the unknowns get random ones.

Full rank is a proof, for almost all values of the unknowns. A lower rank is not: it is that of finitely many terms, at
a few points. Where there is no series, the rank is that of the derivatives at the data's times, in floating point.
"""

import random
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import arb

from symepi.model.inputs import exact
from symepi.studies.fit.likelihood import Likelihood
from symepi.studies.fit.sensitivities import with_sensitivities
from symepi.studies.fit.taylor import NoSeries, Scalar, first_terms, precision
from symepi.studies.fit.unknowns import Coordinates

_POINTS = 4
_MOST_WORK = 1_500_000  # equations times the square of the terms
_NUMERICAL_ZERO = 1e-6  # of a singular value, beside the largest
_LEAST_BITS = 100


@dataclass(frozen=True)
class HiddenDirections:
    """The changes of the unknowns that no output shows, as rows, at a point."""

    point: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True)
class RankTest:
    names: tuple[str, ...]
    by_series: bool  # else in floating point
    hidden: tuple[HiddenDirections, ...]  # at several points; none where the rank is full

    @property
    def rank(self) -> int:
        return len(self.names) - (len(self.hidden[0].rows) if self.hidden else 0)

    @property
    def unidentifiable(self) -> list[str]:
        return [name for i, name in enumerate(self.names) if any(found.rows[:, i].any() for found in self.hidden)]

    def fixes(self, function: Callable[[dict[str, np.ndarray]], np.ndarray]) -> bool:
        """Whether a function of the unknowns stays the same along every hidden direction."""
        for found in self.hidden:
            slopes = gradient_of(function, self.names, found.point)
            terms = found.rows * slopes
            if not (np.abs(terms.sum(axis=1)) <= (1e-7 if self.by_series else 1e-4) * np.abs(terms).sum(axis=1)).all():
                return False
        return True


def gradient_of(
    function: Callable[[dict[str, np.ndarray]], np.ndarray], names: Iterable[str], point: np.ndarray
) -> np.ndarray:
    steps = np.diag(1e-5 * point)
    above, below = (function(dict(zip(names, (point + step).T, strict=True))) for step in (steps, -steps))
    change = np.where(np.abs(above - below) > 1e-14 * np.abs(above), above - below, 0 * above)  # not mere rounding
    return change / (2e-5 * point)


def series_test(likelihood: Likelihood) -> RankTest | None:
    """Near the first guess, and with no use of the data. None where there is no series."""
    space, names = likelihood.coordinates, likelihood.names
    if likelihood.system.is_smooth:
        with suppress(NoSeries):
            values = space.values(_near(space.guess, space))[:, : len(names)]
            return _of_greatest_rank(names, True, (_by_series(likelihood, point) for point in values))
    return None


def confirmed(test: RankTest | None, likelihood: Likelihood, best: np.ndarray) -> RankTest:
    """The test, unless the derivatives near the best fit show a higher rank: what acts late may escape the series."""
    if test and not test.hidden:
        return test
    points = np.vstack([_near(best, likelihood.coordinates), best])  # the runs near it might all fail
    numerical = _of_greatest_rank(likelihood.names, False, _by_singular_values(likelihood, points))
    return test if test and numerical.rank <= test.rank else numerical


def _near(around: np.ndarray, space: Coordinates) -> np.ndarray:
    chance = random.Random(0)
    moves = np.array([[chance.uniform(0.02, 0.3) * chance.choice((-1, 1)) for _ in around] for _ in range(_POINTS)])
    outside = (around + moves < space.low) | (around + moves > space.high)
    return np.clip(np.where(outside, around - moves, around + moves), space.low, space.high)


def _of_greatest_rank(names: tuple[str, ...], by_series: bool, tests: Iterable[HiddenDirections]) -> RankTest:
    found = []
    for test in tests:
        if not len(test.rows):
            return RankTest(names, by_series, ())
        found.append(test)
    fewest = min((len(test.rows) for test in found), default=0)
    return RankTest(names, by_series, tuple(test for test in found if len(test.rows) == fewest))


def _by_series(likelihood: Likelihood, point: np.ndarray) -> HiddenDirections:
    names, model, series = likelihood.names, likelihood.system.model, len(likelihood.series)
    drawn = [exact(float(f"{value:.5g}")) for value in point]
    values = dict(model.values) | dict(zip(map(sp.Symbol, names), drawn, strict=True))
    # For almost all initial states, as many terms suffice as there are states and unknowns. Ours are special ones.
    most = 2 * (len(model.states) + len(names)) + 2
    for terms in (len(names) + 2, most // 2, most):
        if len(model.states) * (len(names) + 1) * terms**2 > _MOST_WORK:
            raise NoSeries
        with precision(terms):
            outputs = first_terms(with_sensitivities(likelihood.system, names), values, terms)[series:]
            rows = ([output[k] for output in outputs[s::series]] for k in range(terms) for s in range(series))
            if not (hidden := _null_vectors(rows, len(names))):
                break
    return HiddenDirections(np.array(drawn, float), np.array(hidden).reshape(-1, len(names)))


def _null_vectors(rows: Iterable[list[Scalar]], width: int) -> list[list[float]]:
    """By Gauss-Jordan elimination. A ball is a pivot only if it is certain to differ from 0."""
    basis: dict[int, list[Scalar]] = {}

    def cleared(row: list[Scalar], column: int) -> list[Scalar]:
        return [entry - row[column] * other for entry, other in zip(row, basis[column], strict=True)]

    for row in rows:
        for column in basis:
            row = cleared(row, column)
        pivot = next((i for i, entry in enumerate(row) if i not in basis and entry != 0), None)
        if pivot is None:
            continue
        if isinstance(entry := row[pivot], arb) and entry.rel_accuracy_bits() < _LEAST_BITS:
            raise NoSeries  # too few digits are left to tell the next from 0
        basis[pivot] = [entry / row[pivot] for entry in row]
        basis |= {column: cleared(other, pivot) for column, other in basis.items() if column != pivot}
        if len(basis) == width:
            break

    def component(i: int, free: int) -> float:
        return (-float(basis[i][free]) if basis[i][free] != 0 else 0.0) if i in basis else float(i == free)

    return [[component(i, free) for i in range(width)] for free in range(width) if free not in basis]


def _by_singular_values(likelihood: Likelihood, points: np.ndarray) -> Iterable[HiddenDirections]:
    space, count = likelihood.coordinates, len(likelihood.names)
    means, slopes = likelihood.predictor.with_slopes(points, likelihood.times)
    for k, point in enumerate(points):
        parts = [
            slopes[:, s, k, series.at] / (np.abs(means[s, k, series.at]).max() or 1.0)
            for s, series in enumerate(likelihood.series)
        ]
        if np.isfinite(jacobian := np.hstack(parts).T).all():
            _, sizes, axes = np.linalg.svd(jacobian, full_matrices=False)
            rows = axes[sizes <= _NUMERICAL_ZERO * sizes[0]]
            rows = np.where(np.abs(rows) > 1e-3, rows, 0) * space.slopes(point)[:count]
            yield HiddenDirections(space.values(point)[:count], rows)
