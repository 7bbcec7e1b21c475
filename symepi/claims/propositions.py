"""Contradictions that lie in the form of a formula, and need no algebra."""

from symepi.algebra.logic import Formula, Literal, Some, conjuncts, literals, mapped
from symepi.algebra.polynomials import Poly
from symepi.budget import Price, charge

METHOD = "a comparison of the conditions factor by factor"


def is_contradictory(formula: Formula) -> bool:
    """Whether no choice of a sign for each polynomial makes the formula true."""
    charge(Price.STEP)
    if isinstance(formula, bool):
        return not formula
    if isinstance(formula, Some):
        return all(map(is_contradictory, formula.parts))
    forced = next((part for part in conjuncts(formula) if isinstance(part, Literal)), None)
    chosen = forced or next(literals(formula))

    signs = forced.signs if forced else (1, -1, 0)
    return all(is_contradictory(with_sign(formula, chosen.poly, sign)) for sign in signs)


def with_sign(formula: Formula, poly: Poly, sign: int) -> Formula:
    return mapped(formula, lambda part: sign in part.signs if part.poly == poly else part)
