"""What the check of a model with memory or seasons may ask of the worker. Each takes a share of the time left."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

from symepi.claims.statement import Statement
from symepi.claims.verdict import Verdict
from symepi.model import Model

T = TypeVar("T")


class Errands(Protocol):
    def decide(self, ode: Model, statement: Statement, blank: Verdict, share: float) -> Verdict:
        """The verdict on a statement about an ODE."""

    def last(self, work: Callable[..., Iterator[T]], *job: object, share: float) -> T | None:
        """The last thing that a generator yields in time."""

    def has_time(self) -> bool:
        """Whether no errand was cut short."""
