"""Derivatives of a model's expressions, in which every symbol is real."""

from collections.abc import Sequence

import sympy as sp


def by_cases(expression: sp.Expr) -> sp.Expr:
    """The expression with `abs`, `min` and `max` written as piecewise functions."""

    def extreme(node: sp.Expr) -> sp.Expr:
        keeps = sp.Le if isinstance(node, sp.Min) else sp.Ge
        *others, last = node.args
        cases = [(a, sp.And(*(keeps(a, b) for b in node.args[i + 1 :]))) for i, a in enumerate(others)]
        return sp.Piecewise(*cases, (last, True))

    expression = expression.replace(sp.Abs, lambda a: sp.Piecewise((a, a >= 0), (-a, True)))
    return expression.replace(lambda node: isinstance(node, sp.Min | sp.Max), extreme)


def jacobian(expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    """The matrix of first derivatives; at a kink, those of one side. `endemic(S)` is a constant."""

    def row(expression: sp.Expr) -> list[sp.Expr]:
        constants = {call: sp.Dummy() for call in expression.atoms(sp.core.function.AppliedUndef)}
        smooth, back = by_cases(expression.xreplace(constants)), {d: call for call, d in constants.items()}
        present = smooth.free_symbols
        return [smooth.diff(x).xreplace(back) if x in present else sp.S.Zero for x in variables]

    return sp.ImmutableMatrix(len(expressions), len(variables), [e for f in expressions for e in row(f)])
