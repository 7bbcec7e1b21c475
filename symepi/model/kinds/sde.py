"""Stochastic differential equations, in Ito's sense."""

from collections.abc import Mapping

from symepi.model.kinds.base import ModelKind


def _equation(state: str, rate: str, noise: Mapping[str, str]) -> str:
    return f"d{state} = ({rate})*dt" + "".join(f" + ({size})*d{process}" for process, size in noise.items())


SDE = ModelKind("sde", discrete_time=False, stochastic=True, equation=_equation)
