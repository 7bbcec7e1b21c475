"""Proved signs in words, and numbers at the model's values."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import ClassVar

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symepi.algebra.arrays import FLOATS, Array
from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Signs
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.results.sensitivity import Sign

WORDS: dict[Signs, Sign] = {POSITIVE: "> 0", NONNEGATIVE: ">= 0", NEGATIVE: "< 0", NONPOSITIVE: "<= 0", ZERO: "= 0"}
SIGNS: dict[Sign | None, Signs] = {word: signs for signs, word in WORDS.items()}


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


class NamedValues:
    """Takes formulas with names to floats or arrays, each name once. Raises KeyError where a value is missing."""

    _FUNCTIONS: ClassVar = {sp.exp: "exp", sp.log: "log", sp.Pow: "pow", sp.Abs: "abs", sp.Min: "min", sp.Max: "max"}
    _FUNCTIONS |= {sp.sin: "sin", sp.cos: "cos"}

    def __init__(self, definitions: Mapping[sp.Symbol, sp.Expr], values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.definitions = definitions
        self.given: dict[sp.Expr, Array] = {p: np.array(float(value)) for p, value in values.items()}
        self._known = dict(self.given)

    def where(self, values: Mapping[sp.Symbol, ArrayLike], keep: bool = False) -> "NamedValues":
        """With more values. To `keep` what was worked out, they must not change it."""
        other = NamedValues(self.definitions, {})
        other.given = self.given | {name: np.asarray(value, float) for name, value in values.items()}
        other._known = (self._known if keep else {}) | other.given
        return other

    def __call__(self, formula: sp.Expr) -> Array:
        if formula not in self._known:
            self._known[formula] = self._value(formula)
        return self._known[formula]

    def _value(self, formula: sp.Expr) -> Array:
        if formula.is_Symbol:
            return self(self.definitions[formula])
        if not formula.args:
            return np.array(float(formula))
        parts = [self(part) for part in formula.args]
        if formula.is_Add or formula.is_Mul:
            return reduce(np.add if formula.is_Add else np.multiply, parts)
        return FLOATS[self._FUNCTIONS[formula.func]](*parts)
