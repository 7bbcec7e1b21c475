"""The laws of the noise in one series. Each has arrays of means, with a row for each set of values that is tried."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special, stats

LEAST_MEAN = 1e-9  # a count has no law at a mean of 0 or below, which rounding can give
_LEAST_SD = 1e-7  # as a share of the data's size: the error of a run must not pass for noise


class Misfit(NamedTuple):
    """Minus twice the log-likelihood, with its slope and a positive curvature in each mean, and likewise in k."""

    value: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray
    k_slope: np.ndarray | None = None
    k_weight: np.ndarray | None = None


@dataclass(frozen=True)
class NoiseLaw:
    counts: bool
    misfit: Callable[[np.ndarray, np.ndarray, np.ndarray], Misfit]  # of the data, the means and k
    quantile: Callable[[float, np.ndarray, float], np.ndarray]  # at a level, for means and the dispersion
    dispersion: str | None = None  # the name of the law's own unknown


def variance_of(data: np.ndarray, means: np.ndarray) -> np.ndarray:
    """That of normal noise, at its most likely."""
    return ((means - data) ** 2).mean(axis=-1) + _LEAST_SD**2 * (data @ data / len(data) or 1.0)


def _normal(data: np.ndarray, means: np.ndarray, k: np.ndarray) -> Misfit:
    variance = variance_of(data, means)
    weights = 2 / variance[:, None]
    return Misfit(len(data) * (np.log(2 * np.pi * variance) + 1), weights * (means - data), weights)


def _poisson(data: np.ndarray, means: np.ndarray, k: np.ndarray) -> Misfit:
    above_floor, means = means > LEAST_MEAN, np.maximum(means, LEAST_MEAN)
    value = 2 * ((means - data * np.log(means)).sum(axis=-1) + special.gammaln(data + 1).sum())
    precision = 2 * above_floor / means
    return Misfit(value, precision * (means - data), precision * _caution(data, means))


def _negative_binomial(data: np.ndarray, means: np.ndarray, k: np.ndarray) -> Misfit:
    above_floor, means = means > LEAST_MEAN, np.maximum(means, LEAST_MEAN)
    ways = -special.betaln(k, data + 1) - np.log(k + data)  # the logarithm of the binomial coefficient
    widening = np.log1p(means / k)
    value = -2 * (ways - k * widening - data * np.log1p(k / means)).sum(axis=-1)
    precision = 2 * above_floor / (means + means**2 / k)
    score = special.digamma(data + k) - special.digamma(k) - widening + (means - data) / (k + means)
    bend = special.zeta(2, data + k) - special.zeta(2, k) + (means**2 + k * data) / (k * (k + means) ** 2)
    k_slope, k_weight, k = -2 * score.sum(axis=-1), -2 * bend.sum(axis=-1), k[:, 0]
    # Steps are taken in log(k). Far from its best the curvature there is negative, and a floor keeps them downhill.
    k_weight = np.maximum(k_weight + k_slope / k, np.abs(k_slope) / (2 * k))
    return Misfit(value, precision * (means - data), precision * _caution(data, means), k_slope, k_weight)


def _caution(data: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Shortens the step where a mean is far too low: Fisher's scoring would raise its logarithm by data/mean."""
    ratio = np.maximum(data / means, 2.0)
    return (ratio - 1) * np.log(2) / np.log(ratio)


LAWS = {
    "normal": NoiseLaw(False, _normal, lambda level, means, sd: stats.norm.ppf(level, means, sd)),
    "poisson": NoiseLaw(True, _poisson, lambda level, means, _: stats.poisson.ppf(level, np.maximum(means, 0))),
    "negative-binomial": NoiseLaw(
        True,
        _negative_binomial,
        lambda level, means, k: stats.nbinom.ppf(level, k, k / (k + np.maximum(means, 0))),
        "k",
    ),
}
