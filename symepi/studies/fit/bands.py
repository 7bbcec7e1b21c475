"""The fitted curves with their bands, by the delta method."""

from collections.abc import Mapping

import numpy as np

from symepi.studies.common import Z_95, IntervalEstimate
from symepi.studies.fit.likelihood import Likelihood
from symepi.studies.fit.result import FittedCurve
from symepi.studies.fit.sensitivities import increase

_POINTS = 201


@np.errstate(all="ignore")
def curves(
    likelihood: Likelihood, best: np.ndarray, covariance: np.ndarray, dispersion: Mapping[str, IntervalEstimate]
) -> dict[str, FittedCurve]:
    rows, count = likelihood.times, len(likelihood.names)
    fine = np.linspace(rows[0], rows[-1], _POINTS)
    fine = np.unique(np.round(fine)) if likelihood.system.model.traits.discrete_time else fine
    found = {}
    for s, series in enumerate(likelihood.series):
        # An increase has a meaning only from one row to the next.
        times, shown = (rows, slice(1, None)) if series.formula.has(increase) else (fine, slice(None))
        means, slopes = likelihood.predictor.with_slopes(best[None], times)
        mean, slope = means[s, 0, shown], slopes[:, s, 0, shown]
        reach = Z_95 * np.sqrt(np.maximum(np.einsum("it,ij,jt->t", slope, covariance[:count, :count], slope), 0))
        low = np.maximum(mean - reach, 0) if (mean >= 0).all() else mean - reach
        spread = dispersion[series.column].value if series.column in dispersion else np.nan
        noise = (likelihood.law.quantile(level, mean, spread) for level in (0.025, 0.975))
        found[series.column] = FittedCurve(times[shown], mean, low, mean + reach, *noise)
    return found
