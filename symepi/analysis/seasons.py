"""The analysis of an ODE with periodic coefficients, as the worker runs it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.analysis.context import ModelContext
from symepi.continuation.forced_orbit import forced_orbit
from symepi.continuation.orbit_diagram import orbit_diagrams
from symepi.dynamics.definitions import written_out
from symepi.dynamics.equations import Dynamics, dynamics_of
from symepi.dynamics.exact_points import points_at
from symepi.dynamics.floquet import FloquetNumbers
from symepi.dynamics.seasonal_system import NoThreshold, frozen, mean_model, seasonal_system
from symepi.model import Model
from symepi.model.periods import waves_of
from symepi.model.records import ByName
from symepi.results.analysis import Derivation, Numbers
from symepi.results.bifurcations import Bifurcations, OrbitDiagram, Range
from symepi.results.seasons import SeasonalThreshold
from symepi.theorems.wang_zhao import EnclosedSeasons

_PROOFS, _ORBITS = "the proof of the bounds on R0", "the orbit diagram"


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


def seasonal_derivations(
    model: Model, period: sp.Expr, known: Derivation, vary: Sequence[Range] = ()
) -> Iterator[Derivation]:
    for derivation in _thresholds(model, period, known):
        yield replace(derivation, unfinished=(*derivation.unfinished, *[_ORBITS] * bool(vary)))
    try:
        for diagram in _orbits(model, period, vary) if vary else ():
            derivation = replace(derivation, sections={"bifurcations": Bifurcations(orbit_diagram=diagram)})
            yield replace(derivation, unfinished=("the longest runs of the orbit diagram",))
    except NoThreshold as reason:
        derivation = replace(derivation, remarks=(*derivation.remarks, f"There is no orbit diagram: {reason}."))
    yield derivation


def _orbits(model: Model, period: sp.Expr, vary: Sequence[Range]) -> Iterator[OrbitDiagram]:
    """Raises `NoThreshold`."""
    if len(vary) > 1:
        raise NoThreshold("it takes one parameter to vary")
    (span,) = vary
    name, middle = span.parameter, (span.low + span.high) / 2
    turns = [sp.cancel(w * period / (2 * sp.pi)) for w in (waves_of(model) or {}).values()]
    if any(count.has(name) for count in turns):
        raise NoThreshold(f"as {name} varies, the waves have no common period")
    cycles, fallback = max(1, *(round(abs(float(count.xreplace(model.values)))) for count in turns)), None
    for value in (middle, span.high, span.low + (span.high - span.low) / 100):
        values = {**model.values, name: value}
        steady, seasons = frozen(replace(model, values=ByName(values)), abs(float(period.xreplace(values))))
        dynamics = dynamics_of(steady)
        if any((total.sum - total.value).has(name) for total in dynamics.totals):
            raise NoThreshold(f"the runs share one start, and {name} changes a total")
        if any(total.value.free_symbols - dynamics.values.keys() for total in dynamics.totals):
            raise NoThreshold("a conserved sum has no value, which initial values would give it")
        start, is_endemic = _start(dynamics)
        if is_endemic:
            break
        fallback = fallback or start
    if (start := start if is_endemic else fallback) is None:
        raise NoThreshold("the averaged model has no equilibrium from which to start, and the model no initial values")
    yield from orbit_diagrams(dynamics, seasons, period, cycles, start, span)


def _start(dynamics: Dynamics) -> tuple[list[float] | None, bool]:
    """The averaged model's endemic equilibrium, or else the initial state, or else a point without infection."""
    points = [point.state for point in points_at(dynamics, dynamics.values).found if any(point.state)]
    infected = [i for i, state in enumerate(dynamics.states) if state in dynamics.infected]
    if endemic := [point for point in points if any(point[i] for i in infected)]:
        return max(endemic, key=lambda point: (sum(map(bool, point)), sum(point[i] for i in infected))), True
    initial = [dynamics.model.initial.get(x, sp.nan).xreplace(dynamics.values) for x in dynamics.states]
    if all(value.is_number and value.is_nonnegative for value in initial) and any(initial):
        return [*map(float, initial)], False
    return next(iter(points), None), False


def _thresholds(model: Model, period: sp.Expr, derivation: Derivation) -> Iterator[Derivation]:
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
