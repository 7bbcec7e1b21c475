"""ODE ensembles against heyoka, diffrax and scipy, at equal measured error.

In benchmarks/, `python -m simulation.ensembles` makes the comparison with heyoka alone.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from simulation import measure, solvers
from simulation.cases import CASES

ERRORS = {"1e-6": 1e-6, "1e-9": 1e-9, "1e-12": 1e-12}
RUNS = 16_384
_FEW = 1024  # for the errors of all contenders, and for the times of the slow ones
_OUR_TOLERANCES = [10.0**-k for k in range(3, 14)]
_HEYOKA_TOLERANCES = [10.0**-k for k in range(4, 15)]  # its order is ceil(1 - ln(tolerance)/2), and sets its error
_DIFFRAX_TOLERANCES = [10.0**-k for k in range(4, 15)]


def exact(case, draws):
    """The reference: heyoka beyond double precision's reach, without fast-math."""
    return solvers.heyoka(case, 1e-18, 4, fast_math=False)(draws)


def front(contenders, draws, reference, rounds=3):
    """For each name, the (error, microseconds for a run) of each of its settings. Each is (function, runs to time)."""
    errors = {
        key: measure.error_of(solve(draws[:, : min(n, _FEW)]), reference) for key, (solve, n) in contenders.items()
    }
    times = measure.race({key: partial(solve, draws[:, :n]) for key, (solve, n) in contenders.items()}, rounds)
    points = {}
    for key, (_, runs) in contenders.items():
        points.setdefault(key[0], []).append((errors[key], 1e6 * times[key] / runs))
    return points


def _fastest(candidates, draws):
    for solve in candidates.values():
        solve(draws)
    times = measure.race({key: partial(solve, draws) for key, solve in candidates.items()}, 3)
    return min(times, key=times.get)


def _contenders(case, draws, with_diffrax):
    batches = {size: solvers.heyoka(case, 1e-9, size) for size in (4, 8, 16, 32, 64)}
    batch = _fastest(batches, draws[:, :_FEW])
    found = {("symepi", tol): (solvers.ours(case, tol), RUNS) for tol in _OUR_TOLERANCES}
    found |= {("heyoka", tol): (solvers.heyoka(case, tol, batch), 4 * _FEW) for tol in _HEYOKA_TOLERANCES}
    if with_diffrax:
        compiled = cache(partial(solvers.diffrax, case))
        size = _fastest({size: compiled("Tsit5", size)(1e-8) for size in (64, 256, _FEW)}, draws[:, :_FEW])
        for method, tolerances in (("Tsit5", _DIFFRAX_TOLERANCES[:6]), ("Dopri8", _DIFFRAX_TOLERANCES)):
            found |= {("diffrax", method, tol): (compiled(method, size)(tol), _FEW) for tol in tolerances}
    return found


def _compare(ordered, with_diffrax=False):
    fronts = {}
    for case in CASES:
        draws = case.draws(RUNS, ordered)
        if ordered:  # whole rows of the grid, from all over it
            draws = draws.reshape(2, 8, 16, -1).transpose(0, 2, 1, 3).reshape(2, -1)
        fronts[case.simulator.model.name] = front(
            _contenders(case, draws, with_diffrax), draws, exact(case, draws[:, :_FEW])
        )
    return fronts


def _report(title, fronts):
    peers = [name for name in next(iter(fronts.values())) if name != "symepi"]
    rows = []
    for label, error in ERRORS.items():
        times = {model: {name: measure.time_at(p, error) for name, p in f.items()} for model, f in fronts.items()}
        ratios = {model: [t[peer] / t["symepi"] for peer in peers] for model, t in times.items()}
        rows += [[label, model, *times[model].values(), *ratios[model]] for model in fronts]
        means = map(measure.geometric_mean, zip(*ratios.values(), strict=True))
        rows.append([label, "geometric mean", *[""] * (len(peers) + 1), *means])
    names = [f"{name} µs" for name in ("symepi", *peers)]
    measure.table(title, ["error", "model", *names, *(f"{peer} ÷ symepi" for peer in peers)], rows)


def ensembles(plot: Path):
    fronts = _compare(ordered=False, with_diffrax=True)
    _report("ODE ensembles, random parameters, one thread", fronts)
    _draw(fronts, plot)


def grids():
    _report("ODE ensembles, parameters on a grid, one thread", _compare(ordered=True))


def _draw(fronts, path):
    from symepi.report.plots import canvas

    panels = canvas.panels(len(fronts), 2, (4.2, 3), sharex=True)
    for axes, (model, points) in zip(panels, fronts.items(), strict=True):
        for i, (name, own) in enumerate(points.items()):
            axes.loglog(*zip(*measure.best_front(own), strict=True), ".-", color=canvas.colour(i), label=name)
        axes.set(title=model, xlabel="measured error", ylabel="µs for a run", xlim=(1e-13, 1e-3))
    canvas.legend(panels[1])
    canvas.save(canvas.figure_of(panels[0]), path)
    print(f"\nThe work-precision plot is {path}.")


def lanes():
    """The logistic SID model against a scipy loop, and against the same methods one trajectory at a time."""
    case = CASES[0]
    draws = case.draws(RUNS)
    values, initial = case.simulator._inputs.resolve(None, None)

    def in_one_lane(tolerance, method, draws):
        options = {"rtol": tolerance, "atol": tolerance * 0.01 * case.start.max(), "method": method, "lanes": 1}
        given = values | dict(zip(case.ranges, draws, strict=True))
        return case.simulator.module.simulate(case.until, 1, given, initial, **options).x[..., 0]

    contenders = {}
    for tolerance in (1e-7, 1e-8, 1e-9, 1e-10):
        for method in ("taylor", "dopri5"):
            contenders[method, tolerance] = solvers.ours(case, tolerance, method=method), RUNS
            contenders[f"{method}, one lane", tolerance] = partial(in_one_lane, tolerance, method), RUNS
        for method in ("DOP853", "LSODA"):
            contenders["solve_ivp", method, tolerance] = solvers.scipy_loop(case, tolerance / 10, method), 32
    points = front(contenders, draws, exact(case, draws[:, :_FEW]))
    times = {name: measure.time_at(own, 1e-9) for name, own in points.items()}
    rows = [
        [name, times[name], *(times[other] / times[name] for other in (f"{name}, one lane", "solve_ivp"))]
        for name in ("taylor", "dopri5")
    ]
    header = ["method", "µs for a run", "one lane ÷ lanes", "solve_ivp loop ÷ lanes"]
    measure.table(f"Lanes: {RUNS:,} runs of the logistic SID model at an error of 1e-9", header, rows)


def threads():
    """All models take turns, with a control that shows what the machine itself gains from a second thread."""
    calls = {}
    for case in CASES:
        draws = case.draws(4 * RUNS)
        calls |= {(case.simulator.model.name, n): partial(solvers.ours(case, 1e-9, n), draws) for n in (1, 2)}
    with ThreadPoolExecutor(1) as helper:
        calls |= {("control: arithmetic alone", n): partial(solvers.arithmetic, helper, n) for n in (1, 2)}
        times = measure.race(calls, 60, time.perf_counter)
    rows = [[name, times[name, 1] / times[name, 2]] for name, n in times if n == 1]
    measure.table(f"Two threads: wall time of {4 * RUNS:,} runs", ["model", "one thread ÷ two"], rows)


if __name__ == "__main__":
    _report("ODE ensembles, random parameters, one thread", _compare(ordered=False))
