"""The worker's side of a check of a model with memory or seasons, whose methods take turns by the meter of work.

A method is a generator that pauses after each piece of its work. The next turn goes to the claim that has had the least
work, and within it to the method that has. So no claim waits for a hard one, and no clock decides the order.
"""

import math
import os
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from symepi.budget.meter import Attempt
from symepi.budget.scheduler import GROWTH
from symepi.budget.watchdog import watched
from symepi.claims import passes
from symepi.claims.passes import Position
from symepi.claims.statement import Statement
from symepi.claims.verdict import CUT_SHORT, OUT_OF_TIME, Verdict
from symepi.errors import InputError
from symepi.model import Model

Check = TypeVar("Check")
T = TypeVar("T")
Turns = Iterator[Verdict | None]


@dataclass(frozen=True)
class CheckMethod(Generic[Check]):
    """It waits until each method before it has had `wait` units of work, or has ended."""

    aim: str
    run: Callable[[Check], Turns]
    wait: float = 0


def is_open(verdict: Verdict) -> bool:
    return verdict.verdict == "supported" and verdict.unfinished


def in_turns(
    methods: Sequence[CheckMethod[Check]], checks: Sequence[Check], verdicts: Sequence[Verdict]
) -> Iterator[tuple[Position, Verdict | None]]:
    """As `passes.progress`. The first method to decide a claim goes on alone, since it may have more to say."""
    verdicts, spent = list(verdicts), [0.0] * len(verdicts)
    jobs = {
        (number, k): (method.run(check), Attempt(method.aim))
        for k, check in enumerate(checks)
        for number, method in enumerate(methods)
        # A remark names the method to which an earlier worker was lost.
        if is_open(verdicts[k]) and not any(f"({method.aim})" in remark for remark in verdicts[k].remarks)
    }
    while jobs:
        _, k = position = min(jobs, key=lambda at: (spent[at[1]], at[1], methods[at[0]].wait + jobs[at][1].cost))
        yield position, None
        (turns, meter), verdict, has_ended = jobs[position], verdicts[k], True
        before = meter.cost
        with meter:
            verdict, has_ended = _turn(turns, verdict)
        spent[k] += meter.cost - before
        if not meter.is_whole and verdict.reason == OUT_OF_TIME:
            verdict = replace(verdict, reason=CUT_SHORT)
        if has_ended:
            del jobs[position]
        if not is_open(verdict):
            jobs = {at: job for at, job in jobs.items() if at[1] != k or at == position}
        if verdict is not verdicts[k]:
            verdicts[k] = verdict
            yield position, verdict


def _turn(turns: Turns, verdict: Verdict) -> tuple[Verdict, bool]:
    """The claim's verdict after it, and whether the method has ended."""
    try:
        return next(turns) or verdict, False
    except StopIteration:
        return verdict, True
    except InputError:
        raise
    except Exception as error:  # a fault in one method must not cost the other methods, or the other claims
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{os.path.basename(place.filename)}, line {place.lineno}"
        remark = f"One method stopped at an internal error of symepi: {type(error).__name__} in {where}."
        return replace(verdict, remarks=(*verdict.remarks, remark)), True


def asked(ode: Model, statement: Statement, blank: Verdict, work: float = math.inf) -> Iterator[Verdict]:
    """The verdict on a statement about an ODE after each step of its check, until that ends or has had `work` units."""
    steps, meter, verdict = passes.progress(ode, [statement], [blank], (-1, -1)), Attempt("the ODE"), blank
    while meter.cost < work and not meter.stopped:
        with meter:
            event = next(steps, None)
        if event is None:
            return
        yield (verdict := event[1] or verdict)


def piece(aim: str, work: float, act: Callable[[], T], tries: int = 1) -> Generator[None, None, T | None]:
    """What `act` gives within a limit of work, or None. Each further try has a larger limit."""
    for tried in range(tries):
        found = None
        with watched(work * GROWTH**tried), Attempt(aim, work * GROWTH**tried) as meter:
            found = act()
        yield None
        if found is not None or not meter.could_use_more:
            break
    return found
