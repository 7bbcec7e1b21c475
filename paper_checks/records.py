"""What a paper's `paper.py` declares. In its prose, text between backticks is code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes

import symepi
from paper_checks.system import BUDGET, Point, System, Values
from symepi.results.bifurcations import Diagram

Panel = Callable[[Axes], None]
Row = dict[str, str]  # heading -> cell


@dataclass(frozen=True)
class Case:
    """A numerical example. `printed` is the paper's word for the equilibrium `at`, `printed_point` its coordinates."""

    label: str
    system: System
    values: Values
    until: float
    initial: Values = field(default_factory=dict)  # the file's, where it is empty
    at: str = "endemic"
    printed: str = ""
    printed_point: tuple[float, ...] = ()

    @property
    def point(self) -> Point:
        return self.system.point(self.at, self.values)

    def run(self, **options: Any) -> Any:
        points = None if self.system.model.traits.discrete_time else 1001
        options = {"points": points, "initial": self.initial} | options
        return self.system.simulator.run(self.until, values=self.values, **options)


@dataclass(frozen=True)
class Variation:
    """A case with one parameter set free between two ends."""

    case: Case
    parameter: str
    low: float
    high: float

    @cached_property
    def diagram(self) -> Diagram:
        model = self.case.system.model.with_values(self.case.values)
        return symepi.bifurcations(model, {self.parameter: (self.low, self.high)}, BUDGET).diagram


@dataclass(frozen=True)
class Table:
    caption: str
    rows: Callable[[], Sequence[Row]]


@dataclass(frozen=True)
class Figure:
    file: str
    caption: str
    panels: Sequence[Panel]
    columns: int


@dataclass(frozen=True)
class Paper:
    title: str
    authors: str
    systems: Sequence[System]
    findings: Sequence[str]
    tables: Sequence[Table]
    figures: Sequence[Figure]
    assumed: Sequence[str]
