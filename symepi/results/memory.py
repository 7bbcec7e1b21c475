"""What an analysis derives of the stability of a model with delays or of fractional order."""

from dataclasses import dataclass

import sympy as sp

from symepi.results.proofs import ProofStep


@dataclass(frozen=True)
class ImaginaryRoots:
    """A factor with one lag has the roots +-i*omega where `equation` is 0 and omega*lag has this sine and cosine."""

    lag: sp.Expr
    equation: sp.Expr
    cosine: sp.Expr
    sine: sp.Expr


@dataclass(frozen=True)
class CharacteristicFunction:
    """That of one entry. A state stands for its value there."""

    entry: int
    factors: tuple[sp.Expr, ...] | None = None  # None where a block is too large
    as_ode: ProofStep | None = None  # that its stability is that of the ODE
    imaginary_roots: tuple[ImaginaryRoots, ...] = ()
    remark: str = ""


@dataclass(frozen=True)
class CountedRoots:
    """For one of the points at the model's values. Both counts are proved."""

    unstable: int | None = None
    right_of: float | None = None  # just as many roots lie right of this line as are listed
    critical_order: float | None = None  # it is stable for the orders below this one


@dataclass(frozen=True)
class MemoryStability:
    variable: sp.Symbol
    frequency: sp.Symbol
    functions: tuple[CharacteristicFunction, ...] = ()
    points: tuple[CountedRoots, ...] = ()  # in the order of `Numbers.points`
