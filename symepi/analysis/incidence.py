"""The analysis of an ODE with unspecified functions, as the worker runs it."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.budget import attempt
from symepi.dynamics.general_incidence import FunctionSigns, OtherForm, incidence_form, linearised
from symepi.facts import NotEstablished
from symepi.facts.store import CUT_SHORT
from symepi.model import Model
from symepi.model.records import ByName
from symepi.results.analysis import Derivation, Entry, Root, RootCount
from symepi.results.incidence import Conclusion, GeneralIncidence
from symepi.theorems.korobeinikov import SublinearIncidence

INCIDENCE = "incidence"  # the section that has what is proved for all such functions
_R0_WORK, _THEOREM_WORK = 15_000, 6000
_STATEMENTS = {
    "disease_free_attracts": "the disease-free equilibrium is stable, and attracts every non-negative solution",
    "endemic_is_unique": "there is exactly one endemic equilibrium, and otherwise there is none",
    "endemic_is_stable": "the endemic equilibrium is locally stable",
    "endemic_attracts": "the endemic equilibrium is stable, and attracts every solution that has new infections",
}
_ENDEMIC = "the endemic equilibria"


def incidence_derivations(model: Model, blank: Derivation) -> Iterator[Derivation]:
    try:
        ode = linearised(model)
    except OtherForm as reason:
        yield replace(blank, unfinished=(f"R0 and the equilibria, since {reason}",))
        return
    context = ModelContext(ode.dynamics.model, ode.dynamics)
    derivation, found = _without_infection(context), GeneralIncidence(ode.constants)
    added = {constant.symbol for constant in ode.constants}
    derivation = replace(derivation, parameters=tuple(p for p in derivation.parameters if p not in added))
    if generation := derivation.next_generation:
        derivation = replace(derivation, next_generation=replace(generation, new_infections=ode.gains))
    yield replace(derivation, sections={INCIDENCE: found}, unfinished=(*derivation.unfinished, _ENDEMIC))

    theorems, failure = None, CUT_SHORT
    with attempt(_THEOREM_WORK):
        try:
            if not (context.threshold and context.threshold.is_known):
                raise NotEstablished("the model has no R0")
            form = incidence_form(model, context.system)
            found = replace(found, incidence=form.incidence)
            theorems = SublinearIncidence(form, FunctionSigns(model, context.system), context.threshold)
        except (OtherForm, NotEstablished) as reason:
            failure = str(reason)
        except (NotAlgebraic, ZeroDivisionError):
            failure = "the equations are not defined everywhere"
    conclusions = {key: _conclusion(theorems, key, context.R0_symbol, failure) for key in _STATEMENTS}
    found = replace(found, **conclusions)  # type: ignore[arg-type]
    if theorems and conclusions["endemic_is_unique"].proof:
        endemic = _endemic_entry(context, theorems, bool(conclusions["endemic_is_stable"].proof))
        derivation = replace(derivation, entries=(*(derivation.entries or ()), endemic))
    else:
        missing = f"{_ENDEMIC}, since {conclusions['endemic_is_unique'].reason}"
        derivation = replace(derivation, unfinished=(*derivation.unfinished, missing))
    proofs = tuple(conclusion.proof for conclusion in conclusions.values() if conclusion.proof)
    yield context.with_definitions(replace(derivation, sections={INCIDENCE: found}, proofs=proofs))


def _without_infection(context: ModelContext) -> Derivation:
    """The constants belong to the point of R0, so only that one is linearised."""
    with attempt(_R0_WORK):
        context.infection_free()
        for findings in (
            f for f in context.findings if context.threshold and f.equilibrium is context.threshold.equilibrium
        ):
            context.linearise(findings)
            if stability := findings.stability:
                findings.write_spectrum()
                for test in stability.open_tests():
                    with attempt(share=1 / 4):
                        stability.prove(test, Effort.QUICK)
    missing = ["R0"] * context.lacks_R0 + [f"{face.label}: {reason}" for face, reason in context.unsolved.items()]
    return replace(context.derivation(), unfinished=tuple(missing), proofs=(), is_large=False)


def _conclusion(theorems: SublinearIncidence | None, key: str, R0: sp.Symbol, failure: str) -> Conclusion:
    blank = Conclusion(_STATEMENTS[key], R0 <= 1 if key == "disease_free_attracts" else R0 > 1)
    if not theorems:
        return replace(blank, reason=failure)
    with attempt(_THEOREM_WORK):
        try:
            return replace(blank, proof=getattr(theorems, key)(blank.statement))
        except NotEstablished as reason:
            return replace(blank, reason=str(reason))
    return replace(blank, reason=CUT_SHORT)


def _endemic_entry(context: ModelContext, theorems: SublinearIncidence, is_stable: bool) -> Entry:
    """In terms of the incidence."""
    form, write, x, R0 = theorems.form, context.plain_write, context.root_symbol, context.R0_symbol
    values = {state: write(time) * x for state, time in theorems.times.items()}
    values[form.susceptible] = write(form.supply / form.death) - write(theorems.depletion) * x
    point = ByName((state, values[state]) for state in context.system.states)
    method = "the intermediate value theorem"
    counts = (RootCount(R0 > 1, (1,), method), RootCount(R0 <= 1, (0,), method))
    return Entry(
        name="endemic",
        support=tuple(state for state, value in point.items() if value != 0),
        point=point,
        feasible=sp.And(x > 0, values[form.susceptible] > 0),
        root=Root(x, form.incidence, form.incidence.xreplace(values) - x, counts),
        stable=sp.true if is_stable else None,
    )
