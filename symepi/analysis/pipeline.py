"""The analysis as the worker runs it: a stream of ever fuller derivations."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

from symepi.analysis import goals
from symepi.analysis.context import ModelContext
from symepi.analysis.request import SECTIONS, WITHIN, Options
from symepi.budget.scheduler import Task, schedule
from symepi.errors import InputError
from symepi.model import Model
from symepi.results.analysis import Derivation

_SECTION_WORK = 4000
_BY_WORTH = ("global", "sensitivity", "wellposedness", "bifurcations", "discretisation")  # for the work that each takes
_ASKED_WORK = 40_000  # with --vary or --within, that is what the user came for
_QUICK = 250  # a record can take longer to send than a task of this size to run
_LONG = 1000  # after so much of one task, what it has is sent at its next pause


@dataclass(frozen=True)
class Progress:
    """The task that is under way and, where there is something new, all that is known so far."""

    number: int
    task: str
    derivation: Derivation | None


def derivations(
    model: Model, sections: Sequence[str], options: Options, skipped: Collection[int] = ()
) -> Iterator[Progress]:
    work = _Work(ModelContext(model), sections, options)
    last, is_unsent, spent, counted = Progress(-1, "", None), True, math.inf, 0.0
    for event in schedule(work.tasks, goals.ROUNDS, skipped):
        is_unsent |= event.attempt is not None
        cost = event.attempt.cost if event.attempt else 0.0
        if event.has_ended or cost - counted > _LONG:
            spent, counted = spent + cost - counted, 0.0 if event.has_ended else cost
        if not event.has_ended:  # so each result is sent before the next task begins
            is_worth_sending = spent > _QUICK or not work.context.is_large or event.number < 2
            is_due = is_unsent and event.task.work > _QUICK and is_worth_sending
            yield (last := Progress(event.number, event.task.name, work.derivation() if is_due else None))
            is_unsent, spent = (False, 0) if is_due else (is_unsent, spent)
    yield replace(last, derivation=work.derivation())
    if work.faults:
        raise work.faults[0]


def _rank(name: str) -> int:
    return _BY_WORTH.index(name) if name in _BY_WORTH else len(_BY_WORTH)


class _Work:
    """An analysis and its further sections."""

    def __init__(self, context: ModelContext, sections: Sequence[str], options: Options) -> None:
        self.context, self.sections, self.options = context, sections, options
        self.records: dict[str, Any] = {}
        self.ended: set[str] = set()  # the sections that ran to their end
        self.faults: list[Exception] = []

    def tasks(self, round_: int) -> goals.Tasks:
        """A section gets its second try before an equilibrium does, which seldom gains by one, unless one is missing.

        The costly proofs of stability wait until everything that is needed has had its second try.
        """
        if sections_first := bool(round_) and self.context.has_all_equilibria:
            yield from self._section_tasks()
        yield from goals.essentials(self.context)
        yield from goals.first_proofs(self.context)
        if not sections_first:
            yield from self._section_tasks()
        if not self.options.sections_only and (round_ or not self.derivation().unfinished):
            yield from goals.further_proofs(self.context)
        yield Task("the proof trees", self.context.state_local_facts, 1000, round_)

    def _section_tasks(self) -> goals.Tasks:
        for name in sorted(self.sections, key=lambda name: (not self._is_asked_for(name), _rank(name))):
            if self._missing(name):
                work = (
                    _ASKED_WORK
                    if self._is_asked_for(name)
                    else _SECTION_WORK * max(1, len(self.context.system.states) / 10)
                )
                yield Task(f"the section {name}", partial(self._section, name), work, tuple(self.context.equilibria))

    def _is_asked_for(self, name: str) -> bool:
        return name == WITHIN or (name == "bifurcations" and bool(self.options.vary))

    def _section(self, name: str) -> Iterator[None]:
        """A second run replaces the first from the moment that it leaves less unfinished.

        A failure here must not cost the other sections, so an error of ours is raised when those are done.
        """
        first = self.records.get(name)
        module = import_module(f"symepi.analysis.sections.{SECTIONS.get(name, name)}")
        try:
            with suppress(MemoryError, RecursionError):
                for record in module.derive(self.context, self.options):
                    if first is None or len(record.unfinished) < len(first.unfinished):
                        self.records[name] = record
                    yield
                self.ended.add(name)
        except InputError:
            raise
        except Exception as fault:
            self.faults.append(fault)

    def _missing(self, name: str) -> tuple[str, ...]:
        if name not in self.records:
            return (f"the section {name}",)
        return self.records[name].unfinished or (f"the rest of the section {name}",) * (name not in self.ended)

    def derivation(self) -> Derivation:
        derivation = self.context.derivation()
        if not self.sections:
            return derivation
        records = {name: self.records[name] for name in self.sections if name in self.records}
        unfinished = (*derivation.unfinished, *(line for name in self.sections for line in self._missing(name)))
        return self.context.with_definitions(replace(derivation, sections=records, unfinished=unfinished))
