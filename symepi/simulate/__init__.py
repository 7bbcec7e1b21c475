"""Loading, caching and running generated modules, from one run to a sweep on a cluster."""

from symepi.simulate.run import Run
from symepi.simulate.simulator import Simulator, compile
from symepi.simulate.sweep import Sweep

__all__ = ["Run", "Simulator", "Sweep", "compile"]
