"""The safety net under the meter: a price can be wrong, and z3 can overrun its own limit."""

import faulthandler
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_SECONDS_PER_UNIT = 0.004  # four times the usual
_GRACE_SECONDS = 6.0
_is_armed = False


def arm() -> None:
    """Only in a worker, since the watchdog ends the process."""
    global _is_armed
    _is_armed = True


@contextmanager
def watched(work: float) -> Iterator[None]:
    """End this process if the block takes far longer than its work should. The caller then starts another."""
    seconds = min(_GRACE_SECONDS + _SECONDS_PER_UNIT * work, 1e6)
    with ExitStack() as stack:
        if _is_armed and hasattr(signal, "setitimer"):  # it counts CPU time, so a busy machine does not set it off
            signal.setitimer(signal.ITIMER_PROF, seconds)
            stack.callback(signal.setitimer, signal.ITIMER_PROF, 0)
        elif _is_armed:
            faulthandler.dump_traceback_later(2 * seconds, exit=True, file=stack.enter_context(open(os.devnull, "w")))
            stack.callback(faulthandler.cancel_dump_traceback_later)
        yield


@contextmanager
def interrupting(interrupt: Callable[[], None], work: float) -> Iterator[None]:
    """For a library that can be asked to stop, which spares the process. z3 hardly counts its long arithmetic."""
    limit, ended = time.process_time() + 0.2 + _SECONDS_PER_UNIT / 2 * work, threading.Event()

    def watch() -> None:
        while not ended.wait(0.05):
            if time.process_time() > limit:
                logging.getLogger("symepi").info("a call overran its allowance, and the watchdog interrupted it")
                interrupt()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
