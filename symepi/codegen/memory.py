"""The formulas of the simulator of a model with delays or of fractional order."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symepi.codegen.constants import Constants
from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block, number
from symepi.codegen.rounding import magnitude, without_cancellation
from symepi.errors import InputError
from symepi.model import TIME, Model
from symepi.model.delays import delayed, delayed_values, delays_in


def parts(model: Model) -> dict[str, Any]:
    names = CodeNames([*model.states, *model.parameters])
    calls, delays = delayed_values(model.rhs), delays_in(model.rhs)
    earlier = {call: sp.Dummy() for call in calls}
    past = [names.add(earlier[call], f"{call.args[0]}_earlier") for call in calls]
    rates = [without_cancellation(rate.xreplace(earlier)) for rate in model.rhs]
    definitions = [name for name in model.definitions if not model.expand(name).has(delayed)]
    values = {repr(p.name): model.values[p] for p in model.parameters if p in model.values}
    initial = {repr(s.name): model.initial[s] for s in model.states if s in model.initial}
    history = {i: model.history[state] for i, state in enumerate(model.states) if state in model.history}
    breaks = _breaks([*rates, *history.values()], [*model.states, *earlier.values()])
    if model.order is not None and any(case.has(TIME) for rate in rates for case in rate.atoms(sp.Piecewise)):
        raise InputError("unsupported", "the simulator of fractional order does not take cases that depend on time")
    constants = Constants([*model.states, *earlier.values()], names)
    rates, formulas = [constants.hoisted(rate) for rate in rates], [constants.hoisted(f) for f in history.values()]
    fixed = [list(constants.formulas), list(delays) or [model.order], breaks if delays else []]
    return {
        "draft": False,
        "has_delays": bool(delays),
        "title": repr(model.name),
        "start": number(model.start),
        "states": [names.of[s] for s in model.states],
        "parameters": [names.of[p] for p in model.parameters],
        "past": past,
        "state_names": [s.name for s in model.states],
        "parameter_names": [p.name for p in model.parameters],
        "definition_names": [d.name for d in definitions],
        "looked_up": [(model.states.index(call.args[0]), delays.index(call.args[1])) for call in calls],
        "is_forced": not model.autonomous,
        "values": block(list(values.values()), names, values),
        "initial": block(list(initial.values()), names, initial),
        "definitions": block([model.expand(d) for d in definitions], names),
        "rates": block(rates, names),
        "sizes": block([magnitude(rate) for rate in rates], names),
        "history": block(formulas, names, history),
        "history_varies": any(formula.has(TIME) for formula in formulas),
        "fixed": block([formula for group in fixed for formula in group], names),
        "counts": [len(group) for group in fixed],
    }


def _breaks(formulas: Iterable[sp.Expr], moving: list[sp.Symbol]) -> list[sp.Expr]:
    """The times at which a case that is linear in t begins or ends."""
    tests = sp.Tuple(*formulas).atoms(sp.Rel)
    gaps = [test.lhs - test.rhs for test in tests if test.has(TIME) and not test.has(*moving)]
    linear = [(gap, slope) for gap in gaps if not (slope := gap.diff(TIME)).has(TIME) and slope != 0]
    return sorted({-gap.xreplace({TIME: 0}) / slope for gap, slope in linear}, key=str)
