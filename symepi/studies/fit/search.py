"""A trust-region method within bounds, for many starts at once.

scipy's optimisers take one start at a time, and spend longer on a step than a run of the model takes. Here each step
of all the starts is one call of the simulator, with a start in each lane (Nocedal and Wright 2006, chapters 4 and 10).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_WIDEST = 2.0  # the longest step in a coordinate: a factor of about 7
_PATIENCE = 10  # steps
_NEGLIGIBLE = 1e-3  # a gain in twice the log-likelihood that is left when a search has converged


class Quadratics(NamedTuple):
    """A function about each of some points. Where it has no value, that is infinite."""

    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray

    @classmethod
    def where_finite(cls, value: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> "Quadratics":
        failed = ~np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        value[failed], gradient[failed], hessian[failed] = np.inf, 0, 0
        return cls(value, gradient, hessian)


Objective = Callable[[np.ndarray, np.ndarray], Quadratics]  # of points, and the numbers of the starts that they are of


@dataclass(frozen=True)
class Minima:
    points: np.ndarray
    about: Quadratics
    converged: np.ndarray


def minimise(
    objective: Objective,
    starts: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    steps: int,
    tolerance: float,
    rivals: bool = False,
) -> Minima:
    """Go downhill from each start, until a step promises less than `tolerance`.

    Of `rivals` only the best matter, and one is given up once it could not catch up at its present pace.
    """
    points, lanes = np.clip(starts, low, high), np.arange(len(starts))
    about = objective(points, lanes)
    radius, earlier = np.ones(len(points)), np.full(len(points), np.inf)
    for left in range(steps, 0, -1):
        here = Quadratics(*(part[lanes] for part in about))
        step, promise = _step(points[lanes], here, radius[lanes], low, high)
        going = promise > tolerance
        if left % _PATIENCE == 0:  # in a narrow valley each step may promise more than it keeps
            going &= earlier[lanes] - here.value > _PATIENCE * tolerance
            earlier[lanes] = here.value
        if rivals:
            going &= here.value - 10 * left * promise < about.value.min() + 10
        if not going.all():
            lanes, step, here = lanes[going], step[going], Quadratics(*(part[going] for part in here))
            if not len(lanes):
                break
        trial = _up_to_bounds(points[lanes], step, low, high)
        there = objective(trial, lanes)
        ratio = (here.value - there.value) / _gain(here, trial - points[lanes])
        shorter = np.minimum(np.abs(step).max(axis=1), radius[lanes]) / 4
        radius[lanes] = np.where(ratio > 0.25, np.minimum(radius[lanes] * (1 + (ratio > 0.7)), _WIDEST), shorter)
        better = there.value <= here.value
        for kept, found in zip((points, *about), (trial, *there), strict=True):
            kept[lanes[better]] = found[better]
    promise = _step(points, about, np.full(len(points), 0.1), low, high)[1]
    return Minima(points, about, np.isfinite(about.value) & (promise < _NEGLIGIBLE))


def _gain(about: Quadratics, step: np.ndarray) -> np.ndarray:
    return -((about.gradient + (about.hessian @ step[..., None])[..., 0] / 2) * step).sum(axis=1)


def _step(
    points: np.ndarray, about: Quadratics, radius: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best step that is within `radius` along each eigenvector, and leaves no bound that it is on; and its gain."""
    at_low, at_high = points <= low, points >= high
    held = (at_low & (about.gradient > 0)) | (at_high & (about.gradient < 0))
    while True:
        free = ~held
        curvatures, axes = np.linalg.eigh(about.hessian * (free[:, None] & free[..., None]))
        slopes = ((about.gradient * free)[:, None] @ axes)[:, 0]
        # The floor keeps a search from drifting along a direction that makes no difference.
        curvatures = np.maximum(curvatures, 1e-14 * curvatures[:, -1:] + 1e-7)
        along = np.minimum(np.maximum(-slopes / curvatures, -radius[:, None]), radius[:, None])
        step = (axes @ along[..., None])[..., 0] * free
        leaving = (at_low & (step < 0)) | (at_high & (step > 0))
        if not leaving.any():
            return step, -((slopes + curvatures * along / 2) * along).sum(axis=1)
        held |= leaving


def _up_to_bounds(points: np.ndarray, step: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each step as far as the first bound that it meets, and exactly onto that."""
    trial = points + step
    if ((trial >= low) & (trial <= high)).all():
        return trial
    bound = np.where(step > 0, high, low)
    room = np.where(step != 0, (bound - points) / step, np.inf)
    share = np.minimum(room.min(axis=1, keepdims=True), 1)
    return np.where(room <= share, bound, np.clip(points + share * step, low, high))
