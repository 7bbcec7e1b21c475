"""Limits on work that do not depend on the clock.

Every costly operation pays for itself before it begins, at the prices of `limits.py`. So an attempt is given up at the
same place on a fast machine and on a busy one.
"""

import math
import sys
from collections import Counter
from types import TracebackType
from typing import Literal, TypeVar

from symepi.budget.limits import Price

Reason = Literal["work limit", "size limit"]
Cache = TypeVar("Cache", bound=dict)


class LimitReached(BaseException):
    """The work would pass a limit. No library's `except Exception` catches it."""

    def __init__(self, reason: Reason = "size limit") -> None:
        super().__init__(reason)
        self.reason = reason


class Attempt:
    """A block of work that is left as soon as it reaches a limit. The stop is recorded, and the rest goes on.

    It may use `work` units, and no more than a `share` of what the enclosing attempt has left. It can be entered
    several times, as for the steps of a generator, and draws on one allowance. Never yield from inside it.
    """

    def __init__(self, name: str, work: float = math.inf, share: float = 1.0) -> None:
        self.name, self.work, self.share = name, work, share
        self.cost = 0.0
        self.stopped: Reason | None = None
        self.inner_stops: Counter[tuple[str, Reason]] = Counter()
        self.could_use_more = False  # a larger allowance would have let it, or an attempt within it, go further
        self._start = self._end = 0.0
        self._has_own_limit = False

    @property
    def is_whole(self) -> bool:
        """Whether nothing in it was cut short. Only then has a search found "nothing"."""
        return not self.stopped and not self.inner_stops

    def __enter__(self) -> "Attempt":
        global _end
        offered, wanted = (_end - _spent) * self.share, self.work - self.cost
        self._has_own_limit = wanted < offered
        self._start, self._end = _spent, min(_spent + min(wanted, offered), _end)
        _open.append(self)
        _end = self._end
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: TracebackType | None) -> bool:
        global _end
        _open.pop()
        _end = _open[-1]._end if _open else math.inf
        self.cost += _spent - self._start
        if not isinstance(error, LimitReached):
            return False
        self.stopped = error.reason
        self.could_use_more |= error.reason == "work limit"
        if _spent > _end:
            return False  # the enclosing attempt is spent too
        _record(self.name, error.reason, could_use_more=self.could_use_more and not self._has_own_limit)
        return True


_spent, _end = 0.0, math.inf
_open: list[Attempt] = []
_caches: list[dict] = []


def attempt(work: float = math.inf, share: float = 1.0) -> Attempt:
    """`with attempt(...)`: an `Attempt` that is logged under the name of the calling function."""
    return Attempt(_caller(), work, share)


def _caller() -> str:
    return sys._getframe(2).f_code.co_qualname.replace(".<locals>", "")


def _record(name: str, reason: Reason, could_use_more: bool) -> None:
    for enclosing in reversed(_open):
        enclosing.inner_stops[name, reason] += 1
        enclosing.could_use_more |= could_use_more
        could_use_more &= not enclosing._has_own_limit


def note_stop(reason: Reason = "size limit", could_use_more: bool = False) -> None:
    """Record that the calling function passed over some work, or gave it up, for a limit."""
    _record(_caller(), reason, could_use_more)


def charge(price: Price, count: float = 1) -> None:
    """Pay for work that is small, or done already."""
    global _spent
    _spent += price._value_ * count
    if _spent > _end:
        raise LimitReached("work limit")


def afford(price: Price, count: float) -> None:
    """Pay for a call that cannot be interrupted, or refuse it and keep the allowance for something else."""
    if count > affordable(price):
        raise LimitReached("work limit")
    charge(price, count)


def affordable(price: Price | None = None) -> float:
    """How many of these, or how many units, the current attempt can still pay for."""
    return max(_end - _spent, 0) / (price._value_ if price else 1)


def job_cache(cache: Cache) -> Cache:
    """A cache that spares some charges. It is emptied before each job, so that a used worker counts as a new one."""
    _caches.append(cache)
    return cache


def start_job() -> None:
    global _spent
    _spent = 0.0
    for cache in _caches:
        cache.clear()
