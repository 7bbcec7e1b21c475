"""Telling a shortage of memory from a bug. Under a limit such as `ulimit -v` it comes in several guises."""

import errno
import re

_GUISES = re.compile(r"failed to map segment|cannot allocate memory|can't start new thread|out of memory", re.I)


def is_out_of_memory(error: BaseException | None) -> bool:
    """A library that fails to load says so in an error of its own, with the cause behind it."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if isinstance(error, ImportError | OSError | RuntimeError) and _GUISES.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False
