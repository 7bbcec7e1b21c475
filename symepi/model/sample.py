"""Formulas in floating point at a few fixed, arbitrary points. This guides warnings and guesses, never a proof."""

import math
import operator
import random
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from symepi.model.delays import delayed

Point = Mapping[sp.Symbol, float]
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: math.fsum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: math.pow,
    sp.exp: math.exp,
    sp.log: math.log,
    sp.sin: math.sin,
    sp.cos: math.cos,
    sp.Abs: abs,
    sp.Min: min,
    sp.Max: max,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Not: operator.not_,
    sp.Eq: math.isclose,
    sp.Ne: operator.ne,
    sp.And: lambda *parts: all(parts),
    sp.Or: lambda *parts: any(parts),
    sp.ITE: lambda test, yes, no: yes if test else no,
}


def points(symbols: Iterable[sp.Symbol], count: int = 3) -> list[dict[sp.Symbol, float]]:
    """Values between 0 and 1, where shares such as 1 - p are positive too."""
    generator, ordered = random.Random(0), sorted(symbols, key=lambda symbol: symbol.name)
    return [{symbol: generator.uniform(0.05, 0.45) for symbol in ordered} for _ in range(count)]


def value(formula: sp.Basic, point: Point) -> float:
    """NaN where the formula has no value; 1 or 0 for a condition."""
    try:
        return float(_value(formula, point))
    except (ArithmeticError, ValueError, TypeError, KeyError, StopIteration):
        return math.nan


def _value(formula: sp.Basic, point: Point) -> Any:
    if formula.is_Symbol or isinstance(formula, delayed):
        return point[formula]
    if formula.is_Rational:
        return formula.p / formula.q
    if not formula.args:
        return float(formula) if isinstance(formula, sp.Expr) else bool(formula)
    if formula.is_Piecewise:
        return next(_value(case.expr, point) for case in formula.args if _value(case.cond, point))
    return _FUNCTIONS[formula.func](*(_value(part, point) for part in formula.args))


def sign_of_sum(terms: Iterable[float]) -> int:
    """0 where the sum is within rounding of 0, or has no value."""
    terms = list(terms)
    total, noise = sum(terms), 1e-9 * sum(map(abs, terms))
    return (total > noise) - (total < -noise)
