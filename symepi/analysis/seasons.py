"""The analysis of an ODE with periodic coefficients, as the worker runs it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.analysis.context import ModelContext
from symepi.continuation.forced_orbit import forced_orbit
from symepi.dynamics.definitions import written_out
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.floquet import FloquetNumbers
from symepi.dynamics.seasonal_system import NoThreshold, frozen, mean_model, seasonal_system
from symepi.model import Model
from symepi.model.records import ByName
from symepi.results.analysis import Derivation, Numbers
from symepi.results.seasons import SeasonalThreshold
from symepi.theorems.wang_zhao import EnclosedSeasons

_PROOFS = "the proof of the bounds on R0"


def floquet_numbers(model: Model, period: sp.Expr) -> FloquetNumbers:
    """At the model's values. Raises `NoThreshold`."""
    used = sp.Tuple(period, *model.rhs, *(total.value for total in model.totals)).free_symbols
    if missing := [p.name for p in model.parameters if p in used and p not in model.values]:
        raise NoThreshold(f"there is no value for {', '.join(missing)}")
    steady, seasons = frozen(model, abs(float(period.xreplace(dict(model.values)))))
    context = ModelContext(steady)
    context.threshold_alone()
    if context.threshold is None:
        raise NoThreshold("the averaged model has no state without infection from which to start")
    return FloquetNumbers(seasonal_system(model, period, context.threshold, seasons))


def _closed_form(model: Model) -> sp.Expr | None:
    if (mean := mean_model(model)) is None:
        return None
    context = ModelContext(mean)
    if context.threshold_alone() is None or context.threshold is None:
        return None
    derivation = context.derivation()
    generation = derivation.next_generation
    formula = written_out(generation.R0, dict(derivation.definitions)) if generation else None
    return formula if formula is not None and formula.free_symbols <= {*model.parameters} else None


def seasonal_derivations(model: Model, period: sp.Expr, derivation: Derivation) -> Iterator[Derivation]:
    found = SeasonalThreshold(period, _closed_form(model))
    yield (derivation := replace(derivation, seasons=found))
    try:
        numbers = floquet_numbers(model, period)
        R0, error = numbers.R0
    except NoThreshold as reason:
        yield replace(derivation, remarks=(*derivation.remarks, f"R0 has no number: {reason}."), unfinished=())
        return
    averaged, remarks = numbers.system.averaged_R0, []
    if averaged is not None and (averaged - 1) * (R0 - 1) < 0 and abs(R0 - 1) > error:
        remarks.append("Caution: the averaged model has its R0 on the other side of 1, and so misleads.")
    found = replace(found, error=error, averaged_R0=averaged, disease_free=ByName(numbers.ranges))
    found = replace(found, multiplier=numbers.multiplier)
    derivation = replace(derivation, numbers=Numbers(model.values, R0, (), tuple(remarks), tuple(remarks)))
    yield replace(derivation, seasons=found, unfinished=(_PROOFS,))
    enclosed = EnclosedSeasons(numbers)
    with suppress(Undecided):
        low, high = enclosed.bounds()
        found = replace(found, error=1.01 * max(R0 - float(low), float(high) - R0), is_proved=True)
    with suppress(Undecided):
        found = replace(found, stable=enclosed.is_stable())
    if R0 > 1:
        yield replace(derivation, seasons=found, unfinished=("the endemic solution",))
        steady, seasons = frozen(model, numbers.period)
        found = replace(
            found, endemic=forced_orbit(dynamics_of(steady), seasons, numbers.period, numbers.system.cycles)
        )
    yield replace(derivation, seasons=found, unfinished=())
