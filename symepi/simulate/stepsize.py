"""The defaults for an SDE's step and reported points."""

import math
from types import ModuleType
from typing import Any

import numpy as np

from symepi.errors import InputError
from symepi.simulate.inputs import Numbers, shape_of

_PROBES = 16
_MOST_STEPS = 1e9


def default_dt(module: ModuleType, arguments: dict[str, Any], values: Numbers, initial: Numbers) -> float:
    """At most 0.01 and a thousandth of the run, and a round number within 2% of the drift's fastest time scale."""
    span = arguments["until"] - arguments["start"]
    rate, dt = _fastest_rate(module, arguments["start"], values, initial), min(span / 1000, 0.01)
    if rate * dt > 0.02:
        decade = 10.0 ** math.floor(math.log10(0.02 / rate))
        dt = max((digit * decade for digit in (1, 2, 5) if digit * decade * rate <= 0.02), default=decade)
    if span / dt > _MOST_STEPS:
        raise InputError("too-large", f"the default step, {dt:g}, would make {span / dt:.0e} steps", "Choose a dt.")
    return dt


def points_on_steps(span: float, dt: float, most: int) -> int:
    """A number of reported points that all fall on steps of `dt`, so that none cuts a step, if there is a fair one."""
    steps = math.ceil(span / dt * (1 - 1e-9))
    intervals = max(count for count in range(1, most) if steps % count == 0)
    return intervals + 1 if intervals >= min(steps, most // 4) else most


def _fastest_rate(module: ModuleType, start: float, values: Numbers, initial: Numbers) -> float:
    """The spectral radius of the Jacobian at the start, at its largest over a few runs from first to last."""
    shape, fastest = shape_of(values, initial), 0.0

    def of_run(given: Numbers, run: int) -> dict[str, Any]:
        return {name: np.broadcast_to(value, shape).flat[run] for name, value in given.items()}

    for run in {round(k * (math.prod(shape) - 1) / (_PROBES - 1)) for k in range(_PROBES)}:
        with np.errstate(all="ignore"):
            numbers, states = module._inputs(of_run(values, run), of_run(initial, run), None)[0], len(module.STATES)
            try:
                slopes = module.jacobian.py_func(start, numbers[:states], numbers[states:])
            except ArithmeticError:
                continue
        fastest = max(fastest, np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))).max())
    return fastest
