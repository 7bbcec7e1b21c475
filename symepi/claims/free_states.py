"""Claims about all states that may also speak of an equilibrium, such as `rate(S - endemic(S)*log(S)) <= 0`.

Such a claim is a claim at the endemic point of a model with further parameters, one for each free state. So every
method for the claims at an equilibrium applies to it, and a counterexample holds the state too.
"""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symepi.claims.statement import ClaimTerm, Compare, Leaf, Statement, terms
from symepi.dynamics.equations import whole_dynamics
from symepi.model import Model
from symepi.model.records import ByName


def stand_in(state: sp.Symbol) -> sp.Symbol:
    """No user's name holds a space."""
    return sp.Symbol(f"free {state.name}")


def with_free_states(model: Model, statement: Statement) -> tuple[Model, Statement]:
    """The two as they are, unless the claim uses a word that is read along solutions."""
    if statement.at or not statement.along_solutions:
        return model, statement
    free = _within_totals(model, statement)
    used = {s: q for s, q in statement.quantities.items() if s in statement.symbols}
    at_rest = {symbol: model.states[q.indices[0]] for symbol, q in used.items() if q.kind == "endemic"}
    renamed = {**free, **at_rest}

    def moved(term: ClaimTerm) -> ClaimTerm:
        domain = tuple((kind, value.xreplace(renamed)) for kind, value in term.domain)
        return ClaimTerm(term.value.xreplace(renamed), term.shown, domain)

    def moved_leaf(leaf: Leaf) -> Leaf:
        if isinstance(leaf, Compare):
            return Compare(moved(leaf.left), leaf.operator, moved(leaf.right))
        return replace(leaf, argument=next(map(moved, terms(leaf)), None))

    values = statement.values
    statement = replace(
        statement.mapped(moved_leaf),
        at="endemic" if statement.uses("endemic", "slope") else None,
        names={name: moved(term) for name, term in statement.names.items()},
        values=values and ByName({stand_in(name) if name in free else name: value for name, value in values.items()}),
        free_states=ByName(free),
    )
    return _with_parameters(model, free, closed=statement.has_borders) if free else model, statement


def _within_totals(model: Model, statement: Statement) -> dict[sp.Symbol, sp.Expr]:
    """Each total that bears on the claim gives one state in terms of the others, unless the claim fixes them all."""
    totals, used = whole_dynamics(model).totals, statement.symbols & {*model.states}
    for _ in totals:
        used = used.union(*(total.sum.free_symbols for total in totals if total.sum.has(*used)))
    free: dict[sp.Symbol, sp.Expr] = {state: stand_in(state) for state in model.states if state in used}
    for total in (total for total in totals if total.sum.free_symbols <= used):
        gap = sp.expand_mul((total.sum - total.value).xreplace(free))
        open_states = (s for s in free if s not in (statement.values or {}) and gap.has(stand_in(s)))
        if state := min(open_states, key=lambda s: (s in statement.symbols, s in model.infected), default=None):
            solved = {stand_in(state): sp.expand_mul(stand_in(state) - gap / gap.diff(stand_in(state)))}
            free = {name: value.xreplace(solved) for name, value in free.items()}
    return free


def _with_parameters(model: Model, free: Mapping[sp.Symbol, sp.Expr], closed: bool) -> Model:
    """The free states are positive or, for the borders of a region, not negative."""
    names = [value for state, value in free.items() if value == stand_in(state)]
    others = [value for value in free.values() if value not in names and not value.is_number]
    return replace(
        model,  # a name in any formula of a model is a parameter
        definitions=ByName({**model.definitions, sp.Symbol("the free states"): sp.Add(*names)}),
        nonnegative=(*model.nonnegative, *(names if closed else ())),
        assume=(*model.assume, *(value >= 0 if closed else value > 0 for value in others)),
    )


def in_own_names(statement: Statement, values: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """A counterexample, with the free states under their names."""
    if statement.free_states is None:
        return dict(values)
    hidden = {*statement.states, *map(stand_in, statement.states)}
    states = {state: value.xreplace(dict(values)) for state, value in statement.free_states.items()}
    return {name: value for name, value in values.items() if name not in hidden} | {
        state: value for state, value in states.items() if value.is_number
    }


def formula_in_own_names(statement: Statement, formula: sp.Expr) -> sp.Expr:
    if statement.free_states is None:
        return formula
    at_rest = {state: sp.Symbol(f"endemic({state})") for state in statement.states if statement.at}
    return formula.xreplace(at_rest | {stand_in(state): state for state in statement.states})
