"""What a model with memory, that is with delays or of fractional order, must satisfy; and its ODE."""

from dataclasses import replace
from typing import TypeVar

import sympy as sp

from symepi.errors import InputError
from symepi.model import sample
from symepi.model.declared import DeclaredModel
from symepi.model.delays import delayed_values, delays_in, without_delays
from symepi.model.kinds import DDE, FRACTIONAL, ODE
from symepi.model.records import TIME, ByName

M = TypeVar("M", bound=DeclaredModel)
WITH_MEMORY = (DDE, FRACTIONAL)


def memoryless(model: M) -> M:
    """The ODE with the same equilibria and the same parameters. Its solutions and their stability are its own."""
    if model.traits not in WITH_MEMORY:
        return model

    def now(table: ByName[sp.Expr]) -> ByName[sp.Expr]:
        return ByName((name, at_once(formula)) for name, formula in table.items())

    def at_once(formula: sp.Expr) -> sp.Expr:
        return without_delays(formula if model.autonomous else model.expand(formula))

    bounds = [delay >= 0 for delay in delays_in(model.rhs) if not _positive(delay, model).is_nonnegative]
    if model.order is not None and model.order.free_symbols:
        may_be_0 = not _positive(model.order, model).is_positive or model.order.has(*model.nonnegative)
        bounds += [model.order <= 1, *[model.order > 0] * may_be_0]
    return replace(
        model,
        assume=tuple(dict.fromkeys([*model.assume, *bounds])),
        kind=ODE.name,
        equations=now(model.equations),
        definitions=now(model.definitions),
        flows=tuple(replace(flow, rate=at_once(flow.rate)) for flow in model.flows),
        history=ByName(),
        order=None,
        _other_parameters=model.parameters,
    )


def check_delays(model: DeclaredModel) -> None:
    """Each is constant, and looks back."""
    for name, formula in (*model.equations.items(), *model.definitions.items()):
        for call in delayed_values([formula]):
            inner, delay = map(model.expand, call.args)
            code, fault, hint = "unsupported", None, None
            if model.traits is not DDE:
                fault = f"is delayed, but delays are not supported in a model of the kind {model.kind}"
            elif not inner.has(*model.states) and not (inner.has(TIME) and delayed_values(model.rhs)):
                fault, hint = (
                    "is delayed, but is not the earlier value of a state",
                    "Write out what it equals. For a product, add a *.",
                )
            elif delay.has(*model.states):
                fault = "has a delay that depends on a state, and only constant delays are supported"
            elif delay.has(TIME):
                fault = "has a delay that depends on time, and only constant delays are supported"
            elif _positive(delay, model).is_negative:
                code, fault = "bad-value", "lies in the future: an advanced argument, or a negative delay"
            if fault:
                raise InputError(code, f"{call} {fault}", hint, about=f"equations.{name}")
    if model.traits is DDE and not delayed_values(model.rhs):
        hint = "Write one as I(t - tau), with tau not 0."
        raise InputError("mixed-kinds", "no equation has a delay that takes effect", hint, about="equations")


def _positive(formula: sp.Expr, model: DeclaredModel) -> sp.Expr:
    return formula.xreplace({s: sp.Dummy(positive=True) for s in formula.free_symbols if s not in model.real})


def check_memory(model: DeclaredModel) -> None:
    """The keys that go with these kinds, and those that do not."""
    if model.history and model.traits is not DDE:
        raise InputError("misplaced", "history is for a model with delays, and this one has none", about="history")
    if (model.order is None) == (model.traits is FRACTIONAL):
        hint = "Write each equation as D^alpha S = ..."
        raise InputError("mixed-kinds", "an order goes with the kind fractional, and with no other", hint, about="kind")
    if model.order is not None and model.order.has(*model.states, TIME):
        raise InputError("unsupported", f"the order {model.order} is not constant", about="order")
    if model.traits not in WITH_MEMORY:
        return
    for key in ("events", "control"):
        if getattr(model, key):
            raise InputError("unsupported", f"a model of the kind {model.kind} cannot have {key}", about=key)
    for state, formula in model.new_infections.items():
        if model.autonomous and formula.has(TIME):
            hint = "Leave the delays out here: write I for I(t - tau)."
            raise InputError("misplaced", f"new_infections of {state} depends on t", hint, about="new_infections")


def check_memory_values(model: DeclaredModel) -> None:
    """At the model's values, as far as it has them."""
    point = {name: sample.value(value, {}) for name, value in model.values.items()}

    def place(formula: sp.Expr, otherwise: str) -> str:
        return f"values.{min(map(str, formula.free_symbols))}" if formula.free_symbols else otherwise

    for delay in delays_in(model.rhs) if model.traits is DDE else ():
        if (number := sample.value(delay, point)) < 0:
            message = f"the delay {delay} is {number:g}, and a delay cannot be negative"
            raise InputError("bad-value", message, about=place(delay, "equations"))
    if model.order is not None and ((number := sample.value(model.order, point)) <= 0 or number > 1):
        message = f"the order of the derivatives is {number:g}, but must be above 0 and at most 1"
        raise InputError("bad-value", message, about=place(model.order, "order"))
