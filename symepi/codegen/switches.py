"""Where an ODE's right-hand side is not smooth, and what follows for the choice of a method."""

from collections.abc import Sequence

import sympy as sp

from symepi.codegen.names import MIDWAY
from symepi.model import TIME
from symepi.model.calculus import by_cases


def with_breaks(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The rates with each condition that is linear in time decided between breaks, and the times of those breaks.

    Steps land on the breaks, and between two of them such a condition is a constant.
    """
    breaks: dict[sp.Expr, None] = {}

    def of_time_alone(node: sp.Basic) -> bool:
        return node.has(TIME) and not node.has(*states)

    def decided(condition: sp.Rel) -> sp.Basic:
        gap = condition.lhs - condition.rhs
        slope = gap.diff(TIME)
        if slope.has(TIME) or slope == 0 or gap.has(MIDWAY):
            return condition
        breaks[-gap.xreplace({TIME: sp.S.Zero}) / slope] = None
        return condition.xreplace({TIME: MIDWAY})

    def rewritten(rate: sp.Expr) -> sp.Expr:
        rate = rate.replace(lambda node: isinstance(node, sp.Min | sp.Max | sp.Abs) and of_time_alone(node), by_cases)
        return rate.replace(lambda node: node.is_Relational and of_time_alone(node), decided)

    return [rewritten(rate) if rate.has(TIME) else rate for rate in rates], list(breaks)


def series_is_safe(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> bool:
    """Whether the last terms of a Taylor series can be trusted to show its error.

    Near 0 a high power has no early terms, and a series of a root runs on through 0 onto the wrong branch.
    """
    powers = (p for rate in rates for p in rate.atoms(sp.Pow) if p.base.has(TIME, *states))
    return all(p.exp.is_Integer and p.exp <= 4 for p in powers)
