"""What a fit estimates, and the coordinates in which it searches.

A coordinate is asinh(value/scale). That is a logarithm for all but the smallest values, so that steps are ratios.
Unlike a logarithm it reaches 0, and a rate that has fallen there can be seen to want to rise again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symepi.errors import InputError
from symepi.model import Model
from symepi.simulate.inputs import name_of

# As multiples of the first guess: where the coordinate turns linear, and how far the search goes.
_LINEAR, _LEAST, _MOST = 1e-3, 1e-9, 1e6
_WITHOUT_A_GUESS = 0.1


@dataclass(frozen=True)
class SoughtValue:
    name: str
    guess: float
    low: float = 0.0
    high: float = math.inf


class Coordinates:
    """Arrays of points have the unknowns as their last axis."""

    def __init__(self, unknowns: Sequence[SoughtValue]) -> None:
        self.names = [unknown.name for unknown in unknowns]
        guess, low, high = np.array([[u.guess, u.low, u.high] for u in unknowns]).T
        size = np.where(guess != 0, np.abs(guess), 1.0)
        self.scale = np.where(low < 0, size, _LINEAR * size)
        self.bounds = np.array([low, high])  # of the values
        searched = np.clip(np.array([np.where(low < 0, -_MOST, _LEAST) * size, _MOST * size]), low, high)
        self.is_stated = searched == self.bounds  # else the search ends short of the bound
        self.low, self.high = np.arcsinh(searched / self.scale)
        self.guess = np.arcsinh(guess / self.scale)

    def values(self, points: np.ndarray) -> np.ndarray:
        return self.scale * np.sinh(points)

    def slopes(self, points: np.ndarray) -> np.ndarray:
        """Of the values in the coordinates."""
        return self.scale * np.cosh(points)

    def columns(self, points: np.ndarray) -> dict[str, np.ndarray]:
        values = self.values(points)
        return {name: values[..., i] for i, name in enumerate(self.names)}


def unknowns_of(model: Model, names: Sequence[str], bounds: object, remarks: list[str]) -> list[SoughtValue]:
    if not isinstance(bounds, Mapping):
        raise InputError("bad-option", "bounds must map names to their low and high ends")
    stated = {name_of(key): ends for key, ends in bounds.items()}
    for name in stated.keys() - {*names}:
        raise InputError("bad-option", f"{name} has bounds, but is not estimated")
    unknowns = []
    for name in names:
        symbol = model.symbol(name)
        if symbol in model.definitions:
            raise InputError("unknown-name", f"{name} is given by a formula", "Estimate the names in that formula.")
        written = (model.initial if symbol in model.states else model.values).get(symbol, sp.nan)
        written = written.xreplace(dict(model.values))
        guess = float(written) if written.is_number else math.nan
        low, high = _stated(name, stated[name]) if name in stated else _assumed(model, symbol, guess)
        if not (low <= guess <= high and (guess != 0 or low < 0)):
            guess = _inside(low, high, 1.0 if symbol in model.states else _WITHOUT_A_GUESS)
            remarks.append(f"The model has no value of {name} to search around, so the first guess is {guess:g}.")
        unknowns.append(SoughtValue(name, guess, low, high))
    return unknowns


def _stated(name: str, ends: object) -> tuple[float, float]:
    try:
        low, high = map(float, ends if isinstance(ends, tuple | list) else ())
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError("bad-value", f"the bounds of {name} must be a low end and a higher one")
    return low, high


def _assumed(model: Model, symbol: sp.Symbol, guess: float) -> tuple[float, float]:
    """Its sign, and each assumption that compares it with a number."""
    low, high = -math.inf if symbol in model.real or guess < 0 else 0.0, math.inf
    for condition in model.assume:
        if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            if condition.lts == symbol and condition.gts.is_number:
                high = min(high, float(condition.gts))
            if condition.gts == symbol and condition.lts.is_number:
                low = max(low, float(condition.lts))
    if not low < high:
        raise InputError("contradiction", f"the assumptions leave no range for {symbol}")
    return low, high


def _inside(low: float, high: float, usual: float) -> float:
    if math.isfinite(low) and math.isfinite(high):
        return (low + high) / 2
    return low + max(abs(low), usual) if math.isfinite(low) else min(usual, high - max(abs(high), usual))
