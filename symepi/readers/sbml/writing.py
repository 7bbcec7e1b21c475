"""From `Model` to SBML Level 3 Version 2."""

from dataclasses import replace
from typing import Any

import libsbml
import sympy as sp

from symepi.errors import InputError
from symepi.model import TIME, Event, Flow, Model
from symepi.model.flows import flows_of
from symepi.model.kinds import ODE
from symepi.model.names import unused
from symepi.model.renaming import renamed
from symepi.readers.sbml.document import ANNOTATION
from symepi.readers.sbml.mathml import tree


def losses(model: Model) -> list[str]:
    """Remarks on the parts of a model for which SBML has no place."""
    keys = ("source", "assume", "nonnegative", "real", "totals", "disease_free", "new_infections", "claims")
    remarks = []
    if lacking := [key for key in (*keys, "control") if getattr(model, key)]:
        remarks.append(f"SBML has no place for {', '.join(lacking)}, which the file lacks.")
    if model.start != 0:
        remarks.append(f"SBML's time starts at 0, so the file counts it from t = {model.start}.")
    return remarks


def sbml_text(model: Model) -> str:
    """The states are amounts in one compartment of size 1, and each flow is a reaction. The symbols must be plain."""
    if model.traits is not ODE:
        raise InputError("cannot-save", f"SBML holds ODEs, and the kind of this model is {model.kind}", "Use .toml.")
    names = {symbol.name for symbol in (*model.states, *model.parameters, *model.definitions)}
    for name in sorted(name for name in names if not libsbml.SyntaxChecker.isValidSBMLSId(name)):
        raise InputError("cannot-save", f"{name} is not a valid name in SBML", "Use Latin letters, digits and _.")
    model = _from_time_zero(model)
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    sbml.setName("".join(c if c.isprintable() else " " for c in model.name or ""))
    sbml.setAnnotation(f'<infected xmlns="{ANNOTATION}" states="{" ".join(map(str, model.infected))}"/>')
    compartment = _filled(sbml.createCompartment(), Id=unused("population", names), Size=1, Constant=True)
    for symbol in (*model.states, *model.outputs, *model.parameters, *model.definitions):
        if sbml.getSpecies(symbol.name) is None:
            _add_quantity(sbml, model, symbol, compartment.getId())
    for name, body in model.definitions.items():
        _filled(sbml.createAssignmentRule(), Variable=name.name, Math=tree(body))
    flows = flows_of(model, named=True)
    for number, flow in enumerate(flows, 1):
        _add_reaction(sbml, model, flow, unused(f"flow{number}", names))
    for state in (s for s in model.states if not any(s in (flow.source, flow.target) for flow in flows)):
        _filled(sbml.createRateRule(), Variable=state.name, Math=tree(sp.S.Zero))
    for number, event in enumerate(model.events, 1):
        _add_event(sbml, event, unused(f"event{number}", names), -number)
    return str(libsbml.writeSBMLToString(document))


def _from_time_zero(model: Model) -> Model:
    if model.start == 0:
        return model
    shifted = renamed(model, {TIME: TIME + model.start})
    events = tuple(e if e.time is None else replace(e, time=e.time - model.start) for e in shifted.events)
    return replace(shifted, events=events, start=sp.S.Zero)


def _filled(element: Any, **attributes: Any) -> Any:
    for attribute, value in attributes.items():
        getattr(element, f"set{attribute}")(value)
    return element


def _add_quantity(sbml: Any, model: Model, symbol: sp.Symbol, compartment: str) -> None:
    state, start = symbol in model.states, model.initial.get(symbol, model.values.get(symbol))
    constant = not (state or symbol in model.definitions or any(symbol in event.changes for event in model.events))
    if state or symbol in model.outputs:
        element = _filled(sbml.createSpecies(), Compartment=compartment, BoundaryCondition=not state)
        element.setHasOnlySubstanceUnits(True)
        set_value = element.setInitialAmount
    else:
        element = sbml.createParameter()
        set_value = element.setValue
    _filled(element, Id=symbol.name, Constant=constant)
    if start is not None and start.is_number:
        set_value(float(start))
    if start is not None and (not start.is_Rational or sp.Rational(f"{float(start):.15g}") != start):  # as 1/70
        _filled(sbml.createInitialAssignment(), Symbol=symbol.name, Math=tree(start))


def _add_reaction(sbml: Any, model: Model, flow: Flow, name: str) -> None:
    reaction = _filled(sbml.createReaction(), Id=name, Reversible=False)
    for state, create in ((flow.source, reaction.createReactant), (flow.target, reaction.createProduct)):
        if state is not None:
            _filled(create(), Species=state.name, Stoichiometry=1, Constant=True)
    for symbol in (*model.states, *model.outputs):
        if flow.rate.has(symbol) and symbol not in (flow.source, flow.target):
            reaction.createModifier().setSpecies(symbol.name)
    reaction.createKineticLaw().setMath(tree(flow.rate))


def _add_event(sbml: Any, event: Event, name: str, priority: int) -> None:
    element = _filled(sbml.createEvent(), Id=name, UseValuesFromTriggerTime=False)
    trigger = sp.Ge(TIME, event.time) if event.when is None else event.when
    # An event at time 0 fires. A condition that holds from the start has not turned true, and does not.
    _filled(element.createTrigger(), InitialValue=event.when is not None, Persistent=True, Math=tree(trigger))
    element.createPriority().setMath(tree(sp.Integer(priority)))
    for symbol, value in event.changes.items():
        _filled(element.createEventAssignment(), Variable=symbol.name, Math=tree(value))
