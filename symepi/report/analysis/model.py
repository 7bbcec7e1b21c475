"""The model, as it was declared and as it is analysed."""

from collections.abc import Iterator

import sympy as sp

from symepi.model import TIME, Event, Model
from symepi.model.abridged import abridged
from symepi.model.flows import flows_of
from symepi.model.functions import UnspecifiedFunction
from symepi.model.kinds import DDE, ODE, UNSPECIFIED
from symepi.report.analysis.context import Context
from symepi.report.document import (
    Block,
    Display,
    FlowDiagram,
    Group,
    Heading,
    Inline,
    Mark,
    Math,
    Paragraph,
    assignments,
    differential,
    equations,
    listing,
)

MOST_COMPARTMENTS = 20  # in a diagram
_KINDS = {"ode": "The differential equations are", "map": "The map is", "sde": "The Itô equations are"}
_KINDS |= {"dde": "The delay differential equations are", "fractional": "With Caputo's derivative, the equations are"}
_KINDS |= {"unspecified": _KINDS["ode"]}


def model_blocks(context: Context, figures: bool) -> Iterator[Block]:
    model, derivation = context.model, context.derivation
    yield Heading("Model")
    yield Paragraph(_KINDS[model.kind] if len(model.states) > 1 or model.traits.discrete_time else "The equation is")
    yield from equation_blocks(model)
    for name, formula in model.definitions.items():
        if context.undefined.get(name) == formula:
            del context.undefined[name]
    yield Paragraph(_signs(model), _infected(model))
    if model.start != 0:
        yield Paragraph("Time starts at ", Math(TIME, "=", model.start), ".")
    short = abridged(model).model
    yield from map(_event, short.events)
    if totals := [Math(total.sum, "=", total.value) for total in derivation.totals]:
        verb = " is conserved" if len(totals) == 1 else " are conserved"
        yield Paragraph(listing(totals), verb, ", so equilibria and eigenvalues are those within that plane.")
    if aside := derivation.set_aside:
        verb = " only accumulates, and is" if len(aside) == 1 else " only accumulate, and are"
        yield Paragraph(listing(aside), verb, " set aside.")
    if figures:
        yield from _diagram(short)


def equation_blocks(model: Model) -> list[Block]:
    short, series = abridged(model)
    step = step_name(model)
    blocks: list[Block] = [Display(*(_equation(short, state, step) for state in model.states))]
    if short.definitions:
        blocks += [Paragraph("where"), equations(short.definitions)]
    blocks += [Paragraph("Here ", Math(name, marked=False), f" is {words}.") for name, words in series.items()]
    blocks += map(_function, model.functions)
    return [Group(blocks, step if model.traits.discrete_time else "")]


def _function(function: UnspecifiedFunction) -> Paragraph:
    def call(by: tuple[int, ...], zero: int | None) -> sp.Expr:
        arguments = (0 if k == zero else sp.Symbol(name) for k, name in enumerate(function.arguments))
        return sp.Function(function.derivative_name(by))(*arguments)

    signs = [Math(call(sign.by, sign.zero), sign.relation, 0) for sign in function.stated]
    stated: Inline = [" with ", listing(signs), ", for positive arguments"] if signs else []
    return Paragraph(
        "Here ", call((), None), " is any function with two continuous derivatives", [","] * bool(signs), stated, "."
    )


def step_name(model: Model) -> Mark:
    """What counts a map's steps: `n`, unless that is a name of the model's or its equations speak of `t`."""
    taken = any(symbol.name == "n" for symbol in (*model.states, *model.parameters, *model.definitions))
    return "n" if model.autonomous and not taken else "t"


def _equation(model: Model, state: sp.Symbol, step: Mark) -> Math:
    right = model.equations[state]
    if model.order is not None:
        return Math(sp.Pow(sp.Symbol("D"), model.order, evaluate=False), " ", sp.Symbol(state.name), "=", right)
    if model.traits in (ODE, DDE, UNSPECIFIED):
        return Math(sp.Derivative(sp.Symbol(state.name), TIME), "=", right)
    if model.traits.discrete_time:
        return Math(sp.IndexedBase(state.name)[sp.Symbol(step) + 1], "=", right)
    terms = [(right, TIME), *((column.get(state, 0), process) for process, column in model.noise.items())]
    products = [sp.Mul(size, differential(variable), evaluate=False) for size, variable in terms if size != 0]
    return Math(differential(state), "=", sp.Add(*products, evaluate=False))


def _event(event: Event) -> Paragraph:
    moment: list[Inline] = ["At ", Math(TIME, "=", event.time)] if event.when is None else []
    moment = moment or ["Each time that ", Math(event.when), " turns true,"]
    return Paragraph(moment, " these take new values: ", assignments(event.changes), ".")


def _signs(model: Model) -> list[Inline]:
    if not model.parameters:
        return []
    others: list[Inline] = []
    if model.nonnegative:
        others.append([listing(model.nonnegative), " may be 0"])
    if model.real:
        others.append([listing(model.real), " may have any sign"])
    parts: list[Inline] = [
        "Every parameter is positive",
        *([", but ", listing(others, ", and ")] if others else []),
        ". ",
    ]
    return [*parts, "It is assumed that ", listing(model.assume), ". "] if model.assume else parts


def _infected(model: Model) -> list[Inline]:
    verb = "state is " if len(model.infected) == 1 else "states are "
    return ["The infected ", verb, listing(model.infected), "."] if model.infected else []


def _diagram(model: Model) -> Iterator[Block]:
    if 1 < len(model.states) <= MOST_COMPARTMENTS:
        flows = [(flow.source, flow.target, flow.rate) for flow in flows_of(model, named=True)]
        shading = " Infected compartments are red." * bool(model.infected)
        if len(flows) <= 5 * MOST_COMPARTMENTS and any(source and target for source, target, _ in flows):
            yield FlowDiagram(model.states, flows, model.infected, "The flows between compartments." + shading)
