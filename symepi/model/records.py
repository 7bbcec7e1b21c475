"""The small records that a model is made of."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symepi.errors import Place

V = TypeVar("V")
TIME = sp.Symbol("t")
endemic = sp.Function("endemic")  # endemic(S), in an SDE's noise: S at the endemic equilibrium of the drift


class ByName(Mapping[sp.Symbol, V]):
    """A read-only mapping in which a symbol and its name are the same key."""

    def __init__(self, items: Mapping[Any, V] | Iterable[tuple[Any, V]] = ()) -> None:
        pairs = items.items() if isinstance(items, Mapping) else items
        symbols = ((sp.Symbol(k) if isinstance(k, str) else k, v) for k, v in pairs)
        self._items = {symbol.name: (symbol, v) for symbol, v in symbols}

    def __getitem__(self, key: sp.Symbol | str) -> V:
        if not isinstance(key, str | sp.Symbol):
            raise KeyError(key)
        return self._items[key if isinstance(key, str) else key.name][1]

    def __iter__(self) -> Iterator[sp.Symbol]:
        return (symbol for symbol, _ in self._items.values())

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class Total:
    """A conserved sum of states, and its value in terms of parameters."""

    sum: sp.Expr
    value: sp.Expr


@dataclass(frozen=True)
class Flow:
    """A transfer between compartments. `None` at either end is the outside."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


@dataclass(frozen=True)
class Event:
    """Parameters or states take new values, all computed from those just before the event.

    It fires at `time`, or else, with `time` None, each time that the condition `when` turns from false to true.
    """

    time: sp.Expr | None
    changes: ByName[sp.Expr]
    when: Boolean | None = None

    @property
    def trigger(self) -> sp.Basic:
        """The time or the condition, whichever the event has."""
        return self.time if self.when is None else self.when

    @property
    def formulas(self) -> tuple[sp.Basic, ...]:
        return (self.trigger, *self.changes.values())


@dataclass(frozen=True)
class Claim:
    """A statement about a model, as text. `places` gives the line of each key, for errors."""

    says: str
    id: str = "claim"
    where: str | None = None
    at: str | None = None
    let: tuple[str, ...] = ()
    given: tuple[str, ...] = ()
    values: ByName[sp.Expr] | None = None
    initial: ByName[sp.Expr] = field(default_factory=ByName)
    until: sp.Expr | None = None
    tolerance: sp.Expr = sp.Rational(1, 100)
    expect: str | None = None
    note: str | None = None
    places: Mapping[str, Place] = field(default_factory=dict, compare=False, repr=False)
    region: tuple[str, ...] = ()
