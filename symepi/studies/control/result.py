"""The result of `control`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.display import Plotted
from symepi.model import Model
from symepi.model.pontryagin import NecessaryConditions
from symepi.model.records import ByName
from symepi.studies.control.optimality import Optimality


@dataclass(frozen=True, eq=False)
class Strategy:
    """The best use of some of the controls. Each other is held at 0, or at the bound nearest to that."""

    uses: tuple[str, ...]
    cost: float
    converged: bool
    optimality: Optimality
    t: np.ndarray
    controls: ByName[np.ndarray]
    states: ByName[np.ndarray]
    costates: ByName[np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class OptimalControl(Plotted):
    """The costate of S is the symbol named "costate(S)". Without values there are only formulas, and no `solution`."""

    model: Model
    _conditions: NecessaryConditions  # in plain symbols, and with the model's definitions
    strategies: tuple[Strategy, ...]  # from the one with no control to the one with all
    warnings: tuple[str, ...]
    remarks: tuple[str, ...]

    def _in_full(self, formula: sp.Expr | None) -> sp.Expr | None:
        return None if formula is None else self.model._own(self.model._plain().expand(formula))

    def _each(self, formulas: dict[sp.Symbol, sp.Expr | None] | ByName[sp.Expr]) -> ByName[sp.Expr | None]:
        return ByName((self.model.symbol(name), self._in_full(formula)) for name, formula in formulas.items())

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        return self._in_full(self._conditions.hamiltonian)

    @cached_property
    def adjoints(self) -> ByName[sp.Expr]:
        """For each state, the rate of its costate."""
        return self._each(self._conditions.adjoints)

    @cached_property
    def transversality(self) -> ByName[sp.Expr]:
        """For each state, its costate at the last time."""
        return self._each(self._conditions.transversality)

    @cached_property
    def optimal(self) -> ByName[sp.Expr | None]:
        """For each control, where dH/du = 0, before it is clipped. None unless H is quadratic in it."""
        return self._each({control: law.optimal for control, law in self._conditions.laws.items()})

    @cached_property
    def switching(self) -> ByName[sp.Expr]:
        """dH/du, for each control in which H is linear."""
        return self._each({u: law.slope for u, law in self._conditions.laws.items() if law.curvature == 0})

    @property
    def solution(self) -> Strategy | None:
        return self.strategies[-1] if self.strategies else None

    @property
    def cost(self) -> float | None:
        return self.solution.cost if self.solution else None

    def __repr__(self) -> str:
        return f"<OptimalControl of {', '.join(map(str, self._conditions.laws))}: cost = {self.cost}>"
