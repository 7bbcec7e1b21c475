"""Refusing a request that cannot fit in memory, before any of it is allocated."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from symepi.errors import InputError

_ALWAYS_FITS = 50_000_000
_FOR_THE_COMPILER = 300_000_000  # LLVM aborts the process if it finds no memory
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require(numbers: int, what: str, way_out: str) -> None:
    """Refuse `what`, which holds this many floats, if there is no room for them."""
    size = 8 * numbers
    if size <= _ALWAYS_FITS:
        return
    if (room := available()) is not None and size > 0.9 * room:
        raise InputError("too-large", f"{what} would take {_size(size)}, and {_size(room)} is free", way_out)
    if not _is_granted(size + size // 10 + _FOR_THE_COMPILER):
        raise InputError("too-large", f"{what} would take {_size(size)}, more than this process may have", way_out)


def available() -> int | None:
    """The bytes of the machine or container that are free, or None where the system does not tell, as on Windows."""
    found = []
    with suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            found.append(pages * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        found += [1024 * int(kb) for kb in re.findall(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())]
    for path in _LIMITS:
        with suppress(OSError, ValueError):
            found.append(int(Path(path).read_text()))
    return min(found, default=None)


def _is_granted(size: int) -> bool:
    """Ask for the memory, and give it back untouched. That meets `ulimit` and Windows's limit alike, and is free."""
    try:
        np.empty(size, np.uint8)
    except (MemoryError, ValueError):
        return False
    return True


def _size(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size < 1e18 else "over a billion GB"
