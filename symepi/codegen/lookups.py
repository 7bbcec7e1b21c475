"""Rates that are series of values: a long `piecewise` in time becomes a look-up in a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symepi.model import TIME, Model
from symepi.model.jumps import Jump
from symepi.model.records import ByName

_FEWEST_CASES = 8  # fewer are as quick, and easier to read, as they stand
_MOST_TERMS = 4


class _NoSeries(Exception):
    """A condition says more than that the time lies in some stretches."""


class look_up(sp.Function):
    """`look_up(k, t)` is the value of table k at the time t."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


@dataclass(frozen=True)
class LookupTable:
    """A step function. Each value holds for the times before its knot, and the last knot is infinite."""

    knots: tuple[float, ...]
    values: tuple[sp.Expr, ...]


def with_tables(model: Model, jumps: Sequence[Jump] = ()) -> tuple[Model, list[Jump], list[LookupTable]]:
    """The model and the jumps of its chain with each series in terms of look-ups, and their tables.

    Cases `a_k + b_k*t` give `look_up(0, t) + look_up(1, t)*t`.
    """
    tables: dict[LookupTable, int] = {}

    def tabulated(formula: sp.Basic) -> sp.Basic:
        replacements, walk = {}, sp.preorder_traversal(formula)
        for node in walk:
            if isinstance(node, sp.Piecewise) and (columns := _columns(node)):
                numbers = {term: tables.setdefault(table, len(tables)) for term, table in columns.items()}
                replacements[node] = sp.Add(*(term * look_up(k, TIME) for term, k in numbers.items()))
                walk.skip()
        return formula.xreplace(replacements)

    def each(formulas: ByName[sp.Expr]) -> ByName[sp.Expr]:
        return ByName((name, tabulated(formula)) for name, formula in formulas.items())

    changed = replace(
        model,
        definitions=each(model.definitions),
        equations=each(model.equations),
        noise=ByName((process, each(column)) for process, column in model.noise.items()),
        events=tuple(
            replace(event, changes=each(event.changes), when=None if event.when is None else tabulated(event.when))
            for event in model.events
        ),
    )
    jumps = [replace(jump, rate=tabulated(jump.rate)) for jump in jumps]
    return changed if tables else model, jumps, list(tables)


def _columns(cases: sp.Piecewise) -> dict[sp.Expr, LookupTable]:
    """For each term of the cases' values, the table of its coefficients. Empty unless the cases are a series."""
    conditions = [condition for _, condition in cases.args]
    if len(conditions) < _FEWEST_CASES or any(condition.free_symbols - {TIME} for condition in conditions):
        return {}
    rows = [value.as_coefficients_dict() for value, _ in cases.args]
    terms = list(dict.fromkeys(term for row in rows for term in row))
    if len(terms) > _MOST_TERMS or not all(term.is_polynomial() for term in terms):  # 0*log(t) need not be 0
        return {}
    try:
        knots = sorted({_knot(relation)[0] for condition in conditions for relation in condition.atoms(sp.Rel)})
        times = np.array([-math.inf, *knots])  # the first of each stretch
        holds = [*(_holds(condition, times) for condition in conditions), np.full(len(times), True)]
    except _NoSeries:
        return {}
    chosen = [rows[k] if k < len(rows) else dict.fromkeys(terms, sp.nan) for k in np.argmax(holds, axis=0)]
    return {term: LookupTable((*knots, math.inf), tuple(row.get(term, sp.S.Zero) for row in chosen)) for term in terms}


def _holds(condition: sp.Basic, times: np.ndarray) -> np.ndarray:
    if condition == sp.true:
        return np.full(len(times), True)
    if isinstance(condition, sp.And | sp.Or):
        join = np.all if isinstance(condition, sp.And) else np.any
        return join([_holds(part, times) for part in condition.args], axis=0)
    knot, before = _knot(condition)
    return (times < knot) == before


def _knot(relation: sp.Basic) -> tuple[float, bool]:
    """The first time at which an inequality that is linear in t has changed, and whether it holds before then."""
    if not isinstance(relation, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        raise _NoSeries
    offset, moving = (relation.lts - relation.gts).as_independent(TIME, as_Add=True)
    slope, rest = moving.as_coeff_Mul()
    if rest != TIME:
        raise _NoSeries
    zero, before = float(-offset / slope), bool(slope > 0)
    return zero if isinstance(relation, sp.Lt | sp.Gt) == before else math.nextafter(zero, math.inf), before
