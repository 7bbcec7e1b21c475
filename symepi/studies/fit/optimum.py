"""The most likely values: the best of the optima that many starts lead to."""

from dataclasses import dataclass, replace

import numpy as np

from symepi.errors import InputError
from symepi.studies.fit.likelihood import Likelihood
from symepi.studies.fit.search import minimise

_DRAWS_FOR_A_START = 8
_SPREAD = 1.3  # of the draws in each coordinate: nine in ten are within a factor of 8 of the first guess
_STEPS, _LAST_STEPS = 100, 500
_ALIKE = 0.01  # misfits that differ by less are those of one optimum
_MOST_OTHERS, _WORTH_KEEPING = 4, 20.0  # further optima, and how much worse they may be


@dataclass(frozen=True)
class Optimum:
    point: np.ndarray
    converged: bool
    others: np.ndarray  # further optima that are not much worse
    starts: int
    starts_at_best: int


def search(likelihood: Likelihood, starts: int, seed: int) -> Optimum:
    """From the first guess, and from the most likely of the points that are drawn around it."""
    space = likelihood.coordinates
    moves = _SPREAD * np.random.default_rng(seed).standard_normal((_DRAWS_FOR_A_START * (starts - 1), len(space.guess)))
    drawn = space.guess + moves
    drawn = np.where((drawn < space.low) | (drawn > space.high), space.guess - moves, drawn)
    drawn = np.clip(drawn, space.low, space.high)
    chosen = np.vstack([space.guess, drawn[np.argsort(likelihood(drawn).value)[: starts - 1]] if starts > 1 else drawn])
    found = minimise(lambda points, _: likelihood(points), chosen, space.low, space.high, _STEPS, 1e-5, rivals=True)
    if np.isinf(found.about.value).all():
        hint = "Simulate the model to see what fails, and give values nearer to the truth."
        raise InputError("not-finite", "the observed formulas have no value at the first guess, or near it", hint)
    order = np.argsort(found.about.value)
    rises = found.about.value - found.about.value.min()
    distinct = [order[0]]
    for k in order[(found.converged & (rises < _WORTH_KEEPING))[order]]:
        if len(distinct) <= _MOST_OTHERS and np.abs(found.points[distinct] - found.points[k]).max(axis=1).min() > 0.05:
            distinct.append(k)
    optimum = Optimum(found.points[order[0]], False, found.points[distinct[1:]], starts, 0)
    return replace(polished(likelihood, optimum, optimum.point), starts_at_best=int((rises < _ALIKE).sum()))


def polished(likelihood: Likelihood, optimum: Optimum, start: np.ndarray) -> Optimum:
    """The optimum that this start leads to, in place of the old one."""
    space = likelihood.coordinates
    found = minimise(lambda points, _: likelihood(points), start[None], space.low, space.high, _LAST_STEPS, 1e-9)
    others = optimum.others if start is optimum.point else np.vstack([optimum.point, optimum.others])[:_MOST_OTHERS]
    return Optimum(found.points[0], bool(found.converged[0]), others, optimum.starts, 0)
