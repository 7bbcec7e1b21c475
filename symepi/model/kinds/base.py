"""What the rest of symepi may ask of a kind of model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class ModelKind:
    """Code asks for the trait that it depends on, and lists the kinds that it supports. It never compares names."""

    name: str  # `Model.kind`, and the key `kind` of a model file
    discrete_time: bool
    stochastic: bool
    # One state's equation as a model file has it, from the state, its right-hand side and each Wiener process's term.
    equation: Callable[[str, str, Mapping[str, str]], str]
    refusal: str | None = None  # what to do about a method that does not take it, if not to choose another kind

    def change(self, rhs: sp.Expr, state: sp.Symbol) -> sp.Expr:
        """What vanishes at an equilibrium: the rate or, for a map, the change in one step."""
        return rhs - state if self.discrete_time else rhs
