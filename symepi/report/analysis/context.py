"""What the parts of one report share: the names in use, and which of them have been defined so far."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count, islice
from string import digits
from typing import Any

import sympy as sp

from symepi.model import Model
from symepi.model.kinds import ModelKind
from symepi.report.document import Badge, Block, Code, Inline, Math, Paragraph, equations, listing
from symepi.report.maths.names import GREEK
from symepi.results.analysis import Derivation, Entry

IN_FULL = "The full report (`--full`) has them."
PROVED, NOT_ESTABLISHED = Badge("proved", "good"), Badge("not established", "unsure")
_WORD = re.compile(r"(`[^`]+`|(?<![\w'-])[^\W\d]\w*(?![\w'-]))")


class Context:
    def __init__(self, model: Model, derivation: Derivation, full: bool = False) -> None:
        self.model, self.derivation, self.full = model, derivation, full
        self.is_brief = derivation.is_large and not full  # only what would go in a paper
        self.entries = derivation.entries or ()
        self.undefined = {s: f for s, f in derivation.definitions.items() if s != derivation.R0_symbol}
        symbols = [*model.states, *model.parameters, *model.definitions, *derivation.parameters, derivation.R0_symbol]
        symbols += derivation.definitions
        for entry in self.entries:
            symbols += [*entry.definitions, *entry.working, *([entry.root.symbol] if entry.root else [])]
        self.symbols = {symbol.name: symbol for symbol in symbols}

    def for_section(self) -> "Context":
        """A short section defines again the names that it uses. A large model has too many for that."""
        return self if self.is_brief else Context(self.model, self.derivation, self.full)

    def fits(self, formulas: Any, own: Mapping[sp.Symbol, sp.Expr] | None = None, nodes: int = 150) -> bool:
        """Whether a brief report has room for some formulas, with the definitions that they still need."""
        return not self.is_brief or is_short([formulas, self.needed(formulas, own)], nodes)

    def define_R0(self) -> None:
        """Let `where` define R0 too, in a report that has no section for it."""
        generation = self.derivation.next_generation
        if generation and generation.R0 is not None and not self.is_brief:
            self.undefined[self.derivation.R0_symbol] = generation.R0

    def fresh(self, *wishes: str, indexed: bool = False) -> sp.Symbol:
        """The first of the names, or else of the first with a number, that means nothing yet."""
        names = chain(wishes, (f"{wishes[0]}{i}" for i in count()))
        return sp.Symbol(next(name for name in names if self.is_free(name, indexed)))

    def is_free(self, name: str, indexed: bool = False) -> bool:
        """Whether nothing in the report is typeset like this name; nor, if `indexed`, like it with a number below."""
        look = re.compile(name.replace("_", "") + r"\d*" * indexed)
        return not any(look.fullmatch(taken.replace("_", "")) for taken in self.symbols)

    def needed(self, formulas: Any, own: Mapping[sp.Symbol, sp.Expr] | None = None) -> dict[sp.Symbol, sp.Expr]:
        """The definitions not yet shown on which the formulas rest, in the order k1, k2, a11, c1, c2."""
        known = {**self.undefined, **(own or {})}
        used: set[sp.Symbol] = set()
        pending = set(_symbols(formulas))
        while pending := (pending & known.keys()) - used:
            used |= pending
            pending = set(_symbols([known[name] for name in pending]))
        stems = list(dict.fromkeys(name.name.rstrip(digits) for name in known))
        order = sorted(used, key=lambda s: (stems.index(s.name.rstrip(digits)), len(s.name), s.name))
        return {name: known[name] for name in order}

    def where(self, formulas: Any, own: dict[sp.Symbol, sp.Expr] | None = None, lead: Inline = "where") -> list[Block]:
        """Define each name at its first use. Those of an equilibrium's `own` are taken out of it."""
        needed = self.needed(formulas, own)
        for name in needed:
            (own if own and name in own else self.undefined).pop(name)
        if needed and all(is_short(formula, 7) and not formula.has(sp.Pow) for formula in needed.values()):
            return [Paragraph(lead, " ", listing(Math(name, "=", f) for name, f in needed.items()), ".")]
        return [Paragraph(lead), equations(needed)] if needed else []

    def prose(self, text: str, aliases: Mapping[str, sp.Symbol] | None = None) -> list[Inline]:
        """The analysis's own words, with the model's names in them typeset, and each alias as its symbol."""
        parts: list[Inline] = []
        for i, part in enumerate(_WORD.split(text)):
            symbol = (aliases or {}).get(part) or (self.symbols[part] if self._is_name(part) else None)
            if i % 2 and part.startswith("`"):
                parts.append(Code(part.strip("`")))
            elif part:
                parts.append(Math(symbol, marked=False) if symbol else part)
        return parts

    def sentence(self, text: str, aliases: Mapping[str, sp.Symbol] | None = None) -> list[Inline]:
        first, *rest = self.prose(text if text.endswith((".", "?")) else text + ".", aliases)
        return [capitalised(first) if isinstance(first, str) else first, *rest]

    def _is_name(self, word: str) -> bool:
        english = word in ("a", "A") or (len(word) > 1 and word.isalpha() and word[1:].islower() and word not in GREEK)
        return word in self.symbols and not english

    def label(self, entry: Entry, capital: bool = False, noun: str = "") -> list[Inline]:
        """The equilibrium's name, with what tells it from others of that name."""
        name = (entry.name.capitalize() if capital else entry.name) + noun
        namesakes = [other for other in self.entries if other.name == entry.name]
        twins = [other for other in namesakes if other.support == entry.support]
        place = next((i for i, other in enumerate(twins, 1) if other == entry), 1)
        number = "" if len(twins) < 2 else f" {place}" if entry.case is sp.true else f" (case {place})"
        if len(twins) == len(namesakes) and entry.name != "boundary":
            return [name + number]
        absent = [state for state in self.derivation.states if state not in entry.support]
        if entry.support and len(entry.support) < len(absent):
            return [name + number, " with only ", *names(entry.support)]
        return [name + number, " without ", *names(absent)] if absent else [name + number, " with every state"]


def stable_word(entry: Entry, kind: ModelKind) -> str:
    """With an eigenvalue that is always on the border, the point may be stable although its linearisation is not."""
    border = (1, -1) if kind.discrete_time else (0,)
    return "linearly stable" if entry.free or any(value in border for value in entry.eigenvalues) else "stable"


def names(states: Iterable[sp.Symbol]) -> list[Inline]:
    """The states themselves, not their values at a point."""
    return listing(Math(state, marked=False) for state in states)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def conjuncts(condition: sp.Basic) -> list[sp.Basic]:
    """The parts of a condition, the short ones first."""
    return (
        sorted(sp.And.make_args(condition), key=lambda part: (sp.count_ops(part), str(part)))
        if condition != sp.true
        else []
    )


def is_short(formulas: Any, nodes: int) -> bool:
    parts = (node for formula in _formulas(formulas) for node in sp.preorder_traversal(formula))
    return next(islice(parts, nodes, None), None) is None


def _formulas(nest: Any) -> Iterator[sp.Basic]:
    if isinstance(nest, sp.MatrixBase):
        yield from nest.todok().values()
    elif isinstance(nest, sp.Basic):
        yield nest
    elif nest is not None:
        for part in nest.values() if isinstance(nest, Mapping) else nest:
            yield from _formulas(part)


def _symbols(nest: Any) -> Iterator[sp.Symbol]:
    return (symbol for formula in _formulas(nest) for symbol in formula.free_symbols)


def polynomial(coefficients: tuple[sp.Expr, ...], unknown: sp.Symbol) -> sp.Expr:
    """The polynomial with these coefficients, from the leading one, left as it is written."""
    powers = (unknown**k for k in reversed(range(len(coefficients))))
    return sp.Add(
        *(sp.Mul(c, p, evaluate=False) if p != 1 else c for c, p in zip(coefficients, powers, strict=True) if c != 0),
        evaluate=False,
    )
