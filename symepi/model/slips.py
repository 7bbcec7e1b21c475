"""Remarks on what is allowed but often a slip. All of it works on a model in plain symbols."""

import difflib
import math
from collections import Counter
from collections.abc import Iterator, Mapping

import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model import names, sample
from symepi.model.declared import DeclaredModel
from symepi.model.flows import matched
from symepi.model.terms import SignedTerm


def slips(model: DeclaredModel) -> list[str]:
    """On the names and the equations."""
    return [*_twins(model), *_products(model), *_constants(model), *_unequal_flows(model)]


def idle_value(model: DeclaredModel, name: sp.Symbol) -> str:
    """The remark on a value that no parameter takes."""
    if name in model.states:
        return f"The value of {name} is not used: {name} is a state, whose start belongs in `initial`."
    if name in model.definitions:
        return f"The value of {name} is not used: {name} is defined by an equation."
    if (state := name.name.removesuffix("0").removesuffix("_")) in model.equations:
        return f"The value of {name} is not used. For the start of {state}, give {state}(0) or use `initial`."
    hint = suggestion(name.name, [p for p in model.parameters if p not in model.values])
    return f"The value of {name} is not used: the model has no such parameter." + (f" {hint}" if hint else "")


def symbol_slips(model: DeclaredModel, seen: Mapping[str, list[sp.Symbol]]) -> Iterator[str]:
    """On the assumptions that the caller's sympy symbols carry."""
    for name, (own, *others) in seen.items():
        plain = sp.Symbol(name)
        if others:
            yield f"Symbols with different assumptions are all called {name}. They are taken as one."
        if own.is_positive is False and plain not in model.real:
            hint = f"List {name} in `real`, and state its sign in `assume`."
            raise InputError("contradiction", f"the symbol {name} is declared not to be positive", hint, about=name)
        if (own.is_positive and plain in model.nonnegative) or (own.is_nonnegative and plain in model.real):
            yield f"The symbol {name} is declared with a sign, so sympy may drop the other cases from the results."


def _twins(model: DeclaredModel) -> Iterator[str]:
    groups: dict[str, list[sp.Symbol]] = {}
    for symbol in (*model.states, *model.definitions, *model.parameters):
        groups.setdefault(names.skeleton(symbol.name), []).append(symbol)
    for group in groups.values():
        if len(group) > 1 and group[-1] in model.parameters:
            yield f"{group[0]} and {group[-1]} are different names. Is one a slip for the other?"
    if 2 * len(model.values) >= len(model.parameters):  # then a parameter without a value stands out
        known = {symbol.name.lower(): symbol for symbol in (*model.values, *model.definitions, *model.states)}
        for parameter in [p for p in model.parameters if p not in model.values][:20]:
            if len(groups[names.skeleton(parameter.name)]) == 1:
                for near in difflib.get_close_matches(parameter.name.lower(), known, 1, 0.85):
                    yield f"{parameter} has no value. Is it a slip for {known[near]}?"


def _products(model: DeclaredModel) -> Iterator[str]:
    states = {state.name for state in model.states}
    known = {*states, *names.GREEK, *names.CAPITALS, *(s.name for s in (*model.parameters, *model.definitions))}
    for parameter in model.parameters:
        parts = names.factors(parameter.name, known)
        first, rest = parameter.name[0], parameter.name[1:]
        # rx or bSI, with no r or b elsewhere
        if not parts and (rest in states or rest.isupper() or names.factors(rest, states)):
            parts = names.factors(parameter.name, {first, *states})
        if states & {*parts} and (parameter not in model.values or states >= {*parts}):
            yield f"{parameter} is read as one parameter. For a product, write {'*'.join(parts)}."


def _constants(model: DeclaredModel) -> Iterator[str]:
    def outside_waves(formula: sp.Basic, constant: sp.Basic) -> bool:
        inside = not isinstance(formula, sp.sin | sp.cos) and any(outside_waves(p, constant) for p in formula.args)
        return formula is constant or inside

    for constant, value in ((sp.E, "2.718"), (sp.pi, "3.141")):
        if any(outside_waves(formula, constant) for formula in model.rhs):
            yield f"The equations hold the constant {constant} = {value}..., not a parameter of that name."


def _unequal_flows(model: DeclaredModel) -> Iterator[str]:
    """A loss and a gain that have no counterparts, but look like the two ends of one flow."""
    for flow in model.flows:
        if flow.source and not model.expand(flow.rate).has(flow.source):
            whole = flow.rate * flow.source
            yield f"A flow leaves {flow.source} at the rate {flow.rate} even when {flow.source} is 0. Is {whole} meant?"
    if model.flows or not model.infected:  # in ecology what is eaten and what grows differ by design
        return
    transfers, rest = matched(model)
    rest = _without_proportions(rest)
    rest, moved = [term for term in rest if term.shape != 1], {flow.rate for flow in transfers}
    births = Counter((term.state, term.rate) for term in rest if term.number > 0 and term.shape.is_Symbol)
    gains = [term for term in rest if term.number > 0 and term.shape != term.state and term.size not in moved]
    gains = [term for term in gains if births[term.state, term.rate] < 2]  # as in b*(S + I)
    losses = [term for term in rest if term.number < 0 and term.shape.has(term.state)]
    spread = Counter(term.rate for term in losses if term.shape == term.state)
    losses = [term for term in losses if term.rate == 1 or spread[term.rate] < 2]  # a shared rate is one of death
    for gain in gains[:200]:
        for loss in (loss for loss in losses[:200] if loss.state != gain.state and _look_alike(model, loss, gain)):
            yield f"{loss.state} loses {loss.size}, but {gain.state} gains {gain.size}. Should the two be equal?"
            break


def _without_proportions(terms: list[SignedTerm]) -> list[SignedTerm]:
    """Less the terms that a model in proportions has without any flow between its states.

    What comes from a class that was left out, as k*y*(1 - x) does, multiplies out to a gain and some losses. And where
    the total shrinks, every share x grows by the same a*y*x.
    """
    gains, idle = [term for term in terms if term.number > 0][:400], list[SignedTerm]()
    losses: dict[sp.Symbol, list[SignedTerm]] = {}
    for loss in (term for term in terms if term.number < 0):
        losses.setdefault(loss.state, []).append(loss)
    for gain in gains:
        own = losses.get(gain.state, [])[:50]
        taken = [loss for loss in own if (loss.shape / gain.shape).is_Symbol and _is_whole(gain.rate / loss.rate)]
        if any(loss.shape == gain.shape * gain.state for loss in taken):
            idle += [gain, *taken]
    per_head = Counter(gain.size / gain.state for gain in gains if gain.shape.has(gain.state))
    idle += [gain for gain in gains if per_head[gain.size / gain.state] > 1 or gain.shape == gain.state**2]
    return [term for term in terms if term not in idle]


def _is_whole(ratio: sp.Expr) -> bool:
    """The 1 of 1 - x, or the N of N - x."""
    return ratio == 1 or (ratio.is_Symbol and ratio.name[0] in "NHMKV")


def _look_alike(model: DeclaredModel, loss: SignedTerm, gain: SignedTerm) -> bool:
    linear = loss.shape == loss.state
    if loss.shape != gain.shape:
        return loss.rate == gain.rate != 1 and (gain.shape.is_Symbol or not linear)
    if loss.rate == gain.rate or (loss.rate.is_number and gain.rate.is_number):
        both_infected = loss.state in model.infected and gain.state in model.infected
        return not (linear and (both_infected or model.traits.discrete_time))
    ours, theirs = loss.rate.free_symbols, gain.rate.free_symbols
    if ours <= theirs or any(c.free_symbols & ours and c.free_symbols & theirs for c in model.assume):
        return False  # a share of the loss arrives, or the author has related the two rates
    if linear and loss.state in model.infected and gain.state in model.infected:  # may be shedding, as of a virus
        return difflib.SequenceMatcher(None, str(loss.rate), str(gain.rate)).ratio() >= 0.75
    return True


def value_slips(model: DeclaredModel) -> list[str]:
    """Values that break the model's own assumptions. They are used all the same."""
    point = {name: sample.value(value, {}) for name, value in model.values.items()}
    remarks = []
    for name, value in model.values.items():
        if name not in model.real and (point[name] < 0 or (value == 0 and name not in model.nonnegative)):
            key = "nonnegative" if value == 0 else "real"
            remarks.append(f"{name} = {value}, but the analysis takes {name} > 0. List it in `{key}` to allow this.")
    remarks += [f"The values break the assumption {c}." for c in model.assume if _fails(c, point)]
    start = {state: sample.value(value, point) for state, value in model.initial.items()}
    remarks += [f"{state} starts below 0." for state, value in start.items() if value < 0]
    for total in model.totals:
        actual, declared = sample.value(total.sum, point | start), sample.value(total.value, point)
        if sample.sign_of_sum([actual, -declared]):
            remarks.append(f"At the start {total.sum} is {actual:.10g}, but its total is {declared:.10g}.")
    return remarks


def _fails(condition: sp.Basic, point: sample.Point) -> bool:
    if isinstance(condition, sp.Le | sp.Ge) and math.isclose(*(sample.value(s, point) for s in condition.args)):
        return False
    return sample.value(condition, point) == 0
