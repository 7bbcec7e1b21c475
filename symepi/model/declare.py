"""From what a caller passes to a checked `Model`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symepi.errors import InputError, suggestion
from symepi.model import slips, validate
from symepi.model.abridged import abridged
from symepi.model.control import problem_of
from symepi.model.declared import DeclaredModel
from symepi.model.delays import delayed_values
from symepi.model.functions import declared_functions
from symepi.model.infection import infected_states
from symepi.model.inputs import Names, listed, pairs
from symepi.model.kinds import DDE, FRACTIONAL, KINDS, ODE, UNSPECIFIED
from symepi.model.limits import MAX_STATES, check_size, concerning, resolved, too_large
from symepi.model.memory import memoryless
from symepi.model.records import TIME, ByName, Claim, Event, Flow, Total
from symepi.model.renaming import renamed
from symepi.model.series import Series
from symepi.model.stand_ins import with_products

M = TypeVar("M", bound=DeclaredModel)
OPTIONS = (
    *("name", "source", "infected", "assume", "nonnegative", "real", "totals", "disease_free", "new_infections"),
    *("values", "initial", "events", "claims", "outputs", "definitions", "states", "remarks", "slips"),
    *("start", "series", "control", "history", "order", "period", "functions"),
)
_MISPLACED_START = "The value of start is not used. For the start of time, put that key above the first [table]."


def model(
    cls: type[M], kind: Any, equations: Any, options: Mapping[str, Any], noise: Any = None, flows: Any = None
) -> M:
    """The work is done in plain symbols; the caller's own come back at the end."""
    for key in options:
        if key not in OPTIONS:
            raise InputError("unknown-key", f"there is no option {key}", suggestion(key, OPTIONS), about=key)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError("wrong-type", f"the kind is {kind!r}, not one of {', '.join(KINDS)}", about="kind")
    names = Names()
    system = cls(kind, **_system(names, kind, equations, noise, flows, options))
    if system.traits is ODE and options.get("order") is not None:
        system = replace(system, kind=FRACTIONAL.name)
    elif system.traits is ODE and delayed_values([*system.equations.values(), *system.definitions.values()]):
        system = replace(system, kind=DDE.name)
    elif system.traits is ODE and system.functions:
        system = replace(system, kind=UNSPECIFIED.name)
    validate.check_system(system)
    draft, remarks = _without_idle_values(replace(system, **_options(names, system, options)))
    if unstated := [state for state in draft.history if state in draft.equations and state not in draft.initial]:
        at_start = {state: draft.history[state].xreplace({TIME: draft.start}) for state in unstated}
        draft = replace(draft, initial=ByName({**draft.initial, **at_start}))
    if options.get("infected") is None and (infected := infected_states(_simplest(draft))):
        draft = replace(draft, infected=infected)
        remarks.append(f"Taken as infected: {', '.join(map(str, infected))}. Set `infected` to choose otherwise.")
    validate.check_options(draft)
    remarks += slips.symbol_slips(draft, names.seen)
    remarks += slips.slips(_simplest(draft)) if options.get("slips", True) else []
    remarks += [*slips.value_slips(draft), *system.remarks, *_idle_series(draft, options)]
    draft = replace(draft, remarks=tuple(dict.fromkeys([*map(str, listed(options.get("remarks"))), *remarks])))
    return renamed(draft, names.own)


def _simplest(draft: M) -> M:
    """An equation of the same shape, on which guesses and warnings can work."""
    return abridged(memoryless(with_products(draft))).model


def _system(names: Names, kind: str, equations: Any, noise: Any, flows: Any, options: Mapping[str, Any]) -> Any:
    order = names.symbols(options.get("states"))
    states = [names.symbol(key) for key, _ in pairs(equations)]
    right = dict(names.table("equations", equations, states))
    transfers = tuple(_flow(names, flow) for flow in listed(flows))
    for state, change in _changes(transfers).items():
        if state in right:
            raise InputError("duplicate", f"{state} has both flows and an equation", about=f"equations.{state}")
        right[state] = state + change if KINDS[kind].discrete_time else change
    for state in order:
        validate.require(state, right, "state", "states")
    if len(right) > MAX_STATES:
        raise too_large(f"the model has more than {MAX_STATES} states")
    right = {state: right[state] for state in (*order, *right)}
    if KINDS[kind].stochastic and noise is None:
        noise = [_changes([replace(flow, rate=sp.sqrt(flow.rate))]) for flow in transfers]
    with concerning("start"):
        start = names.formula(0 if options.get("start") is None else options["start"])
        validate.check_start(start, kind)
    series = _series(names, options.get("series"))
    definitions = [*pairs(options.get("definitions")), *((name, s.formula(start)) for name, s in series)]
    return {
        "start": start,
        "remarks": tuple(note for name, one in series for note in one.notes(name, start)),
        "equations": ByName(right),
        "noise": _noise(names, noise, list(right)) if KINDS[kind].stochastic else ByName(),
        "definitions": names.table("equations", definitions, right),
        "flows": transfers,
        "functions": declared_functions(options.get("functions")),
    }


def _series(names: Names, table: Any) -> list[tuple[sp.Symbol, Series]]:
    found = [(names.symbol(name), series) for name, series in pairs(table)]
    for name, series in found:
        if not isinstance(series, Series):
            hint = "Make one with symepi.series(values, times)."
            raise InputError("wrong-type", f"what `series` gives for {name} is not a series", hint)
    return found


def _idle_series(system: DeclaredModel, options: Mapping[str, Any]) -> Iterator[str]:
    tables = (system.equations, system.definitions, *system.noise.values())
    for name in (Names().symbol(key) for key, _ in pairs(options.get("series"))):
        if not any(formula.has(name) for table in tables for formula in table.values()):
            hint = suggestion(name.name, [p for p in system.parameters if p not in system.values])
            yield f"The series {name} is not used: no equation has that name. {hint or ''}".strip()


def _flow(names: Names, flow: Any) -> Flow:
    parts = (flow.source, flow.target, flow.rate) if isinstance(flow, Flow) else listed(flow)
    if len(parts) != 3:
        raise InputError("bad-flow", f"{flow!r:.60} is not a flow (source, target, rate)")
    source, target = (None if end is None else names.symbol(end) for end in parts[:2])
    if source == target:
        raise InputError("bad-flow", f"a flow goes from {source} to {target}", about=f"equations.{source}")
    return Flow(source, target, names.formula(parts[2]))


def _changes(flows: Iterable[Flow]) -> dict[sp.Symbol, sp.Expr]:
    terms: dict[sp.Symbol, list[sp.Expr]] = {}
    for flow in flows:
        for state, sign in ((flow.source, -1), (flow.target, 1)):
            if state is not None:
                terms.setdefault(state, []).append(sign * flow.rate)
    return {state: sp.Add(*parts) for state, parts in terms.items()}


def _noise(names: Names, noise: Any, states: list[sp.Symbol]) -> ByName[ByName[sp.Expr]]:
    if isinstance(noise, Mapping) and noise and all(isinstance(column, Mapping) for column in noise.values()):
        columns = {str(process): column for process, column in noise.items()}
    else:
        columns = {f"W{k}": column for k, column in enumerate(_columns(noise, states), 1)}
    tables = {process: names.table("noise", column, states) for process, column in columns.items()}
    tables = {process: ByName((s, e) for s, e in table.items() if e != 0) for process, table in tables.items()}
    return ByName((process, table) for process, table in tables.items() if table)


def _columns(noise: Any, states: list[sp.Symbol]) -> list[Any]:
    """One mapping from states to coefficients for each Wiener process."""
    if isinstance(noise, Mapping):
        return [{state: coefficient} for state, coefficient in noise.items()]
    rows = listed(noise.tolist() if hasattr(noise, "tolist") else noise)
    if all(isinstance(row, Mapping) for row in rows):
        return rows
    if len(rows) != len(states) or len({len(listed(row)) for row in rows}) > 1:
        raise InputError("wrong-type", f"the noise needs rows of one length, one for each of {len(states)} states")
    if not any(isinstance(row, tuple | list) for row in rows):
        return [{state: coefficient} for state, coefficient in zip(states, rows, strict=True)]
    return [dict(zip(states, column, strict=True)) for column in zip(*map(listed, rows), strict=True)]


def _options(names: Names, system: DeclaredModel, options: Mapping[str, Any]) -> dict[str, Any]:
    def formula(value: Any) -> sp.Expr:
        return system.expand(names.formula(value, system.states))

    def table(key: str, value: Any) -> ByName[sp.Expr]:
        return ByName((name, system.expand(e)) for name, e in names.table(key, value, system.states).items())

    def event(value: Any) -> Event:
        if isinstance(value, Event) and (value.time is None) == (value.when is None):
            raise InputError("wrong-type", "an event has either a time or a condition `when`")
        trigger, changes = (value.trigger, value.changes) if isinstance(value, Event) else pairs([value])[0]
        if _is_condition(trigger) or (isinstance(value, Event) and value.time is None):
            return Event(None, table("events", changes), system.expand(names.condition(trigger, system.states)))
        return Event(formula(trigger), table("events", changes))

    def total(value: Any) -> Total:
        left, right = (value.sum, value.value) if isinstance(value, Total) else pairs([value])[0]
        return _total(system.states, formula(left), formula(right))

    def conditions(value: Any) -> tuple[sp.Basic, ...]:
        found = (sp.And.make_args(system.expand(names.condition(item))) for item in listed(value))
        return tuple(dict.fromkeys(c for parts in found for c in sorted(parts, key=str) if c != sp.true))

    def entries(value: Any) -> list[Any]:
        return list(value.items()) if isinstance(value, Mapping) else listed(value)

    readers: dict[str, Any] = {
        **dict.fromkeys(("infected", "nonnegative", "real", "outputs"), names.symbols),
        **dict.fromkeys(("name", "source"), str),
        **{key: lambda v, key=key: ByName(resolved(table(key, v), key)) for key in ("initial", "disease_free")},
        "values": lambda value: table("values", value),
        "new_infections": lambda value: table("new_infections", value),
        "history": lambda value: table("history", value),
        **dict.fromkeys(("order", "period"), formula),
        "assume": conditions,
        "totals": lambda value: tuple(map(total, entries(value))),
        "events": lambda value: tuple(map(event, entries(value))),
        "control": lambda value: problem_of(value, names, formula),
        "claims": lambda value: tuple(_claim(k, claim) for k, claim in enumerate(listed(value), 1)),
    }
    result = {}
    for key, read in readers.items():
        if options.get(key) is not None:
            with concerning(key):
                result[key] = read(options[key])
    return result


def _is_condition(value: Any) -> bool:
    return isinstance(value, bool | Boolean) and not isinstance(value, sp.Expr)  # to sympy a symbol is both


def _claim(number: int, claim: Any) -> Claim:
    if not isinstance(claim, Claim | str):
        raise InputError("wrong-type", f"claim {number} is not text")
    return claim if isinstance(claim, Claim) else Claim(claim, f"claim-{number}")


def _total(states: tuple[sp.Symbol, ...], left: sp.Expr, right: sp.Expr) -> Total:
    if not left.has(*states):
        left, right = right, left
    if left == right:
        hint = "The name of a total is a parameter: remove its definition from the equations, or remove the total."
        raise InputError("bad-total", f"with the definitions written out, a total says {left} = {right}", hint)
    check_size([left, right])
    constant, moving = (left - right).as_independent(*states, as_Add=True)
    return Total(moving, -constant)


def _without_idle_values(draft: M) -> tuple[M, list[str]]:
    """A value may serve only to give another, as in beta = R*gamma. One that serves nothing earns a remark."""
    used = {symbol for value in draft.values.values() for symbol in value.free_symbols}
    values, parameters = resolved(draft.values, "values"), set(draft.parameters)
    idle = [name for name in values if name not in used and name not in parameters]
    remarks = [_MISPLACED_START if name.name == "start" else slips.idle_value(draft, name) for name in idle]
    kept = ByName((p, value) for p, value in values.items() if p in parameters)
    others = ByName((name, value) for name, value in values.items() if name not in parameters and value.is_number)
    return replace(draft, values=kept, _idle_values=others), remarks


def revalued(plain: DeclaredModel, values: Mapping[Any, Any], initial: Mapping[Any, Any]) -> DeclaredModel:
    """A model in plain symbols with other values, which may be given in terms of the rest."""
    merged = {}
    for key, new, what in (("values", values, "parameter"), ("initial", initial, "state")):
        table = Names().table(key, new)
        for name, value in table.items():
            validate.require(name, plain.parameters if key == "values" else plain.states, what, key, plain)
            for symbol in value.free_symbols:
                plain.symbol(symbol)
        merged[key] = ByName(resolved({**getattr(plain, key), **{k: plain.expand(v) for k, v in table.items()}}, key))
    return replace(plain, values=merged["values"], initial=merged["initial"])
