"""Rounding errors in a rate: avoiding those that would swallow a small state, and bounding the rest."""

from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p


class size(sp.Function):
    """The absolute value, which sympy leaves as it stands."""


def without_cancellation(formula: sp.Expr) -> sp.Expr:
    """The formula with `expm1` and `log1p`. As written, 1 - exp(-beta*I) is 0 as soon as I is below 1e-16."""

    def difference(total: sp.Expr) -> sp.Expr:
        for term in total.args:
            for factor in sp.Mul.make_args(term):
                if isinstance(factor, sp.exp) and -term / factor in total.args:
                    rest = sp.Add(*(other for other in total.args if other not in (term, -term / factor)))
                    return term / factor * expm1(factor.args[0]) + (difference(rest) if rest.is_Add else rest)
        return total

    if formula.has(sp.exp):
        formula = formula.replace(lambda node: node.is_Add, difference)
    if formula.has(sp.log):
        formula = formula.replace(sp.log, lambda a: log1p(a - 1) if a.is_Add and 1 in a.args else sp.log(a))
    return formula


@lru_cache(maxsize=4096)
def magnitude(node: sp.Expr) -> sp.Expr:
    """What the formula would come to if no terms cancelled. Its rounding error is a few units in that last place."""
    if node.is_number:
        return abs(node)
    if node.is_Add or node.is_Mul:
        return node.func(*map(magnitude, node.args))
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return magnitude(node.base) ** node.exp
    if isinstance(node, sp.Piecewise):
        return sp.Piecewise(*((magnitude(value), condition) for value, condition in node.args))
    if isinstance(node, sp.sin | sp.cos):
        return size(node) + magnitude(node.args[0])
    return size(node) + 1 if isinstance(node, sp.log) else size(node)
