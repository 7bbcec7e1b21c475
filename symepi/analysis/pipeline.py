"""The analysis as the worker runs it: a stream of ever fuller derivations."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from symepi.analysis.records import Derivation
from symepi.analysis.request import SECTIONS, Options
from symepi.analysis.study import Study
from symepi.budget import allow, remaining
from symepi.errors import InputError
from symepi.model import Model

_ENDED = object()
_FIRST_PROOFS = 3.0  # seconds for proofs of stability before the sections, which build on them


def derivations(model: Model, sections: Sequence[str], options: Options) -> Iterator[Derivation]:
    work = _Work(Study(model), sections, options)
    due = 0.0
    for _ in work.stages():
        if (start := time.monotonic()) >= due or remaining() < 3:  # a record can take longer to send than a step
            yield work.derivation()
            due = time.monotonic() + 4 * (time.monotonic() - start)
    yield work.derivation()
    if work.faults:
        raise work.faults[0]


class _Work:
    """A study and its further sections, which share the time."""

    def __init__(self, study: Study, sections: Sequence[str], options: Options) -> None:
        self.study, self.sections, self.options = study, sections, options
        self.records: dict[str, Any] = {}
        self.ended: set[str] = set()  # the sections that ran to their end
        self.faults: list[Exception] = []

    def stages(self) -> Iterator[None]:
        if not self.sections:
            yield from self.study.stages()
            return
        yield from _within(self.study.essentials(), (0.3 if self.options.vary else 0.6) * remaining())
        refined = self.study.refined()
        yield from self._apart(_for_a_while(refined, min(_FIRST_PROOFS, remaining() / (len(self.sections) + 2))))
        shares = {}
        for k, name in enumerate(self.sections):
            shares[name] = remaining() / (len(self.sections) - k + 0.25)
            yield from self._section(name, shares[name])
        again = [name for name in self.sections if self._missing(name)]
        for k, name in enumerate(again):  # with the time that the quick ones left
            if (share := remaining() / (len(again) - k + 0.25)) > 1.5 * shares[name]:
                yield from self._section(name, share)
        if not self.options.sections_only:
            yield from refined

    def _section(self, name: str, seconds: float) -> Iterator[None]:
        """Run a section. A second run replaces the first from the moment that it leaves less unfinished."""
        first = self.records.get(name)

        def steps() -> Iterator[None]:
            for record in import_module(f"symepi.sections.{SECTIONS[name]}").derive(self.study, self.options):
                if first is None or len(record.unfinished) < len(first.unfinished):
                    self.records[name] = record
                yield
            self.ended.add(name)

        yield from self._apart(_within(steps(), seconds))

    def _apart(self, steps: Iterator[None]) -> Iterator[None]:
        """Steps whose failure must not cost the other sections. An error of ours is raised when those are done."""
        try:
            with suppress(MemoryError, RecursionError):
                yield from steps
        except InputError:
            raise
        except Exception as fault:
            self.faults.append(fault)

    def _missing(self, name: str) -> tuple[str, ...]:
        if name not in self.records:
            return (f"the section {name}",)
        return self.records[name].unfinished or (f"the rest of the section {name}",) * (name not in self.ended)

    def derivation(self) -> Derivation:
        derivation = self.study.derivation()
        if not self.sections:
            return derivation
        records = {name: self.records[name] for name in self.sections if name in self.records}
        unfinished = (*derivation.unfinished, *(line for name in self.sections for line in self._missing(name)))
        return self.study.with_definitions(replace(derivation, sections=records, unfinished=unfinished))


def _step(steps: Iterator[None], seconds: float) -> bool:
    """Take one step; False where there is none, or it ran out of time."""
    with allow(seconds):
        return next(steps, _ENDED) is not _ENDED
    return False


def _within(steps: Iterator[None], seconds: float) -> Iterator[None]:
    """The steps that fit in the time, which is all that `remaining()` shows them."""
    end = time.monotonic() + seconds
    while _step(steps, end - time.monotonic()):
        yield


def _for_a_while(steps: Iterator[None], seconds: float) -> Iterator[None]:
    """Steps until the time has passed. The rest can be taken later."""
    end = time.monotonic() + seconds
    while time.monotonic() < end and _step(steps, seconds):
        yield
