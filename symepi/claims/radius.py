"""Comparisons of R0 that need no formula for it.

The radius of a non-negative matrix is a root of its polynomial, and no root lies to its right. So it is below c iff
the polynomial and all its derivatives are positive at c, and above c iff one of them is negative.
"""

from collections.abc import Iterator

import sympy as sp

from symepi.algebra.criteria import derivatives_at
from symepi.claims.statement import ClaimTerm, Compare, Condition, Joined, Leaf, Not
from symepi.dynamics.reproduction_number import ReproductionNumber

R0_SYMBOL = sp.Symbol("R0")
_MARGIN, _ZERO = sp.Symbol("#margin"), ClaimTerm(sp.S.Zero, sp.S.Zero)
_REVERSED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
Domain = tuple[tuple[str, sp.Expr], ...]


def without_R0(threshold: ReproductionNumber, domain: Domain, tolerance: sp.Expr, leaf: Leaf) -> Condition:
    """The same condition, where R0 stands alone on one side, and faces 1 or has no closed form."""
    if not isinstance(leaf, Compare) or R0_SYMBOL not in (leaf.left.value, leaf.right.value):
        return leaf
    first = leaf.left.value == R0_SYMBOL
    other, operator = (leaf.right, leaf.operator) if first else (leaf.left, _REVERSED.get(leaf.operator, leaf.operator))
    if other.value.has(R0_SYMBOL) or (threshold.value is not None and (other.value != 1 or operator == "~")):
        return leaf

    def side(sign: str, level: sp.Expr) -> Condition:
        margins = (ClaimTerm(margin, _MARGIN, domain + other.domain) for margin in _margins(threshold, level))
        return Joined(sign == "<", tuple(Compare(margin, ">" if sign == "<" else "<", _ZERO) for margin in margins))

    if operator == "~":
        if tolerance >= 1:
            return leaf
        bounds = side("<", other.value * (1 - tolerance)), side(">", other.value / (1 - tolerance))
        return Joined(True, tuple(map(Not, bounds)), leaf)
    below, above = side("<", other.value), side(">", other.value)
    forms: dict[str, list[Condition]] = {"<": [below], ">": [above]}
    forms |= {">=": [Not(below)], "<=": [Not(above)], "=": [Not(below), Not(above)]}
    return Joined(operator != "!=", tuple(forms.get(operator, [below, above])), leaf)


def _margins(threshold: ReproductionNumber, level: sp.Expr) -> Iterator[sp.Expr]:
    ring = threshold.equilibrium.system.ring
    if level == 1:
        yield from map(ring.expr, threshold.radius.margins())
        return
    for part in threshold.radius.parts:
        yield from derivatives_at([threshold.names.expand(c) for c in part.coefficients], level)
