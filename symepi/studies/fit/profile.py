"""Profile-likelihood intervals, for the unknowns and for any function of them (Raue et al. 2009).

The profile of a quantity q is the least misfit among the points with each value of q. No constraint is needed to find
it: whichever point minimises misfit + ((q - aim)/slack)^2 is the best of those that share its q. Each end of each
interval moves its aim outwards until the misfit has risen by 3.8415, and all do so together, one in each lane.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symepi.simulate.progress import Progress
from symepi.studies.common import Z_95, IntervalEstimate
from symepi.studies.fit.likelihood import Likelihood
from symepi.studies.fit.search import Quadratics, minimise
from symepi.studies.formulas import ArrayFunction

_ROUNDS, _STEPS = 60, 60  # of moves of an aim, and of the search at each
_CLOSE = 2e-3  # to the end, in the root of the misfit's rise; the rest is interpolated
_FAR = 1e5  # a function that has changed by this factor is taken to have no bound
_DIFFERENCE = 1e-5
_MOST_WORK = 3e8  # of the simulator, for one fit: about a minute


class BetterFit(Exception):
    """A profile has passed a point that is more likely than the estimate."""

    def __init__(self, point: np.ndarray) -> None:
        self.point = point


class _Visit(NamedTuple):
    aim: float
    level: float  # of the quantity
    depth: float  # the root of the misfit's rise
    point: np.ndarray


@dataclass
class _IntervalEnd:
    """The walk of one quantity to one side. `value` is None until it has ended."""

    quantity: int
    side: int
    slack: float
    aim: float
    inside: _Visit
    last: _Visit
    heading: np.ndarray  # how the point moves with the aim
    outside: _Visit | None = None
    value: float | None = None
    is_crossing: bool = False  # and not a bound, or unknown

    def resume(self, visit: _Visit) -> None:
        self.inside = self.last = visit
        self.aim, self.outside, self.value, self.is_crossing = visit.aim + 3 * self.side * self.slack, None, None, False

    def start(self) -> np.ndarray:
        """Of the next search: along the profile if that is a short way, else at a point that is known to be on it."""
        move = (self.aim - self.inside.aim) * self.heading
        return self.inside.point + move if np.abs(move).max() < 0.5 else self.inside.point

    def move_aim(self, visit: _Visit) -> None:
        """By the secant method: within the bracket once there is one, and in bounded strides before."""
        before, self.last = self.last, visit
        if visit.depth < Z_95:
            self.inside = visit
        else:
            self.outside = visit
        stride, rise = visit.aim - before.aim, visit.depth - before.depth
        self.heading = (visit.point - before.point) / stride if stride else 0 * self.heading
        secant = (Z_95 - visit.depth) * stride / rise if rise and math.isfinite(rise) else math.nan
        if self.outside:
            low, high = sorted((self.inside.aim, self.outside.aim))
            if low < visit.aim + secant < high:
                self.aim = visit.aim + secant
            elif max(visit.depth, before.depth) < Z_95:  # the point outside may have been on a worse branch
                self.aim, self.outside = self.outside.aim, None
            else:
                self.aim = (low + high) / 2
        else:
            longest = min(max(3 * abs(stride), self.slack), 1.5)
            self.aim = self.inside.aim + self.side * min(self.side * secant if self.side * secant > 0 else 2, longest)


class Profiles:
    """The quantities are the coordinates at `places`, and then the `functions` of the unknowns' values."""

    def __init__(
        self, likelihood: Likelihood, best: np.ndarray, places: Sequence[int], functions: Sequence[ArrayFunction]
    ) -> None:
        self.likelihood, self.space, self.best = likelihood, likelihood.coordinates, best
        self.places, self.functions = list(places), functions
        self.sizes = np.array([abs(float(function(self.space.columns(best)))) or 1.0 for function in functions])
        self.scales = np.concatenate([self.space.scale[self.places], 1e-3 * self.sizes])
        about = likelihood(best[None])
        self.least = float(about.value[0])
        curvatures, axes = np.linalg.eigh(about.hessian[0])
        self.covariance = (axes / np.maximum(curvatures / 2, 1e-14 * curvatures[-1] + 1e-8)) @ axes.T
        self.in_pieces = False  # whether likely values were found beyond a gap

    def intervals(self, others: np.ndarray, report: Progress) -> list[IntervalEstimate]:
        """`others` are further local optima, whose branches of a profile may be the better ones."""
        if not len(self.scales):
            return []
        levels, gradients = (part[0] for part in self._levels(self.best[None]))
        errors = np.sqrt(np.einsum("qi,ij,qj->q", gradients, self.covariance, gradients))
        ends = []
        for quantity, (level, error) in enumerate(zip(levels.tolist(), errors.tolist(), strict=True)):
            top, width = _Visit(level, level, 0.0, self.best), min(error, 0.5) or 0.5
            heading = self.covariance @ gradients[quantity] / (error**2 or 1.0)
            for side in (-1, 1):
                ends.append(_IntervalEnd(quantity, side, width / 10, level + side * Z_95 * width, top, top, heading))
        # A loose unknown may have run off to where it has no effect, and cannot find its way back from there.
        restarts = np.vstack([others, self.space.guess]) if errors.max(initial=0) > 1 else others
        for _ in range(4):
            self._walk(ends, report)
            if not (self._resume_on_better_branches(ends, restarts) or self._resume_beyond(ends, others)):
                break
        found = [math.nan if end.value is None else end.value for end in ends]
        return [IntervalEstimate(*parts) for parts in zip(self.values(), found[::2], found[1::2], strict=True)]

    def values(self) -> list[float]:
        """Of the quantities, at the best point."""
        values = self.scales * np.sinh(self._levels(self.best[None])[0][0])
        at_zero = (self.best <= self.space.low) & (self.space.bounds[0] == 0)  # as near as the search goes
        values[: len(self.places)][at_zero[self.places]] = 0
        return values.tolist()

    @property
    def is_out_of_work(self) -> bool:
        return self.likelihood.predictor.work > _MOST_WORK

    def _levels(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each quantity on the scale of a coordinate, as (points, quantities), and its gradient."""
        size = points.shape[1]
        levels = points[:, self.places]
        gradients = np.broadcast_to(np.eye(size)[self.places], (*levels.shape, size))
        if not self.functions:
            return levels, gradients
        steps = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        moved = np.clip(points + steps[:, None], self.space.low, self.space.high)
        columns = self.space.columns(moved)
        found = np.arcsinh(np.stack([function(columns) for function in self.functions], -1) / (1e-3 * self.sizes))
        slopes = (found[1 : size + 1] - found[size + 1 :]) / (moved[1 : size + 1] - moved[size + 1 :]).sum(-1)[
            ..., None
        ]
        return np.hstack([levels, found[0]]), np.hstack([gradients, slopes.transpose(1, 2, 0)])

    def _visit(self, ends: Sequence[_IntervalEnd], starts: np.ndarray) -> tuple[list[_Visit], np.ndarray]:
        """The point of its profile that each end aims at, and whether the search for it converged."""
        quantities = np.array([end.quantity for end in ends])
        aims, slacks = np.array([[end.aim, end.slack] for end in ends]).T

        def penalised(points: np.ndarray, lanes: np.ndarray) -> Quadratics:
            value, gradient, hessian = self.likelihood(points)
            levels, slopes = (part[np.arange(len(lanes)), quantities[lanes]] for part in self._levels(points))
            miss, slopes = (levels - aims[lanes]) / slacks[lanes], slopes / slacks[lanes, None]
            bend = 2 * slopes[:, None] * slopes[..., None]
            return Quadratics.where_finite(value + miss**2, gradient + 2 * miss[:, None] * slopes, hessian + bend)

        found = minimise(penalised, starts, self.space.low, self.space.high, _STEPS, 2e-5)
        levels = self._levels(found.points)[0][np.arange(len(ends)), quantities]
        rises = np.nan_to_num(
            found.about.value - ((levels - aims) / slacks) ** 2 - self.least, nan=np.inf, posinf=np.inf
        )
        if rises.min() < -2e-3:
            raise BetterFit(found.points[rises.argmin()])
        depths = np.sqrt(np.maximum(rises, 0))
        return list(map(_Visit, aims.tolist(), levels.tolist(), depths.tolist(), found.points)), found.converged

    def _walk(self, ends: Sequence[_IntervalEnd], report: Progress) -> None:
        for _ in range(_ROUNDS):
            going = [end for end in ends if end.value is None]
            report(len(ends) - len(going), len(ends))
            if not going or self.is_out_of_work:
                break
            visits, converged = self._visit(going, np.array([end.start() for end in going]))
            for end, visit, is_sound in zip(going, visits, converged, strict=True):
                if abs(visit.depth - Z_95) < _CLOSE and is_sound:
                    self._cross(end, visit)
                elif visit.depth < Z_95 and (limit := self._limit(end, visit, is_sound)) is not None:
                    end.value, end.inside = limit, visit
                else:
                    end.move_aim(visit)
        for end in (end for end in ends if end.value is None):
            end.value = math.nan

    def _cross(self, end: _IntervalEnd, visit: _Visit) -> None:
        rise = visit.depth - end.last.depth
        slope = (visit.level - end.last.level) / rise if 1e-4 < abs(rise) < math.inf else 0.0
        end.inside, end.is_crossing = visit, not self._is_held_back(visit.point)
        level = visit.level + (Z_95 - visit.depth) * slope
        end.value = self._value(end, level) if end.is_crossing else self._bound(end)

    def _is_held_back(self, point: np.ndarray) -> bool:
        """Whether the misfit has risen only because an unknown is at the end of the range that is searched."""
        at_limit = (np.array([point <= self.space.low, point >= self.space.high]) & ~self.space.is_stated).any(axis=0)
        if not at_limit.any():
            return False
        pull = self.likelihood(point[None]).gradient[0] * np.tanh(point)  # in the logarithm of each value
        return bool((np.abs(pull[at_limit]) > 0.01).any())

    def _limit(self, end: _IntervalEnd, visit: _Visit, is_sound: bool) -> float | None:
        """The end of an interval whose walk is within the likely values, and can go no further."""
        value = self._value(end, visit.level)
        if end.quantity < len(self.places):
            edge = (self.space.high if end.side > 0 else self.space.low)[self.places[end.quantity]]
            if end.side * (visit.level - edge) >= 0:
                return self._bound(end)
        elif not 1 / _FAR < abs(value) / self.sizes[end.quantity - len(self.places)] < _FAR:
            if end.side * value > _FAR * self.sizes[end.quantity - len(self.places)]:
                return end.side * math.inf
            if abs(visit.level - visit.aim) > 1:  # it tends to 0, and does not pass it
                return 0.0
        if abs(visit.level - visit.aim) < max(50 * end.slack, 1.0):
            return None
        # The quantity does not follow its aim: the unknowns are at their bounds, or the runs fail from here on.
        return self._bound(end) if self._is_held_back(visit.point) else value if is_sound else math.nan

    def _value(self, end: _IntervalEnd, level: float) -> float:
        return float(self.scales[end.quantity] * np.sinh(level))

    def _bound(self, end: _IntervalEnd) -> float:
        if end.quantity < len(self.places):
            return float(self.space.bounds[int(end.side > 0), self.places[end.quantity]])
        return 0.0 if end.side * end.inside.level < 0 else end.side * math.inf

    def _resume_on_better_branches(self, ends: Sequence[_IntervalEnd], restarts: np.ndarray) -> bool:
        """Seek each end again from other starts."""
        crossings = [end for end in ends if end.is_crossing]
        if not crossings or not len(restarts) or self.is_out_of_work:
            return False
        repeated = [end for end in crossings for _ in restarts]
        visits, _ = self._visit(repeated, np.tile(restarts, (len(crossings), 1)))
        for end, visit in zip(repeated, visits, strict=True):
            if visit.depth < end.inside.depth - 5 * _CLOSE and abs(visit.level - visit.aim) < end.slack:
                end.resume(visit)
        return any(end.value is None for end in ends)

    def _resume_beyond(self, ends: Sequence[_IntervalEnd], others: np.ndarray) -> bool:
        """Each likely point that is known must lie within every interval."""
        points = np.vstack([others, *(end.inside.point for end in ends)])
        rises = self.likelihood(others).value - self.least if len(others) else []
        depths = np.concatenate([np.sqrt(np.maximum(rises, 0)), [end.inside.depth for end in ends]])
        points, depths = points[depths < Z_95 + _CLOSE], depths[depths < Z_95 + _CLOSE]
        levels = self._levels(points)[0]
        for end in (end for end in ends if end.is_crossing):
            k = int(np.argmax(end.side * levels[:, end.quantity]))
            if end.side * ((level := float(levels[k, end.quantity])) - end.inside.level) > end.slack:
                self.in_pieces |= bool(depths[k] < Z_95 - 0.1)
                end.resume(_Visit(level, level, float(depths[k]), points[k]))
        return any(end.value is None for end in ends)
