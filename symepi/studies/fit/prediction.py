"""What a model predicts for the data, with its derivatives, for many sets of values at once: one in each lane."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import sympy as sp

from symepi.model import TIME
from symepi.model.kinds import DDE, MAP, ODE, ModelKind
from symepi.simulate import execution, loading
from symepi.studies.fit.sensitivities import ObservedSystem, increase, with_sensitivities
from symepi.studies.fit.unknowns import Coordinates
from symepi.studies.formulas import Columns, array_function, fixed_values

# A run that needs more steps than this is at values far from any that fit.
_CLOSELY = {"rtol": 1e-10, "max_steps": 50_000}
_OPTIONS: Mapping[ModelKind, Mapping[str, float]] = {ODE: _CLOSELY, MAP: {}, DDE: _CLOSELY}
KINDS = tuple(_OPTIONS)
_MOST_EQUATIONS = 100  # more would take longer to compile than differences take to run
_DIFFERENCE = 1e-4  # in a coordinate


class _Runner:
    """Runs a system, and works out its outputs."""

    def __init__(self, system: ObservedSystem) -> None:
        self.module, self.options = loading.module_of(system.model), _OPTIONS[system.model.traits]
        calls = sorted(sp.Tuple(*system.outputs).atoms(increase), key=str)
        self.increases = [str(call) for call in calls]
        self.levels = array_function([call.args[0] for call in calls])
        named = dict(zip(calls, map(sp.Symbol, self.increases), strict=True))
        self.outputs = array_function([output.xreplace(named) for output in system.outputs])
        self.starts = array_function(system.starts)

    def __call__(self, given: Columns, times: np.ndarray) -> tuple[np.ndarray, int]:
        """An array of (outputs, runs, times), with NaN for a run that failed; and the work. `times[0]` is the start."""
        module, starts = self.module, self.starts(given)
        values = {name: given.get(name, math.nan) for name in module.PARAMETERS}
        initial = dict(zip(module.STATES, starts, strict=True))
        request = {"start": times[0], "until": times[-1], "times": times, "values": values, "initial": initial}
        run = execution.execute(module, starts.shape[1], 1, {**request, **self.options})
        columns = {name: np.asarray(value)[..., None] for name, value in given.items()} | run.changed
        columns |= dict(zip(module.STATES, run.x, strict=True)) | {TIME.name: times}
        if self.increases:
            levels = self.levels(columns)
            columns |= dict(zip(self.increases, np.diff(levels, prepend=levels[..., :1]), strict=True))
        outputs = self.outputs(columns)
        outputs[:, (run.status != execution.OK) & (run.status != execution.NEGATIVE)] = np.nan
        return outputs, len(module.STATES) * int(max(run.steps.max(), run.steps.sum() / 4))


_runner = lru_cache(maxsize=8)(_Runner)


class Predictor:
    """Takes points in the coordinates of the search, of which the first are the model's `unknowns`.

    The derivatives come from the sensitivity equations. Where those do not hold, have no value or are too many, they
    come from central differences, whose runs go in the lanes as well.
    """

    def __init__(
        self, system: ObservedSystem, unknowns: tuple[str, ...], coordinates: Coordinates, times: np.ndarray
    ) -> None:
        model = system.model
        self.coordinates, self.count, self.series = coordinates, len(unknowns), len(system.outputs)
        self.work = 0  # so far, in steps times equations; four lanes cost what one does
        in_time = [*model.rhs, *system.outputs, *(formula for event in model.events for formula in event.formulas)]
        self.values = fixed_values(model, in_time, [*unknowns, *map(str, model.states), TIME.name])
        self.values |= fixed_values(model, system.starts, unknowns)
        self.values |= {name.name: float(value) for name, value in model.values.items() if name.name not in unknowns}
        self.by_equations = system.is_smooth and len(model.states) * (len(unknowns) + 1) <= _MOST_EQUATIONS
        if self.by_equations:
            self._run = _runner(with_sensitivities(system, unknowns))
            self.by_equations = bool(np.isfinite(self._outputs(coordinates.guess[None], times)).all())
        if not self.by_equations:
            self._run = _runner(system)

    def means(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        """An array of (series, points, times)."""
        return self._outputs(points, times)[: self.series]

    def with_slopes(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means, and their derivatives in the coordinates as (unknowns, series, points, times)."""
        if self.by_equations:
            outputs = self._outputs(points, times).reshape(-1, self.series, len(points), len(times))
            return outputs[0], outputs[1:] * self.coordinates.slopes(points).T[: self.count, None, :, None]
        steps = _DIFFERENCE * np.eye(self.count, points.shape[1])[:, None]
        above, below = (np.clip(points + step, self.coordinates.low, self.coordinates.high) for step in (steps, -steps))
        moved = np.concatenate([points[None], above, below]).reshape(-1, points.shape[1])
        outputs = self._outputs(moved, times).reshape(self.series, -1, len(points), len(times)).swapaxes(0, 1)
        widths = (above - below).sum(axis=-1)[:, None, :, None]
        return outputs[0], (outputs[1 : self.count + 1] - outputs[self.count + 1 :]) / widths

    def _outputs(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        outputs, work = self._run({**self.values, **self.coordinates.columns(points)}, times)
        self.work += work
        return outputs
