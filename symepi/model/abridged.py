"""A model's formulas as they are shown: a series has a name and a few words in place of its cases."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import sympy as sp

from symepi.model.declared import DeclaredModel
from symepi.model.limits import is_series
from symepi.model.names import unused
from symepi.model.records import ByName
from symepi.model.series import described

M = TypeVar("M", bound=DeclaredModel)


class Abridged(NamedTuple, Generic[M]):
    model: M  # in which each series is a parameter
    series: dict[sp.Symbol, str]  # what each of those stands for


def abridged(model: M) -> Abridged[M]:
    """A series that is not a definition by itself is called series1, series2, ..."""
    names = {body: name for name, body in model.definitions.items() if is_series(body)}
    tables = (model.equations, model.definitions, *model.noise.values(), *(event.changes for event in model.events))
    nested = [part for table in tables for formula in table.values() for part in _series_in(formula)]
    if not nested:
        return Abridged(model, {})
    taken = {symbol.name for symbol in (*model.states, *model.parameters, *model.definitions)}
    for number, part in enumerate(dict.fromkeys(part for part in nested if part not in names), 1):
        names[part] = sp.Symbol(unused(f"series{number}", taken))
    return Abridged(_with_names(model, names), {name: described(body) for body, name in names.items()})


def _with_names(model: M, names: Mapping[sp.Basic, sp.Symbol]) -> M:
    def short(table: ByName[sp.Expr]) -> ByName[sp.Expr]:
        return ByName((name, formula.xreplace(names)) for name, formula in table.items() if names.get(formula) != name)

    return replace(
        model,
        equations=short(model.equations),
        definitions=short(model.definitions),
        noise=ByName((process, short(column)) for process, column in model.noise.items()),
        flows=tuple(replace(flow, rate=flow.rate.xreplace(names)) for flow in model.flows),
        events=tuple(replace(event, changes=short(event.changes)) for event in model.events),
    )


def _series_in(formula: sp.Basic) -> list[sp.Basic]:
    return [formula] if is_series(formula) else [found for part in formula.args for found in _series_in(part)]
