"""What a reader of a fit must be warned of."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from symepi.model import Model
from symepi.model.slips import value_slips
from symepi.studies.common import IntervalEstimate
from symepi.studies.fit.noise import LAWS, LEAST_MEAN, NoiseLaw
from symepi.studies.fit.profile import Profiles
from symepi.studies.fit.result import FittedSeries

_UNLIKELY = 1e-3


def on_the_search(profiles: Profiles, estimates: Mapping[str, IntervalEstimate]) -> Iterator[str]:
    space, best = profiles.space, profiles.best
    if profiles.in_pieces:
        yield "Other values, apart from these, fit about as well. The intervals span both."
    if profiles.is_out_of_work:
        yield "The profiles reached their limit of work, so an interval may be too narrow. Estimate fewer unknowns."
    for i, name in enumerate(profiles.likelihood.names):
        if math.isnan(estimates[name].value):
            continue
        if best[i] <= space.low[i] or best[i] >= space.high[i]:
            side = int(best[i] >= space.high[i])
            what = "its bound" if space.is_stated[side, i] or space.bounds[side, i] == 0 else "the end of the search"
            yield f"The estimate of {name} is at {what}, so its interval is only a rough guide."
    for name, found in estimates.items():
        if not math.isnan(found.value):
            for which, end in (("lower", found.low), ("upper", found.high)):
                if math.isnan(end):
                    yield f"The {which} end of the interval of {name} was not found: its profile is hard to follow."
                elif math.isinf(end):
                    yield f"No {which} bound on {name} was found: values far from the estimate fit about as well."


def on_the_noise(
    law: NoiseLaw, series: Mapping[str, FittedSeries], dispersion: Mapping[str, IntervalEstimate], unknowns: int
) -> Iterator[str]:
    for column, found in series.items():
        if not law.counts:
            continue
        if len(impossible := found.t[(found.fitted <= LEAST_MEAN) & (found.data > 0)]):
            yield f"At t = {impossible[0]:g} the model gives no {column}, but the data has some. It cannot fit them."
        elif column in dispersion and math.isinf(dispersion[column].high):
            yield f"The counts of {column} vary no more than Poisson noise allows, so k has no upper bound."
        elif law is LAWS["poisson"] and (freedom := len(found.data) - unknowns / len(series)) >= 1:
            # Pearson's statistic; the floor keeps a single count at a tiny mean from deciding it.
            scatter = float(((found.data - found.fitted) ** 2 / np.maximum(found.fitted, 1)).sum())
            if special.chdtrc(freedom, scatter) < _UNLIKELY:
                yield (
                    f"The variance of {column} about the fit is {scatter / freedom:.3g} times that of Poisson noise, "
                    "so the intervals are too narrow. Try negative-binomial noise."
                )


def on_the_times(times: np.ndarray) -> Iterator[str]:
    """Years, or a spreadsheet's numbers for dates, are easily taken for times since the start."""
    start, first, last = times[[0, 1, -1]]
    if first - start > 5 * (last - first) > 0:
        yield f"The data begin at t = {first:g}, long after the model's start. If that is a slip, set `start`."


def on_the_values(before: Model, after: Model) -> list[str]:
    """The assumptions and totals that the estimates break."""
    known = value_slips(before)
    return [f"With the estimates: {slip}" for slip in value_slips(after) if slip not in known]
