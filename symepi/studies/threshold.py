"""R0 and the endemic equilibrium, in the parameters and initial states that a study moves."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from symepi.analysis import analyze
from symepi.analysis.result import Analysis
from symepi.dynamics.susceptible import susceptible_groups
from symepi.errors import InputError
from symepi.model import TIME, Model, endemic
from symepi.studies.formulas import Columns, array_function, at_start, fixed_values

R0 = sp.Symbol("R0")
_BUDGETS = (4, 30)  # R0 comes early in an analysis, and the proofs that follow it are not needed


@dataclass(frozen=True)
class ThresholdFunction:
    """`formula` is None where R0 has no closed form; it is then the spectral radius of F V^-1 at each point."""

    formula: sp.Expr | None
    entries: tuple[sp.Expr, ...]  # the formula alone, or those of F and then of V
    values: Mapping[str, float]
    remarks: tuple[str, ...]

    def __call__(self, columns: Columns) -> np.ndarray:
        entries = array_function(self.entries)({**self.values, **columns})
        if self.formula is not None:
            return entries[0]
        size = math.isqrt(len(entries) // 2)
        F, V = np.moveaxis(entries.reshape(2, size, size, -1), -1, 1)
        sound = np.isfinite(entries).all(axis=0).ravel()
        sound[sound] = np.linalg.slogdet(V[sound])[0] != 0
        radius = np.full(len(V), np.nan)
        radius[sound] = np.abs(np.linalg.eigvals(np.linalg.solve(V[sound], F[sound]))).max(axis=-1)
        return radius.reshape(entries.shape[1:])


def threshold_function(model: Model, typical: Mapping[str, float]) -> ThresholdFunction:
    """`typical` has a value for each name that the study moves. The model is in plain symbols."""
    if R0 in model.definitions:  # a model's own names shadow ours
        if (own := model.expand(R0)).has(TIME, *model.states) or model.events:
            raise InputError("no-threshold", "the model's own R0 changes during a run")
        return ThresholdFunction(own, (own,), fixed_values(model, [own], typical), ("R0 is as the model defines it.",))
    values = {name: value for name, value in typical.items() if name not in model.equations}
    initial = {name: value for name, value in typical.items() if name in model.equations}
    analysis = _analysis(replace(model, claims=()).with_values(values, initial))
    if analysis.F is None or analysis.V is None:
        reasons = [*analysis.derivation.remarks, *(f"Unfinished: {text}." for text in analysis.unfinished[:1])]
        raise InputError("no-threshold", "no R0 was found for this model", " ".join(reasons) or "Set `infected`.")
    if analysis.F.is_zero_matrix:
        raise InputError("no-threshold", "R0 is 0 whatever the values are", " ".join(analysis.derivation.remarks))

    entries = sp.Tuple(analysis.R0) if analysis.R0 is not None else sp.Tuple(*analysis.F, *analysis.V)
    free = [state for state in model.states if entries.has(state)]
    entries = at_start(entries.xreplace(_all_susceptible(model, free) | _found_totals(analysis)), model, typical)
    remarks = [f"R0 is taken where everybody is susceptible, in {', '.join(map(str, free))}."] * bool(free)
    remarks += _doubts(analysis)
    formula = entries[0] if analysis.R0 is not None else None
    function = ThresholdFunction(formula, entries.args, fixed_values(model, entries, typical), tuple(remarks))
    # The analysis has the last word on which point of a continuum is meant.
    number = analysis.derivation.numbers.R0 if analysis.derivation.numbers else None
    if free and (number is None or not math.isclose(float(function(typical)), number, rel_tol=1e-8)):
        message = f"R0 depends on {', '.join(map(str, free))} at the disease-free point, which the model leaves open"
        raise InputError("no-threshold", message, "Choose the point with `disease_free`.")
    return function


def at_endemic_point(formula: sp.Expr, model: Model, moving: Collection[str]) -> sp.Expr:
    """The formula with each endemic(...) written out. It is NaN where there is no such point."""
    analysis = analyze(replace(model, claims=()))
    found = [equilibrium for equilibrium in analysis.equilibria if equilibrium.name == "endemic"]
    if len(found) != 1 or found[0].root or found[0].entry.free or found[0].point is None or found[0].feasible is None:
        hint = "Use final(...) of a long run."
        raise InputError("unsupported", "endemic(...) needs a model with one endemic equilibrium, in closed form", hint)
    point, levels = dict(found[0].point), {}
    for call in formula.atoms(endemic):
        if lacking := [state for state in model.states if call.has(state) and state not in point]:
            raise InputError("unsupported", f"{lacking[0]} only accumulates, and has no endemic level")
        level = sp.Piecewise((call.args[0].xreplace(point), found[0].feasible), (sp.nan, True))
        levels[call] = at_start(level.xreplace(_found_totals(analysis)), model, moving)
    return formula.xreplace(levels)


def _found_totals(analysis: Analysis) -> dict[sp.Expr, sp.Expr]:
    """The analysis makes up a parameter for each conserved sum that the model does not name."""
    own = {*analysis.model.parameters}
    return {total.value: total.sum for total in analysis.derivation.totals if total.value.free_symbols - own}


@lru_cache(maxsize=8)
def _analysis(model: Model) -> Analysis:
    for budget in _BUDGETS:
        analysis = analyze(model, budget)
        # On a continuum the number at the model's values is needed too.
        is_enough = analysis.F is not None and (analysis.derivation.numbers or not analysis.F.has(*model.states))
        if is_enough or not analysis.unfinished:
            break
    return analysis


def _doubts(analysis: Analysis) -> list[str]:
    """What R0 rests on, where the analysis could not show it for all values."""
    generation = analysis.derivation.next_generation
    hypotheses = generation.hypotheses if generation else ()
    conditional = [hypothesis.statement for hypothesis in hypotheses if hypothesis.requires is not None]
    return [f"R0 is a threshold only for values at which {text}; see the analysis." for text in conditional]


def _all_susceptible(model: Model, susceptible: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """In a closed population, the susceptible classes share all who are linked to them, in the ratios of the start."""
    declared, levels = {total.sum: total.value for total in model.totals}, dict[sp.Symbol, sp.Expr]()
    for members, group in susceptible_groups(model, susceptible) if susceptible else ():
        everybody = declared.get(sp.Add(*group), sp.Add(*group))
        levels |= {state: everybody * state / sp.Add(*members) for state in members}
    return levels
