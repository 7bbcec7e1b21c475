"""SBML events as a model's: at given times where the trigger allows it, else on their condition."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symepi.model import TIME, Event
from symepi.model.limits import MAX_INNER_CASES, apply, substituted
from symepi.model.records import ByName
from symepi.readers.sbml.document import refusal

Table = Mapping[sp.Symbol, sp.Expr]
Staircase = tuple[sp.Expr, list[Event]]
_ORDERS = sp.Gt | sp.Ge | sp.Lt | sp.Le


@dataclass(frozen=True)
class Triggered:
    """An SBML event in sympy."""

    element: Any
    trigger: sp.Basic
    changes: Table
    delay: sp.Expr
    priority: sp.Expr

    @property
    def name(self) -> str:
        return self.element.getId() or self.element.getName() or f"on line {self.element.getLine()}"

    @property
    def formulas(self) -> list[sp.Basic]:
        return [self.trigger, self.delay, self.priority, *self.changes.values()]

    def substituted(self, values: Table) -> "Triggered":
        trigger, delay, priority, *changes = (substituted(formula, values) for formula in self.formulas)
        changed = dict(zip(self.changes, changes, strict=True))
        return replace(self, trigger=trigger, delay=delay, priority=priority, changes=changed)


def model_events(
    events: list[Triggered], states: Collection[sp.Symbol], values: Table, remarks: list[str]
) -> list[Event]:
    """In the order in which they are applied. The formulas are free of definitions."""
    moving = {*states, *(name for event in events for name in event.changes)}
    for event in events:
        if event.priority.free_symbols & {*moving, TIME} or not substituted(event.priority, values).is_number:
            raise refusal(f"the event {event.name}, whose priority is not a constant,", event.element)
    result: list[Event] = []
    together: dict[sp.Basic, int] = {}  # events that all take their values from before any of them is applied
    for event in sorted(events, key=lambda event: -substituted(event.priority, values)):
        cause = _cause(event, states, moving, values)
        _check_delay(event, cause, moving)
        firings = list(_on_condition(event) if cause else _at_times(event, values))
        if not firings:
            remarks.append(f"The event {event.name} is left out: at the file's values it never fires.")
        for trigger, guard in firings:
            is_time = isinstance(trigger, sp.Expr)
            trigger = trigger + event.delay if is_time else trigger
            early = event.element.getUseValuesFromTriggerTime()
            position = together.setdefault(trigger, len(result)) if early else len(result)
            changes = dict(result[position].changes) if position < len(result) else {}
            for name, value in event.changes.items():
                value = value.xreplace({TIME: TIME - event.delay}) if early else value
                changes[name] = apply(sp.Piecewise, (value, guard), (changes.get(name, name), True))
            fired = Event(trigger, ByName(changes)) if is_time else Event(None, ByName(changes), trigger)
            result[position : position + 1] = [fired]
    return result


def _cause(event: Triggered, states: Collection[sp.Symbol], moving: set[sp.Symbol], values: Table) -> str | None:
    """Why the times at which the event fires cannot be told beforehand, if so."""
    # A time that events move, as with T := T + 7, is followed where the trigger is that one comparison.
    simple = event.trigger.is_Relational and event.trigger.has(TIME) and event.delay == 0
    if varying := event.trigger.free_symbols & ({*states} if simple else moving):
        return f"is triggered by {min(map(str, varying))}"
    if not all(_direction(relation, values) for relation in event.trigger.atoms(sp.Rel) if relation.has(TIME)):
        return "has a trigger that is not linear in time"
    return None


def _direction(relation: sp.Basic, values: Table) -> int:
    """1 or -1 where the left side overtakes or falls behind the right at a constant speed, else 0."""
    if any(part.has(TIME) for part in relation.atoms(sp.Piecewise, sp.Min, sp.Max, sp.Abs)):
        return 0
    slope = (relation.lhs - relation.rhs).diff(TIME)
    sign = sp.sign(substituted(slope, values))
    return int(sign) if sign in (1, -1) and not slope.has(TIME) else 0


def _check_delay(event: Triggered, cause: str | None, moving: set[sp.Symbol]) -> None:
    def refuse(why: str) -> None:
        raise refusal(f"the event {event.name}, {why},", event.element)

    if cause and event.delay != 0:
        refuse(f"which {cause} and has a delay")
    if event.delay.free_symbols & {*moving, TIME}:
        refuse("whose delay is not a constant")
    if event.delay != 0:
        if event.element.getUseValuesFromTriggerTime() and any(f.has(*moving) for f in event.changes.values()):
            refuse("which applies values from an earlier time")
        lasting = isinstance(event.trigger, _ORDERS) and event.trigger.has(TIME)
        if not event.element.getTrigger().getPersistent() and not lasting:
            refuse("which may be cancelled during its delay")


def _on_condition(event: Triggered) -> Iterator[tuple[sp.Basic, sp.Basic]]:
    """A trigger that counts as false before the start fires there too, if it holds."""
    at_once = substituted(event.trigger, {TIME: sp.S.Zero})
    if at_once != sp.false and not event.element.getTrigger().getInitialValue():
        yield sp.S.Zero, at_once
    yield event.trigger, sp.true


def _at_times(event: Triggered, values: Table) -> Iterator[tuple[sp.Expr, sp.Basic]]:
    """Each time at which the trigger may turn true, with the condition on the parameters for it to do so."""
    crossings: dict[sp.Expr, dict[sp.Basic, int]] = {}
    for relation in sorted((r for r in event.trigger.atoms(sp.Rel) if r.has(TIME)), key=str):
        gap = relation.lhs - relation.rhs
        crossings.setdefault(-gap.xreplace({TIME: 0}) / gap.diff(TIME), {})[relation] = _direction(relation, values)

    def holds(time: sp.Expr, side: int) -> sp.Basic:
        """The trigger just before (-1), at (0) or just after (1) a time."""
        own = {relation: relation.func(sign * side, 0) for relation, sign in crossings.get(time, {}).items()}
        return substituted(event.trigger.xreplace(own), {TIME: time})

    at_once = sp.S.false if event.element.getTrigger().getInitialValue() else holds(sp.S.Zero, 0)
    if substituted(at_once, values) == sp.true and not any(substituted(t, values) == 0 for t in crossings):
        yield sp.S.Zero, at_once
    for time in crossings:
        now, before, after = substituted(time, values), holds(time, -1), holds(time, 1)
        if now == 0:
            before = sp.true if event.element.getTrigger().getInitialValue() else sp.false
        guard = (~before & holds(time, 0)) | (~holds(time, 0) & after)
        if guard != sp.false and not now.is_negative:
            yield time, guard


def staircase(name: sp.Symbol, formula: sp.Expr, is_constant: Callable[[sp.Symbol], bool]) -> Staircase | None:
    """A long sum of steps in time, [t > a] + [t > b] + ..., as a first value and an event for each step.

    That is how SBML tools count periods. sympy could not compare such a sum: it tries every combination of steps.
    """
    first, steps = formula.as_coeff_add()
    events = []
    for step in steps:
        if not step.is_Piecewise or len(step.args) != 2 or not isinstance(test := step.args[0].cond, _ORDERS):
            return None
        inside, outside, gap = step.args[0].expr, step.args[1].expr, test.gts - test.lts
        slope = gap.diff(TIME)
        if not (inside.is_number and outside.is_number and slope.is_number and slope != 0):
            return None
        if not all(map(is_constant, gap.free_symbols - {TIME})):
            return None
        before, after = (outside, inside) if slope > 0 else (inside, outside)
        first += before
        events.append(Event(-gap.xreplace({TIME: 0}) / slope, ByName({name: name + after - before})))
    return (first, events) if 2 ** len(events) > MAX_INNER_CASES else None
