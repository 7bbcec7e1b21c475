"""Tasks in a fixed order, in rounds. One that its allowance cut short returns in the next with eight times more.

No clock is read here. `--budget` kills the worker, and so decides only how far this one sequence gets.
"""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from symepi.budget.meter import Attempt
from symepi.budget.watchdog import watched

LOG = logging.getLogger("symepi")
GROWTH = 8
Subject = TypeVar("Subject", bound=Hashable)
_ENDED = object()


@dataclass(frozen=True)
class Task(Generic[Subject]):
    """`run` does the work or, as a generator, pauses whenever there is something new to send."""

    name: str  # for the log, and for the report if the watchdog ends it
    run: Callable[[], Iterator[None] | None]
    work: float  # the allowance of the first try
    subject: Subject  # what it works on; a task with the same name and another subject is a new one
    tries: int = 3


@dataclass(frozen=True)
class TaskEvent(Generic[Subject]):
    """A task is about to begin, has paused, or has ended."""

    number: int  # of the try, among those of all tasks
    task: Task[Subject]
    attempt: Attempt | None  # None before it begins
    has_ended: bool = False


def schedule(
    tasks_of: Callable[[int], Iterable[Task[Subject]]], rounds: int, skipped: Collection[int] = ()
) -> Iterator[TaskEvent[Subject]]:
    """`tasks_of` gives the tasks that are open in a round, each once the one before has run.

    The tries whose numbers are `skipped` got stuck in an earlier worker.
    """
    tried: Counter[Hashable] = Counter()
    closed: set[Hashable] = set()
    for task in (task for round_ in range(rounds) for task in tasks_of(round_)):
        if (key := (task.name, task.subject)) in closed:
            continue
        number, attempt = tried.total(), Attempt(task.name, task.work * GROWTH ** tried[key])
        tried[key] += 1
        if number not in skipped:
            yield TaskEvent(number, task, None)
            LOG.debug("%s", task.name)
            for _ in _steps(task, attempt):
                yield TaskEvent(number, task, attempt)
            LOG.info("%s", _account(attempt))
            yield TaskEvent(number, task, attempt, has_ended=True)
        if not attempt.could_use_more or tried[key] == task.tries:
            closed.add(key)


def _steps(task: Task[Subject], attempt: Attempt) -> Iterator[None]:
    steps = None
    with watched(attempt.work), attempt:
        steps = task.run()
    while steps is not None and not attempt.stopped:
        with watched(attempt.work), attempt:
            if next(steps, _ENDED) is _ENDED:
                return
        yield


def _account(attempt: Attempt) -> str:
    """Such as `R0: 12 of 20000 units; ended`."""
    outcome = f"stopped at its {attempt.stopped}" if attempt.stopped else "ended"
    inner = [f"{name} ({reason}, {count}x)" for (name, reason), count in attempt.inner_stops.items()]
    outcome += f"; cut short within it: {', '.join(inner)}" if inner else ""
    return f"{attempt.name}: {attempt.cost:.0f} of {attempt.work:.0f} units; {outcome}"
