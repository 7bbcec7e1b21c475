"""Markov chains in continuous time. No model is declared as one: a model of flows is run as one, by `model/jumps.py`."""

from symepi.model.kinds.base import ModelKind
from symepi.model.kinds.ode import ODE

CHAIN = ModelKind("chain", discrete_time=False, stochastic=True, equation=ODE.equation)
