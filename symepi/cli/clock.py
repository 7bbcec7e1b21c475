"""How much of `--budget` is left, counted from the start of the command."""

import time

_started = time.monotonic()


def start(with_process: bool) -> None:
    """Start the clock: now, or when the process began, for which the processor time used so far is the estimate."""
    global _started
    _started = time.monotonic() - (time.process_time() if with_process else 0)


def left(budget: float) -> float:
    """The seconds until the budget ends; below 0 once it has."""
    return budget - (time.monotonic() - _started)


def for_work(budget: float) -> float:
    """The seconds that a computation may take from now, so that its report is still written within the budget."""
    reserve = 0.45 + min(0.05 * budget, 3)
    return max(left(budget) - reserve, 0.01)
