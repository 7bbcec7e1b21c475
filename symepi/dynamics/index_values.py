"""Proved signs in words, and numbers at the model's values."""

import math
from collections.abc import Callable, Mapping

import sympy as sp

from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Signs
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.results.sensitivity import Sign

WORDS: dict[Signs, Sign] = {POSITIVE: "> 0", NONNEGATIVE: ">= 0", NEGATIVE: "< 0", NONPOSITIVE: "<= 0", ZERO: "= 0"}


def proved_signs(region: Region, value: Rat, work: float) -> Signs:
    """The narrowest set of signs that a short search proves."""
    possible = ANY
    with attempt(work):
        possible = region.signs(value) or ANY
        for signs in (
            (POSITIVE, NEGATIVE, NONNEGATIVE, NONPOSITIVE) if possible not in WORDS and value.size < 400 else ()
        ):
            if region.has_sign(value, signs, Effort.QUICK):
                return signs
    return possible


def evaluator(
    expand: Callable[[sp.Basic], sp.Basic], values: Mapping[sp.Symbol, sp.Expr]
) -> Callable[[sp.Expr], float | None]:
    """Takes a formula to its value, or to None where it has no real one."""
    floats = {
        symbol: sp.Float(value, 30) if sp.S(value).is_Number else sp.N(value, 30) for symbol, value in values.items()
    }

    def value_of(formula: sp.Expr) -> float | None:
        try:
            number = float(expand(formula.xreplace(floats)).xreplace(floats))
        except (TypeError, ValueError, ZeroDivisionError, OverflowError):
            return None
        return number + 0.0 if math.isfinite(number) else None

    return value_of
