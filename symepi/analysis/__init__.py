"""Equilibria, R0 and stability of a model, as frozen results."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from symepi.analysis.pipeline import derivations
from symepi.analysis.request import Options, check_call, ranges, section_names
from symepi.analysis.result import Analysis
from symepi.budget import Fault, Interrupted, WorkerLost, stream
from symepi.model import Model
from symepi.results.analysis import Derivation

_LAST_STEPS = "the last reductions of the conditions"


def analyze(
    model: Model, budget: float = 30, sections: Iterable[str] = (), vary: Mapping[Any, Any] | None = None
) -> Analysis:
    """Derive what can be derived in `budget` seconds; the rest is listed in `unfinished`.

    `sections` names further sections of the report, or is "all". `vary` is as in `symepi.bifurcations`.
    """
    return analysis_of(model, budget, sections, vary)


def analysis_of(
    model: Model, budget: float, sections: Iterable[str], vary: Mapping[Any, Any] | None, sections_only: bool = False
) -> Analysis:
    check_call("analyze", model, budget)
    plain = model._plain()
    options = Options(ranges(plain, vary), sections_only)
    names = section_names((*section_names(sections), *["bifurcations"] * bool(options.vary)))
    derivation = Derivation(plain.states, plain.parameters, totals=plain.totals)
    if not plain.autonomous:
        cause = "The model has events" if plain.events else "The equations depend on time"
        remark = f"{cause}, so there are no equilibria to analyse. The model can still be simulated."
        return Analysis(model, replace(derivation, entries=(), remarks=(remark,)))
    derivation = replace(derivation, unfinished=("the whole analysis",))
    return Analysis(model, _derived(derivation, (plain, names, options), budget))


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
            stop = f"an error in symepi ({str(fault).strip().splitlines()[-1][:200]}); please report it with the model"
            derivation = replace(derivation, unfinished=derivation.unfinished or (_LAST_STEPS,))
        remarks = [f"The work on {task} got stuck or ran out of memory, and was given up." for task in stuck.values()]
        remarks += [f"The work stopped early: {stop}."] if stop else []
        return replace(derivation, remarks=(*derivation.remarks, *remarks))
