"""Removing one state by way of a conserved total."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model import Model, Total, endemic, validate
from symepi.model.limits import substituted
from symepi.model.names import unused
from symepi.model.totals import cancels, check_totals, weights
from symepi.model.transforms.common import Transform, refusal


def remove_total(model: Model, state: Any = None) -> Model:
    """Turn one state of a conserved total into a definition, such as R = N - S - I.

    By default it is the total's last uninfected state. Where no total is declared, the sum of all states is tried.
    """
    work = Transform(model, "reduced by its total")
    plain = work.model = work.model if work.model.totals else _with_whole_total(work)
    total, gone = _chosen(plain, None if state is None else work.names.symbol(state))
    if any(name in plain.states or total.value.has(name) for event in plain.events for name in event.changes):
        raise refusal("an event changes a state or the total, so the total may not last")
    if not cancels(plain, total):
        raise refusal(f"{total.sum} is not shown to be conserved: the terms of its equations do not all cancel")
    weight = weights(total, plain.states)[gone]
    rest = (total.value - total.sum.xreplace({gone: 0})) / weight
    centre = {endemic(gone): rest.xreplace({x: endemic(x) for x in plain.states})}

    def without(table: Any) -> dict[sp.Symbol, sp.Expr]:
        return {name: substituted(formula, centre) for name, formula in table.items() if name != gone}

    values = dict(plain.values)
    start = substituted(substituted(total.sum, plain.initial), values)
    if total.value.is_Symbol and total.value not in values and start.is_number:
        values[total.value] = start
    work.remarks.append(f"{gone} is now {rest}. The model has its meaning only where that is not negative.")
    return work.result(
        plain.kind,
        without(plain.equations),
        [without(column) for column in plain.noise.values()],
        definitions={**without(plain.definitions), gone: rest},
        totals=[other for other in plain.totals if other != total],
        initial=without(plain.initial),
        disease_free=without(plain.disease_free),
        values=values,
        outputs=[*plain.outputs, gone],
    )


def _with_whole_total(work: Transform) -> Model:
    """The model with the sum of all states as a total. A definition of that sum lends its name."""
    plain, whole = work.model, sp.Add(*work.model.states)
    name = next((name for name in plain.definitions if plain.expand(name) == whole), None)
    value = name or work.new(unused("N", work.taken))
    try:
        check_totals(replace(plain, totals=(Total(whole, value),), definitions=_but(plain.definitions, name)))
    except InputError:
        raise refusal("the model declares no total, and the sum of all its states is not conserved") from None
    return replace(plain, totals=(Total(whole, value),), definitions=_but(plain.definitions, name))


def _but(table: Any, name: sp.Symbol | None) -> Any:
    return type(table)((key, value) for key, value in table.items() if key != name)


def _chosen(model: Model, state: sp.Symbol | None) -> tuple[Total, sp.Symbol]:
    if state is not None:
        validate.require(state, model.states, "state", "the transform", model)
    for total in model.totals:
        for candidate in [state] if state is not None else model.states[::-1]:
            if total.sum.has(candidate) and candidate not in model.infected:
                return total, candidate
    raise refusal(f"{state or 'each state'} is infected or in no total, and so cannot be removed")
