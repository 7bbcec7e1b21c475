"""Ordinary differential equations."""

from collections.abc import Mapping

from symepi.model.kinds.base import ModelKind


def _equation(state: str, rate: str, noise: Mapping[str, str]) -> str:
    return f"d{state}/dt = {rate}"


ODE = ModelKind("ode", discrete_time=False, stochastic=False, equation=_equation)
