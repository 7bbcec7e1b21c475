"""A plot of the solution from the model's initial state.

One short run needs no compiled simulator, and `analyze` must not load numba. The run is bounded in steps and in time.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp

from symepi.model import TIME, Model
from symepi.report.analysis.model import step_name
from symepi.report.document import Block, Paragraph, Plot, PlotLine, assignments
from symepi.report.figures.axes import COLOURS

MOST_STEPS, MOST_SECONDS, MOST_TURNS, POINTS = 3000, 0.4, 24, 240
Rhs = Callable[[float, np.ndarray], list[float]]


def solution_plots(model: Model) -> Iterator[Block]:
    """Nothing where a value is missing, or where events or the number of states make this the job of `simulate`."""
    known = all(p in model.values for p in model.parameters) and all(s in model.initial for s in model.states)
    if not known or model.events or len(model.states) > 2 * len(COLOURS):
        return
    try:
        with warnings.catch_warnings(action="ignore"):
            times, states = _solution(model)
    except (ArithmeticError, ValueError, TypeError, NameError):
        times = states = np.empty(0)
    if len(times) < 2:
        yield Paragraph("The solution from the initial state could not be followed, so it is not plotted.")
        return
    what = {"ode": "The solution", "map": "The orbit", "sde": "The solution of the drift"}[model.kind]
    caption = [what, " from ", assignments(model.initial), "."]
    for group in _groups(np.abs(states).max(axis=0)):
        series = [
            PlotLine((times + float(model.start)).tolist(), states[:, i].tolist(), model.states[i]) for i in group
        ]
        yield Plot(series, sp.Symbol(step_name(model)) if model.traits.discrete_time else TIME, "", caption)
        caption = ["The same run: the other states."]


def _groups(sizes: np.ndarray) -> Iterator[list[int]]:
    """The states of each plot: those that would lie flat on the axis of one go to the next."""
    left = list(range(len(sizes)))
    while left:
        group = [i for i in left if sizes[i] >= 0.03 * max(sizes[left]) or sizes[i] == 0][: len(COLOURS)]
        left = [i for i in left if i not in group]
        yield group


def _solution(model: Model) -> tuple[np.ndarray, np.ndarray]:
    start = np.array([float(sp.sympify(model.initial[s].xreplace(dict(model.values)))) for s in model.states])
    return (_orbit if model.traits.discrete_time else _trajectory)(_numeric(model), start)


def _numeric(model: Model) -> Rhs:
    """The right-hand side, by the time since the start. None of the user's names reaches the code that sympy writes."""
    t, *x = sp.symbols(f"x:{len(model.states) + 1}")
    names = {s: t for e in model.rhs for s in e.free_symbols if s.name == TIME.name}
    names |= dict(zip(model.states, x, strict=True)) | {p: sp.Float(model.values[p]) for p in model.parameters}
    function = sp.lambdify([t, *x], [e.xreplace(names) for e in model.rhs], "math")
    start = float(model.start)
    return lambda elapsed, state: [float(value) for value in function(start + elapsed, *state.tolist())]


def _orbit(step: Rhs, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    states, end = [start], time.monotonic() + MOST_SECONDS
    while len(states) < MOST_STEPS and time.monotonic() < end and np.abs(states[-1]).max() < 1e15:
        states.append(np.array(step(len(states) - 1, states[-1])))
    times = np.arange(len(states), dtype=float)
    count = max(int(_horizon(times, np.array(states))), 20) + 1
    stride = 2 * (count // (2 * POINTS)) + 1  # odd, so that an orbit of period 2 still shows
    return times[:count:stride], np.array(states)[:count:stride]


def _trajectory(rhs: Rhs, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.integrate import LSODA, OdeSolution

    scale = np.abs(start[start != 0]).min(initial=1.0)
    solver, end = LSODA(rhs, 0, start, 1e8, rtol=1e-7, atol=1e-12 * scale), time.monotonic() + MOST_SECONDS
    times, states, pieces = [0.0], [start], []
    while solver.status == "running" and len(times) < MOST_STEPS and time.monotonic() < end:
        if solver.step() or not np.abs(solver.y).max() < 1e15 or solver.t <= times[-1]:
            break
        times.append(solver.t)
        states.append(solver.y.copy())
        pieces.append(solver.dense_output())
    if not pieces:
        return np.empty(0), np.empty(0)
    horizon = _horizon(np.array(times), np.array(states))
    steps = [t for t in times if t < horizon]  # they crowd where the solution moves fast
    grid = np.union1d(np.linspace(0, horizon, POINTS // 2), steps[:: math.ceil(len(steps) / POINTS)])
    return grid, OdeSolution(times, pieces)(grid).T


def _horizon(times: np.ndarray, states: np.ndarray) -> float:
    """A time by which the run has settled, or has shown a dozen of its oscillations."""
    spread = np.ptp(states, axis=0)
    moving = np.flatnonzero((np.abs(states - states[-1]) > 0.02 * spread + 1e-9 * np.abs(states[-1])).any(axis=1))
    horizon = 1.3 * times[min(moving[-1] + 1, len(times) - 1)] if len(moving) else 10.0
    slopes = np.diff(states[:, spread.argmax()])
    turns = np.flatnonzero(slopes[1:] * slopes[:-1] < 0)
    return float(min(horizon, times[-1], times[turns[MOST_TURNS]] if len(turns) > MOST_TURNS else math.inf))
