"""How well a solution meets Pontryagin's conditions. Those on the states and the costates hold by construction."""

from dataclasses import dataclass

import numpy as np

from symepi.studies.control.kernel import NumericProblem, Trajectory

_TRIALS = np.linspace(0, 1, 9)[:, None]  # across a control's range


@dataclass(frozen=True)
class Optimality:
    """Each is 0 for an exact solution. Those of H and of the cost are shares of the cost."""

    cost_error: float  # its change when the mesh was last halved, and when the steps were
    hamiltonian_gap: float  # the integral of H less its least value over each control
    hamiltonian_drift: float  # the integral of |H - its mean|; NaN where the problem depends on t


def gap_and_drift(problem: NumericProblem, run: Trajectory, low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    """The least value of H is sought on a grid and by Newton's step, which finds it where H is quadratic."""
    columns, steps = problem.columns(run), np.diff(run.t)

    def integral(values: np.ndarray) -> float:
        return float(steps @ (values[1:] + values[:-1])) / 2

    hamiltonian = problem.generated.hamiltonian(columns)[0]
    slopes, curvatures = np.split(problem.generated.slopes_and_curvatures(columns), 2)
    gap = 0.0
    for j, name in enumerate(problem.controls):
        newton = np.clip(run.controls[:, j] - slopes[j] / curvatures[j], low[j], high[j])
        trials = np.vstack(
            [np.broadcast_to(low[j] + _TRIALS * (high[j] - low[j]), (len(_TRIALS), len(newton))), newton]
        )
        least = np.fmin.reduce(problem.generated.hamiltonian(columns | {name: trials})[0])
        gap += integral(np.maximum(hamiltonian - least, 0))
    drift = integral(np.abs(hamiltonian - integral(hamiltonian) / steps.sum()))
    return gap, drift if problem.is_autonomous else np.nan
