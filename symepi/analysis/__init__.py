"""Equilibria, R0 and stability of a model, as frozen results."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from symepi.analysis.records import Derivation
from symepi.analysis.request import Options, check_call, ranges, section_names
from symepi.analysis.result import Analysis
from symepi.budget import Fault, Interrupted, stream
from symepi.model import Model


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
    try:
        for fuller in stream("symepi.analysis.pipeline:derivations", plain, names, options, seconds=budget):
            derivation = fuller
    except Interrupted as reason:
        derivation = replace(derivation, remarks=(*derivation.remarks, f"The work stopped early: {reason}."))
    except Fault as fault:  # what was derived before it still stands
        cause = f"an error in symepi ({str(fault).strip().splitlines()[-1][:200]}); please report it with the model"
        derivation = replace(derivation, remarks=(*derivation.remarks, f"The work stopped early: {cause}."))
        derivation = replace(derivation, unfinished=derivation.unfinished or ("the last reductions of the conditions",))
    return Analysis(model, derivation)
