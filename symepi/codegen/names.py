"""Python identifiers for a model's symbols, whose names may be any text at all."""

import keyword
import re
import unicodedata
from collections.abc import Iterable

import sympy as sp

from symepi.model import TIME

# What the model's functions in templates/kernels/model.py.jinja use besides the model's own names.
_RESERVED = {"t", "n", "x", "p", "c", "k", "np", "numba", "where", "abs", "float", "range", "out", "one", "now"}
_RESERVED |= {"order", "midway", "point", "endemic", "value", "terms", "group"}
MIDWAY = sp.Dummy("midway")  # a time between two breaks, at which conditions on time are decided


class CodeNames:
    """Gives each symbol an identifier as near to its name as is safe, and hands out others that clash with none."""

    def __init__(self, symbols: Iterable[sp.Symbol]) -> None:
        self.of: dict[sp.Basic, str] = {TIME: "t", MIDWAY: "midway"}
        self._taken = set(_RESERVED)
        for symbol in sorted(symbols, key=lambda s: _stem(s.name) != s.name):  # clean names keep themselves
            self.add(symbol, symbol.name)

    def add(self, thing: sp.Basic, name: str) -> str:
        identifier = _stem(name)
        while identifier in self._taken or keyword.iskeyword(identifier):
            identifier += "_"
        self._taken.add(identifier)
        self.of[thing] = identifier
        return identifier

    def temporary(self, number: int) -> str:
        identifier = f"u{number}"
        while identifier in self._taken:
            identifier += "_"
        return identifier


def _stem(name: str) -> str:
    """Latin and Greek letters, digits and underscores, with a letter first. Python itself compares names in NFKC."""
    stem = re.sub("[^A-Za-z0-9_Α-ΡΣ-Ωα-ω]+", "_", unicodedata.normalize("NFKC", name)).strip("_")[:60]
    return stem if stem[:1].isalpha() else f"v{stem}"
