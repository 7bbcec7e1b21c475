"""What an analysis derives of a model with unspecified functions, beyond R0 and the entries."""

from dataclasses import dataclass

import sympy as sp

from symepi.results.proofs import ProofStep


@dataclass(frozen=True)
class FunctionConstant:
    """The value of a `call` at the disease-free point or, with `by`, that of its derivative in this state."""

    symbol: sp.Symbol
    call: sp.Expr
    by: sp.Symbol | None


@dataclass(frozen=True)
class Conclusion:
    """A `proof` for every function with the stated signs, or else the `reason` why there is none."""

    statement: str
    condition: sp.Basic
    proof: ProofStep | None = None
    reason: str = ""


@dataclass(frozen=True)
class GeneralIncidence:
    constants: tuple[FunctionConstant, ...] = ()
    incidence: sp.Expr | None = None  # where the model has the form that the theorems need
    disease_free_attracts: Conclusion | None = None
    endemic_is_unique: Conclusion | None = None
    endemic_is_stable: Conclusion | None = None
    endemic_attracts: Conclusion | None = None
    unfinished: tuple[str, ...] = ()
