"""Calling a generated module: across threads, with its errors put into words."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from symepi.errors import InputError
from symepi.simulate import cache

STATUSES = ("ok", "blew up", "not a number", "out of steps", "negative", "underflow")  # as in the generated modules
OK, NEGATIVE = 0, 4
_CHUNK = 4000  # runs whose table fits in a processor's cache; a power of two would map its rows to the same lines
_LANES = 32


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
    except getattr(module, "BadMemory", ()) as error:
        raise InputError("bad-value", str(error)) from None
    finally:
        cache.seal(module)


@lru_cache(maxsize=2)
def _helpers(count: int, _process: int) -> ThreadPoolExecutor:
    """Threads that outlast a call, since a new one is slow to get a processor of its own. A forked child has none."""
    return ThreadPoolExecutor(count, "symepi")


def words(codes: np.ndarray) -> Any:
    """Statuses as text: one string for one run, else an array of them."""
    return np.array(STATUSES, object)[codes]
