"""Maximum-likelihood estimates of a model's parameters and initial states, with profile-likelihood intervals."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.inputs import listed
from symepi.model.records import ByName
from symepi.readers.observations import DataLayout, read_observations
from symepi.simulate.inputs import name_of
from symepi.simulate.options import choice, whole
from symepi.simulate.progress import Progress, reporter
from symepi.studies.common import IntervalEstimate, plain_model
from symepi.studies.fit import bands, doubts
from symepi.studies.fit.combinations import combinations
from symepi.studies.fit.identifiability import RankTest, confirmed, series_test
from symepi.studies.fit.likelihood import Likelihood
from symepi.studies.fit.noise import LAWS, variance_of
from symepi.studies.fit.observing import observed
from symepi.studies.fit.optimum import Optimum, polished, search
from symepi.studies.fit.prediction import KINDS
from symepi.studies.fit.profile import BetterFit, Profiles
from symepi.studies.fit.result import Fit, FittedSeries
from symepi.studies.fit.unknowns import unknowns_of
from symepi.studies.formulas import ArrayFunction
from symepi.studies.threshold import R0, threshold_function

_UNKNOWN = IntervalEstimate(math.nan, math.nan, math.nan)
_RESTARTS = 8  # after a profile has found a better fit


def fit(
    model: Model,
    data: str | os.PathLike[str] | Mapping[str, Sequence[object]],
    estimate: Sequence[str | sp.Symbol] | str,
    observe: Mapping[str, str | sp.Expr],
    noise: str = "normal",
    *,
    bounds: Mapping[str | sp.Symbol, tuple[float, float]] | None = None,
    starts: int = 32,
    seed: int = 0,
    R0: bool = True,
    times: str | int | None = None,
    origin: object = None,
    unit: str = "day",
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    progress: bool | Progress = False,
) -> Fit:
    """Estimate parameters, or initial states by their names, from a CSV or xlsx file or a mapping of columns.

    `observe` maps columns to formulas, in which increase(C) is the change in C since the row before. `noise` is
    "normal", "poisson" or "negative-binomial". The model's values are the first guess, and the other `starts` are drawn
    around it. With `R0`, that is estimated too where the model has one. The first column has the `times`, unless that
    names another; it and the options that follow it are those of `symepi.series`.
    """
    plain_model(model, "fit", KINDS)
    law, remarks = LAWS[choice("noise", noise, tuple(LAWS))], list[str]()
    starts, seed = whole("starts", starts, most=10_000), whole("seed", seed, 0)
    model, formulas = observed(model, observe)
    plain = replace(model._plain(), claims=())
    unknowns = unknowns_of(plain, _names(estimate), bounds or {}, remarks)
    layout = DataLayout(times, origin, unit, decimal, day_first, sheet, law.counts)
    rows = read_observations(data, list(formulas), layout, float(plain.start), remarks)
    with np.errstate(all="ignore"), reporter(progress, "fitting") as report:
        likelihood = Likelihood(plain, formulas, rows, law, unknowns, remarks)
        before = series_test(likelihood)
        optimum = search(likelihood, starts, seed)
        test = confirmed(before, likelihood, optimum.point)
        derived = combinations(test, likelihood.system, likelihood.predictor.values)
        threshold = (
            _threshold(plain, {unknown.name: unknown.guess for unknown in unknowns}, test, remarks) if R0 else {}
        )
        optimum, profiles, found = _profiled(likelihood, optimum, test, derived | threshold, report)
        return _result(model, noise, likelihood, optimum, profiles, test, found, list(derived), remarks)


def _names(estimate: object) -> list[str]:
    names = [name_of(key).strip() for key in (estimate.split(",") if isinstance(estimate, str) else listed(estimate))]
    if not any(names):
        raise InputError("bad-option", "estimate must name at least one parameter or state")
    return list(dict.fromkeys(filter(None, names)))


def _threshold(
    model: Model, guess: Mapping[str, float], test: RankTest, remarks: list[str]
) -> dict[sp.Expr, ArrayFunction]:
    """R0, if the model has one and the outputs fix it."""
    has_one = R0 in model.definitions or (model.infected and model.autonomous)
    if not has_one or R0 in (*model.parameters, *model.states):
        return {}
    try:
        function = threshold_function(model, guess)
    except InputError as error:
        remarks.append(f"R0 is not estimated: {error.message}. {error.hint or ''}".strip())
        return {}
    if not test.fixes(function):
        remarks.append("R0 is not identifiable from these outputs, so it has no estimate.")
        return {}
    remarks += function.remarks
    return {R0: function}


def _profiled(
    likelihood: Likelihood,
    optimum: Optimum,
    test: RankTest,
    functions: Mapping[sp.Expr, ArrayFunction],
    report: Progress,
) -> tuple[Optimum, Profiles, dict[str | sp.Expr, IntervalEstimate]]:
    """The estimates, by the name of an unknown or by a formula. Only a fit that has converged gets intervals."""
    names = likelihood.coordinates.names
    places = [i for i, name in enumerate(names) if name not in test.unidentifiable]
    keys: list[str | sp.Expr] = [*(names[i] for i in places), *functions]
    for _ in range(_RESTARTS):
        profiles = Profiles(likelihood, optimum.point, places, list(functions.values()))
        if not optimum.converged:
            break
        try:
            return optimum, profiles, dict(zip(keys, profiles.intervals(optimum.others, report), strict=True))
        except BetterFit as better:
            optimum = polished(likelihood, optimum, better.point)
    profiles = Profiles(likelihood, optimum.point, places, list(functions.values()))
    found = {key: replace(_UNKNOWN, value=value) for key, value in zip(keys, profiles.values(), strict=True)}
    return replace(optimum, converged=False), profiles, found


def _result(
    model: Model,
    noise: str,
    likelihood: Likelihood,
    optimum: Optimum,
    profiles: Profiles,
    test: RankTest,
    found: Mapping[str | sp.Expr, IntervalEstimate],
    combined: Sequence[sp.Expr],
    remarks: Sequence[str],
) -> Fit:
    space, names, law = likelihood.coordinates, likelihood.names, likelihood.law
    means = likelihood.predictor.means(optimum.point[None], likelihood.times)[:, 0]
    series = {
        one.column: FittedSeries(model._own(one.formula), likelihood.times[one.at], one.values, mean[one.at])
        for one, mean in zip(likelihood.series, means, strict=True)
    }
    if law.counts:
        dispersion = {column: found[name] for column, name in zip(series, space.names[len(names) :], strict=False)}
    else:
        variances = {column: variance_of(one.data, one.fitted) for column, one in series.items()}
        dispersion = {column: replace(_UNKNOWN, value=math.sqrt(value)) for column, value in variances.items()}
    values = {name: float(f"{value:.10g}") for name, value in zip(names, space.values(optimum.point), strict=False)}
    initial = {name: values.pop(name) for name in names if name in model.equations}
    fitted = model.with_values(values, initial)
    estimates = {name: found.get(name, _UNKNOWN) for name in names}

    if optimum.converged:
        named = {str(key): estimate for key, estimate in found.items() if key not in space.names}
        warnings = list(doubts.on_the_search(profiles, estimates | named))
    else:
        warnings = ["The fit did not converge. The values are the best that were found, and have no intervals."]
    warnings += [
        *doubts.on_the_noise(law, series, dispersion, test.rank),
        *doubts.on_the_values(model._plain(), fitted._plain()),
    ]
    warnings += doubts.on_the_times(likelihood.times)
    covariance = profiles.covariance if optimum.converged else profiles.covariance * math.nan
    return Fit(
        model=fitted,
        noise=noise,
        estimates=ByName((model.symbol(name), estimate) for name, estimate in estimates.items()),
        R0=None if R0 in combined else found.get(R0),
        unidentifiable=tuple(test.unidentifiable),
        combinations={model._own(formula): found[formula] for formula in combined},
        rank=test.rank,
        rank_is_exact=test.by_series,
        dispersion=dispersion,
        log_likelihood=-profiles.least / 2,
        aic=profiles.least + 2 * (test.rank + len(dispersion)),
        converged=optimum.converged,
        starts=optimum.starts,
        starts_at_best=optimum.starts_at_best,
        series=series,
        warnings=tuple(warnings),
        remarks=tuple(remarks),
        _curves=partial(bands.curves, likelihood, optimum.point, covariance, dispersion),
    )
