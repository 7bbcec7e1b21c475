"""Equilibria, R0 and stability of a model, as frozen results."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.analysis.box import box_of
from symepi.analysis.incidence import incidence_derivations
from symepi.analysis.memory import derivations_with_memory, without_stability
from symepi.analysis.pipeline import derivations
from symepi.analysis.request import WITHIN, Options, check_call, ranges, section_names
from symepi.analysis.result import Analysis
from symepi.analysis.seasons import seasonal_derivations
from symepi.budget import Fault, Interrupted, WorkerLost, stream
from symepi.dynamics.delayed_infections import steady_model
from symepi.model import Model
from symepi.model.kinds import MAP, ODE, SDE, UNSPECIFIED, require_kind
from symepi.model.memory import WITH_MEMORY
from symepi.model.periods import period_of
from symepi.results.analysis import Derivation

_PERIODIC = "The equations depend on time, so periodic solutions take the place of equilibria."
_LAST_STEPS = "the last reductions of the conditions"


def analyze(
    model: Model,
    budget: float = 30,
    sections: Iterable[str] = (),
    vary: Mapping[Any, Any] | None = None,
    within: Any = None,
) -> Analysis:
    """Derive what can be derived in `budget` seconds; the rest is listed in `unfinished`.

    `sections` names further sections of the report, or is "all". `vary` is as in `symepi.bifurcations`.
    `within` asks for proofs over a box of values: {"beta": (0.2, 0.9)}, "20%" around the model's, or a list of both.
    """
    return analysis_of(model, budget, sections, vary, within=within)


def analysis_of(
    model: Model,
    budget: float,
    sections: Iterable[str],
    vary: Mapping[Any, Any] | None,
    sections_only: bool = False,
    within: Any = None,
) -> Analysis:
    check_call("analyze", model, budget, UNSPECIFIED)
    plain = model._plain()
    if plain.traits is UNSPECIFIED:
        for asked in (*(f"the section {name}" for name in section_names(sections)), *["vary"] * bool(vary)):
            require_kind(plain.traits, (ODE, MAP, SDE), asked)
    options = Options(ranges(plain, vary), sections_only, box_of(plain, within))
    names = section_names((*section_names(sections), *["bifurcations"] * bool(options.vary)))
    names += (WITHIN,) if options.within else ()
    derivation = Derivation(plain.states, plain.parameters, totals=plain.totals)
    if plain.traits in WITH_MEMORY:
        if refused := [name for name in names if name != "bifurcations" or not options.vary]:
            require_kind(plain.traits, (ODE, MAP, SDE), f"the section {refused[0]}")
        if plain.autonomous:
            return Analysis(model, _with_memory(derivation, plain, options, budget))
    elif plain.traits is UNSPECIFIED:
        if plain.autonomous:
            known = replace(derivation, unfinished=("the whole analysis",))
            return Analysis(model, _continued(known, time.monotonic() + budget, incidence_derivations, plain, known))
    elif (period := period_of(plain)) is not None and plain.infected:
        return Analysis(model, _with_seasons(derivation, plain, period, names, options, budget))
    if not plain.autonomous:
        cause = "The model has events" if plain.events else "The equations depend on time"
        remark = f"{cause}, so there are no equilibria to analyse. The model can still be simulated."
        return Analysis(model, replace(derivation, entries=(), remarks=(remark,)))
    derivation = replace(derivation, unfinished=("the whole analysis",))
    return Analysis(model, _derived(derivation, (plain, names, options), budget))


def _with_memory(derivation: Derivation, model: Model, options: Options, budget: float) -> Derivation:
    """Part of the time is for the ODE that has the same equilibria."""
    end, ode = time.monotonic() + budget, steady_model(model)
    ordinary = _derived(
        replace(derivation, unfinished=("the whole analysis",)),
        (ode, (), Options()),
        budget / (3 if options.vary else 2),
    )
    known = without_stability(ordinary, options.vary)
    return _continued(known, end, derivations_with_memory, model, ode, ordinary, options.vary)


def _with_seasons(
    derivation: Derivation, model: Model, period: sp.Expr, sections: tuple[str, ...], options: Options, budget: float
) -> Derivation:
    omitted = [name for name in sections if name != "bifurcations" or not options.vary]
    remarks = [f"The section {name} is left out: it needs equations that do not depend on time." for name in omitted]
    known = replace(derivation, entries=(), remarks=(_PERIODIC, *remarks), unfinished=("R0",))
    return _continued(known, time.monotonic() + budget, seasonal_derivations, model, period, known, options.vary)


def _continued(known: Derivation, end: float, work: Callable[..., Iterator[Derivation]], *job: object) -> Derivation:
    found = [known]
    try:
        found.extend(stream(work, *job, seconds=end - time.monotonic()))
    except Interrupted as reason:
        stop = str(reason)
    except Fault as fault:
        stop = _fault(fault)
    else:
        return found[-1]
    return replace(found[-1], remarks=(*found[-1].remarks, f"The work stopped early: {stop}."))


def _fault(fault: Fault) -> str:
    return f"an error in symepi ({str(fault).strip().splitlines()[-1][:200]}); please report it with the model"


def _derived(derivation: Derivation, job: tuple[Model, tuple[str, ...], Options], budget: float) -> Derivation:
    """A worker that is lost to one task is replaced by another, which repeats the work before it and passes it over."""
    end, stuck, stop = time.monotonic() + budget, dict[int, str](), None
    while True:
        progress = None
        try:
            for progress in stream(derivations, *job, tuple(stuck), seconds=end - time.monotonic()):
                if progress.derivation and progress.number >= max(stuck, default=-1):
                    derivation = progress.derivation
        except WorkerLost as reason:
            if progress and progress.number not in stuck:
                stuck[progress.number] = progress.task
                continue
            stop = str(reason)
        except Interrupted as reason:
            stop = str(reason)
        except Fault as fault:  # what was derived before it still stands
            stop = _fault(fault)
            derivation = replace(derivation, unfinished=derivation.unfinished or (_LAST_STEPS,))
        remarks = [f"The work on {task} got stuck or ran out of memory, and was given up." for task in stuck.values()]
        remarks += [f"The work stopped early: {stop}."] if stop else []
        return replace(derivation, remarks=(*derivation.remarks, *remarks))
