"""Plain text for a terminal. Formulas are in the syntax of model files, so that they can be pasted into one."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from symepi.report import document as doc
from symepi.report.maths.boxes import Box
from symepi.report.maths.linear import linear, linear_width
from symepi.report.render.base import Line, Renderer
from symepi.text import printable

PAGE = 100
_MARGIN = "    "
_TIE = "\0"  # a space at which no line breaks; `printable` keeps it out of users' text


class Text(Renderer):
    WIDTH, INDENT, COLUMN_GAP, PLAIN = PAGE - len(_MARGIN), 2, 3, True

    def measure(self, box: Box) -> float:
        return linear_width(box)

    def measure_text(self, text: str) -> float:
        return len(printable(text))

    def text(self, text: str) -> str:
        return printable(text)

    def math(self, box: Box, large: bool = False) -> str:
        return linear(box).strip().replace(" ", _TIE)

    def code(self, text: str) -> str:
        return f"`{printable(text)}`"

    def badge(self, badge: doc.Badge) -> str:
        return f"[{printable(badge.text)}]".replace(" ", _TIE)

    def heading(self, body: str, level: int) -> str:
        lines = _wrapped(body, PAGE)
        return "\n" * (level == 1) + "\n".join([*lines, "=-"[level - 1] * max(map(len, lines))])

    def paragraph(self, body: str) -> str:
        return "\n".join(_wrapped(body, PAGE))

    def display(self, lines: Sequence[Line]) -> str:
        lefts = [linear(line.left) if line.left else "" for line in lines]
        width = max(map(len, lefts))
        rights = [("   " if width else "  ") + linear(r).lstrip() if more else linear(r) for _, r, more in lines]
        below = "\n" + _MARGIN + " " * (width + len(" = "))  # a matrix's further rows
        return "\n".join(_MARGIN + a.ljust(width) + b.replace("\n", below) for a, b in zip(lefts, rights, strict=True))

    def table(self, rows: Sequence[Sequence[str]], widths: Sequence[float]) -> str:
        cells = [[_wrapped(cell, int(width)) for cell, width in zip(row, widths, strict=True)] for row in rows]
        sizes = [max(len(line) for cell in column for line in cell) for column in zip(*cells, strict=True)]
        cells.insert(1, [["-" * size] for size in sizes])
        lines = (line for row in cells for line in zip_longest(*row, fillvalue=""))
        return "\n".join((_MARGIN + "   ".join(map(str.ljust, line, sizes))).rstrip() for line in lines)

    def bullets(self, items: Sequence[str]) -> str:
        return "\n".join("  - " + f"\n{_MARGIN}".join(_wrapped(item, PAGE - len(_MARGIN))) for item in items)

    def page(self, body: str) -> str:
        head = [self.paragraph(self.text(part)) for part in (self.document.title, self.document.subtitle) if part]
        return "\n".join([*head, body]).strip("\n") + "\n"


def _wrapped(text: str, width: int) -> list[str]:
    lines = textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False) or [""]
    return [line.replace(_TIE, " ") for line in lines]
