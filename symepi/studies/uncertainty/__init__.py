"""Which inputs a quantity owes its uncertainty to: PRCC, Sobol indices and the quantity's distribution."""

import math
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp
from scipy import stats

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import DDE, MAP, ODE, SDE
from symepi.model.records import ByName
from symepi.readers.unparse import formula_text
from symepi.simulate import memory
from symepi.simulate.inputs import name_of, numbers
from symepi.simulate.options import moment, whole
from symepi.simulate.progress import Progress, reporter
from symepi.studies.common import IntervalEstimate, plain_model
from symepi.studies.formulas import Columns, array_function
from symepi.studies.threshold import R0
from symepi.studies.uncertainty import indices
from symepi.studies.uncertainty.quantity import StudiedQuantity
from symepi.studies.uncertainty.result import GlobalIndices, InputRange, SampleDistribution, Uncertainty

_CONTRARY = 0.005  # a share of an input's effect that goes the other way, from which on that is reported
_ROUNDING = 1e-12  # relative differences that are no effect: in a formula, and in a run
_RUN_ERROR = 1e-8


def uncertainty(
    model: Model,
    of: str | sp.Expr,
    vary: Mapping[str | sp.Symbol, tuple[float, float] | tuple[float, float, str]],
    *,
    samples: int = 4096,
    seed: int | None = None,
    until: float | None = None,
    points: int = 20,
    burn_in: float | None = None,
    client: object = None,
    threads: int | None = None,
    progress: bool | Progress = False,
) -> Uncertainty:
    """Rank parameters and initial states by their effect on `of`, with each uniform on its range in `vary`.

    `of` is a formula in the parameters, R0 and summaries such as peak(I) of a run that lasts `until`. If it holds a
    state, it is studied at `points` times. A range that ends in "log" is uniform in the logarithm. `samples` is rounded
    up to a power of 2, and the quantity is worked out that many times for each input and two more. `burn_in`, `client`,
    `threads` and `progress` are as in a sweep.
    """
    plain = plain_model(model, "uncertainty", (ODE, MAP, SDE, DDE))
    ranges = _ranges(plain, vary)
    count = 2 ** math.ceil(math.log2(whole("samples", samples, max(16, 2 * len(ranges)), 2**26)))
    seed = secrets.randbits(32) if seed is None else whole("seed", seed, 0)
    quantity = StudiedQuantity(plain, of, {name: float(span.quantile(0.5)) for name, span in ranges.items()})
    times = _times(plain, quantity, until, points, burn_in)
    runs = count * (len(ranges) + 2)
    memory.require(runs * (2 * len(ranges) + 12), f"{runs:,} points", "Ask for fewer samples.")

    design = _saltelli_design(ranges, count, seed)
    columns = {name: column.ravel() for name, column in zip(ranges, design, strict=True)}
    ranks = stats.rankdata(design[:, :2].reshape(len(ranges), -1), axis=1)
    options = {"burn_in": burn_in, "client": client, "threads": threads}
    found = []
    with reporter(progress, "sampling") as report:
        for k, t in enumerate(times):
            values = quantity.at(columns, t, options, partial(_report_part, report, k, len(times)))
            _check_finite(quantity, values, columns)
            values = values.reshape(-1, count)
            found.append(_indices(t, ranges, design, ranks, values, _RUN_ERROR if quantity.parts else _ROUNDING))
            report((k + 1) * runs, len(times) * runs)

    remarks = [f"The samples were raised to {count:,}, the next power of 2."] * (count != samples)
    remarks += _broken_assumptions(plain, columns)
    if math.isnan(next(iter(found[-1].prcc.values())).value):
        remarks.append("The quantity has the same value in all samples, so it has no indices.")
    threshold = quantity.threshold
    return Uncertainty(
        **vars(found[-1]),
        model=model,
        quantity=model._own(quantity.formula),
        ranges=ByName(ranges),
        samples=count,
        seed=seed,
        values=values[:2].ravel(),
        points=ByName((name, column[: 2 * count]) for name, column in columns.items()),
        R0=model._own(threshold.formula) if threshold else None,
        above_one=_chance(values[:2] > 1) if of == R0.name or quantity.formula == R0 else None,
        over_time=tuple(found) if quantity.over_time else (),
        remarks=(*(threshold.remarks if threshold else ()), *remarks),
    )


def _report_part(report: Progress, part: int, parts: int, done: int, total: int) -> None:
    report(part * total + done, parts * total)


def _ranges(model: Model, vary: object) -> dict[str, InputRange]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("bad-option", "vary must give a range for at least one parameter or state")
    ranges = {}
    for key, given in vary.items():
        if model.symbol(name := name_of(key)) in model.definitions:
            raise InputError("unknown-name", f"{name} is given by a formula", "Vary the names in that formula.")
        ends = list(given) if isinstance(given, tuple | list) else []
        log = len(ends) == 3 and ends[2] == "log"
        if len(ends) - log != 2 or np.ndim(ends[0]) or np.ndim(ends[1]):
            raise InputError("bad-value", f"the range of {name} must be its low and its high end")
        span = InputRange(numbers(name, ends[0]), numbers(name, ends[1]), log)
        if not 0 < span.high - span.low < math.inf:
            raise InputError("bad-value", f"the range of {name} must rise, but is {span.low:g} to {span.high:g}")
        if log and span.low <= 0:
            raise InputError("bad-value", f"a logarithmic range of {name} must lie above 0")
        ranges[name] = span
    return ranges


def _times(
    model: Model, quantity: StudiedQuantity, until: float | None, points: int, burn_in: float | None
) -> list[float | None]:
    if not quantity.parts and not quantity.over_time:
        return [None]
    if until is None:
        raise InputError("bad-option", f"{formula_text(quantity.formula):.60} needs a run", "Give --until.")
    first = float(model.start) if burn_in is None else moment(model.traits, "burn_in", burn_in)
    last = moment(model.traits, "until", until)
    if not quantity.over_time or last <= first:  # the sweep says what is wrong with such an end
        return [last]
    times = np.linspace(first, last, whole("points", points, most=1000) + 1)[1:]
    return np.unique(np.ceil(times) if model.traits.discrete_time else times).tolist()


def _saltelli_design(ranges: Mapping[str, InputRange], count: int, seed: int) -> np.ndarray:
    """For each input, its values in the samples A, in B, and then in A with each input in turn taken from B."""
    inputs = len(ranges)
    unit = stats.qmc.Sobol(2 * inputs, seed=np.random.default_rng(seed)).random(count).T
    design = np.empty((inputs, inputs + 2, count))
    for i, span in enumerate(ranges.values()):
        design[i] = span.quantile(unit[i])
        design[i, 1] = design[i, 2 + i] = span.quantile(unit[inputs + i])
    return design


def _check_finite(quantity: StudiedQuantity, values: np.ndarray, columns: Mapping[str, np.ndarray]) -> None:
    """To leave such points out would tie the inputs to one another, and the indices would be wrong."""
    if len(failed := np.flatnonzero(~np.isfinite(values))):
        where = ", ".join(f"{name} = {column[failed[0]]:.6g}" for name, column in columns.items())
        what = f"{formula_text(quantity.formula):.60}"
        message = f"{what} has no value at {len(failed):,} of {len(values):,} points, such as {where}"
        hint = "Narrow the ranges." + " A run at those values shows what fails." * bool(quantity.parts)
        raise InputError("not-finite", message, hint)


def _indices(
    t: float | None,
    ranges: Mapping[str, InputRange],
    design: np.ndarray,
    ranks: np.ndarray,
    values: np.ndarray,
    error: float,
) -> GlobalIndices:
    def by_name(rows: np.ndarray) -> ByName[IntervalEstimate]:
        return ByName((name, IntervalEstimate(*row)) for name, row in zip(ranges, rows.tolist(), strict=True))

    sample = values[:2].ravel()
    median, low, high = np.quantile(sample, [0.5, 0.025, 0.975]).tolist()
    distribution = SampleDistribution(float(sample.mean()), float(sample.std(ddof=1)), median, low, high)
    unknown = by_name(np.full((len(ranges), 3), np.nan))
    constant = GlobalIndices(t, unknown, unknown, unknown, distribution, ())
    if np.ptp(sample) <= error * np.abs(sample).max():
        return constant
    changes = values[2:] - values[0]
    changes[np.abs(changes) <= error * np.abs(values[0])] = 0
    contrary = indices.contrary_share(design[:, 1] - design[:, 0], changes)
    first, total = indices.sobol(values[0], values[1], values[2:])
    return replace(
        constant,
        prcc=by_name(indices.prcc(ranks, sample)),
        sobol_first=by_name(first),
        sobol_total=by_name(total),
        not_monotone=tuple(name for name, share in zip(ranges, contrary, strict=True) if share > _CONTRARY),
    )


def _chance(events: np.ndarray) -> IntervalEstimate:
    interval = stats.binomtest(int(events.sum()), events.size).proportion_ci(method="wilson")
    return IntervalEstimate(float(events.mean()), float(interval.low), float(interval.high))


def _broken_assumptions(model: Model, columns: Mapping[str, np.ndarray]) -> Iterator[str]:
    known: Columns = {**{name.name: float(value) for name, value in model.values.items()}, **columns}
    signs = [sp.Symbol(name) >= 0 for name in columns if sp.Symbol(name) not in model.real]
    for condition in (*signs, *model.assume):
        names = {symbol.name for symbol in condition.free_symbols}
        if names <= known.keys() and (share := 1 - array_function([condition])(known)[0].mean()):
            yield f"{100 * share:.3g}% of the points break the model's assumption {formula_text(condition)}."
