"""Markdown with TeX between dollar signs, as GitHub, Jupyter and pandoc read it."""

import re
from collections.abc import Sequence
from urllib.parse import quote

from symepi.report import document as doc
from symepi.report.maths.boxes import Box, is_tall
from symepi.report.maths.tex import tex
from symepi.report.render.base import Line, Renderer
from symepi.report.render.latex import aligned_rows
from symepi.text import printable

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


class Markdown(Renderer):
    def text(self, text: str) -> str:
        escaped = re.sub(r"[\\`*_\[\]$|~#<>&]", lambda c: _ENTITIES.get(c[0], "\\" + c[0]), printable(text))
        return escaped.replace("://", "\\://")

    def math(self, box: Box, large: bool = False) -> str:
        return "$" + r"\displaystyle " * (large and is_tall(box)) + _portable(tex(box)) + "$"

    def strong(self, body: str) -> str:
        return f"**{body.strip()}**" + " " * body.endswith(" ")

    def code(self, text: str) -> str:
        fence, pad = "`" + max(re.findall("`*", text)), " " * ("`" in text)
        return fence + pad + printable(text) + pad + fence if text.strip() else ""

    def badge(self, badge: doc.Badge) -> str:
        return self.strong(self.text(badge.text))

    def link(self, link: doc.Link) -> str:
        return f"[{self.text(link.text)}]({quote(link.path)})"

    def heading(self, body: str, level: int) -> str:
        return f"{'#' * (level + 1)} {body}"

    def paragraph(self, body: str) -> str:
        """Text that starts as a list or a rule does is kept from becoming one."""
        return re.sub(r"^(?:(\d+)([.)])(?= |$)|([-+=]))", r"\1\\\2\3", body.strip())

    def display(self, lines: Sequence[Line]) -> str:
        return f"$$\n\\begin{{aligned}}\n{_portable(aligned_rows(lines))}\n\\end{{aligned}}\n$$"

    def table(self, rows: Sequence[Sequence[str]], widths: Sequence[float]) -> str:
        cells = [[re.sub(r"(?<!\\)\|", r"\\|", cell) for cell in row] for row in rows]  # a bar ends a cell even in code
        return "\n".join(f"| {' | '.join(row)} |" for row in [cells[0], ["---"] * len(widths), *cells[1:]])

    def bullets(self, items: Sequence[str]) -> str:
        return "\n".join(f"- {self.paragraph(item)}" for item in items)

    def picture(self, picture: doc.Picture) -> str:
        return f"![]({quote(picture.path)})\n\n{self.paragraph(self.inline(picture.caption))}"

    def page(self, body: str) -> str:
        title, subtitle = self.document.title, self.document.subtitle
        head = [title and f"# {self.text(title)}", subtitle and self.paragraph(self.text(subtitle))]
        return "\n\n".join(filter(None, [*head, body])) + "\n"


def _portable(formula: str) -> str:
    """GitHub takes the backslash off `\\,`, and only LaTeX knows `\\ensuremath`."""
    return formula.replace(r"\,", r"\thinspace").replace(r"\ensuremath", "").removesuffix(" ")
