"""The numbers behind a phase portrait: the motion at given states, and the equilibria, found numerically."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.stats import qmc

from symepi.model.memory import WITH_MEMORY
from symepi.simulate.run import Run

_STARTS = 32


@dataclass(frozen=True)
class RestPoint:
    state: np.ndarray
    stable: bool


class Motion:
    """The rates of change (for a map, the change in one step) of a run whose parameters are numbers.

    The motion stays in a plane through the run's start: all of the space, unless some sums are conserved.
    """

    def __init__(self, run: Run) -> None:
        module, states = run._module, run._result.x.reshape(len(run.model.states), -1)
        self._field, self._is_map, self._start = module._field, run.model.traits.discrete_time, states[:, 0]
        p = [np.float64(run._arguments["values"][name]) for name in module.PARAMETERS]
        with np.errstate(all="ignore"):
            self._constants = module._constants(np.float64(0), self._start, p)
        self._scale = np.abs(np.where(np.isfinite(states), states, 0)).max(axis=1)
        self._scale[self._scale == 0] = self._scale.max() or 1
        self._samples = 1.5 * self._scale[:, None] * qmc.Sobol(len(states), seed=0).random(2 * _STARTS).T
        rates = np.nan_to_num(self(self._samples), posinf=0, neginf=0)
        self._speed = np.abs(rates).max(axis=1) + 1e-300
        totals = linalg.null_space(rates.T / self._speed, 1e-10).T / self._speed
        self._totals = totals / np.abs(totals * self._scale).max(axis=1, keepdims=True)
        self.plane = linalg.null_space(self._totals) if len(totals) else np.eye(len(states))

    @staticmethod
    def exists_for(run: Run) -> bool:
        """Whether all of the runs move by one law, the same at all times."""
        alike = not any(np.ndim(value) for value in run._arguments["values"].values())
        has_field = run.model.autonomous and run.model.traits not in WITH_MEMORY
        return has_field and alike and bool(np.isfinite(run._result.x[..., 0]).all())

    def __call__(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            rates = np.array(np.broadcast_arrays(x[0], *self._field(np.float64(0), x, self._constants))[1:])
        return rates - x if self._is_map else rates

    def on_grid(self, pair: list[int], across: np.ndarray, up: np.ndarray) -> np.ndarray | None:
        """The motion of two states at these values of them, or None if it depends on others that they do not fix."""
        moved = np.array([across, up]) - self._start[pair, None, None]
        lift = self.plane @ np.linalg.pinv(self.plane[pair])
        others = self.plane @ linalg.null_space(self.plane[pair])
        for direction in others.T:
            shifted = self(self._samples + 0.1 * self._scale.min() * direction[:, None])
            if not np.allclose(shifted[pair], self(self._samples)[pair], rtol=1e-10, atol=0, equal_nan=True):
                return None
        return self(self._start[:, None, None] + np.tensordot(lift, moved, 1))[pair]

    def rest_points(self) -> list[RestPoint]:
        """The isolated equilibria that least squares finds from many starts. One far from the run may be missed."""
        found: list[RestPoint] = []
        starts = self._samples / self._scale[:, None]
        starts[:, _STARTS:] **= 6  # near the faces, where the disease-free points lie
        for start in starts.T:
            if not np.isfinite(self._residual(start)).all():
                continue
            fit = optimize.least_squares(self._residual, start, xtol=1e-14, ftol=1e-14, gtol=1e-15, max_nfev=60)
            new = all(np.abs(point.state / self._scale - fit.x).max() > 1e-5 for point in found)
            isolated = np.isfinite(fit.jac).all() and np.linalg.cond(fit.jac) < 1e7
            feasible = (fit.x > -1e-9).all() or (self._start < 0).any()
            if new and isolated and feasible and np.abs(fit.fun).max() < 1e-11:
                found.append(RestPoint(fit.x * self._scale, self._is_stable(fit.jac)))
        return found

    def _residual(self, scaled: np.ndarray) -> np.ndarray:
        x = scaled * self._scale
        return np.concatenate([self(x) / self._speed, self._totals @ (x - self._start)])

    def _is_stable(self, scaled: np.ndarray) -> bool:
        jacobian = scaled[: len(self._scale)] * self._speed[:, None] / self._scale
        rates = np.linalg.eigvals(self.plane.T @ jacobian @ self.plane)
        margin = np.abs(1 + rates) - 1 if self._is_map else rates.real
        return bool((margin < -1e-7 * np.abs(rates).max()).all())  # the Jacobian is from differences
