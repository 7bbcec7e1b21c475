"""Tokens, and the places in a user's text that they come from."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from symepi.errors import InputError, Place
from symepi.model.limits import MAX_NAME, MAX_NESTING
from symepi.readers import latex

_CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Source:
    """A text, and the place of its first character."""

    text: str
    start: Place | None = None

    @cached_property
    def is_latex(self) -> bool:
        return latex.is_latex(self.text)

    def place(self, offset: int) -> Place:
        start = self.start or Place()
        row, begin = self.text.count("\n", 0, offset), self.text.rfind("\n", 0, offset) + 1
        line, column = self.text[begin:].partition("\n")[0], offset - begin + 1
        if row == 0 and start.text and line and line in start.text:
            found = start.text.find(line, (start.column or 1) - 1)
            return replace(start, column=column + (found if found >= 0 else start.text.find(line)))
        return Place(start.file, start.line and start.line + row, column, line)


class Token(NamedTuple):
    """`text` is the plain spelling: β is beta. `pieces` are the factors that a name would be in print: r, S for rS."""

    kind: str
    text: str
    source: Source
    offset: int
    end: int
    pieces: tuple[str, ...] = ()

    @property
    def place(self) -> Place:
        return self.source.place(self.offset)

    @property
    def written(self) -> str:
        return self.source.text[self.offset : self.end]

    @property
    def nesting(self) -> int:
        """What it adds to the number of open brackets."""
        return (self.kind == "OPEN") - (self.kind == "CLOSE")

    @property
    def is_name(self) -> bool:
        """Its subscripts may hold a shift, as that of S_n+1 does."""
        raised = any(unicodedata.category(character) == "Lm" for character in self.text)
        return re.sub(r"[-+]\d+(?=_|$)", "", self.text).isidentifier() and not raised and len(self.text) <= MAX_NAME

    def no_name(self) -> InputError:
        if re.search(r"_[a-z][-+]", self.text):
            hint = (
                "A map gives S_{n+1} from S_n, with the step as a parameter. Delays are written S(t - tau), in an ODE."
            )
            return self.error("unsupported", f"{self.written} is not a state at this step or the next", hint)
        return self.error("syntax", f"{self.written} cannot be read as a name")

    def error(self, code: str, message: str, hint: str | None = None) -> InputError:
        return InputError(code, message, hint, self.place)

    def made(self, kind: str, text: str) -> "Token":
        """Another token at the same place."""
        return Token(kind, text, self.source, self.offset, self.end)


def partners(tokens: Sequence[Token]) -> dict[int, int]:
    """The position of the closing bracket for that of each opening one."""
    found: dict[int, int] = {}
    waiting: list[int] = []
    for k, token in enumerate(tokens):
        if token.kind == "OPEN":
            waiting.append(k)
            if len(waiting) > MAX_NESTING:
                raise token.error("too-large", f"brackets are nested more than {MAX_NESTING} deep")
        elif token.kind == "CLOSE":
            if not waiting:
                raise token.error("syntax", f"this '{token.text}' closes no bracket")
            opening = tokens[waiting[-1]]
            if _CLOSING[opening.text] != token.text:
                raise opening.error("syntax", f"this '{opening.text}' is closed by '{token.text}'")
            found[waiting.pop()] = k
    if waiting:
        raise tokens[waiting[-1]].error("syntax", f"this '{tokens[waiting[-1]].text}' is never closed")
    return found


def depths(tokens: Iterable[Token]) -> Iterator[int]:
    """How many brackets are open after each token. Any kind closes any other, as in [0, T)."""
    return accumulate(token.nesting for token in tokens)


def outermost(tokens: Sequence[Token], at: int, end: int, closing: dict[int, int]) -> Iterator[Token]:
    """The tokens from `at` up to `end`, without those in inner brackets. `closing` is what `partners` gives."""
    while at < end:
        yield tokens[at]
        at = closing.get(at, at) + 1
