"""Limits: a meter that counts work, a scheduler that shares it out, and a worker that is killed when time is up."""

from symepi.budget.limits import Price
from symepi.budget.meter import LimitReached, afford, affordable, attempt, charge, job_cache, note_stop
from symepi.budget.worker import Fault, Interrupted, WorkerLost, stream, warm_up

__all__ = [
    "Fault",
    "Interrupted",
    "LimitReached",
    "Price",
    "WorkerLost",
    "afford",
    "affordable",
    "attempt",
    "charge",
    "job_cache",
    "note_stop",
    "stream",
    "warm_up",
]
