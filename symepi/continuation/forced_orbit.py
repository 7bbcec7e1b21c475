"""The endemic solution with the period of the seasons, and its Floquet multipliers, in floating point.

It is followed from the endemic equilibrium of the averaged model as the forcing is turned up, by Newton's method on
the map over one period. The states are taken by their logarithms, since troughs can be very deep.
"""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from symepi.dynamics.delayed_jacobians import within_plane
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.exact_points import points_at
from symepi.model import TIME
from symepi.model.calculus import jacobian
from symepi.model.records import ByName
from symepi.results.seasons import ForcedOrbit

_MOST_RATES = 80_000  # evaluations of the right-hand side in all


class _TooLong(Exception):
    pass


def forced_orbit(
    dynamics: Dynamics, seasons: Mapping[sp.Symbol, sp.Expr], period: float, cycles: int
) -> ForcedOrbit | None:
    """`dynamics` has a parameter for each of the `seasons`. None unless one endemic point leads to such a solution."""
    points = points_at(dynamics, dynamics.values, lambda face: face.name == "endemic").found
    if len(points) != 1 or min(points[0].state) <= 0:
        return None
    shooting = _Shooting(dynamics, seasons, points[0].state, period, cycles)
    strength, step, logs, multipliers = 0.0, 0.5, np.log(shooting.start), np.empty(0)
    try:
        while strength < 1 and step > 1e-2:
            if (found := shooting.solved(logs, trial := min(strength + step, 1))) is None:
                step /= 4
            else:
                strength, step, (logs, multipliers) = trial, 1.5 * step, found
    except _TooLong:
        return None
    state = shooting.whole(np.exp(logs))
    if strength < 1 or min(state) <= 0:
        return None
    multipliers = np.where(abs(multipliers) < 1e-9, 0, multipliers)  # below the error of the integration
    ordered = sorted(map(complex, multipliers), key=lambda z: (-abs(z), -z.imag))
    return ForcedOrbit(ByName(zip(dynamics.states, state, strict=True)), tuple(ordered))


class _Shooting:
    def __init__(
        self, dynamics: Dynamics, seasons: Mapping[sp.Symbol, sp.Expr], point: list[float], period: float, cycles: int
    ) -> None:
        values, strength = dynamics.values, sp.Dummy()
        kept, basis = within_plane(dynamics.states, dynamics.totals, dynamics.infected)
        self.period, self.cycles, self.spent, self.point = period, cycles, 0, np.array(point)
        self.start, self.basis = self.point[kept], np.array(basis.xreplace(values), float)
        states = [sp.Dummy() for _ in dynamics.states]  # no name of the user's gets into the code
        forcing = {name: values[name] + strength * (body - values[name]) for name, body in seasons.items()}
        constants = {p: value for p, value in values.items() if p not in seasons}
        rates = [dynamics.rhs[i].xreplace(dict(zip(dynamics.states, states, strict=True))) for i in kept]
        both = sp.Matrix(rates).row_join(sp.Matrix(jacobian(rates, states) * basis))
        self.both = sp.lambdify([TIME, strength, states], both.xreplace(forcing).xreplace(constants).tolist(), "math")

    def whole(self, kept: np.ndarray) -> list[float]:
        """All states. The offset comes first, so that a tiny state is not lost in a difference."""
        return (self.point - self.basis @ self.start + self.basis @ kept).tolist()

    def _field(self, t: float, y: np.ndarray, strength: float) -> np.ndarray:
        size, self.spent = len(self.start), self.spent + 1
        if self.spent > _MOST_RATES:
            raise _TooLong
        x = np.exp(y[:size])
        both = np.array(self.both(t, strength, self.whole(x)), float)
        growth = both[:, 0] / x
        slopes = both[:, 1:] * x / x[:, None] - np.diag(growth)
        return np.append(growth, slopes @ y[size:].reshape(size, size))

    def solved(self, logs: np.ndarray, strength: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The logarithms at time 0, and the multipliers."""
        from scipy.integrate import solve_ivp

        size, options = len(logs), {"rtol": 1e-10, "atol": 1e-10, "max_step": self.period / self.cycles / 16}
        for _ in range(8):
            try:
                with np.errstate(all="ignore"):
                    start = np.append(logs, np.eye(size))
                    run = solve_ivp(self._field, (0, self.period), start, "DOP853", args=(strength,), **options)
                monodromy = run.y[size:, -1].reshape(size, size)
                step = np.linalg.solve(np.eye(size) - monodromy, run.y[:size, -1] - logs)
            except (ArithmeticError, ValueError):
                return None
            if not run.success or not abs(step).max() < 3:
                return None
            logs = logs + step
            if abs(step).max() < (1e-7 if strength == 1 else 1e-2):
                return logs, np.linalg.eigvals(monodromy)
        return None
