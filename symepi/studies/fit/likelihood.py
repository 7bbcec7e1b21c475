"""The data of a fit, and their likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symepi.errors import InputError
from symepi.model import Model
from symepi.readers.observations import DataRow
from symepi.studies.fit.noise import NoiseLaw
from symepi.studies.fit.prediction import Predictor
from symepi.studies.fit.search import Quadratics
from symepi.studies.fit.sensitivities import ObservedSystem, increase
from symepi.studies.fit.unknowns import Coordinates, SoughtValue

_FIRST_K = 10.0


@dataclass(frozen=True)
class DataSeries:
    column: str
    formula: sp.Expr
    at: np.ndarray  # the places of its values among the times of a run
    values: np.ndarray


class Likelihood:
    """The unknowns are those of the model and then, for a law that has one, the dispersion of each series."""

    def __init__(
        self,
        model: Model,
        observed: Mapping[str, sp.Expr],
        rows: Sequence[DataRow],
        law: NoiseLaw,
        unknowns: Sequence[SoughtValue],
        remarks: list[str],
    ) -> None:
        self.law, self.names = law, tuple(unknown.name for unknown in unknowns)
        _check_rows(model, list(observed), rows, law)
        start = float(model.start)
        self.times = np.union1d([start], [row.time for row in rows])
        if len(self.times) < 2:
            raise InputError("bad-data", "the data has no time after the model's start", place=rows[0].place)
        self.series = [self._series(k, *item, rows, remarks) for k, item in enumerate(observed.items())]
        self.size = sum(len(series.values) for series in self.series)
        if self.size <= len(unknowns):
            message = f"the data has {self.size} values, which is too few for {len(unknowns)} unknowns"
            raise InputError("bad-data", message, place=rows[-1].place)
        own = [SoughtValue(f"{law.dispersion} of {column}", _FIRST_K) for column in observed if law.dispersion]
        self.coordinates = Coordinates([*unknowns, *own])
        self.system = ObservedSystem.of(model, list(observed.values()), self.names)
        self.predictor = Predictor(self.system, self.names, self.coordinates, self.times)

    def _series(self, k: int, column: str, formula: sp.Expr, rows: Sequence[DataRow], remarks: list[str]) -> DataSeries:
        values = np.full(len(self.times), np.nan)
        values[-len(rows) :] = [row.values[k] for row in rows]
        if formula.has(increase) and not np.isnan(values[0]):
            remarks.append(f"The first value of {column} is left out: at the start there has been no increase yet.")
            values[0] = np.nan
        if not len(at := np.flatnonzero(~np.isnan(values))):
            raise InputError("bad-data", f"the column {column} has no values", place=rows[0].place)
        return DataSeries(column, formula, at, values[at])

    def __call__(self, points: np.ndarray) -> Quadratics:
        """Minus twice the log-likelihood about each point, with the Hessian of Gauss and Newton."""
        means, slopes = self.predictor.with_slopes(points, self.times)
        (lanes, size), count = points.shape, len(self.names)
        value, gradient, hessian = np.zeros(lanes), np.zeros((lanes, size)), np.zeros((lanes, size, size))
        for s, series in enumerate(self.series):
            own = min(count + s, size - 1)  # the place of its dispersion, if it has one
            misfit = self.law.misfit(series.values, means[s][:, series.at], self.coordinates.values(points)[:, [own]])
            jacobian = slopes[:, s][..., series.at].swapaxes(0, 1)
            value += misfit.value
            gradient[:, :count] += (jacobian @ misfit.slopes[..., None])[..., 0]
            hessian[:, :count, :count] += (jacobian * misfit.weights[:, None]) @ jacobian.swapaxes(1, 2)
            if misfit.k_slope is not None and misfit.k_weight is not None:
                stretch = self.coordinates.slopes(points)[:, own]
                gradient[:, own], hessian[:, own, own] = misfit.k_slope * stretch, misfit.k_weight * stretch**2
        return Quadratics.where_finite(value, gradient, hessian)


def _check_rows(model: Model, columns: list[str], rows: Sequence[DataRow], law: NoiseLaw) -> None:
    for row in rows:
        if model.traits.discrete_time and row.time % 1:
            message = f"the time {row.time:g} is not a whole number, but a map counts steps"
            raise InputError("bad-data", message, place=row.place)
        for column, value in zip(columns, row.values, strict=True):
            if law.counts and (value < 0 or value % 1 > 0):
                hint = "This noise is for counts. Leave a correction out as a gap, or use normal noise."
                raise InputError("bad-data", f"in the column {column}, {value:.10g} is not a count", hint, row.place)
