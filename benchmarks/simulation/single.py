"""One trajectory called from Python, and a stiff model."""

from functools import partial

import numba
import numpy as np
from scipy.integrate import odeint

from simulation import ensembles, measure, solvers
from simulation.cases import CASES, STIFF

_POINTS = 101


def _one_by_one(case, tolerance):
    atol, states = tolerance * 0.01 * case.start.max(), [state.name for state in case.simulator.model.states]

    def solve(draws):
        given = (dict(zip(case.ranges, p, strict=True)) for p in draws.T.tolist())
        runs = [case.simulator.run(case.until, _POINTS, values=p, rtol=tolerance, atol=atol) for p in given]
        return [[run[state][-1] for run in runs] for state in states]

    return solve


def single():
    rows = []
    for case in CASES:
        draws, times = case.draws(8), np.linspace(0, case.until, _POINTS)
        contenders = {("symepi", k): (_one_by_one(case, 10.0**-k), 8) for k in range(4, 11)}
        for method in ("RK45", "DOP853", "LSODA"):
            for k in range(5, 9 if method == "RK45" else 13):
                contenders["solve_ivp", method, k] = solvers.scipy_loop(case, 10.0**-k, method, t_eval=times), 8
        contenders |= {("heyoka", k): (_heyoka_one_by_one(case, 10.0**-k, times), 8) for k in range(4, 12)}
        points = ensembles.front(contenders, draws, ensembles.exact(case, draws), 5)
        for error in ("1e-6", "1e-9"):
            ours, *others = (measure.time_at(own, float(error)) for own in points.values())
            rows.append([case.simulator.model.name, error, ours, *(other / ours for other in others)])
    header = ["model", "error", "symepi µs", "solve_ivp ÷ symepi", "heyoka ÷ symepi"]
    measure.table(f"One trajectory of {_POINTS} points, called from Python", header, rows)


def _heyoka_one_by_one(case, tolerance, times):
    import heyoka as hy

    integrator = hy.taylor_adaptive(solvers.heyoka_system(case), case.start, tol=tolerance, fast_math=True)

    def one(p):
        integrator.time, integrator.state[:], integrator.pars[:] = 0.0, case.start, p
        return integrator.propagate_grid(times)[-1][-1]

    return lambda draws: np.transpose([one(p) for p in draws.T])


def _odeint(case, tolerance, times):
    """LSODA with the generated right-hand side and Jacobian, through scipy's thinnest wrapper."""
    module, values = case.simulator.module, case.simulator._inputs.resolve(None, None)[0]
    options = {"rtol": tolerance, "atol": tolerance * 0.01 * case.start.max(), "tfirst": True, "mxstep": 10**6}

    def one(draw):
        p = np.array([(values | dict(zip(case.ranges, draw, strict=True)))[name] for name in module.PARAMETERS])
        return odeint(module.rhs, case.start, times, (p,), module.jacobian, **options)[-1]

    return lambda draws: np.transpose([one(draw) for draw in draws.T])


def stiff():
    case, rates = STIFF, numba.njit(STIFF.rates)
    draws, times = case.draws(1024), np.linspace(0, case.until, _POINTS)
    compiled = numba.njit(lambda t, x, u, v: np.array(rates(None, t, x, u, v)))
    loop = partial(solvers.scipy_loop, case, method="LSODA", rates=compiled, t_eval=times)
    contenders = {}
    for k in range(4, 14):
        contenders["symepi, one run", k] = _one_by_one(case, 10.0**-k), 4
        contenders["symepi, ensemble", k] = solvers.ours(case, 10.0**-k), 64
        contenders["odeint", k] = _odeint(case, 10.0**-k, times), 4
        contenders["solve_ivp", k] = loop(10.0**-k), 4
    points = ensembles.front(contenders, draws, ensembles.exact(case, draws[:, :64]))
    rows = [[error, *(measure.time_at(own, float(error)) for own in points.values())] for error in ("1e-6", "1e-9")]
    header = ["error", "symepi, one run", "symepi, in an ensemble", "LSODA by odeint", "LSODA by solve_ivp"]
    measure.table("A stiff model: µs for a run", header, rows)
