"""sympy formulas in ball arithmetic, on numbers or on power series, at flint's current precision."""

import math
from collections.abc import Mapping
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symepi.algebra.exact import Undecided

_METHODS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos"}


def enclosure(formula: sp.Basic, point: Mapping[sp.Symbol, Any]) -> Any:
    """A ball, or a series of balls, that holds the formula's value. Raises `Undecided` at a function with a kink."""
    if formula.is_Symbol:
        return point[formula]
    if formula.is_Rational:
        return arb(fmpq(formula.p, formula.q))
    if formula in (sp.pi, sp.E):
        return arb.pi() if formula is sp.pi else arb.const_e()
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow or formula.func in _METHODS):
        raise Undecided(formula.func.__name__)
    first, *rest = (enclosure(part, point) for part in formula.args)
    if formula.is_Add:
        return sum(rest, first)
    if formula.is_Mul:
        return math.prod(rest, start=first)
    if not formula.is_Pow:
        return getattr(first, _METHODS[formula.func])()
    if formula.exp.is_Integer and abs(formula.exp) <= 64:
        power = math.prod([first] * abs(int(formula.exp)))
        return power if formula.exp > 0 else 1 / power
    if isinstance(first, arb) and first.is_zero() and isinstance(rest[0], arb) and rest[0] > 0:
        return first
    return (first.log() * rest[0]).exp()
