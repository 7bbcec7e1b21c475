"""The words of a control problem: costate(S), rate(costate(S)), hamiltonian and optimal(u).

Each stands for a formula in the states, the parameters and the costates. The costates are any real numbers, so such a
claim is decided for a model that has them as further parameters, and whose controls range over their bounds.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.claims.statement import ClaimTerm, Statement
from symepi.errors import InputError, suggestion
from symepi.model import TIME, Model
from symepi.model.control import costate
from symepi.model.pontryagin import necessary_conditions, problem_in
from symepi.model.records import ByName
from symepi.readers.syntax import Node

CALLS = ("costate", "optimal")


def is_word(name: str) -> bool:
    return name == "hamiltonian" or name.startswith(("costate(", "optimal(", "rate(costate("))


def name_of(call: Node, model: Model) -> str:
    """The name under which a claim holds one of the `CALLS`, or the rate of a costate."""
    argument = call.parts[0]
    if call.text == "rate":
        if len(call.parts) != 1:
            raise InputError("syntax", "rate takes one argument")
        return f"rate({name_of(argument, model)})"
    problem = problem_in(model)
    known, what = (model.states, "a state") if call.text == "costate" else (problem.bounds, "a control")
    if len(call.parts) != 1 or argument.kind != "name" or sp.Symbol(argument.text) not in known:
        raise InputError("unknown-name", f"{call.text} takes {what}", suggestion(argument.text, known), argument.place)
    return f"{call.text}({argument.text})"


def meaning(name: str, model: Model, at: str | None) -> sp.Expr:
    formulas = _formulas(model)
    if at is not None:
        raise InputError("bad-claim", f"{name} is said of all states, and not at an equilibrium", "Remove `at`.")
    if name not in formulas:
        raise InputError("unknown-name", f"the control problem has no {name}", suggestion(name, formulas))
    if formulas[name] is None:
        raise InputError("bad-claim", f"{name} has no formula, since the Hamiltonian is not quadratic in that control")
    return model.expand(formulas[name])


def as_in_a_paper(subject: ClaimTerm, model: Model) -> list[sp.Expr]:
    """For a correction: the formula of a word, with the model's definitions and the differences of costates."""
    formula = None
    with suppress(InputError):  # the model may have no such problem, and the name as its own
        formula = _formulas(model).get(str(subject.shown)) if is_word(str(subject.shown)) else None
    return [formula] if formula is not None and model.expand(formula) == subject.value else []


def _formulas(model: Model) -> dict[str, sp.Expr | None]:
    conditions = necessary_conditions(model)
    formulas: dict[str, sp.Expr | None] = {"hamiltonian": conditions.hamiltonian}
    formulas |= {costate(state).name: costate(state) for state in model.states}
    formulas |= {f"rate({costate(state)})": rate for state, rate in conditions.adjoints.items()}
    return formulas | {f"optimal({control})": law.optimal for control, law in conditions.laws.items()}


def has_time(model: Model) -> bool:
    """Whether the cost holds t, as a discounted one does."""
    return model.control is not None and model.control.cost.has(TIME)


class _TimedModel(Model):
    """One in which t is a variable, though its equations may not hold it."""

    @cached_property
    def autonomous(self) -> bool:
        return False


def model_for(statement: Statement, model: Model) -> Model:
    """The model itself, unless the statement needs the costates, or a t that only the cost has."""
    costates = [costate(state) for state in model.states if costate(state) in statement.symbols]
    if costates:  # a name in any formula of a model is a parameter
        definitions = ByName({**model.definitions, sp.Symbol("the costates"): sp.Add(*costates)})
        bounds = problem_in(model).bounds
        within = [side for u, (low, high) in bounds.items() for side in (low <= u, u <= high)]
        model = replace(
            model,
            definitions=definitions,
            real=tuple(dict.fromkeys((*model.real, *costates, *bounds))),
            nonnegative=tuple(name for name in model.nonnegative if name not in bounds),
            assume=(*model.assume, *within),
        )
    if TIME in statement.symbols and model.autonomous:
        model = _TimedModel(**{name: getattr(model, name) for name in model.__dataclass_fields__})
    return model
