"""One model file of a paper, and the numbers that its analysis gives at chosen values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

import symepi
from symepi.claims.verdict import Verdicts

Values = Mapping[str, Any]
BUDGET = 300  # seconds; ample, so that a busy machine gives the same page


@dataclass(frozen=True)
class Point:
    """An equilibrium at given values, in floating point. The verdicts on it are the claims', which are exact."""

    state: dict[str, float]
    jacobian: np.ndarray
    discrete: bool

    @property
    def growth(self) -> float:
        """The largest modulus of an eigenvalue for a map, and else the largest real part."""
        eigenvalues = np.linalg.eigvals(self.jacobian)
        return float(np.max(np.abs(eigenvalues) if self.discrete else eigenvalues.real))

    @property
    def margin(self) -> float:
        """Positive where the point is stable."""
        return self.discrete - self.growth

    @property
    def stability(self) -> str:
        return "stable" if self.margin > 0 else "unstable"


class System:
    """`beside` is a file in the paper's folder. Nothing is read or derived until it is needed."""

    def __init__(self, beside: str, name: str, label: str) -> None:
        self.path, self.label = Path(beside).with_name(f"{name}.toml"), label

    @cached_property
    def model(self) -> Any:
        return symepi.load(self.path)

    @cached_property
    def analysis(self) -> Any:
        return symepi.analyze(self.model, budget=BUDGET)

    @cached_property
    def simulator(self) -> Any:
        return symepi.compile(self.model)

    @cached_property
    def verdicts(self) -> Verdicts:
        return symepi.check(self.model, budget=BUDGET)

    @property
    def certificate(self) -> Path:
        return self.path.with_suffix(".certificate.json")

    def surprises(self) -> list[str]:
        """A line for each claim whose verdict is not the one expected."""
        found = (verdict for verdict in self.verdicts if not verdict.as_expected)
        return [f"{self.path.name}: {v.id} is {v.verdict}, not {v.claim.expect}" for v in found]

    def value(self, formula: Any, values: Values) -> Any:
        """A formula or a matrix in the parameters; the file's values stand in for those not given."""
        chosen = {self.model.symbol(name): sp.Float(value) for name, value in values.items()}
        return np.array(formula.xreplace(dict(self.model.values) | chosen), float)[()]

    def point(self, name: str, values: Values) -> Point:
        equilibrium = self.analysis.equilibrium(name)
        state = {s.name: float(self.value(formula, values)) for s, formula in equilibrium.point.items()}
        return Point(state, self.value(equilibrium.jacobian, values), self.model.traits.discrete_time)

    def border(self, values: Callable[[float], Values], low: float, high: float) -> float:
        """Where the endemic point changes its stability along a line of values."""
        return float(brentq(lambda x: self.point("endemic", values(x)).margin, low, high, xtol=1e-14))
