"""Equations with Caputo derivatives of one order."""

from collections.abc import Mapping

from symepi.model.kinds.base import ModelKind


def _equation(state: str, rate: str, noise: Mapping[str, str]) -> str:
    """Without the operator, which holds the model's order: `DeclaredModel.operator` goes before it."""
    return f"{state} = {rate}"


FRACTIONAL = ModelKind("fractional", discrete_time=False, stochastic=False, equation=_equation)
