"""What the transforms share. Each works on the model in plain symbols, and gives the caller's own back."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model import TIME, Model, declare
from symepi.model.inputs import Names
from symepi.model.kinds import MAP, ODE, SDE, ModelKind
from symepi.model.limits import substituted
from symepi.model.renaming import renamed

Table = dict[sp.Symbol, sp.Expr]
_CARRIED = (
    *("infected", "assume", "nonnegative", "real", "totals", "disease_free", "new_infections", "values", "initial"),
    *("events", "outputs", "definitions", "source", "start"),
)


def refusal(message: str, hint: str | None = None) -> InputError:
    return InputError("cannot-transform", message, hint)


class Transform:
    """One transform under way. `model` is the original, in plain symbols."""

    def __init__(self, model: Model, what: str, kinds: Collection[ModelKind] = (ODE, MAP, SDE)) -> None:
        if not isinstance(model, Model):
            raise InputError("wrong-type", f"a transform takes a model, not {type(model).__name__}")
        if model.traits not in kinds:
            names = " or ".join(kind.name for kind in kinds)
            raise refusal(f"{what} needs a model of the kind {names}, and this one is {model.kind}")
        self.original, self.model, self.what, self.names = model, model._plain(), what, Names()
        self.taken = {symbol.name for symbol in (*model.states, *model.parameters, *model.definitions, TIME)}
        self.remarks = ["The claims were about the original model, and are left out."] * bool(model.claims)
        self.remarks += ["The control problem was about the original model, and is left out."] * bool(model.control)

    def new(self, key: Any) -> sp.Symbol:
        symbol = self.names.symbol(key)
        if symbol.name in self.taken:
            raise refusal(f"the model has the name {symbol} already", "Choose another for the new one.")
        self.taken.add(symbol.name)
        return symbol

    def numbers(self, meanings: Table, states: Any) -> dict[str, Any]:
        """The new values, initial states and start, as far as the old ones give them."""
        model = self.model
        changed = [f"{name} stands for {meaning}" for name, meaning in meanings.items() if name != meaning]
        self.remarks.append(f"In terms of the original model, {', '.join(changed) or 'nothing changes'}.")
        found = {
            name: substituted(substituted(meaning, model.initial), model.values) for name, meaning in meanings.items()
        }
        found = {name: value for name, value in found.items() if value.is_number}
        start = substituted(meanings[TIME], {TIME: model.start, **model.values})
        if not start.is_number:
            raise refusal(f"the start would be {start}, which is not a number", "Give its parameters values.")
        initial = {state: found[state] for state in states if state in found}
        return {"values": found, "initial": initial, "start": start}

    def result(self, kind: str, equations: Mapping[Any, Any], noise: Any = None, **changes: Any) -> Model:
        """The new model. What is not among the changes is carried over, as far as its parameters still exist."""
        options: dict[str, Any] = {"slips": False, **{key: getattr(self.model, key) for key in _CARRIED}, **changes}
        options["name"] = f"{self.model.name}, {self.what}" if self.model.name else self.what[0].upper() + self.what[1:]
        noise = self.model.noise if noise is None else noise
        late = {key: options.pop(key) for key in ("assume", "nonnegative", "real", "values")}
        try:
            parameters = {*declare.model(Model, kind, equations, options, noise).parameters}
        except InputError as error:
            if error.code != "not-conserved":
                raise
            self.remarks.append("The totals are no longer conserved, and are left out.")
            options["totals"] = ()
            parameters = {*declare.model(Model, kind, equations, options, noise).parameters}
        options |= {key: [item for item in late[key] if item.free_symbols <= parameters] for key in late}
        options["values"] = {name: value for name, value in late["values"].items() if name in parameters}
        if lost := [condition for condition in late["assume"] if condition not in options["assume"]]:
            self.remarks.append(f"Left out, as their parameters are gone: {', '.join(map(str, lost))}.")
        model = replace(declare.model(Model, kind, equations, options, noise), remarks=tuple(self.remarks))
        return renamed(self.original._own(model), self.names.own)


def with_signs(model: Model, formula: sp.Expr) -> sp.Expr:
    """The formula in symbols that know their sign, so that sympy can tell that of a plain sum or product."""

    def signed(symbol: sp.Symbol) -> sp.Dummy:
        if symbol in model.real:
            return sp.Dummy(real=True)
        return sp.Dummy(nonnegative=True) if symbol in model.nonnegative else sp.Dummy(positive=True)

    formula = model.expand(formula)
    return formula.xreplace({symbol: signed(symbol) for symbol in formula.free_symbols})
