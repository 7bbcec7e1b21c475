"""Maps: each state's next value."""

from collections.abc import Mapping

from symepi.model.kinds.base import ModelKind


def _equation(state: str, rate: str, noise: Mapping[str, str]) -> str:
    return f"{state}[n+1] = {rate}"


MAP = ModelKind("map", discrete_time=True, stochastic=False, equation=_equation)
