"""Deciding small systems of real polynomial inequalities with z3."""

from fractions import Fraction
from typing import Any

import flint

from symepi.algebra.logic import (
    OPERATORS,
    POSITIVE,
    All,
    Formula,
    Literal,
    Signs,
    literal,
    literals,
    mapped,
    size,
    variables_of,
)
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import terms
from symepi.budget import Price, affordable, charge, note_stop
from symepi.budget.limits import MOST_DECIDED_DEGREE, MOST_DECIDED_TERMS
from symepi.budget.watchdog import interrupting

_MOST_RESOURCES = 2**31  # z3 takes its limit as an unsigned int
_SPELLINGS = {"==": "=", "!=": "distinct"}


def satisfiable(formula: Formula, orthant: Orthant) -> dict[int, Fraction] | bool | None:
    """False if the formula holds nowhere on the orthant; else a point (rounded where irrational); None if unknown.

    It may use all that is left of the current attempt.
    """
    degree = max((part.poly.total_degree() for part in literals(formula)), default=0)
    if size(formula) > MOST_DECIDED_TERMS or degree > MOST_DECIDED_DEGREE:
        note_stop()
        return None
    charge(Price.Z3_CALL)
    import z3

    fixed = _scales(formula, orthant)
    formula = mapped(formula, lambda part: literal(part.poly.subs(fixed), part.signs)) if fixed else formula
    context = z3.Context()
    present = sorted(variables_of(formula))
    text = "".join(f"(declare-const v{v} Real)" for v in present)
    text += "".join(f"(assert {_relation(f'v{v}', orthant.of(v))})" for v in present) + f"(assert {_text(formula)})"
    assertions = z3.parse_smt2_string(text, ctx=context)
    resources, used = min(affordable(Price.Z3), _MOST_RESOURCES), 0
    for share, options in ((0.4, {}), (0.3, {"shuffle_vars": True, "seed": 1}), (0.29, {"reorder": False})):
        solver = z3.With(z3.Tactic("qfnra-nlsat", context), **options).solver()
        solver.set(rlimit=max(1, int(resources * share)))
        solver.add(assertions)
        with interrupting(solver.interrupt, resources * share * Price.Z3.value):
            answer, before = solver.check(), used
        used = solver.statistics().get_key_value("rlimit count")  # the context counts on from one solver to the next
        # With no answer the whole share is paid for, so that the rest does not depend on how z3 was stopped.
        charge(Price.Z3, resources * share if answer == z3.unknown else min(used - before, resources * share))
        if answer == z3.unsat:
            return False
        if answer == z3.sat:
            found = {v: solver.model().eval(z3.Real(f"v{v}", context), True) for v in present}
            return {v: _fraction(value) for v, value in found.items()} | {v: Fraction(1) for v in fixed}
    note_stop("work limit", could_use_more=resources < _MOST_RESOURCES)
    return None


def _fraction(value: Any) -> Fraction:
    return (value.approx(30) if hasattr(value, "approx") else value).as_fraction()


def _scales(formula: Formula, orthant: Orthant) -> dict[int, int]:
    """Positive variables that can be set to 1, because a rescaling of the variables keeps every sign."""
    monomials = [[m for m, _ in terms(part.poly)] for part in literals(formula)]
    present = sorted({v for group in monomials for m in group for v, e in enumerate(m) if e})
    present.sort(key=lambda v: (orthant.of(v) != POSITIVE, -sum(m[v] for group in monomials for m in group)))
    rows = [[m[v] - group[0][v] for v in present] for group in monomials for m in group[1:]]
    if not rows:
        return {}
    kernel, count = flint.fmpz_mat(rows).nullspace()
    weights = [[kernel[i, k] for i in range(len(present))] for k in range(count)]
    reduced = flint.fmpz_mat(weights).rref()[0].tolist() if weights else []
    leads = [present[next(i for i, w in enumerate(row) if w)] for row in reduced]
    return {v: 1 for v in leads if orthant.of(v) == POSITIVE}


def _relation(term: str, signs: Signs) -> str:
    operator = OPERATORS.get(signs)
    return f"({_SPELLINGS.get(operator, operator)} {term} 0.0)" if operator else "true"


def _text(formula: Formula) -> str:
    if isinstance(formula, bool):
        return str(formula).lower()
    if isinstance(formula, Literal):
        products = (
            f"(* {f'{c}.0' if c > 0 else f'(- {-c}.0)'} 1.0{''.join(f' v{v}' * e for v, e in enumerate(m))})"
            for m, c in terms(formula.poly)
        )
        return _relation(f"(+ 0.0 {' '.join(products)})", formula.signs)
    return f"({'and' if isinstance(formula, All) else 'or'} {' '.join(map(_text, formula.parts))})"
