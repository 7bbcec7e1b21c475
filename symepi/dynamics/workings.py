"""What a theorem may read of a model."""

from typing import Protocol

import sympy as sp

from symepi.dynamics.naming import Abbreviations, Writer
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import System
from symepi.model import Model


class Workings(Protocol):
    """The equations, R0 once it is known, and the names in which results are written."""

    model: Model
    system: System
    names: Abbreviations
    R0_symbol: sp.Symbol
    root_symbol: sp.Symbol  # for the unknown of an equilibrium's equation
    threshold: ReproductionNumber | None
    write: Writer  # it uses R0 wherever that is shorter
    plain_write: Writer
