"""The result of `uncertainty`."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from symepi.display import Plotted
from symepi.model import Model
from symepi.model.records import ByName
from symepi.studies.common import IntervalEstimate


@dataclass(frozen=True)
class InputRange:
    """An input is uniform between its ends or, if `log`, its logarithm is."""

    low: float
    high: float
    log: bool = False

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        low, high = np.log([self.low, self.high]) if self.log else (self.low, self.high)
        spread = low + np.asarray(level) * (high - low)
        return np.exp(spread) if self.log else spread


@dataclass(frozen=True)
class SampleDistribution:
    mean: float
    sd: float
    median: float
    low: float  # 95% of the samples lie between these two
    high: float


@dataclass(frozen=True)
class GlobalIndices:
    """Those of the quantity at the time `t`. Where all samples have one value, each index is NaN."""

    t: float | None
    prcc: ByName[IntervalEstimate]
    sobol_first: ByName[IntervalEstimate]
    sobol_total: ByName[IntervalEstimate]
    distribution: SampleDistribution
    not_monotone: tuple[str, ...]  # the inputs with which the quantity was seen both to rise and to fall


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(GlobalIndices, Plotted):
    """For a quantity that changes in time, the indices are those at the last time, and `over_time` has them all."""

    model: Model
    quantity: sp.Expr
    ranges: ByName[InputRange]
    samples: int
    seed: int
    values: np.ndarray  # of the quantity, at the 2*samples `points`
    points: ByName[np.ndarray]
    R0: sp.Expr | None  # its formula, where the quantity holds it
    above_one: IntervalEstimate | None  # the chance that R0 exceeds 1, where the quantity is R0
    over_time: tuple[GlobalIndices, ...]
    remarks: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Uncertainty of {self.quantity} in {', '.join(map(str, self.ranges))}>"
