"""Formulas that use abbreviations: which of them they need, and what they are when written out."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symepi.model.records import ByName
from symepi.model.renaming import renamed


@lru_cache(maxsize=20_000)
def _symbols(formula: sp.Basic) -> frozenset[sp.Symbol]:
    """Each record of an analysis asks again for those of the same formulas."""
    return frozenset(formula.free_symbols)


def needed(definitions: Mapping[sp.Symbol, sp.Expr], formulas: Iterable[sp.Basic | None]) -> dict[sp.Symbol, sp.Expr]:
    """The definitions that the formulas use, directly or through others, in their order."""
    todo = [symbol for formula in formulas if formula is not None for symbol in _symbols(formula)]
    used = set()
    while todo:
        if (symbol := todo.pop()) in definitions and symbol not in used:
            used.add(symbol)
            todo += _symbols(definitions[symbol])
    return {symbol: value for symbol, value in definitions.items() if symbol in used}


def written_out(formula: sp.Basic | None, names: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic | None:
    done: dict[sp.Symbol, sp.Expr] = {}

    def expanded(part: sp.Basic) -> sp.Basic:
        for name in part.free_symbols & names.keys() - done.keys():
            done[name] = expanded(names[name])
        return renamed(part, done)

    return None if formula is None else expanded(formula)


def formulas_in(thing: Any) -> Iterator[sp.Basic]:
    if isinstance(thing, sp.Basic):
        yield thing
    elif isinstance(thing, ByName | dict):
        yield from formulas_in(tuple(thing.values()))
    elif isinstance(thing, tuple | list):
        yield from itertools.chain.from_iterable(map(formulas_in, thing))
    elif is_dataclass(thing):
        yield from formulas_in([getattr(thing, f.name) for f in fields(thing)])
