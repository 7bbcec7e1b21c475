"""Time limits: a worker process that can be killed, and a clock that the work inside it consults."""

from symepi.budget.clock import OutOfTime, allow, check_time, note_stop, remaining, stops
from symepi.budget.worker import Fault, Interrupted, stream, warm_up

__all__ = [
    "Fault",
    "Interrupted",
    "OutOfTime",
    "allow",
    "check_time",
    "note_stop",
    "remaining",
    "stops",
    "stream",
    "warm_up",
]
