"""A problem of optimal control, by symepi and by CasADi with IPOPT, at equal error in the cost."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import casadi as ca
import numpy as np
import sympy as sp
from simulation.measure import geometric_mean, race, table

import symepi

ERRORS = (1e-4, 1e-6)


@dataclass(frozen=True)
class Problem:
    name: str
    states: dict[str, float]
    bounds: dict[str, float]
    until: float
    rates: Callable  # of the states and then the cost; it takes sympy's symbols as well as CasADi's


def _vaccination(S, I, R, u, cost=lambda u: 4000 * u**2):
    new = 0.0005 * S * I
    return 10 - new - (0.01 + u) * S, new - 0.16 * I, 0.15 * I + u * S - 0.01 * R, I + cost(u)


def _two_controls(S, I, R, u, v):
    new = (1 - u) * 0.6 * S * I / (S + I + R)
    return 20 - new - 0.02 * S, new - (0.17 + v) * I, (0.1 + v) * I - 0.02 * R, I + 150 * u**2 + 450 * v**2


def _vectors(S, E, I, R, X, Y, u, v, w):
    hosts, vectors = (1 - u) * 0.25 * S * Y / (S + E + I + R), (1 - u) * 0.2 * X * I / (S + E + I + R)
    humans = -hosts + 0.01 * R, hosts - 0.1 * E, 0.1 * E - (0.05 + v) * I, (0.05 + v) * I - 0.01 * R
    cost = E + I + 400 * u**2 + 2000 * v**2 + 3000 * w**2
    return *humans, 300 - vectors - (0.1 + w) * X, vectors - (0.1 + w) * Y, cost


SIR = {"S": 980, "I": 20, "R": 0}
PROBLEMS = [
    Problem("SIR, vaccination", SIR, {"u": 0.2}, 50, _vaccination),
    Problem("SIR, two controls", {"S": 950, "I": 50, "R": 0}, {"u": 0.5, "v": 0.3}, 40, _two_controls),
    Problem(
        "Hosts and vectors, three controls",
        {"S": 900, "E": 50, "I": 50, "R": 0, "X": 2900, "Y": 100},
        {"u": 0.8, "v": 0.3, "w": 0.2},
        100,
        _vectors,
    ),
    Problem("SIR, a linear cost", SIR, {"u": 0.2}, 50, partial(_vaccination, cost=lambda u: 800 * u)),
]


def model_of(problem):
    symbols = sp.symbols([*problem.states, *problem.bounds])
    *rates, cost = problem.rates(*symbols)
    control = {"bounds": {name: (0, high) for name, high in problem.bounds.items()}, "cost": cost}
    equations = dict(zip(symbols, rates, strict=False))
    return symepi.Model.ode(equations, initial=problem.states, control={**control, "until": problem.until})


def by_casadi(problem, intervals, method, tolerance=1e-6):
    """A call that solves the problem. Building the solver counts as compilation, and the first guess is a true run."""
    n, m, h = len(problem.states), len(problem.bounds), problem.until / intervals
    x, u, v = ca.SX.sym("x", n), ca.SX.sym("u", m), ca.SX.sym("v", m)
    f = ca.Function("f", [x, u], [ca.vertcat(*problem.rates(*ca.vertsplit(x), *ca.vertsplit(u)))])
    k1 = f(x, u)
    k2 = f(x + h / 2 * k1[:n], (u + v) / 2)
    k3 = f(x + h / 2 * k2[:n], (u + v) / 2)
    step = ca.Function("step", [x, u, v], [h / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + h * k3[:n], v))])
    size = max(problem.states.values())  # the states are scaled by it
    X, U = ca.SX.sym("X", n, intervals), ca.SX.sym("U", m, intervals + 1)
    W = ca.SX.sym("W", m, intervals if method == "collocation" else 0)
    path = ca.horzcat(ca.DM(list(problem.states.values())), size * X)
    changes = []
    for k in range(intervals):
        if method == "shooting":  # one Runge-Kutta step in each interval
            changes.append(step(path[:, k], U[:, k], U[:, k + 1]))
        else:  # Hermite-Simpson
            left, right = f(path[:, k], U[:, k]), f(path[:, k + 1], U[:, k + 1])
            middle = (path[:, k] + path[:, k + 1]) / 2 + h / 8 * (left - right)[:n]
            changes.append(h / 6 * (left + 4 * f(middle, W[:, k]) + right))
    changes = ca.horzcat(*changes)
    defects = ca.vec(path[:, 1:] - path[:, :-1] - changes[:n, :]) / size
    program = {"x": ca.vertcat(ca.vec(X), ca.vec(U), ca.vec(W)), "f": ca.sum2(changes[n, :]), "g": defects}
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive"}}
    options["ipopt"] |= {"tol": tolerance, "max_iter": 200}
    solver = ca.nlpsol("solver", "ipopt", program, options)
    highs, run = np.array(list(problem.bounds.values())), [np.array(list(problem.states.values()), float)]
    for _ in range(intervals):
        run.append(run[-1] + step(run[-1], highs / 2, highs / 2).full()[:n, 0])
    upper = np.concatenate([np.full(X.numel(), np.inf), np.tile(highs, U.shape[1] + W.shape[1])])
    first = np.concatenate([np.ravel(run[1:]) / size, upper[X.numel() :] / 2])
    limits = {"lbx": 0, "ubx": upper, "lbg": 0, "ubg": 0}
    return lambda: float(solver(x0=first, **limits)["f"])


def _coarsest(makers, exact, error):
    """The first of the calls that is within the error, as the next is too: one alone may be right by chance."""
    before = None
    for make in makers:
        call = make()
        if abs(call() - exact) > error * abs(exact):
            before = None
        elif before:
            return before
        else:
            before = call
    return before


def by_symepi(model, starts, tolerance):
    return lambda: symepi.control(model, tolerance=tolerance, starts=starts, strategies=False).cost


def controls():
    rows = []
    for problem in PROBLEMS:
        model, exact = model_of(problem), by_casadi(problem, 1500, "collocation", 1e-9)()
        for error in ERRORS:
            makers = {n: [partial(by_symepi, model, n, error * k) for k in (100, 10, 1, 0.1)] for n in (1, 4)}
            for method in ("shooting", "collocation"):
                meshes = [round(10 * 2 ** (k / 2)) for k in range(14)]
                makers[method] = [partial(by_casadi, problem, n, method, error) for n in meshes]
            calls = {name: call for name, ladder in makers.items() if (call := _coarsest(ladder, exact, error))}
            times = race(calls, rounds=9)
            one, four, peer = times.pop(1), times.pop(4), min(times.values(), default=np.nan)
            label = f"{error:.0e}".replace("e-0", "e-")
            print(f"timed {problem.name} at {label}", file=sys.stderr, flush=True)
            rows.append([label, problem.name, 1e3 * one, 1e3 * four, 1e3 * peer, peer / one, peer / four])
    rows.sort(key=lambda row: row[0])
    means = (geometric_mean(row[k] for row in rows if row[k] > 0) for k in (5, 6))
    header = ["error", "problem", "1 start, ms", "4 starts, ms", "CasADi, ms", "CasADi ÷ 1 start", "CasADi ÷ 4 starts"]
    table("Optimal control", header, [*rows, ["", "geometric mean", "", "", "", *means]])
