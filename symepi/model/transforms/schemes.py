"""From an ODE to a map: forward Euler, and a non-standard scheme after Mickens."""

from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model import TIME, Event, Flow, Model, sample
from symepi.model.flows import flows_of
from symepi.model.inputs import exact
from symepi.model.kinds import ODE
from symepi.model.limits import check_size, substituted
from symepi.model.names import unused
from symepi.model.records import ByName
from symepi.model.terms import terms_of
from symepi.model.transforms.common import Table, Transform, refusal, with_signs

_MOST_PARTS = 5000  # of the next values; each cycle of flows multiplies their size


def euler(model: Model, step: Any = "h") -> Model:
    """The forward Euler map x + h*f(x) of an ODE. `step` is a new parameter's name, or a number."""
    work = Transform(model, "forward Euler scheme", [ODE])
    h = _step(work, step)
    equations = {state: state + h * rate for state, rate in work.model.equations.items()}
    new_infections = {state: h * rate for state, rate in work.model.new_infections.items()}
    return _map(work, h, equations, dict(work.model.definitions), new_infections)


def mickens(model: Model, step: Any = "h") -> Model:
    """A map with the ODE's equilibria that keeps the states positive at any step.

    Each flow is taken at the next value of the state that it leaves, with its rate per head at the present values.
    Both ends of a transfer see the same amount, so totals are conserved.
    """
    work = Transform(model, "Mickens scheme", [ODE])
    h, states = _step(work, step), work.model.states
    following = {state: work.new(unused(f"{state}new", work.taken)) for state in states}
    flows = flows_of(work.model, named=True)
    told = len(work.remarks)
    try:
        solved = _eliminated(h, *_linear_system(work, flows, lagged=False), following)
    except InputError as error:
        if error.code != "too-large":
            raise
        work.remarks[told:] = ["The cycles are too many to solve, so flows to an earlier state arrive a step late."]
        solved = _eliminated(h, *_linear_system(work, flows, lagged=True), following)
    used = {symbol for formula in solved.values() for symbol in formula.free_symbols}
    named = {following[state]: solved[state] for state in states if following[state] in used}
    equations = {state: following[state] if following[state] in used else solved[state] for state in states}
    return _map(work, h, equations, {**work.model.definitions, **named}, {})


def _step(work: Transform, step: Any) -> sp.Expr:
    if isinstance(step, sp.Symbol) or (isinstance(step, str) and step.isidentifier()):
        return work.new(step)
    size = exact(step)
    if not (size.is_number and size.is_positive):
        raise refusal(f"the step must be a name or a number above 0, not {step}")
    return size


def _map(work: Transform, h: sp.Expr, equations: Table, definitions: Table, new_infections: Table) -> Model:
    """In a map t counts steps, so the time of the ODE is start + h*t."""
    start = work.model.start
    time = {TIME: start + h * TIME}
    if start != 0:
        work.remarks.append(f"The steps are counted from 0, which stands for the time {start}.")

    def in_steps(table: Any) -> Table:
        return {name: substituted(formula, time) for name, formula in table.items()}

    def stepped(event: Event) -> Event:
        if event.time is None:
            return Event(None, ByName(in_steps(event.changes)), substituted(event.when, time))
        return Event((event.time - start) / h, ByName(in_steps(event.changes)))

    events = [stepped(event) for event in work.model.events]
    tables = {"definitions": in_steps(definitions), "new_infections": in_steps(new_infections)}
    return work.result("map", in_steps(equations), events=events, start=0, **tables)


def _linear_system(
    work: Transform, flows: tuple[Flow, ...], lagged: bool
) -> tuple[Table, Table, dict[sp.Symbol, Table]]:
    """Each state's gain, its loss per head, and its transfers per head. With `lagged` there is no cycle among these."""
    model, states = work.model, work.model.states
    gains, losses = dict.fromkeys(states, sp.S.Zero), dict.fromkeys(states, sp.S.Zero)
    transfers: dict[sp.Symbol, Table] = {state: {} for state in states}
    unsure = []
    for source, target, rate in ((flow.source, flow.target, flow.rate) for flow in flows):
        per_head, rest = split_rate(model, source, rate) if source else (sp.S.Zero, rate)
        if source and rest != 0:  # as the b*q*I of births b*(1 - q*I): it belongs with the state's gains
            if not any(flow.target == source for flow in flows):
                raise refusal(f"{source} loses {rest} even when it is 0, so the ODE itself does not keep it positive")
            gains[source] -= rest
        if source and target and not (lagged and states.index(target) < states.index(source)):
            transfers[source][target] = per_head
        elif source:
            losses[source] += per_head
            rest = rate
        if target:
            gains[target] += rest
        unsure.append(per_head)
    if unsure := [str(rate) for rate in (*unsure, *gains.values()) if not with_signs(model, rate).is_nonnegative]:
        work.remarks.append(f"The states stay positive as long as these rates are not negative: {', '.join(unsure)}.")
    return gains, losses, transfers


def split_rate(model: Model, state: sp.Symbol, rate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The p and r of rate = p*state + r, where r is what does not vanish with the state."""
    for form in (rate, model.expand(rate)):
        if any(f.as_base_exp()[0] == state and (f.as_base_exp()[1] - 1).is_nonnegative for f in sp.Mul.make_args(form)):
            return form / state, sp.S.Zero
    terms = rate.args if rate.is_Add else []
    terms = terms or [t.number * t.rate * t.shape for t in terms_of({state: model.expand(rate)}, {*model.states})]
    if len(terms) > 1:
        parts = [split_rate(model, state, term) for term in terms]
        return sp.Add(*(part[0] for part in parts)), sp.Add(*(part[1] for part in parts))
    points = sample.points([*model.states, *model.parameters, TIME])
    if any(sample.value(model.expand(rate), point | {state: 0.0}) != 0 for point in points):
        return sp.S.Zero, rate
    return sp.Piecewise((rate / state, state > 0), (0, True)), sp.S.Zero


def _eliminated(h: sp.Expr, gains: Table, losses: Table, transfers: dict[sp.Symbol, Table], following: Table) -> Table:
    """Solve x'(1 + h*loss + h*transfers out) = x + h*gain + h*transfers in, for each next value x' in turn.

    The diagonal is rebuilt from column sums at each step (Grassmann, Taksar and Heyman), so nothing is subtracted
    and the result is positive on sight.
    """
    held = {state: state + h * gain for state, gain in gains.items()}
    solved: Table = {}
    for state in following:
        onward = transfers.pop(state)
        sources = {source: targets.pop(state) for source, targets in transfers.items() if state in targets}
        divisor = 1 + h * (losses[state] + sp.Add(*onward.values()))
        solved[state] = (held[state] + sp.Add(*(h * rate * following[s] for s, rate in sources.items()))) / divisor
        check_size(solved.values(), _MOST_PARTS)
        for target, rate in onward.items():
            held[target] += h * rate * (held[state] / divisor if sources else following[state])
        for source, inward in sources.items():
            losses[source] += inward * (1 + h * losses[state]) / divisor
            for target, rate in onward.items():
                if target != source:
                    transfers[source][target] = transfers[source].get(target, 0) + h * inward * rate / divisor
    return solved
