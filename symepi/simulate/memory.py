"""Refusing a request that cannot fit in memory, before any of it is allocated."""

import os
import re
from contextlib import suppress
from pathlib import Path

from symepi.errors import InputError

_ALWAYS_FITS = 50_000_000
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require(numbers: int, what: str, way_out: str) -> None:
    """Refuse `what`, which holds this many floats, if there is no room for them."""
    if 8 * numbers > _ALWAYS_FITS and 8 * numbers > 0.9 * (room := available()):
        raise InputError("too-large", f"{what} would take {_size(8 * numbers)}, and {_size(room)} is free", way_out)


def available() -> int:
    """The bytes that this process could still use, as far as the system tells."""
    found = [2**40]
    with suppress(AttributeError, ValueError, OSError):
        found = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        found += [1024 * int(kb) for kb in re.findall(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())]
    for path in _LIMITS:
        with suppress(OSError, ValueError):
            found.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            found.append(limit)
    return min(found)


def _size(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size < 1e18 else "over a billion GB"
