"""The order in which a modeller writes terms and factors: beta*S*I, where sympy has I*S*beta."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symepi.report.document import differential
from symepi.report.maths.names import GREEK

Key = tuple[Any, ...]


@dataclass(frozen=True)
class Order:
    """Keys to sort by. `places` has the position of each state's name; `unknown` is that of a polynomial."""

    places: Mapping[str, int]
    unknown: sp.Symbol | None = None

    def of_term(self, term: sp.Expr) -> Key:
        """Gains before losses, and short terms first; but powers of the unknown fall, and dt precedes dW."""
        factors = list(flattened(term, sp.Mul))
        powers = [factor.as_base_exp() for factor in factors]
        degree = sum(exponent for base, exponent in powers if base == self.unknown and exponent.is_Rational)
        noises = [_natural(f.args[0].name) for f in factors if f.func == differential and f.args[0].name != "t"]
        symbols = sorted(map(self._of_symbol, term.free_symbols))
        return -degree, noises, is_negative(term), len(symbols), symbols

    def of_factor(self, base: sp.Expr) -> Key:
        """Numbers, parameters, sums of them, states, sums with states, functions, the unknown, differentials."""
        symbols = sorted(map(self._of_symbol, base.free_symbols))
        if base.func == differential or base == self.unknown:
            return (6 if base.is_Symbol else 8), symbols
        if not symbols or not (base.is_Symbol or base.is_Add):
            return (5 if symbols or base is sp.I else 0), symbols
        if self.unknown in base.free_symbols:
            return 7, len(base.args), symbols
        return (1 if symbols[-1][0] < 0 else 3) + base.is_Add, symbols

    def _of_symbol(self, symbol: sp.Symbol) -> Key:
        name = str(getattr(symbol, "name", symbol))
        key = _natural(name)
        return self.places.get(name, -1), key[0].split("_")[0] not in GREEK, key


def clauses(condition: sp.Basic) -> list[sp.Basic]:
    """The parts of an `and` or an `or`, those with few symbols first."""
    return sorted(condition.args, key=lambda part: (len(part.free_symbols), sorted(map(str, part.free_symbols))))


def flattened(e: sp.Expr, operation: type[sp.Basic]) -> Iterator[sp.Expr]:
    """The terms or the factors, through any that were left unevaluated."""
    if isinstance(e, operation):
        for argument in e.args:
            yield from flattened(argument, operation)
    else:
        yield e


def is_negative(e: sp.Expr) -> bool:
    """Whether it is written with a leading minus sign."""
    return sum(bool(factor.is_Number and factor.is_negative) for factor in flattened(e, sp.Mul)) % 2 == 1


@lru_cache(maxsize=4096)
def _natural(name: str) -> list[Any]:
    """A key by which k2 precedes k10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,9})", name))]
