"""Extinction: the chance that a few cases lead to no major outbreak, and the threshold that noise lowers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import POSITIVE, every, has_sign
from symepi.algebra.minimise import minimised
from symepi.analysis.context import ModelContext
from symepi.analysis.request import Options
from symepi.analysis.sections import Section, section
from symepi.dynamics.branching import BranchingProcess, extinction_values
from symepi.dynamics.index_values import evaluator
from symepi.dynamics.provisos import holds_at_values
from symepi.facts import NotApplicable, Unproved
from symepi.model import Model
from symepi.model.jumps import is_declared
from symepi.model.records import ByName
from symepi.results.extinction import CaseEvent, Extinction, NoiseThreshold
from symepi.theorems.almost_sure_extinction import DiesOutAlmostSurely, LogGrowth, growth_of
from symepi.theorems.branching_extinction import LinesDieOut, process_of

_FORMULAS = "the formulas for the chances of extinction"
_INFERRED = "The flows are inferred from the equations. Other flows with the same equations give other chances."
_NOT_COUNTS = "The initial states are not whole numbers. The chances hold only if the states count individuals."
_GLOBAL = "the proof of almost sure extinction"


def extinction(model: Model, budget: float = 30) -> Section:
    """The `probabilities` that one case's line dies out, with their `values`; for an SDE, `almost_sure` extinction."""
    return section("extinction", Extinction(), model, budget)


def derive(context: ModelContext, options: Options) -> Iterator[Extinction]:
    model = context.model
    if not context.system.infected:
        yield Extinction(remarks=("The model has no infected states.",))
    elif not context.threshold and context.lacks_R0:
        yield Extinction(unfinished=("the chances of extinction, which need the disease-free point",))
    elif model.traits.stochastic and not is_declared(model):
        yield from _with_noise(context)
    else:
        yield from _in_counts(context)


def _in_counts(context: ModelContext) -> Iterator[Extinction]:
    try:
        process = process_of(context.facts)
    except NotApplicable as reason:
        yield Extinction(remarks=(f"There is no branching process: {reason}.",))
        return
    record = _at_values(context, process)
    record = replace(record, probabilities=ByName((state, None) for state in process.types))
    starts = (start.xreplace(context.model.values) for start in context.model.initial.values())
    cautions = [_INFERRED] * (not is_declared(context.model))
    cautions += [_NOT_COUNTS] * any(start.is_Rational and not start.is_Integer for start in starts)
    record = replace(record, remarks=(*cautions, *record.remarks))
    yield replace(record, unfinished=(_FORMULAS,))
    events = [
        CaseEvent(case, tuple(process.types[kind] for kind in offspring), context.plain_write(rate))
        for case, own in zip(process.types, process.rates, strict=True)
        for offspring, rate in own.items()
    ]
    record = replace(record, events=tuple(events))
    yield replace(record, unfinished=(_FORMULAS,))
    fact = context.facts.prove(LinesDieOut())
    if isinstance(fact, Unproved):
        yield replace(record, unfinished=(_FORMULAS,) * fact.reason.endswith("limit"))
    else:
        yield replace(record, probabilities=ByName(fact.construction), requires=fact.condition)


def _at_values(context: ModelContext, process: BranchingProcess) -> Extinction:
    system, model = context.system, context.model
    formulas = [{offspring: system.ring.expr(rate) for offspring, rate in own.items()} for own in process.rates]
    used = set().union(*(rate.free_symbols for own in formulas for rate in own.values()))
    # On a continuum of disease-free points, as in a closed population, the initial state says which is meant.
    free = {s: model.initial[s].xreplace(model.values) for s in system.states if s in used and s in model.initial}
    values = system.dynamics.values | {state: level for state, level in free.items() if level.is_number}
    if not used <= values.keys():
        return Extinction()
    if holds_at_values(system, process.exists) is False:
        return Extinction(remarks=("The model's values break its assumptions, or give it no disease-free point.",))
    # Exact values first, so that a rate such as 1 - p - q is 0 where it should be, and not just below.
    value_of = evaluator(context.names.expand, values)
    exact = [{key: value_of(rate.xreplace(values)) for key, rate in own.items()} for own in formulas]
    rates = [{key: rate for key, rate in own.items() if rate is not None and rate >= 0} for own in exact]
    if rates != exact:
        return Extinction(remarks=("At the model's values a rate of the branching process is negative or undefined.",))
    if (chances := extinction_values(rates)) is None:
        return Extinction(remarks=("The chances at the model's values could not be found to full precision.",))
    starts = [value_of(model.initial.get(state, sp.nan)) for state in process.types]
    counts = [round(start) for start in starts if start is not None and abs(start - round(abs(start))) < 1e-9]
    is_counted = len(counts) == len(starts) and any(counts)
    together = math.prod(chance**count for chance, count in zip(chances, counts, strict=True)) if is_counted else None
    remark = f"The values take {', '.join(map(str, free))} as at the start; `disease_free` picks another point."
    found = ByName(zip(process.types, chances, strict=True))
    return Extinction(values=found, from_initial=together, remarks=(remark,) * bool(free))


def _with_noise(context: ModelContext) -> Iterator[Extinction]:
    record = Extinction()
    for state in context.system.dynamics.infected:
        yield replace(record, unfinished=(_GLOBAL,))
        try:
            growth = growth_of(context.facts, state)
        except NotApplicable as reason:
            remark = f"No threshold for almost sure extinction is known: {reason}."
            record = replace(record, remarks=tuple(dict.fromkeys([*record.remarks, remark])))
            continue
        found = _threshold(context, growth, state)
        fact = context.facts.prove(DiesOutAlmostSurely(state))
        if isinstance(fact, Unproved):
            remark = f"Extinction of {state} from any start is not established: {fact.detail}."
            late = (_GLOBAL,) * fact.reason.endswith("limit")
            record = replace(record, remarks=(*record.remarks, remark), unfinished=record.unfinished or late)
        else:
            domain, field = fact.construction, growth.field
            planes = [sp.Eq(t.sum, t.value, evaluate=False) for t in context.system.totals]
            holds = holds_at_values(context.system, every(domain.requires, has_sign(-growth.exponent, POSITIVE)))
            found = replace(
                found,
                region=sp.And(*planes, *field.limits(domain.upper_bounds)),
                global_requires=domain.written_requirement(),
                dies_out_at_values=holds or None,
            )
        if found.is_local or found.global_requires is not None:
            record = replace(record, almost_sure=(*record.almost_sure, found))
    yield record


def _threshold(context: ModelContext, growth: LogGrowth, state: sp.Symbol) -> NoiseThreshold:
    threshold, write = growth.threshold, context.plain_write
    is_R0 = len(threshold.infected) == 1 and threshold.value is not None and threshold.generations.nonnegative
    without_noise = threshold.symbol if is_R0 else write(growth.gain / growth.loss)
    number = without_noise - write(growth.spread_at_point / growth.loss / 2)
    requires = write.condition(minimised(growth.requires, context.system.admissible, 300))
    has_values = holds_at_values(context.system, growth.requires) is not False
    value = evaluator(context.names.expand, context.system.dynamics.values)(number) if has_values else None
    return NoiseThreshold(state, number, write(growth.exponent), requires, growth.is_local, value=value)
