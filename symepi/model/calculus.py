"""Derivatives of a model's expressions, in which every symbol is real."""

from collections.abc import Sequence

import sympy as sp


def has_kink(expression: sp.Basic, *symbols: sp.Symbol) -> bool:
    """Whether one of the symbols stands within `abs`, `min`, `max` or a piecewise function."""
    return any(kink.has(*symbols) for kink in expression.atoms(sp.Abs, sp.Min, sp.Max, sp.Piecewise))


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
        fixed = (kink for kink in expression.atoms(sp.Abs, sp.Min, sp.Max) if kink.free_symbols.isdisjoint(wanted))
        constants = {call: sp.Dummy() for call in (*expression.atoms(sp.core.function.AppliedUndef), *fixed)}
        smooth, back = by_cases(expression.xreplace(constants)), {d: call for call, d in constants.items()}
        slopes = _gradient(smooth, wanted)
        return [slopes[x].xreplace(back) if x in slopes else sp.S.Zero for x in variables]

    wanted = set(variables)
    return sp.ImmutableMatrix(len(expressions), len(variables), [e for f in expressions for e in row(f)])


def _gradient(expression: sp.Expr, variables: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The derivatives that are not plainly 0, in one pass: `diff` walks a whole sum once for each variable."""
    if expression.is_Atom:
        return {expression: sp.S.One} if expression in variables else {}
    if not (expression.is_Add or expression.is_Mul):
        return {x: expression.diff(x) for x in expression.free_symbols & variables}
    found: dict[sp.Symbol, list[sp.Expr]] = {}
    for k, part in enumerate(expression.args):
        others = (*expression.args[:k], *expression.args[k + 1 :]) if expression.is_Mul else ()
        for x, slope in _gradient(part, variables).items():
            found.setdefault(x, []).append(sp.Mul(slope, *others))
    return {x: sp.Add(*parts) for x, parts in found.items()}
