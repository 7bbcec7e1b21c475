"""Arithmetic on arrays of floats, for the values of formulas at many points at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from symepi.algebra.charts import Chart
from symepi.algebra.evaluate import Evaluator, Functions
from symepi.algebra.logic import NONZERO, ZERO, All, Formula, Literal
from symepi.algebra.ring import Ring

Array = NDArray[np.float64]
Rows = NDArray[np.intp]  # places among some samples
Samples = Mapping[int, Array]  # for each variable, its value in each sample


def _number(value: int) -> np.float64:
    return np.float64(int(value)) if value.bit_length() < 1020 else np.float64(np.inf if value > 0 else -np.inf)


FLOATS: Functions = {
    "number": _number,
    "name": lambda value: value,
    "exp": np.exp,
    "log": np.log,
    "pow": np.power,
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "sin": np.sin,
    "cos": np.cos,
    "pi": lambda: np.pi,
}


@dataclass(frozen=True)
class Scaled:
    """Floats with the size of the terms that were added to make them, which says how clear their sign is."""

    value: Array
    size: Array

    @staticmethod
    def of(value: "Scaled | Array | int") -> "Scaled":
        return value if isinstance(value, Scaled) else Scaled(np.asarray(value, float), abs(np.asarray(value, float)))

    def __add__(self, other: "Scaled | int") -> "Scaled":
        other = Scaled.of(other)
        return Scaled(self.value + other.value, self.size + other.size)

    def __mul__(self, other: "Scaled | int") -> "Scaled":
        other = Scaled.of(other)
        return Scaled(self.value * other.value, self.size * other.size)

    def __truediv__(self, other: "Scaled") -> "Scaled":
        return Scaled(self.value / other.value, self.size / abs(other.value))

    def __neg__(self) -> "Scaled":
        return Scaled(-self.value, self.size)

    def __sub__(self, other: "Scaled | int") -> "Scaled":
        return self + -other

    def __pow__(self, exponent: int) -> "Scaled":
        return Scaled(self.value**exponent, self.size**exponent)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, int) and other == 0 and not self.size.any()

    @property
    def relative(self) -> Array:
        return self.value / (self.size + 1e-300)


def margin(formula: Formula, at: Evaluator) -> Array:
    """A number in [-1, 1] that is positive where the formula holds, the more so the more clearly."""
    if isinstance(formula, bool):
        return np.array(1.0 if formula else -1.0)
    if not isinstance(formula, Literal):
        return reduce(np.minimum if isinstance(formula, All) else np.maximum, (margin(p, at) for p in formula.parts))
    plus, minus = map(at, formula.sides)
    relative = (plus - minus) / (abs(plus) + abs(minus) + 1e-300)
    if formula.signs in (ZERO, NONZERO):
        return (1e-9 - abs(relative)) * (1 if formula.signs == ZERO else -1)
    return relative * (1 if 1 in formula.signs else -1) + (1e-12 if 0 in formula.signs else -1e-12)


def seems_to_fail(ring: Ring, chart: Chart, goal: Formula) -> bool:
    """Whether a goal in the chart's variables clearly fails at one of some random points. It only spares a search."""
    rng, count = np.random.default_rng(0), ring.context.nvars()
    draws = 10 ** (rng.uniform(-1, 1, (count, 400)) * rng.choice([0.5, 1.5, 3.0], 400))
    draws[sorted(chart.orthant.real), ::2] *= -1
    at = Evaluator(ring, FLOATS, dict(enumerate(draws)))
    with np.errstate(all="ignore"):
        return bool(np.any((margin(chart.pending, at) > 1e-9) & (margin(goal, at) < -1e-7)))
