"""The states of a periodic ODE once in each period, as one parameter varies, in floating point.

The runs are the columns of arrays, each with its own time and step of Dormand and Prince. The states are taken by their
logarithms, since troughs can be very deep.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from symepi.dynamics.delayed_jacobians import within_plane
from symepi.dynamics.equations import Dynamics
from symepi.model import TIME
from symepi.model.records import ByName
from symepi.results.bifurcations import OrbitDiagram, Range

_POINTS, _KEPT, LONGEST_CYCLE = 121, 32, 16
_STAGES = (48, 96, 192, 320)  # periods after which there is a diagram
_MOST_STEPS = 25_000
_TOLERANCE, _CLOSE = 1e-5, 2e-3  # in the logarithms: of a step, and of a return
_FLOOR, _FADED = -570.0, -14.0  # logarithms: of the least number that is followed, and of a fall by a million


def orbit_diagrams(
    dynamics: Dynamics,
    seasons: Mapping[sp.Symbol, sp.Expr],
    period: sp.Expr,
    cycles: int,
    start: Sequence[float],
    span: Range,
) -> Iterator[OrbitDiagram]:
    """After ever longer runs. `dynamics` has a parameter for each of the `seasons`."""
    runs = _Runs(dynamics, seasons, period, cycles, start, span)
    others = ByName((p, v) for p, v in dynamics.model.values.items() if p != span.parameter and p not in seasons)
    for count in _STAGES:
        runs.advance(count)
        periods, samples = zip(*map(runs.fate, range(_POINTS)), strict=True)
        states = ByName[tuple[tuple[float, ...], ...]](
            (x, tuple(tuple(own[i].tolist()) for own in samples)) for i, x in enumerate(dynamics.states)
        )
        unsettled = [len(logs) for logs, own in zip(runs.samples, periods, strict=True) if own is None]
        burn_in = min((length - _KEPT for length in unsettled if length >= _KEPT), default=count - _KEPT)
        first = ByName(zip(dynamics.states, runs.whole(runs.first[:, None])[:, 0].tolist(), strict=True))
        yield OrbitDiagram(span, others, first, burn_in, tuple(runs.values.tolist()), periods, states)
        if not unsettled or runs.steps >= _MOST_STEPS:
            return


class _Runs:
    def __init__(
        self,
        dynamics: Dynamics,
        seasons: Mapping[sp.Symbol, sp.Expr],
        period: sp.Expr,
        cycles: int,
        start: Sequence[float],
        span: Range,
    ) -> None:
        kept, basis = within_plane(dynamics.states, dynamics.totals, dynamics.infected)
        constants = {p: value for p, value in dynamics.values.items() if p != span.parameter and p not in seasons}
        self.basis, point = np.array(basis.xreplace(constants), float), np.array(start, float)
        self.offset = (point - self.basis @ point[kept])[:, None]
        self.infected = [row for row, i in enumerate(kept) if dynamics.states[i] in dynamics.infected]
        safe = {name: sp.Dummy() for name in (span.parameter, *dynamics.states)}  # no name of the user's is code
        rates = [dynamics.rhs[i].xreplace(seasons).xreplace(constants).xreplace(safe) for i in kept]
        self._rates = sp.lambdify([TIME, *safe.values()], rates, "numpy", cse=True)
        self.values = np.linspace(float(span.low), float(span.high), _POINTS)
        length = sp.lambdify([safe[span.parameter]], period.xreplace(constants).xreplace(safe), "numpy")
        with np.errstate(all="ignore"):
            self.period = abs(length(self.values)) * np.ones(_POINTS)
        self.longest = self.period / cycles / 16
        self.first = np.log(np.maximum(point[kept], 1e-6 * point.max()))  # a seed of each state that is absent
        self.first[point[kept] > 0] = np.log(point[kept][point[kept] > 0])
        self.logs = np.repeat(self.first[:, None], _POINTS, axis=1)
        self.t, self.h, self.steps = np.zeros(_POINTS), self.longest / 100, 0
        self.has_failed = ~(np.isfinite(self.period) & (self.period > 0))
        self.samples: list[list[np.ndarray]] = [[] for _ in range(_POINTS)]

    def whole(self, logs: np.ndarray) -> np.ndarray:
        """All states. One that has sunk towards the floor is lost."""
        return self.offset + self.basis @ np.where(logs > _FLOOR / 2, np.exp(logs), 0.0)

    def _growth(self, t: np.ndarray, logs: np.ndarray, out: np.ndarray) -> None:
        x = np.exp(logs)
        for row, rate in enumerate(self._rates(t, self.values, *(self.offset + self.basis @ x))):
            out[row] = rate
        out /= x

    def advance(self, count: int) -> None:
        """Until each run has had this many periods. Those that are there first go on meanwhile."""
        from scipy.integrate import RK45

        slopes, done = np.empty((7, *self.logs.shape)), np.array([len(own) for own in self.samples])
        flat, is_over = slopes.reshape(7, -1), self.has_failed.copy()
        with np.errstate(all="ignore"):
            self._growth(self.t, self.logs, slopes[0])
            while self.steps < _MOST_STEPS and ((done < count) & ~is_over).any():
                is_last = self.h >= self.period - self.t
                h, self.steps = np.where(is_last, self.period - self.t, self.h), self.steps + 1
                for stage, (row, node) in enumerate([*zip(RK45.A[1:], RK45.C[1:], strict=True), (RK45.B, 1.0)], 1):
                    new = self.logs + h * (row[:stage] @ flat[:stage]).reshape(self.logs.shape)
                    self._growth(self.t + node * h, new, slopes[stage])
                error = np.nan_to_num(h * abs(RK45.E @ flat).reshape(new.shape).max(axis=0) / _TOLERANCE, nan=np.inf)
                is_good = (error <= 1) & ~is_over
                wanted = np.minimum(h * np.clip(0.9 * error**-0.2, 0.2, 5), self.longest)
                self.h = np.where(is_good & is_last, np.maximum(wanted, self.h), wanted)
                np.copyto(self.logs, np.maximum(new, _FLOOR), where=is_good)
                np.copyto(slopes[0], slopes[6], where=is_good)
                self.t = np.where(is_good, np.where(is_last, 0.0, self.t + h), self.t)
                self.has_failed |= (self.h < 1e-14 * self.period) & ~is_over
                is_over = self.has_failed | (self.logs[self.infected].max(axis=0) <= _FLOOR)
                for k in np.flatnonzero(is_good & is_last):
                    self.samples[k].append(self.logs[:, k].copy())
                    done[k] += 1

    def fate(self, k: int) -> tuple[int | None, np.ndarray]:
        """The length of a run's cycle, and the samples to show, with a row for each state."""
        nothing = np.empty((len(self.basis), 0))
        if self.logs[self.infected, k].max() <= _FLOOR:
            return 0, nothing
        if self.has_failed[k] or len(self.samples[k]) < _KEPT:
            return None, nothing
        logs = np.array(self.samples[k][-_KEPT:])
        infection, states = logs[:, self.infected].max(axis=1), self.whole(logs.T)
        followed = logs[:, logs.min(axis=0) > _FLOOR / 2]  # without a strain that is lost
        least = np.inf
        for length in range(1, LONGEST_CYCLE + 1) if infection.min() > _FLOOR / 2 else ():
            miss = abs(followed - followed[np.arange(_KEPT) % length]).max()
            if miss < min(_CLOSE, least / 30):  # a run that is slow to settle comes near to many a longer cycle
                return length, states[:, -length:]
            least = min(least, miss)
        falls = np.diff(infection)  # in a trough between outbreaks the fall slows down, as the susceptible return
        is_steady = (falls < 0).all() and falls[-1] < (1 - 10 * _CLOSE) * falls[0]
        return (
            (0, nothing) if is_steady and infection[-1] < self.first[self.infected].max() + _FADED else (None, states)
        )
