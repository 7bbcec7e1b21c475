"""Markov chains in continuous time. No model is declared as one: `model/jumps.py` reads a model of flows as one."""

from symepi.model.kinds.base import ModelKind
from symepi.model.kinds.ode import ODE

CHAIN = ModelKind("chain", discrete_time=False, stochastic=True, equation=ODE.equation)
