"""Rates that are series of values: a long `piecewise` in time becomes a look-up in a table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from symepi.model import TIME

_FEWEST_CASES = 8  # fewer are as quick, and easier to read, as they stand
_MOST_TERMS = 4


class look_up(sp.Function):
    """`look_up(k, t)` is the value of table k at the time t."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


@dataclass(frozen=True)
class Table:
    """A step function. Each value holds for the times before its knot, and the last knot is infinite."""

    knots: tuple[float, ...]
    values: tuple[sp.Expr, ...]


def tabulated(formulas: Iterable[sp.Basic]) -> tuple[dict[sp.Basic, sp.Expr], list[Table]]:
    """For each series in the formulas, the same in terms of look-ups; and their tables.

    Cases `a_k + b_k*t` give `look_up(0, t) + look_up(1, t)*t`.
    """
    replacements: dict[sp.Basic, sp.Expr] = {}
    tables: dict[Table, int] = {}
    for formula in formulas:
        walk = sp.preorder_traversal(formula)
        for node in walk:
            if isinstance(node, sp.Piecewise) and (columns := _columns(node)):
                numbers = {term: tables.setdefault(table, len(tables)) for term, table in columns.items()}
                replacements[node] = sp.Add(*(term * look_up(k, TIME) for term, k in numbers.items()))
                walk.skip()
    return replacements, list(tables)


def _columns(cases: sp.Piecewise) -> dict[sp.Expr, Table]:
    """For each term of the cases' values, the table of its coefficients. Empty unless the cases are a series."""
    if len(cases.args) < _FEWEST_CASES:
        return {}
    knots, rows = [-math.inf], []
    for value, condition in cases.args:
        if (knot := _knot(condition)) is None:
            return {}
        if knot > knots[-1]:  # else an earlier case covers this one
            knots.append(knot)
            rows.append(value.as_coefficients_dict())
    terms = list(dict.fromkeys(term for row in rows for term in row))
    if len(terms) > _MOST_TERMS or not all(term.is_polynomial() for term in terms):  # 0*log(t) need not be 0
        return {}
    beyond = (sp.nan,) * (knots[-1] < math.inf)
    ends = (*knots[1:], *(math.inf for _ in beyond))
    return {term: Table(ends, (*(row.get(term, sp.S.Zero) for row in rows), *beyond)) for term in terms}


def _knot(condition: sp.Basic) -> float | None:
    """The time before which the condition holds, if it says no more than that."""
    if condition == sp.true:
        return math.inf
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or condition.lts != TIME or not condition.gts.is_Number:
        return None
    knot = float(condition.gts)
    return knot if isinstance(condition, sp.Lt | sp.Gt) else math.nextafter(knot, math.inf)
