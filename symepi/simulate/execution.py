"""Calling a generated module: across threads, with its errors and failed runs put into words."""

import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from symepi.errors import InputError
from symepi.simulate import cache

STATUSES = ("ok", "blew up", "not a number", "out of steps", "negative")  # as in the generated modules
OK, NEGATIVE = 0, 4
_CHUNK = 4000  # runs whose table fits in a processor's cache; a power of two would map its rows to the same lines
_LANES = 32
_CURES = {
    "blew up": "blew up",
    "not a number": "reached a state at which the equations give no number",
    "out of steps": "ran out of steps (raise max_steps, or rtol)",
}


def execute(module: ModuleType, runs: int, threads: int, arguments: dict[str, Any]) -> Any:
    """`module.simulate(**arguments)`, for this many runs."""
    try:
        if threads == 1 or runs <= _LANES:
            return module.simulate(**arguments)
        chunk = min(_LANES * -(-runs // (_LANES * threads)), _CHUNK)
        return module.simulate(**arguments, pool=_helpers(threads - 1, os.getpid()), chunk=chunk)
    except getattr(module, "NoEndemicPoint", ()) as error:
        where = ", ".join(f"{name} = {value:g}" for name, value in error.args[0].items() if value == value)
        message = "the noise uses endemic(...), but no endemic equilibrium was found" + f" at {where}" * bool(where)
        raise InputError("no-endemic-point", message, "There is none as a rule where R0 < 1.") from None
    finally:
        cache.seal(module)


@lru_cache(maxsize=2)
def _helpers(count: int, _process: int) -> ThreadPoolExecutor:
    """Threads that outlast a call, since a new one is slow to get a processor of its own. A forked child has none."""
    return ThreadPoolExecutor(count, "symepi")


def warn_of(codes: np.ndarray, kind: str, rule: str | None) -> None:
    """One warning for all the runs that did not end well."""
    if not codes.any():
        return
    causes = dict(_CURES)
    if kind != "ode":  # these run on after an overflow, which soon turns into NaN
        causes["not a number"] = "overflowed or turned NaN"
    if kind == "map" or rule == "allow":
        causes["negative"] = "left the positive orthant"
    counts = {cause: np.count_nonzero(codes == STATUSES.index(status)) for status, cause in causes.items()}
    if codes.size == 1:
        parts = [f"the run {cause}" for cause, count in counts.items() if count]
    else:
        parts = [f"{count:,} of {codes.size:,} runs {cause}" for cause, count in counts.items() if count]
    if parts:
        warnings.warn("; ".join(parts), RuntimeWarning, stacklevel=3)


def words(codes: np.ndarray) -> Any:
    """Statuses as text: one string for one run, else an array of them."""
    return np.array(STATUSES, object)[codes]
