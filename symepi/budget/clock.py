"""Nested time limits for work that can stop by itself."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_deadlines = [(math.inf, math.inf)]  # by the wall clock, and by this process's CPU time
_alarms = False
_stops = 0


class OutOfTime(BaseException):
    """A step passed its time limit, or would grow too large to meet it. No library's `except Exception` catches it."""


def remaining() -> float:
    wall, cpu = _deadlines[-1]
    return min(wall - time.monotonic(), cpu - time.process_time())


def check_time() -> None:
    if remaining() <= 0:
        raise OutOfTime


def note_stop() -> None:
    """Record that some work was left undone for a limit of time or size."""
    global _stops
    _stops += 1


def stops() -> int:
    """How often that has happened. A search during which it grows was cut short, and has not found "nothing"."""
    return _stops


def use_alarms() -> None:
    """Let limits interrupt Python code that never calls `check_time`. Only for a process that is ours."""
    global _alarms

    def ring(_signal: int, frame: FrameType | None) -> None:
        # Raised on the way into or out of an `allow`, the exception would pass it by and end the enclosing block.
        if frame is None or frame.f_globals.get("__name__") not in (__name__, "contextlib"):
            check_time()

    if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGALRM, ring)
        _alarms = True


def _set_alarm() -> None:
    if _alarms:  # it repeats, since an exception raised inside a finaliser is lost
        signal.setitimer(signal.ITIMER_REAL, 0 if remaining() > 1e8 else max(remaining(), 0) + 0.02, 0.05)


@contextmanager
def allow(seconds: float) -> Iterator[None]:
    """Run the block for at most `seconds`, and within any enclosing limit. Past that it is left in silence.

    An inner limit counts CPU time as far as the outer one allows, so that a busy machine gives the same answers.
    If the enclosing limit has passed too, `OutOfTime` goes on up to it. Never yield from inside the block.
    """
    depth = len(_deadlines)
    (wall, cpu), now = _deadlines[-1], time.monotonic()
    patience = max(seconds, min(5 * seconds, (wall - now) / 2)) if depth > 1 else seconds
    _deadlines.append((min(wall, now + patience), min(cpu, time.process_time() + seconds)))
    try:
        try:
            _set_alarm()
            yield
        finally:
            del _deadlines[depth:]
    except OutOfTime:
        del _deadlines[depth:]
        note_stop()
        check_time()
    finally:
        _set_alarm()
