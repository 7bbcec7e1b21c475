"""What an analysis derives of the stability of a model with delays or of fractional order."""

from dataclasses import dataclass, field

import sympy as sp

from symepi.model.records import ByName
from symepi.results.proofs import ProofStep


@dataclass(frozen=True)
class CriticalFrequency:
    """A simple root of the equation in the frequency, where `condition` holds.

    The roots +-i*omega occur where the lag is `delay` + 2*pi*n/omega, for n = 0, 1, ... Only `delay` may hold `acos`.
    """

    omega: sp.Expr
    condition: sp.Basic
    direction: int  # the sign of the equation's slope in omega^2
    delay: sp.Expr


@dataclass(frozen=True)
class ImaginaryRoots:
    """A factor with one lag has the roots +-i*omega where `equation` is 0 and omega*lag has this sine and cosine.

    As the lag grows they cross to the right where `slope` is positive, unless the coefficients move with the lag.
    """

    lag: sp.Expr
    equation: sp.Expr
    cosine: sp.Expr
    sine: sp.Expr
    slope: sp.Expr  # of `equation` in omega^2
    moves: bool  # whether the coefficients may depend on the lag
    frequencies: tuple[CriticalFrequency, ...] | None = None  # all of them, where they have a closed form


@dataclass(frozen=True)
class CharacteristicFunction:
    """That of one entry. A state stands for its value there."""

    entry: int
    factors: tuple[sp.Expr, ...] | None = None  # None where a block is too large
    as_ode: ProofStep | None = None  # that its stability is that of the ODE
    imaginary_roots: tuple[ImaginaryRoots, ...] = ()
    remark: str = ""
    definitions: ByName[sp.Expr] = field(default_factory=ByName)  # of the long coefficients in `imaginary_roots`


@dataclass(frozen=True)
class CriticalDelay:
    """The roots +-i*`frequency` occur where the lag is `value` + 2*pi*n/`frequency`, for n = 0, 1, ..."""

    lag: sp.Expr
    value: float
    frequency: float
    direction: int  # 1 if they cross to the right as the lag grows, and else -1


@dataclass(frozen=True)
class CountedRoots:
    """For one of the points at the model's values. Both counts are proved."""

    unstable: int | None = None
    right_of: float | None = None  # just as many roots lie right of this line as are listed
    critical_order: float | None = None  # it is stable for the orders below this one
    critical_delays: tuple[CriticalDelay, ...] | None = None  # all of them, with the other parameters at their values


@dataclass(frozen=True)
class MemoryStability:
    variable: sp.Symbol
    frequency: sp.Symbol
    functions: tuple[CharacteristicFunction, ...] = ()
    points: tuple[CountedRoots, ...] = ()  # in the order of `Numbers.points`
