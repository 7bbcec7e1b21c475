"""Declared totals: their weights, and whether the equations conserve them."""

from collections.abc import Sequence

import sympy as sp

from symepi.errors import InputError
from symepi.model import sample
from symepi.model.declared import DeclaredModel
from symepi.model.delays import delayed_values
from symepi.model.records import TIME, Total, endemic
from symepi.model.terms import SignedTerm, terms_of


def weights(total: Total, states: tuple[sp.Symbol, ...]) -> dict[sp.Symbol, sp.Expr]:
    """The coefficient of each state in the sum."""
    present = total.sum.free_symbols
    found = {state: total.sum.diff(state) for state in states if state in present}
    if not found or any(weight.has(*found) for weight in found.values()):
        raise InputError("bad-total", f"{total.sum} = {total.value} is not a sum of states", "Write S + I + R = N.")
    return found


def _onto(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Each equation solved for one unknown in which it is linear, where there is one."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for equation in equations:
        equation = equation.xreplace(solved)
        for unknown in (u for u in unknowns if u in equation.free_symbols):
            if (slope := equation.diff(unknown)) != 0 and not slope.has(unknown):
                step = {unknown: -equation.xreplace({unknown: 0}) / slope}
                solved = {name: formula.xreplace(step) for name, formula in solved.items()} | step
                break
    return solved


def onto_plane(model: DeclaredModel, totals: Sequence[Total]) -> dict[sp.Symbol, sp.Expr]:
    """Some states and parameters in terms of the others, so that the totals and the assumed equalities hold."""
    equalities = [c.lhs - c.rhs for c in model.assume if isinstance(c, sp.Eq)]
    return _onto([*equalities, *(total.sum - total.value for total in totals)], [*model.states, *model.parameters])


def _tidied(terms: list[sp.Expr], model: DeclaredModel) -> list[SignedTerm]:
    return terms_of({model.states[0]: sp.Add(*terms)}, {*model.states})


def _columns(model: DeclaredModel) -> list[list[sp.Expr]]:
    """The drift, and the coefficients of each Wiener process."""
    drift = [model.traits.change(f, x) for x, f in zip(model.states, model.rhs, strict=True)]
    centre = {endemic(state): state / 2 for state in model.states}
    return [drift, *(list(model.diffusion[:, k].xreplace(centre)) for k in range(len(model.noise)))]


def cancels(model: DeclaredModel, total: Total) -> bool:
    """Whether the changes of the sum cancel exactly on the plane of the totals, with no regard to cases."""
    weight, solved = weights(total, model.states), onto_plane(model, model.totals)
    for column in _columns(model):
        net = sp.Add(*(weight[x] * f for x, f in zip(model.states, column, strict=True) if x in weight))
        if sp.expand(sp.numer(sp.together(sp.expand_mul(net).xreplace(solved)))) != 0:
            return False
    return True


def _earlier(model: DeclaredModel, now: sample.Point, solved: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, float]:
    """For each delay, another point of the plane."""
    found, calls = {}, delayed_values(model.rhs)
    delays = list(dict.fromkeys(call.args[1] for call in calls))
    for call in calls:
        state, delay = call.args
        then = {**now, **{x: now[x] / (2 + delays.index(delay)) for x in model.states}}
        found[call] = sample.value(solved.get(state, state), then)
    return found


def check_totals(model: DeclaredModel) -> None:
    """Refuse a total that changes at a sample point. The analysis uses one only once it has proved it.

    A total need only be conserved on its own plane, as with births mu*N and deaths mu*(S + I).
    """
    if not model.totals:
        return
    sums = [weights(total, model.states) for total in model.totals]
    solved = onto_plane(model, model.totals)
    columns = _columns(model)
    for point in sample.points([*model.states, *model.parameters, TIME], 6):
        point |= {name: sample.value(formula, point) for name, formula in solved.items()}
        point |= _earlier(model, point, solved)
        for total, weight in zip(model.totals, sums, strict=True):
            for column in columns:
                parts = [(weight[x], f) for x, f in zip(model.states, column, strict=True) if x in weight]
                terms = [w * term for w, f in parts for term in sp.Add.make_args(f)]
                values = [sample.value(term, point) for term in terms]
                if sample.sign_of_sum(values) and abs(sum(values)) > 1e-13:  # one term may be 0 but for rounding
                    rest = sp.Add(*(term.number * term.rate * term.shape for term in _tidied(terms, model)))
                    message = f"{total.sum} is not conserved: it changes by {rest!s:.200}"
                    raise InputError("not-conserved", message, "Look for a term that has no counterpart.")
