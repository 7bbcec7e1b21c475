"""Delay differential equations with constant delays."""

from symepi.model.kinds.base import ModelKind
from symepi.model.kinds.ode import ODE

DDE = ModelKind("dde", discrete_time=False, stochastic=False, equation=ODE.equation)
