"""Differential equations that hold a function of which only some signs are known."""

from symepi.model.kinds.base import ModelKind
from symepi.model.kinds.ode import ODE

UNSPECIFIED = ModelKind(
    "unspecified",
    discrete_time=False,
    stochastic=False,
    equation=ODE.equation,
    refusal="It needs a formula for each function: write g(I) = ... among the equations, in place of `functions`.",
)
