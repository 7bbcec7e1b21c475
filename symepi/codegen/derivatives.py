"""Sparse Jacobians by the chain rule, with each shared part differentiated once for all variables.

`sympy.diff` starts afresh for each entry, which takes many seconds for a model of fifty states.
"""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from symepi.model.calculus import by_cases

Gradient = dict[int, sp.Expr]


def jacobian(expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.SparseMatrix:
    """The first derivatives; at a kink, those of one side."""
    columns = {variable: j for j, variable in enumerate(variables)}

    @cache
    def gradient(node: sp.Expr) -> Gradient:
        if node.is_Atom:
            return {columns[node]: sp.S.One} if node in columns else {}
        if isinstance(node, sp.Piecewise):
            cases = [(gradient(value), condition) for value, condition in node.args]
            return {j: sp.Piecewise(*((g.get(j, 0), c) for g, c in cases)) for own, _ in cases for j in own}
        terms: dict[int, list[sp.Expr]] = {}
        for position, part in enumerate(node.args):
            outer = _partial(node, position) if gradient(part) else 0
            for j, inner in gradient(part).items():
                terms.setdefault(j, []).append(outer * inner)
        return {j: sp.Add(*own) for j, own in terms.items()}

    entries = {(i, j): e for i, f in enumerate(expressions) for j, e in gradient(by_cases(f)).items()}
    return sp.SparseMatrix(len(expressions), len(variables), entries)


def _partial(node: sp.Expr, position: int) -> sp.Expr:
    """The derivative of an operation in one of its arguments."""
    if node.is_Add:
        return sp.S.One
    if node.is_Mul:
        return sp.Mul(*node.args[:position], *node.args[position + 1 :])
    if node.is_Pow:  # not as exp*node/base, which has no value where the base is 0
        return node * sp.log(node.base) if position else node.exp * node.base ** (node.exp - 1)
    return node.fdiff()
