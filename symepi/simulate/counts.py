"""A Markov chain counts individuals, so it starts from whole numbers."""

from types import ModuleType

import numpy as np

from symepi.errors import InputError
from symepi.simulate.inputs import Numbers

_MOST = 2**53  # the last count that a float holds exactly
_ROUNDING = 1e-12  # of a formula such as 0.07*N, or of a range that is meant to be whole


def require_counts(module: ModuleType, values: Numbers, initial: Numbers) -> None:
    """Refuse an initial state that is not a count, whether it is given or follows from the values."""
    with np.errstate(all="ignore"):
        starts = module._start([np.float64(values[name]) for name in module.PARAMETERS]) | initial
        for name in module.STATES:
            start = np.ravel(starts[name])
            is_count = (np.abs(start - np.rint(start)) <= _ROUNDING * np.maximum(start, 1)) & (np.rint(start) >= 0)
            if len(wrong := start[~(is_count & (start < _MOST))]):
                message = f"a Markov chain counts individuals, but {name} starts at {wrong[0]:.15g}"
                hint = "Give whole numbers from 0 up. A model in proportions must be written in counts first."
                raise InputError("bad-value", message, hint, about=f"initial.{name}")
