"""What a model with unspecified functions must satisfy, and the ODEs that stand in for it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import sympy as sp

from symepi.errors import InputError
from symepi.model.declared import DeclaredModel
from symepi.model.functions import calls_in
from symepi.model.kinds import ODE, UNSPECIFIED
from symepi.model.records import ByName

M = TypeVar("M", bound=DeclaredModel)


def check_functions(model: DeclaredModel) -> None:
    """Each is applied, to as many different states as it has arguments."""
    if bool(model.functions) != (model.traits is UNSPECIFIED):
        message = "a function may be left unspecified in an ODE without delays, and nowhere else"
        code = "unsupported" if model.functions else "mixed-kinds"
        raise InputError(code, message, about="functions" if model.functions else "kind")
    written = {**model.equations, **model.definitions}
    names = {symbol.name for formula in written.values() for symbol in formula.free_symbols} | {*map(str, written)}
    for function in model.functions:
        about = f"functions.{function.head}"
        if function.name in names:
            raise InputError("duplicate", f"{function.name} is both a function and a name", about=about)
        if not any(calls_in(model.rhs, [function])):
            raise InputError("unknown-name", f"no equation uses the function {function.name}", about=about)
        for name, call in ((name, call) for name, f in written.items() for call in calls_in([f], [function])):
            if not len(function.arguments) == len(call.args) == len({*call.args} & {*model.states}):
                message = f"in {call}, {function.name} needs {len(function.arguments)} different states as arguments"
                hint = "An unspecified function takes the states themselves, and no formula in them."
                raise InputError("unsupported", message, hint, about=f"equations.{name}")


def with_formulas(model: M, formulas: Mapping[sp.Expr, sp.Expr]) -> M:
    """The ODE that has a formula in the place of each call."""

    def table(written: ByName[sp.Expr]) -> ByName[sp.Expr]:
        return ByName((name, formula.xreplace(formulas)) for name, formula in written.items())

    return replace(
        model,
        kind=ODE.name,
        functions=(),
        equations=table(model.equations),
        definitions=table(model.definitions),
        flows=tuple(replace(flow, rate=flow.rate.xreplace(formulas)) for flow in model.flows),
    )


def with_products(model: M) -> M:
    """Each call as the product of its arguments and a constant: good for guesses and warnings, never for a proof."""
    calls = calls_in([*model.equations.values(), *model.definitions.values()], model.functions)
    return with_formulas(model, {c: sp.Mul(sp.Symbol(c.name), *c.args) for c in calls}) if model.functions else model
