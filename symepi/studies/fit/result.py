"""The result of `fit`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.display import Plotted
from symepi.model import Model
from symepi.model.records import ByName
from symepi.studies.common import IntervalEstimate


@dataclass(frozen=True)
class FittedSeries:
    """One column of the data, with the model's mean at its times."""

    formula: sp.Expr
    t: np.ndarray
    data: np.ndarray
    fitted: np.ndarray


@dataclass(frozen=True)
class FittedCurve:
    """The mean of a series, its 95% confidence band at each time, and where the noise puts 95% of the data."""

    t: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    data_low: np.ndarray
    data_high: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Plotted):
    """An end of an interval is infinite where the data set no bound, and NaN where it is not known.

    An unidentifiable unknown has only NaN; `model` then holds one of the choices that fit equally well.
    """

    model: Model  # with the estimates as its values
    noise: str
    estimates: ByName[IntervalEstimate]
    R0: IntervalEstimate | None
    unidentifiable: tuple[str, ...]
    combinations: Mapping[sp.Expr, IntervalEstimate]  # of those, that can be estimated
    rank: int  # the number of independent functions of the unknowns that the outputs fix
    rank_is_exact: bool
    dispersion: Mapping[str, IntervalEstimate]  # by column: the standard deviation of normal noise, or k
    log_likelihood: float
    aic: float
    converged: bool
    starts: int
    starts_at_best: int
    series: Mapping[str, FittedSeries]
    warnings: tuple[str, ...]
    remarks: tuple[str, ...]
    _curves: Callable[[], Mapping[str, FittedCurve]] = field(compare=False)

    @cached_property
    def curves(self) -> Mapping[str, FittedCurve]:
        """By column, for a plot."""
        return self._curves()

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {found.value:.6g}" for name, found in self.estimates.items())
        return f"<Fit: {values}{'' if self.converged else '; not converged'}>"

    def __getstate__(self) -> dict[str, object]:
        """A compiled simulator cannot be pickled, so the curves go in its place."""
        return vars(self) | {"curves": self.curves, "_curves": dict}
