"""`peak` and `final`, from a run of the model."""

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symepi.claims.statement import SIMULATED, Statement, Term, Unknown
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.records import ByName

Summaries = dict[tuple[str, int], float]
Start = dict[sp.Symbol, float]
Errors = dict[str, Any]
Ends = tuple[list[float], list[float]]  # each state's peak, and its last value
_MOST_STEPS = 100_000


def run_results(model: Model, statement: Statement) -> list[dict[sp.Symbol, Term]]:
    """Those of a fine run and of a coarser one, whose difference shows their error. Raises `Unknown`."""
    runs = (_run(model, statement.values, statement.initial, statement.until, coarse) for coarse in (False, True))
    asked = {symbol: q for symbol, q in statement.quantities.items() if q.kind in SIMULATED}
    return [{s: Term(sp.Rational(run[q.kind, q.indices[0]]), s) for s, q in asked.items()} for run in runs]


@lru_cache(maxsize=8)
def _run(model: Model, values: ByName[sp.Expr], initial: ByName[sp.Expr], until: sp.Expr, coarse: bool) -> Summaries:
    """The coarse run starts a little aside, so that chaos shows as an error."""
    start = {s: float(initial[s].xreplace(dict(values))) * (1 + 1e-12 * coarse) for s in model.states}
    errors = {"rtol": 1e-9, "atol": 1e-12} if coarse else {"rtol": 1e-11, "atol": 1e-14}
    plain = model.autonomous and (model.kind == "ode" or until <= _MOST_STEPS)
    try:
        with warnings.catch_warnings(action="ignore"):  # the result says the same
            peaks, finals = (_interpreted if plain else _compiled)(model, values, start, float(until), errors)
            found = {(kind, k): float(x) for kind, xs in (("peak", peaks), ("final", finals)) for k, x in enumerate(xs)}
    except InputError:
        raise
    except (ArithmeticError, ValueError, TypeError):
        raise Unknown("the run meets a state at which the equations are not defined") from None
    if not all(map(math.isfinite, found.values())):
        raise Unknown("the run does not stay finite")
    return found


def _interpreted(model: Model, values: ByName[sp.Expr], start: Start, until: float, errors: Errors) -> Ends:
    """For one run this is over before a kernel could be compiled."""
    states = sp.symbols(f"x:{len(start)}", cls=sp.Dummy)  # so no name of the user's becomes code
    numbers = {**values, **dict(zip(model.states, states, strict=True))}
    rhs = sp.lambdify(states, [rate.xreplace(numbers).evalf(17) for rate in model.rhs], "math")
    path = [list(start.values())]
    if model.kind == "map":
        for _ in range(math.floor(until)):
            path.append(rhs(*path[-1]))
    elif until:
        from scipy.integrate import solve_ivp

        run = solve_ivp(lambda _, x: rhs(*x.tolist()), (0, until), path[0], "LSODA", dense_output=True, **errors)
        if not run.success:
            raise Unknown("the solver could not finish the run")
        # Each maximum lies beside the highest step; its value is flat in time, so a fine grid there finds it.
        near = (run.t[max(k - 1, 0) : k + 2] for k in run.y.argmax(axis=1))
        times = np.concatenate([*(np.linspace(t[0], t[-1], 1001) for t in near), [until]])
        path = run.sol(times).T.tolist()
    return np.max(path, axis=0).tolist(), path[-1]


def _compiled(model: Model, values: ByName[sp.Expr], start: Start, until: float, errors: Errors) -> Ends:
    """The model's simulator knows events and switches in time, and takes a long map in its stride."""
    from symepi.simulate import compile as simulator

    numbers = {p: float(value) for p, value in values.items() if p in model.parameters}
    end, options = (math.floor(until), {}) if model.kind == "map" else (until, errors)
    run = simulator(model).run(end, 2, values=numbers, initial=start, threads=1, **options)
    if run.status != "ok":
        raise Unknown(f"the run failed ({run.status})")
    peaks, finals = ([float(run.summary(kind, s.name)) for s in model.states] for kind in SIMULATED)
    return peaks, finals
