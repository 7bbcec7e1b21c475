"""From sympy back to the text of a formula."""

from functools import lru_cache

import sympy as sp

from symepi.model.delays import delayed

OR, AND, NOT, RELATION, SUM, PRODUCT, POWER, ATOM = range(8)  # how tightly each binds
_NAMES = {sp.Abs: "abs", sp.Min: "min", sp.Max: "max"}
_CONSTANTS = {sp.true: "true", sp.false: "false", sp.I: "sqrt(-1)", sp.E: "exp(1)", sp.pi: "pi"}


def formula_text(formula: sp.Basic | bool | int) -> str:
    """An expression or condition in the grammar of model files. Terms that are added come before those subtracted."""
    return _printed(sp.sympify(formula, strict=True))[0]


def _within(formula: sp.Basic, level: int) -> str:
    text, own = _printed(formula)
    return text if own >= level else f"({text})"


@lru_cache(maxsize=4096, typed=True)
def _printed(formula: sp.Basic) -> tuple[str, int]:
    if formula.is_Symbol:
        return formula.name, ATOM
    if formula.is_Number:
        text = str(formula)
        return text, SUM if text.startswith("-") else PRODUCT if "/" in text else ATOM
    if formula in _CONSTANTS:
        return _CONSTANTS[formula], ATOM
    if formula.is_Add:
        return _sum(formula), SUM
    if formula.is_Mul or (formula.is_Pow and _is_negative(formula.exp) and formula.exp.is_Number):
        negative, text = _product(formula)
        return ("-" + text, SUM) if negative else (text, PRODUCT)
    if formula.is_Pow:
        return _power(formula.base, formula.exp)
    if isinstance(formula, sp.logic.boolalg.Boolean):
        return _condition(formula)
    if isinstance(formula, delayed):
        return f"{formula_text(formula.args[0])}(t - {_within(formula.args[1], PRODUCT)})", ATOM
    if isinstance(formula, sp.Piecewise):
        parts = [part for case in formula.args for part in case.args]
        parts = parts[:-1] if parts[-1] == sp.true else [*parts, sp.nan]
        return f"piecewise({', '.join(map(formula_text, parts))})", ATOM
    if not formula.args:
        return str(formula), ATOM
    return f"{_NAMES.get(formula.func, formula.func.__name__)}({', '.join(map(formula_text, formula.args))})", ATOM


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def _sum(formula: sp.Add) -> str:
    """Higher degrees first, but a number first in 1 + x: that is how papers write it."""

    def order(term: sp.Expr, negative: bool, text: str) -> tuple[object, ...]:
        powers = [f.exp for f in sp.Mul.make_args(term) if f.is_Pow and f.exp.is_Integer]
        return negative, term != 1, bool(term.is_Number), -max([1, *powers]), text.lstrip("0123456789*").lower(), text

    terms = sorted(((term, *_product(term)) for term in formula.args), key=lambda entry: order(*entry))
    text = "".join((" - " if negative else " + ") + body for _, negative, body in terms)
    return "-" * terms[0][1] + text[3:]


def _product(term: sp.Expr) -> tuple[bool, str]:
    """Whether a term is subtracted, and its text without the sign."""
    negative, above, below = False, [], []
    for factor in sp.Mul.make_args(term):
        if factor.is_Rational:
            negative ^= factor.p < 0
            above += [(0, str(abs(factor.p)))] * (abs(factor.p) != 1)
            below += [(0, str(factor.q))] * (factor.q != 1)
        elif factor.is_Float:
            negative ^= bool(factor < 0)
            above.append((0, str(abs(factor))))
        elif factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(_factor(factor.base, -factor.exp))
        else:
            above.append(_factor(*factor.args) if factor.is_Pow else _factor(factor, sp.S.One))
    top, bottom = ("*".join(text for _, text in sorted(side)) for side in (above, below))
    return negative, (top or "1") + ("" if not below else f"/{bottom}" if len(below) == 1 else f"/({bottom})")


def _factor(base: sp.Expr, exponent: sp.Expr) -> tuple[int, str]:
    """A factor's rank and text: numbers, then small letters, capitals and brackets, as in 2*beta*S*(1 - p)."""
    rank = 1 if base.is_Number or base is sp.pi else 4 if not base.is_Symbol else 3 if base.name[:1].isupper() else 2
    return rank, _within(base, POWER) if exponent == 1 else _power(base, exponent)[0]


def _power(base: sp.Expr, exponent: sp.Expr) -> tuple[str, int]:
    if exponent == sp.S.Half:
        return f"sqrt({formula_text(base)})", ATOM
    text = _within(base, ATOM)
    if text == "e" and not (exponent.is_Integer and exponent > 0):  # e^x would be read as exp(x)
        text = "(e)"
    return f"{text}^{_within(exponent, ATOM)}", POWER


def _condition(formula: sp.Basic) -> tuple[str, int]:
    if formula.is_Relational:
        sign = "=" if formula.rel_op == "==" else formula.rel_op
        return f"{_within(formula.lhs, SUM)} {sign} {_within(formula.rhs, SUM)}", RELATION
    if isinstance(formula, sp.And):
        return " and ".join(_within(part, AND) for part in formula.args), AND
    if isinstance(formula, sp.Or):
        return " or ".join(_within(part, NOT) for part in formula.args), OR
    if isinstance(formula, sp.Not):
        return f"not {_within(formula.args[0], SUM)}", NOT
    return _printed(formula.to_nnf(simplify=False))
