"""The least cost over controls that are linear between the nodes of a mesh, which is halved until the cost settles.

The gradient comes from the costates, and scipy's L-BFGS-B takes the steps. Unlike the usual forward-backward sweep,
that cannot cycle, and needs no formula for the optimal control, so it finds bang-bang and singular controls too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from symepi.errors import InputError
from symepi.studies.control.kernel import NumericProblem, Trajectory
from symepi.studies.control.optimality import Optimality, gap_and_drift

_INTERVALS = [2**k for k in range(5, 13)]
_MOST_STEPS = 2**16
_ITERATIONS = 400  # on one mesh
_ROUGH = 1e-4  # the relative error that is allowed on the first mesh, where the starts are compared
_RIVAL = 0.03  # a start whose cost is within this share of the best may yet win on a finer mesh
_JUMP = 1e-10  # the share of the whole time that a control has for a jump


@dataclass(frozen=True)
class ControlSolution:
    run: Trajectory
    optimality: Optimality
    converged: bool


class _Solver:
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

    def resolved(
        self, mesh: np.ndarray, controls: np.ndarray, parts: int, error: float
    ) -> tuple[int, Trajectory, float]:
        """The steps in an interval that give the cost within `error`; the run with twice as many; and its change."""
        cost = self.problem.sweep(mesh, controls, parts)[0]
        while True:
            finer = self.problem.trajectory(mesh, controls, 2 * parts)
            change = abs(finer.cost - cost) / self.size(finer)
            if change <= error or len(finer.t) > _MOST_STEPS:
                return parts, finer, change
            parts, cost = 2 * parts, finer.cost

    def improved(self, start: Trajectory, mesh: np.ndarray, parts: int, error: float) -> tuple[int, Trajectory, float]:
        """The best controls on this mesh. The optimiser may exploit steps that are too long, so they are checked."""
        while True:
            controls = self._descend(start, mesh, parts, error) if self.free.any() else _on(mesh, start)
            needed, run, change = self.resolved(mesh, controls, parts, error)
            if needed == parts or (needed <= 2 * parts and change <= error):
                return needed, run, change
            parts = needed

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
    problem: NumericProblem, low: np.ndarray, high: np.ndarray, tolerance: float, hints: Sequence[Trajectory] = ()
) -> ControlSolution:
    """The best of the local minima that several starts lead to. `hints` are further starts."""
    solver = _Solver(problem, low, high)
    mesh = solver.mesh(_INTERVALS[0])
    elapsed = np.linspace(0, 1, len(mesh))[:, None]
    shapes = [0 * elapsed, 0 * elapsed + 1, 1 - elapsed, elapsed] if solver.free.any() else [0 * elapsed]
    guesses = [*(low + shape * (high - low) for shape in shapes), *(_on(mesh, hint) for hint in hints)]
    starts = [solver.resolved(mesh, guess, 1, _ROUGH) for guess in guesses]
    if not (starts := [start for start in starts if start[2] < 1]):
        hint = "Simulate the model to see what fails. If it is very stiff, remove its fastest rates."
        raise InputError("not-finite", "the cost could not be integrated for any of the first controls", hint)
    solver.least_size += 1e-3 * float(np.ptp([run.cost for _, run, _ in starts]))
    parts = max(parts for parts, _, _ in starts)
    rivals = [solver.improved(run, mesh, parts, max(_ROUGH, tolerance)) for _, run, _ in starts]

    for intervals in _INTERVALS[1:]:
        mesh, rivals = solver.mesh(intervals), _contenders(solver, rivals)
        steps = [
            solver.resolved(mesh, _on(mesh, run), max(parts // 2, 1), tolerance / 4)[0] for parts, run, _ in rivals
        ]
        refined = [solver.improved(rival[1], mesh, n, tolerance / 4) for rival, n in zip(rivals, steps, strict=True)]
        best = int(np.argmin([np.nan_to_num(run.cost, nan=np.inf) for _, run, _ in refined]))
        (_, run, change), before, rivals = refined[best], rivals[best][1], refined
        gap, drift = gap_and_drift(problem, run, low, high)
        size = solver.size(run)
        optimality = Optimality(max(abs(run.cost - before.cost) / size, change), gap / size, drift / size)
        if converged := optimality.cost_error <= tolerance and optimality.hamiltonian_gap <= 100 * tolerance:
            break
    return ControlSolution(run, optimality, converged)


def _contenders(solver: _Solver, rivals: list[tuple[int, Trajectory, float]]) -> list[tuple[int, Trajectory, float]]:
    """The best, and those that are near it in cost but are other minima."""
    kept, *rest = sorted(rivals, key=lambda rival: np.nan_to_num(rival[1].cost, nan=np.inf))
    found, size = [kept], solver.size(kept[1])
    for rival in rest:
        if rival[1].cost - found[-1][1].cost > _ROUGH * size and rival[1].cost - kept[1].cost < _RIVAL * size:
            found.append(rival)
    return found
