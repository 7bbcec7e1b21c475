"""`peak` and `final`, from a run of the model."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp

from symepi.claims.statement import SIMULATED, ClaimTerm, Statement, Unknown
from symepi.codegen.rounding import without_cancellation
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import ODE
from symepi.model.records import ByName

Summaries = dict[tuple[str, int], float]
Start = dict[sp.Symbol, float]
Ends = tuple[list[float], list[float]]  # each state's peak, and its last value
_MOST_STEPS = 100_000
_FAINT = 1e-100  # the interpreted run does not follow a state below this


def run_results(model: Model, statement: Statement) -> list[dict[sp.Symbol, ClaimTerm]]:
    """Those of a fine run and of a coarser one, whose difference shows their error. Raises `Unknown`."""
    runs = (_run(model, statement.values, statement.initial, statement.until, coarse) for coarse in (False, True))
    asked = {symbol: q for symbol, q in statement.quantities.items() if q.kind in SIMULATED}
    return [{s: ClaimTerm(sp.Rational(run[q.kind, q.indices[0]]), s) for s, q in asked.items()} for run in runs]


@lru_cache(maxsize=8)
def _run(model: Model, values: ByName[sp.Expr], initial: ByName[sp.Expr], until: sp.Expr, coarse: bool) -> Summaries:
    """The coarse run starts a little aside, so that chaos shows as an error."""
    start = {s: float(initial[s].xreplace(dict(values))) * (1 + 1e-12 * coarse) for s in model.states}
    rtol, end = 1e-9 if coarse else 1e-11, math.floor(until) if model.traits.discrete_time else float(until)
    if end < model.start:
        raise Unknown(f"`until` is {until}, which is before the model's start at {model.start}")
    smooth = not any(rate.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs) for rate in model.rhs)
    plain = model.autonomous and (smooth if model.traits is ODE else end - model.start <= _MOST_STEPS)
    try:
        with warnings.catch_warnings(action="ignore"):  # the result says the same
            span = end - float(model.start)
            ends = _interpreted(model, values, start, span, rtol) if plain or not span else None
            peaks, finals = ends or _compiled(model, values, start, end, rtol)
            found = {(kind, k): float(x) for kind, xs in (("peak", peaks), ("final", finals)) for k, x in enumerate(xs)}
    except InputError:
        raise
    except (ArithmeticError, ValueError, TypeError):
        raise Unknown("the run meets a state at which the equations are not defined") from None
    if not all(map(math.isfinite, found.values())):
        raise Unknown("the run does not stay finite")
    return found


def _interpreted(model: Model, values: ByName[sp.Expr], start: Start, span: float, rtol: float) -> Ends | None:
    """For one run this is over before a kernel could be compiled. None for a run that it cannot be trusted with."""
    path = [list(start.values())]
    if not span:
        return path[0], path[0]
    states = sp.symbols(f"x:{len(start)}", cls=sp.Dummy)  # so no name of the user's becomes code
    numbers = {**values, **dict(zip(model.states, states, strict=True))}
    rates = [without_cancellation(rate).xreplace(numbers).evalf(17) for rate in model.rhs]
    rhs = sp.lambdify(states, rates, "math")
    if model.traits.discrete_time:
        for _ in range(round(span)):
            path.append(rhs(*path[-1]))
    elif (path := _integrated(rhs, path[0], span, rtol)) == []:
        return None
    sizes = np.abs(path)
    # When infection returns from a trough depends on how deep that was.
    sinks = (sizes < _FAINT) & (np.maximum.accumulate(sizes) >= _FAINT)
    return None if sinks.any() or (sizes[0] < _FAINT)[sizes[0] > 0].any() else (np.max(path, axis=0).tolist(), path[-1])


def _integrated(rhs: Callable[..., list[float]], start: list[float], span: float, rtol: float) -> list[list[float]]:
    """The states at each step and about each maximum, in the order of time. Empty if the solver does not finish."""
    from scipy.integrate import LSODA, OdeSolution

    solver = LSODA(lambda _, x: rhs(*x.tolist()), 0, start, span, rtol=rtol, atol=rtol * _FAINT)
    times, path, pieces = [0.0], [start], []
    while solver.status == "running" and len(times) < _MOST_STEPS:
        if solver.step() is not None or solver.t == times[-1]:
            return []
        times.append(solver.t)
        path.append(solver.y.tolist())
        pieces.append(solver.dense_output())
    if solver.status != "finished":
        return []
    # Each maximum lies beside the highest step; its value is flat in time, so a fine grid there finds it.
    near = (times[max(k - 1, 0) : k + 2] for k in np.argmax(path, axis=0))
    grid = np.concatenate([np.linspace(t[0], t[-1], 1001) for t in near])
    states = np.vstack([path, OdeSolution(times, pieces)(grid).T])
    return states[np.argsort([*times, *grid], kind="stable")].tolist()


def _compiled(model: Model, values: ByName[sp.Expr], start: Start, until: float, rtol: float) -> Ends:
    """The model's simulator knows events, switches and deep troughs, and takes a long map in its stride."""
    from symepi.simulate import compile as simulator

    numbers = {p: float(value) for p, value in values.items() if p in model.parameters}
    run = simulator(model).run(until, 2, values=numbers, initial=start, threads=1, rtol=rtol)
    if run.status != "ok":
        raise Unknown(f"the run failed ({run.status})")
    peaks, finals = ([float(run.summary(kind, s.name)) for s in model.states] for kind in SIMULATED)
    return peaks, finals
