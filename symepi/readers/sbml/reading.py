"""From SBML to `Model`."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model import TIME, Event, Model, declare
from symepi.model.limits import MAX_STATES, check_size, in_order, resolved, substituted, too_large
from symepi.model.records import ByName
from symepi.readers.sbml.document import ANNOTATION, at, opened
from symepi.readers.sbml.events import Triggered, model_events, staircase
from symepi.readers.sbml.quantities import Quantities, within

Table = dict[sp.Symbol, sp.Expr]


def read_sbml(text: str, file: str | None) -> Model:
    try:
        document = opened(text)
        return _Importer(document.getModel()).model()
    except InputError as error:
        raise InputError(error.code, error.message, error.hint, replace(error.place or Place(), file=file)) from None


def _some(names: Any) -> str:
    words = [str(name) for name in names]
    return ", ".join(words[:8]) + (f" and {len(words) - 8} more" if len(words) > 8 else "")


def _nothing_changes(known: Quantities) -> InputError:
    """Why a file gives no differential equation."""
    sbml = known.model
    if empty := [rule for rule in sbml.getListOfRules() if rule.isRate()]:
        cause, element = f"the rate rule for {empty[0].getVariable()} has no formula", empty[0]
    elif known.uses:
        cause = f"the species of its reactions ({_some(known.uses)}) are all boundary species or set by rules"
        element = sbml.getReaction(0)
    elif sbml.getNumReactions():
        cause, element = "its reactions have no reactants or products", sbml.getReaction(0)
    elif known.rules:
        cause = f"it has only assignment rules (for {_some(known.rules)}), which give values and not rates of change"
        element = sbml.getRule(0)
    elif sbml.getNumEvents():
        cause, element = "only events change its quantities", sbml.getEvent(0)
    else:
        cause, element = "it has no reactions and no rules", sbml
    hint = "A state is a species that a reaction changes, or any quantity with a rate rule."
    return InputError("no-equations", f"the SBML model has no differential equation: {cause}", hint, at(element))


class _Importer:
    """Takes in what the species depend on, and then brings it to the form of a model."""

    def __init__(self, sbml: Any) -> None:
        self.sbml, self.remarks = sbml, list[str]()
        self.known = known = Quantities(sbml, self.remarks)
        changed = [name for name in known.elements if known.is_state(name)]
        if not changed:
            raise _nothing_changes(known)
        if len(changed) > MAX_STATES:
            raise too_large(f"the model has more than {MAX_STATES} states")
        for name in known.species:
            known.check_compartment(name)
        self.equations = {known.symbols[name]: known.change(known.symbols[name]) for name in changed}
        self.outputs = [known.symbols[name] for name in known.species if name not in changed]
        self.definitions: Table = {}
        self.starts: Table = {}
        self.events: list[Triggered] = []
        self.at_start: dict[sp.Symbol, sp.Expr] = {TIME: sp.S.Zero}
        self.constant = {TIME: False}
        self.reached: set[sp.Symbol] = {TIME}

    def model(self) -> Model:
        self._gather()
        in_order(self.definitions | self.starts, "initial")  # the steps below would go round a circle for ever
        self._fix_switches()
        initial = {state: self._start(state) for state in self.equations if state in self.starts}
        steps = self._steps()
        values = self._values()
        numbers = {name: value for name, value in resolved(values, "values").items() if not value.free_symbols}
        expansions = resolved(self.definitions, "equations")
        triggered = [event.substituted(expansions) for event in self.events]
        events = model_events(triggered, self.equations, numbers, self.remarks)
        events = self._with_effect([*events, *steps], initial)
        options: dict[str, Any] = {"definitions": self.definitions, "initial": initial, "events": events}
        options["outputs"] = self.outputs
        parameters = self._declared(options | {"infected": (), "values": numbers}).parameters
        numbers = {name: numbers[name] for name in parameters if name in numbers}
        options |= {"values": numbers, "name": self.sbml.getName() or self.sbml.getId() or None}
        options |= {"nonnegative": [name for name, value in numbers.items() if value == 0]}
        options |= {"real": [name for name, value in numbers.items() if value.is_negative]}
        return self._declared(options | {"infected": self._infected(), "remarks": self.remarks})

    def _steps(self) -> list[Event]:
        """Turn each rule that counts steps in time into a parameter that events change."""
        events = []
        for name, formula in list(self.definitions.items()):
            if found := staircase(name, formula, self._is_constant):
                self.remarks.append(f"{name} counts steps in time. It is a parameter that events change.")
                self.constant[name], self.definitions[name] = False, found[0]
                events += found[1]
        return events

    def _with_effect(self, events: list[Event], initial: Table) -> list[Event]:
        """Without changes to what was needed only to work out a value at time 0."""
        formulas = [*self.equations, *self.equations.values(), *self.definitions.values(), *initial.values()]
        formulas += [formula for event in events for formula in event.formulas]
        used = {symbol for formula in formulas for symbol in formula.free_symbols} | {*self.outputs}
        kept = [replace(e, changes=ByName(item for item in e.changes.items() if item[0] in used)) for e in events]
        kept = [event for event in kept if event.changes]
        return events if kept == events else self._with_effect(kept, initial)

    def _declared(self, options: dict[str, Any]) -> Model:
        try:
            return declare.model(Model, "ode", self.equations, options)
        except InputError as error:
            name = self.known.ids.get(sp.Symbol((error.about or "").partition(".")[2]))
            raise error.at(at(self.known.rules.get(name) or self.known.elements[name]) if name else Place()) from None

    def _infected(self) -> list[str] | None:
        """From the annotation that the export writes."""
        annotation = self.sbml.getAnnotation()
        notes = [annotation.getChild(k) for k in range(annotation.getNumChildren())] if annotation else []
        return next((note.getAttrValue("states").split() for note in notes if note.getURI() == ANNOTATION), None)

    def _reach(self, formulas: Any) -> None:
        waiting = {symbol for formula in formulas for symbol in formula.free_symbols}
        while waiting := waiting - self.reached:
            self.reached |= waiting
            found: list[sp.Symbol] = []
            for symbol in sorted(waiting, key=str):
                if (formula := self.known.definition(symbol)) is not None:
                    self.definitions[symbol] = formula
                elif (formula := self.known.start(symbol)) is not None:
                    self.starts[symbol] = formula
                found += [] if formula is None else formula.free_symbols
            waiting = set(found)

    def _gather(self) -> None:
        """An event's assignment matters once its variable does; it may then bring in more."""
        self._reach([*self.equations, *self.equations.values(), *self.outputs])
        elements, count = list(self.sbml.getListOfEvents()), 0
        while count < len(self.reached):
            count = len(self.reached)
            self.events = [event for element in elements if (event := self._event(element))]
            self._reach([formula for event in self.events for formula in event.formulas])
        idle = [name for name in self.known.elements if self.known.varies(name)]
        if idle := [name for name in idle if self.known.symbols[name] not in self.reached]:
            self.remarks.append(f"No species depends on {_some(idle)}; the rules and events for these are left out.")

    def _event(self, element: Any) -> Triggered | None:
        known, trigger = self.known, element.getTrigger()
        with within(element):
            targets = {known.lookup(a.getVariable()): a for a in element.getListOfEventAssignments() if a.isSetMath()}
            changes = {name: known.formula(a) for name, a in targets.items() if name in self.reached}
            if not changes:
                return None
            condition = known.math.condition(trigger.getMath(), known.lookup) if trigger else sp.false
        delay, priority = (known.formula(p) if p else sp.S.Zero for p in (element.getDelay(), element.getPriority()))
        return Triggered(element, condition, changes, delay, priority)

    def _substitute(self, values: Table) -> None:
        for table in (self.equations, self.definitions, self.starts):
            kept = {name: substituted(formula, values) for name, formula in table.items() if name not in values}
            table.clear()
            table.update(kept)
        self.events = [event.substituted(values) for event in self.events]

    def _is_constant(self, symbol: sp.Symbol) -> bool:
        if symbol not in self.constant:
            formula = self.definitions.get(symbol, self.starts.get(symbol, sp.S.Zero))
            moves = symbol in self.equations or self.known.ids[symbol] in self.known.reset
            self.constant[symbol] = not moves and all(map(self._is_constant, formula.free_symbols))
        return self.constant[symbol]

    def _fix_switches(self) -> None:
        """A constant that is tested for equality picks a variant of the model. Only the picked one is kept."""
        copies = {name: start for name, start in self.starts.items() if start.is_Symbol and name not in self.outputs}
        self._substitute(resolved({k: v for k, v in copies.items() if self._is_constant(k)}, "initial"))
        formulas = [*self.equations.values(), *self.definitions.values(), *self.starts.values()]
        tests = {test for f in (*formulas, *(e.trigger for e in self.events)) for test in f.atoms(sp.Eq, sp.Ne)}
        names = {side for test in tests for side in test.args if side.is_Symbol and len(test.free_symbols) == 1}
        fixed = {name: self.starts[name] for name in sorted(names & {*self.starts} - {*self.outputs}, key=str)}
        if fixed := {name: value for name, value in fixed.items() if value.is_number and self._is_constant(name)}:
            self.remarks.append(f"Switches are fixed: {_some(f'{name} = {value}' for name, value in fixed.items())}.")
            self._substitute(fixed)

    def _start(self, symbol: sp.Symbol) -> sp.Expr:
        """The value at time 0, in terms of the parameters."""
        if symbol not in self.at_start:
            formula = self.definitions.get(symbol, self.starts.get(symbol, symbol))
            if formula == symbol or (formula.is_number and symbol not in self.equations):
                self.at_start[symbol] = symbol
            else:
                self.at_start[symbol] = substituted(formula, {s: self._start(s) for s in formula.free_symbols})
                check_size([self.at_start[symbol]])
        return self.at_start[symbol]

    def _values(self) -> Table:
        """A number is a parameter's value, and a formula of constants a definition; any other is worked out once."""
        values, once = {}, []
        for name, formula in [*self.definitions.items(), *self.starts.items()]:
            if name in self.equations:
                continue
            if formula.is_number:
                values[name] = formula
            elif name in self.starts and not self._is_constant(name):
                values[name] = self._start(name)
                once.append(name)
        derived = {name: f for name, f in self.starts.items() if name not in values and name not in self.equations}
        self.definitions = {name: f for name, f in (self.definitions | derived).items() if name not in values}
        if once:
            self.remarks.append(f"Worked out once, from the file's values at time 0: {_some(once)}.")
        return values
