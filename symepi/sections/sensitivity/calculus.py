"""Derivatives through atoms, proved signs in words, and numbers at the model's values."""

import math
from collections.abc import Callable, Mapping

import sympy as sp

from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Signs
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, Ring
from symepi.budget import allow
from symepi.sections.sensitivity.records import Sign

WORDS: dict[Signs, Sign] = {POSITIVE: "> 0", NONNEGATIVE: ">= 0", NEGATIVE: "< 0", NONPOSITIVE: "<= 0", ZERO: "= 0"}


def derivative(ring: Ring, value: Rat, variable: int) -> Rat:
    """By the chain rule. Raises `NotAlgebraic` where the variable stands within min, max or abs."""
    total = value.derivative(variable)
    for inner in sorted(value.variables & ring.atoms.keys()):
        if variable in ring.depends(ring.gen(inner)):
            total += value.derivative(inner) * _of_atom(ring, inner, variable)
    return total


def _of_atom(ring: Ring, inner: int, variable: int) -> Rat:
    atom, own = ring.atoms[inner], ring.gen(inner)
    u, du = atom.arguments[0], derivative(ring, atom.arguments[0], variable)
    match atom.kind:
        case "exp":
            return own * du
        case "log":
            return du / u
        case "sin":
            return ring.apply("cos", u) * du
        case "cos":
            return -ring.apply("sin", u) * du
        case "pow":
            change = derivative(ring, atom.arguments[1], variable)
            return own * (atom.arguments[1] * du / u + (change and change * ring.apply("log", u)))
    raise NotAlgebraic(atom.kind)


def proved_signs(region: Region, value: Rat, seconds: float) -> Signs:
    """The narrowest set of signs that a short search proves."""
    possible = ANY
    with allow(seconds):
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
