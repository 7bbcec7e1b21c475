"""From text to tokens."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from symepi.errors import InputError, Place


@dataclass(frozen=True)
class Source:
    """A text, and the place of its first character."""

    text: str
    start: Place | None = None

    def place(self, offset: int) -> Place:
        start = self.start or Place()
        row, begin = self.text.count("\n", 0, offset), self.text.rfind("\n", 0, offset) + 1
        line, column = self.text[begin:].partition("\n")[0], offset - begin + 1
        if row == 0 and start.text and line and line in start.text:
            found = start.text.find(line, (start.column or 1) - 1)
            return replace(start, column=column + (found if found >= 0 else start.text.find(line)))
        return Place(start.file, start.line and start.line + row, column, line)


class Token(NamedTuple):
    kind: str
    text: str
    source: Source
    offset: int

    @property
    def place(self) -> Place:
        return self.source.place(self.offset)

    def error(self, code: str, message: str, hint: str | None = None) -> InputError:
        return InputError(code, message, hint, self.place)

    def made(self, kind: str, text: str) -> "Token":
        """Another token at the same place."""
        return Token(kind, text, self.source, self.offset)


_PATTERN = re.compile(
    r"""(?P<SPACE>[^\S\n]+|\#.*)|(?P<BREAK>\n)|(?P<NUMBER>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)
    |(?P<LINK>(only\ if|iff|if)\b)|(?P<OR>or\b)|(?P<AND>and\b)|(?P<NOT>not\b)|(?P<NAME>[^\W\d]\w*)|(?P<POWER>\^|\*\*)
    |(?P<TIMES>[*/])|(?P<SIGN>[-+])|(?P<RELATION>[<>!]=|[<>=~])|(?P<OPEN>[(\[])|(?P<CLOSE>[)\]])|(?P<COMMA>,)|(?P<BAD>.)""",
    re.X,
)


def scan(source: Source) -> list[Token]:
    found = _PATTERN.finditer(source.text)
    return [Token(str(m.lastgroup), m[0], source, m.start()) for m in found if m.lastgroup != "SPACE"]
