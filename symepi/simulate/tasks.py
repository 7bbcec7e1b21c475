"""A sweep as tasks, each for a slice of its runs. No result depends on where the slices fall or where they are run."""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from symepi.simulate import execution, summaries
from symepi.simulate.failures import Faults
from symepi.simulate.sweep import Key

Done = tuple[int, np.ndarray, dict[Key, np.ndarray], Faults]  # a slice's first run, statuses, summaries and faults
_SECONDS = 0.2  # for a slice on this machine, so that the progress bar moves
_NUMBERS = 4_000_000  # in the results of one slice


@dataclass(frozen=True)
class SweepTask:
    first: int
    runs: int
    arguments: dict[str, Any]
    keys: list[Key]

    def perform(self, module: ModuleType, threads: int) -> Done:
        result = execution.execute(module, self.runs, threads, self.arguments)
        found = {}
        for summary, state in self.keys:
            index = None if state is None else module.STATES.index(state)
            found[summary, state] = result.x[index] if summary == "orbit" else summaries.read(result, summary, index)
        return self.first, result.status, found, result.faults


@dataclass(frozen=True)
class Plan:
    """A whole sweep. Its columns broadcast to `shape`, and `numbers` is what a module returns for each run."""

    shape: tuple[int, ...]
    values: dict[str, np.ndarray]
    initial: dict[str, np.ndarray]
    arguments: dict[str, Any]
    keys: list[Key]
    numbers: int

    @property
    def runs(self) -> int:
        return math.prod(self.shape)

    @property
    def longest(self) -> int:
        """The most runs in a slice."""
        return max(_NUMBERS // self.numbers, 32)

    def task(self, first: int, runs: int) -> SweepTask:
        last = min(first + runs, self.runs)
        places = np.unravel_index(np.arange(first, last), self.shape) if len(self.shape) > 1 else slice(first, last)
        arguments: dict[str, Any] = self.arguments | ({"first_run": first} if "seed" in self.arguments else {})
        for group, columns in (("values", self.values), ("initial", self.initial)):
            sliced = {name: np.broadcast_to(column, self.shape)[places] for name, column in columns.items()}
            arguments[group] = arguments[group] | sliced
        return SweepTask(first, last - first, arguments, self.keys)


def here(plan: Plan, module: ModuleType, threads: int) -> Generator[Done, None, None]:
    """Do the sweep in this process, in slices that grow for as long as they are quick."""
    first, runs = 0, 32 * threads
    while first < plan.runs:
        began = time.perf_counter()
        yield plan.task(first, runs).perform(module, threads)
        first += runs
        if time.perf_counter() - began < _SECONDS / 2:
            runs = min(4 * runs, max(plan.longest, runs))
