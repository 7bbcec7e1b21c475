"""The ODE from which a model with memory takes its equilibria and its R0.

A case that leaves the latent class after a fixed time looks like a transfer between infected states. It is not one at
a rate: it is the incidence of an earlier time, times the chance of survival. So both its terms count in F.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import sympy as sp

from symepi.dynamics.equations import whole_dynamics
from symepi.dynamics.new_infections import new_infections
from symepi.dynamics.system import System
from symepi.dynamics.terms import is_linear
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.delays import delayed, without_delays
from symepi.model.memory import memoryless
from symepi.model.records import ByName


def steady_model(model: Model) -> Model:
    ode, states = memoryless(model), {*model.states}
    exits: dict[sp.Symbol, list[sp.Expr]] = {state: [] for state in model.states}
    for state, rate in zip(model.states, model.rhs, strict=True):
        for term in _terms(rate, states) if state in model.infected else ():
            if term.has(delayed) and term.could_extract_minus_sign() and not is_linear(without_delays(term), states):
                exits[state].append(without_delays(term))
    if model.new_infections or not any(exits.values()):
        return ode
    kept = ByName(
        (state, without_delays(sp.Add(*_terms(rate, states))) - sp.Add(*exits[state]))
        for state, rate in zip(model.states, model.rhs, strict=True)
    )
    piece, *others = System(whole_dynamics(replace(ode, equations=kept, flows=(), totals=()))).pieces
    if others:
        hint = "Name them in `new_infections`."
        raise InputError("unsupported", "with both delays and cases, it is not clear which infections are new", hint)
    gains = new_infections(piece)
    shapes = _shapes(sp.Add(*(sp.Dummy() * gain for gain in gains.values())), states)
    for state in gains:
        gains[state] += sp.Add(*(term for term in exits[state] if _shapes(term, states) <= shapes))
    return replace(ode, new_infections=ByName(gains))


def _terms(formula: sp.Expr, states: Collection[sp.Symbol]) -> Iterator[sp.Expr]:
    """With constants multiplied into sums, and nothing else multiplied out."""
    for term in sp.Add.make_args(formula):
        constant, rest = term.as_independent(*states, as_Add=False)
        yield from (constant * part for part in _terms(rest, states)) if rest.is_Add else [term]


def _shapes(formula: sp.Expr, states: Collection[sp.Symbol]) -> set[sp.Expr]:
    return {term.as_independent(*states, as_Add=False)[1] for term in sp.Add.make_args(sp.expand_mul(formula))}
