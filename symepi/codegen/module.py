"""The pipeline: a model's formulas are hoisted, printed, and handed to the templates."""

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2
import sympy as sp

from symepi import templating
from symepi.codegen import chain, memory, noise, ode
from symepi.codegen.constants import Constants
from symepi.codegen.derivatives import jacobian
from symepi.codegen.lookups import with_tables
from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block, matrix_block, number, sparse_block
from symepi.codegen.rounding import without_cancellation
from symepi.errors import InputError
from symepi.model import TIME, Model, endemic
from symepi.model.jumps import jumps_of
from symepi.model.kinds import CHAIN, MAP, ODE, SDE, ModelKind, require_kind
from symepi.model.memory import WITH_MEMORY

_WIDTH = 120
_LARGE = 32  # states, from which on a module has loops in place of straight-line code, and no written Jacobian


def require_simulator(model: Model) -> None:
    require_kind(model.traits, (ODE, MAP, SDE, *WITH_MEMORY), "the simulator")


def is_large(model: Model) -> bool:
    return len(model.states) >= _LARGE


def generate(model: Model, as_chain: bool = False, draft: bool = False) -> str:
    """The text of the standalone module of the model, or of its Markov chain. A model always gives the same text.

    The `draft` of an ODE's module does without numba, and is good for one short run.
    """
    require_simulator(model)
    if as_chain:
        require_kind(model.traits, (ODE, MAP, SDE), "the Markov chain")
    if model.traits in WITH_MEMORY:
        template = _environment().get_template("memory/module.py.jinja")
        return template.render(memory.parts(model._plain()), taped=is_large(model))
    kind = CHAIN if as_chain else model.traits
    model, jumps, tables = with_tables(model._plain(), jumps_of(model._plain()) if as_chain else ())
    names = CodeNames([*model.states, *model.parameters])
    constants = Constants(model.states, names)
    rates = list(model.rhs if model.traits.stochastic else map(without_cancellation, model.rhs))
    parts = _declarations(model, kind, names)
    parts |= {"draft": draft, "taped": draft or is_large(model), "by_slopes": is_large(model) and not kind.stochastic}
    if as_chain:
        parts |= chain.parts(model, jumps, constants, names)
    else:
        parts["rhs"] = sparse_block(dict(enumerate(rates)), names)
        parts |= {ODE: ode.parts, MAP: _map, SDE: _sde}[kind](model, rates, constants, names)
        parts |= _jacobians(model, rates, parts.pop("differentiated", []), names, parts["by_slopes"])
    if parts["lockstep"]:
        conditions = [constants.hoisted(event.when) for event in model.events if event.when is not None]
        parts["conditions"] = block(conditions, names)
    parts["constants"] = block(list(constants.formulas), names)
    parts["tables"] = [[_numbers(table.knots), _numbers(table.values)] for table in tables]
    return _environment().get_template("module.py.jinja").render(parts)


def _numbers(values: Sequence[sp.Expr | float]) -> str:
    return "\n        ".join(textwrap.wrap(", ".join(map(number, values)), _WIDTH - 8, break_on_hyphens=False))


def _declarations(model: Model, kind: ModelKind, names: CodeNames) -> dict[str, Any]:
    """What every kind of model has."""
    positions = {symbol: i for i, symbol in enumerate((*model.states, *model.parameters))}
    changes = [{positions[model.symbol(k)]: v for k, v in e.changes.items()} for e in model.events]
    values = {repr(p.name): model.values[p] for p in model.parameters if p in model.values}
    initial = {repr(s.name): model.initial[s] for s in model.states if s in model.initial}
    return {
        "kind": kind,
        "ODE": ODE,
        "CHAIN": CHAIN,
        "lockstep": kind in (MAP, SDE),  # whether all runs take the same steps
        "title": repr(model.name),
        "start": int(model.start) if model.traits.discrete_time else number(model.start),
        "states": [names.of[s] for s in model.states],
        "parameters": [names.of[p] for p in model.parameters],
        "state_names": [s.name for s in model.states],
        "parameter_names": [p.name for p in model.parameters],
        "definition_names": [d.name for d in model.definitions],
        "values": block(list(values.values()), names, values),
        "initial": block(list(initial.values()), names, initial),
        "definitions": block([model.expand(d) for d in _reportable(model)], names),
        "event_times": block([event.time for event in model.events if event.when is None], names),
        "timed": [i for i, event in enumerate(model.events, 1) if event.when is None],
        "conditional": [i for i, event in enumerate(model.events, 1) if event.when is not None],
        "events": [block(list(change.values()), names, change) for change in changes],
        "changed": sorted({i - len(model.states) for change in changes for i in change if i >= len(model.states)}),
        "breaks": block([], names),
        "endemic": None,
        "switches": 0,
    }


def _reportable(model: Model) -> list[sp.Expr]:
    """The definitions; one that holds `endemic(S)` has no value outside the noise."""
    return [sp.nan if model.expand(d).has(endemic) else d for d in model.definitions]


def _map(model: Model, rates: list[sp.Expr], constants: Constants, names: CodeNames) -> dict[str, Any]:
    field = [constants.hoisted(rate) for rate in rates]
    return {"field": block(field, names), "differentiated": field}


def _jacobians(
    model: Model, rates: list[sp.Expr], field: list[sp.Expr], names: CodeNames, by_slopes: bool
) -> dict[str, Any]:
    """The one that users call, and that of the kernels' field; or what a large model differentiates as it runs."""
    if by_slopes:
        return {"whole_rhs": block(rates, names)}
    variables = model.states if model.traits.discrete_time else [*model.states, TIME]
    return {
        "jacobian": matrix_block(jacobian(rates, model.states), names, "{}, {}"),
        "derivatives": matrix_block(jacobian(field, variables), names),
    }


def _sde(model: Model, rates: list[sp.Expr], constants: Constants, names: CodeNames) -> dict[str, Any]:
    wanted = [state for state in model.states if model.diffusion.has(endemic(state))]
    levels = {endemic(state): sp.Symbol(f"endemic{i}", real=True) for i, state in enumerate(wanted)}
    level_names = [(names.add(levels[endemic(s)], f"{s.name}_endemic"), model.states.index(s)) for s in wanted]
    matrix = model.diffusion.xreplace(levels)
    guarded = matrix.applyfunc(lambda entry: noise.guarded(entry, model.states))
    corrections = noise.milstein(matrix, model.states) if noise.is_smooth(matrix, model.states) else None
    return {
        "noises": matrix.cols,
        "methods": ["euler"] + ["milstein"] * (corrections is not None),
        "default_method": "euler" if corrections is None else "milstein",
        "diffusion": matrix_block(guarded, names, "{}, {}"),
        "field": block([constants.hoisted(rate) for rate in rates], names),
        "noise": matrix_block(guarded.applyfunc(constants.hoisted), names),
        "milstein": None
        if corrections is None
        else sparse_block({key: constants.hoisted(term) for key, term in corrections.items()}, names),
        "endemic": {"names": level_names, **_endemic_system(model, rates, names)} if wanted else None,
    }


def _endemic_system(model: Model, rates: list[sp.Expr], names: CodeNames) -> dict[str, Any]:
    if any(rate.has(TIME) for rate in rates):
        raise InputError("no-endemic-point", "endemic(...) has no value, because the drift depends on t")
    terms = noise.terms_of(rates)
    return {
        "infected": [i for i, state in enumerate(model.states) if state in (model.infected or model.states)],
        "owners": [i for i, _ in terms],
        "totals": noise.conserved(terms, len(rates)),
        "rest": block([*(term for _, term in terms), *jacobian(rates, model.states)], names),
    }


@cache
def _environment() -> jinja2.Environment:
    environment = templating.environment("kernels")
    environment.filters |= {
        "target": lambda names: _bracketed(names, "()", 4) if len(", ".join(names)) > 90 else _unpacked(names),
        "sequence": lambda items: _bracketed([repr(item) for item in items], "()", 0),
        "listing": lambda items: _bracketed(items, "[]", 4),
        "mapping": lambda items, keys, indent=4: _bracketed(
            [f"{key}: {item}" for key, item in zip(keys, items, strict=True)], "{}", indent
        ),
        "wrapped": _wrapped,
    }
    return environment


def _unpacked(names: Sequence[str]) -> str:
    return f"({names[0]},)" if len(names) == 1 else ", ".join(names)


def _bracketed(items: Sequence[str], brackets: str, indent: int) -> str:
    """Items between brackets: on one line if they fit, else on a line each."""
    line = ", ".join(items) + "," * (brackets == "()" and len(items) == 1)
    if len(line) <= _WIDTH - 20:
        return brackets[0] + line + brackets[1]
    margin = "\n" + " " * indent
    return brackets[0] + "".join(f"{margin}    {item}," for item in items) + margin + brackets[1]


def _wrapped(formula: str, taken: int) -> str:
    """A formula for the body of a function, over several lines if it is long."""
    if len(formula) + taken <= _WIDTH:
        return formula
    lines = textwrap.wrap(formula, _WIDTH - 8, break_long_words=False, break_on_hyphens=False)
    return "(\n" + "".join(f"        {line}\n" for line in lines) + "    )"
