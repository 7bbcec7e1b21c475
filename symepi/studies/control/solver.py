"""The least cost over controls that are linear between the nodes of a mesh, which is halved until the cost settles.

The gradient comes from the costates, and scipy's L-BFGS-B takes the steps. Unlike the usual forward-backward sweep,
that cannot cycle, and needs no formula for the optimal control, so it finds bang-bang and singular controls too.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import optimize

from symepi.errors import InputError
from symepi.studies.control.kernel import NumericProblem, Trajectory
from symepi.studies.control.optimality import Optimality, gap_and_drift

_INTERVALS = [2**k for k in range(5, 13)]
_MOST_STEPS = 2**16
_ITERATIONS = 400  # on one mesh
_ROUGH = 3e-4  # the relative error that is allowed on the first mesh, where the starts are compared
_RIVAL = 0.03  # a start whose cost is within this share of the best may yet win on a finer mesh
_JUMP = 1e-10  # the share of the whole time that a control has for a jump


@dataclass(frozen=True)
class ControlSolution:
    run: Trajectory
    optimality: Optimality
    converged: bool


@dataclass(frozen=True)
class _Attempt:
    run: Trajectory  # with twice as many steps as `parts` says
    parts: int  # the steps in each interval
    change: float  # in the cost from that doubling, as a share of it

    @property
    def rank(self) -> float:
        return self.run.cost if math.isfinite(self.run.cost) else math.inf


class _MeshSolver:
    def __init__(self, problem: NumericProblem, low: np.ndarray, high: np.ndarray) -> None:
        self.problem, self.low, self.high, self.free = problem, low, high, low < high
        self.least_size = np.finfo(float).tiny

    def size(self, run: Trajectory) -> float:
        """What errors are shares of: the cost, unless that happens to be near 0."""
        return max(abs(run.cost), self.least_size)

    def mesh(self, intervals: int) -> np.ndarray:
        """Even nodes, and a pair close about each time at which the equations jump."""
        even, breaks = np.linspace(*self.problem.span, intervals + 1), np.array(self.problem.breaks)
        margin = _JUMP * (even[-1] - even[0]) + 4 * np.spacing(np.abs(even).max())
        clear = (np.abs(even[:, None] - breaks) > 2 * margin).all(axis=1)
        return np.sort(np.concatenate([even[clear], breaks - margin, breaks + margin]))

    def resolved(self, mesh: np.ndarray, controls: np.ndarray, parts: int, error: float) -> _Attempt:
        """With `parts` doubled until the cost is within `error`."""
        cost = self.problem.sweep(mesh, controls, parts)[0]
        while True:
            finer = self.problem.trajectory(mesh, controls, 2 * parts)
            change = abs(finer.cost - cost) / self.size(finer)
            if change <= error or len(finer.t) > _MOST_STEPS:
                return _Attempt(finer, parts, change)
            parts, cost = 2 * parts, finer.cost

    def improved(self, start: Trajectory, mesh: np.ndarray, parts: int, error: float) -> _Attempt:
        """The best controls on this mesh. The optimiser may exploit steps that are too long, so they are checked."""
        while True:
            controls = self._descend(start, mesh, parts, error) if self.free.any() else _on(mesh, start)
            found = self.resolved(mesh, controls, parts, error)
            if found.parts <= 2 * parts:
                return found
            parts = found.parts

    def _descend(self, start: Trajectory, mesh: np.ndarray, parts: int, error: float) -> np.ndarray:
        controls, size, free = _on(mesh, start), self.size(start), self.free
        scale = self._scale(start, mesh)[:, free]

        def cost_and_gradient(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            controls[:, free] = scaled.reshape(scale.shape) / scale
            cost, gradient = self.problem.sweep(mesh, controls, parts)
            if not np.isfinite(cost + gradient.sum()):
                return start.cost / size + 1, np.zeros_like(scaled)  # sends the line search back
            return cost / size, (gradient[:, free] / (size * scale)).ravel()

        bounds = optimize.Bounds((scale * self.low[free]).ravel(), (scale * self.high[free]).ravel())
        options = {"ftol": 1e-3 * error, "gtol": 0.0, "maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS}
        first = (controls[:, free] * scale).ravel()
        found = optimize.minimize(cost_and_gradient, first, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
        controls[:, free] = found.x.reshape(scale.shape) / scale
        return np.clip(controls, self.low, self.high)

    def _scale(self, run: Trajectory, mesh: np.ndarray) -> np.ndarray:
        """Factors for the controls at the nodes that bring the Hessian near to the identity, on any mesh."""
        derivatives = np.abs(self.problem.generated.slopes_and_curvatures(self.problem.columns(run)))
        slopes, curvatures = np.split(np.where(np.isfinite(derivatives), derivatives, 0) / self.size(run), 2)
        width = np.where(self.free, self.high - self.low, 1.0)
        floor = 0.1 * slopes.mean(axis=1) / width + 1e-6 / (width**2 * (mesh[-1] - mesh[0]))
        curvature = np.stack([np.interp(mesh, run.t, row) for row in curvatures], axis=1) + floor
        return np.sqrt(np.convolve(np.diff(mesh), [0.5, 0.5])[:, None] * curvature)


def _on(mesh: np.ndarray, run: Trajectory) -> np.ndarray:
    return np.stack([np.interp(mesh, run.t, column) for column in run.controls.T], axis=1)


def solve(
    problem: NumericProblem,
    low: np.ndarray,
    high: np.ndarray,
    tolerance: float,
    starts: int,
    hints: Sequence[Trajectory] = (),
) -> ControlSolution:
    """The best of the local minima that the starts lead to. `hints` are further starts."""
    solver = _MeshSolver(problem, low, high)
    mesh = solver.mesh(_INTERVALS[0])
    shapes = islice(_shapes(len(mesh), len(low)), starts if solver.free.any() else 1)
    guesses = [*(low + shape * (high - low) for shape in shapes), *(_on(mesh, hint) for hint in hints)]
    firsts = [first for guess in guesses if (first := solver.resolved(mesh, guess, 1, _ROUGH)).change < 1]
    if not firsts:
        hint = "Simulate the model to see what fails. If it is very stiff, remove its fastest rates."
        raise InputError("not-finite", "the cost could not be integrated for any of the first controls", hint)
    solver.least_size += 1e-3 * max(abs(first.run.cost) for first in firsts)
    parts = max(first.parts for first in firsts)
    rivals = [solver.improved(first.run, mesh, parts, max(_ROUGH, tolerance)) for first in firsts]

    for intervals in _INTERVALS[1:]:
        mesh, coarse = solver.mesh(intervals), _contenders(solver, rivals)
        rivals = [solver.improved(rival.run, mesh, max(rival.parts // 2, 1), tolerance / 4) for rival in coarse]
        best, before = min(zip(rivals, coarse, strict=True), key=lambda pair: pair[0].rank)
        size = solver.size(best.run)
        error = max(best.change, abs(best.run.cost - before.run.cost) / size)
        if error <= tolerance or intervals == _INTERVALS[-1]:
            gap, drift = gap_and_drift(problem, best.run, low, high)
            if converged := error <= tolerance and gap <= 100 * tolerance * size:
                break
    return ControlSolution(best.run, Optimality(error, gap / size, drift / size), converged)


def _shapes(nodes: int, controls: int) -> Iterator[np.ndarray]:
    """First controls, as shares of their ranges: falling, least, most, rising, and then random waves."""
    elapsed, chance = np.linspace(0, 1, nodes)[:, None], np.random.default_rng(0)
    yield from (1 - elapsed, 0 * elapsed, 0 * elapsed + 1, elapsed)
    while True:
        pace, phase = chance.uniform(0, 2 * np.pi, (2, controls))
        yield np.clip(0.5 + np.sin(3 * pace * elapsed + phase), 0, 1)


def _contenders(solver: _MeshSolver, rivals: list[_Attempt]) -> list[_Attempt]:
    """The best, and those that are near it in cost but are other minima."""
    best, *rest = sorted(rivals, key=lambda rival: rival.rank)
    kept, size = [best], solver.size(best.run)
    for rival in rest:
        if kept[-1].rank + _ROUGH * size < rival.rank < best.rank + _RIVAL * size:
            kept.append(rival)
    return kept
