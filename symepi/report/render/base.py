"""What all formats share: the walk over a document, and the fitting of formulas, matrices and tables to the page."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import sympy as sp

from symepi.report import document as doc
from symepi.report.document import Block, Inline
from symepi.report.figures.layout import lay_out
from symepi.report.maths import boxes, breaking
from symepi.report.maths.boxes import Box, BoxRow, Grid, Operator
from symepi.report.maths.notation import Notation

MOST_COLUMNS = 10  # of a matrix that is shown as one


class Line(NamedTuple):
    """A line of a display, in two parts that meet at the place of alignment."""

    left: Box | None
    right: Box
    continued: bool = False


class Renderer(ABC):
    """A format says how it measures, and how it writes each kind of block."""

    WIDTH = 39.0  # of a line, in the unit of `measure`
    INDENT = 2.0  # of a formula's further lines
    COLUMN_GAP = 1.2
    PLAIN = False

    def __init__(self, document: doc.Document) -> None:
        self.document = document
        self.notation = Notation(document.states, self.PLAIN)

    def render(self) -> str:
        return self.page(self.blocks(self.document.blocks))

    def measure(self, box: Box) -> float:
        return breaking.typeset_width(box)

    def measure_text(self, text: str) -> float:
        return breaking.text_width(text)

    def blocks(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(filter(None, map(self.block, blocks)))

    def block(self, block: Block) -> str:
        match block:
            case doc.Heading(content, level):
                return self.heading(self.inline(content), level)
            case doc.Paragraph():
                return self.paragraph(self.inline(block.content))
            case doc.Display():
                return self._display([self.notation.formula(row) for row in block.rows])
            case doc.Matrix(name, entries):
                return self._matrix(name, entries)
            case doc.Table():
                return self._table(block) if block.rows else ""
            case doc.Bullets(items):
                return self.bullets([self.inline(item) for item in items]) if items else ""
            case doc.Picture():
                return self.picture(block)
            case doc.Group():
                return self._group(block)
        return self.figure(block)

    def _group(self, group: doc.Group) -> str:
        outer, mark = self.notation, self.notation.mark
        self.notation = outer if group.states is None else Notation(group.states, self.PLAIN)
        self.notation.mark = group.mark or mark
        body = self.blocks(group.blocks)
        self.notation, outer.mark = outer, mark
        return self.answer(body) if group.answer else body

    def inline(self, content: Inline, cell: float | None = None) -> str:
        """Content within a paragraph, or within a table cell of that width."""
        match content:
            case str():
                return self.text(content)
            case list() | tuple():
                return "".join(self.inline(part, cell) for part in content)
            case doc.Strong(inner):
                return self.strong(self.inline(inner, cell))
            case doc.Code(text):
                return self.code(text)
            case doc.Badge():
                return self.badge(content)
            case doc.Link():
                return self.link(content)
        box = self.notation.formula(content, stacked=cell is not None)
        pieces = breaking.lines(box, cell or self.WIDTH / 2, self.measure)
        return " ".join(self.math(piece, large=cell is not None) for piece in pieces)

    def _display(self, formulas: Sequence[Box]) -> str:
        halves = [self._halves(formula) for formula in formulas]
        if not all(left for left, _ in halves):
            halves = [(None, formula) for formula in formulas]
        room = self.WIDTH - self.INDENT - max((self.measure(left) for left, _ in halves if left), default=0)
        lines = []
        for left, right in halves:
            first, *rest = breaking.lines(right, room, self.measure)
            lines += [Line(left, first), *(Line(None, more, continued=True) for more in rest)]
        return self.display(lines) if lines else ""

    def _halves(self, formula: Box) -> tuple[Box | None, Box]:
        """What precedes the first relation, if that is short, and the rest."""
        if isinstance(formula, BoxRow) and len(formula.items) > 2:
            left, sign = formula.items[:2]
            if isinstance(sign, Operator) and sign.sign in boxes.RELATIONS and self.measure(left) < self.WIDTH / 4:
                return left, BoxRow(formula.items[1:])
        return None, formula

    def _matrix(self, name: sp.Symbol, matrix: sp.MatrixBase) -> str:
        """The matrix with its longest entries named until it fits; failing that, its entries one by one."""
        if matrix.shape == (1, 1):
            return self.block(doc.equations({name: matrix[0]}))
        entries = {place: self.notation.formula(e) for place, e in sorted(matrix.todok().items())}
        names = {(i, j): self.notation.formula(sp.IndexedBase(name.name)[i + 1, j + 1]) for i, j in entries}
        head, zero, shown = self.notation.formula(name), self.notation.formula(0), dict(entries)
        savings = {place: self.measure(entries[place]) - self.measure(names[place]) for place in entries}
        queue = sorted((place for place in entries if savings[place] > 0), key=savings.__getitem__)

        def defined(places: Iterable[tuple[int, int]]) -> str:
            return self._display([BoxRow((names[place], Operator("="), entries[place])) for place in places])

        while max(matrix.shape) <= MOST_COLUMNS:
            rows = tuple(tuple(shown.get((i, j), zero) for j in range(matrix.cols)) for i in range(matrix.rows))
            if self.measure(head) + self.measure(Operator("=")) + self.measure(Grid(rows)) <= self.WIDTH:
                named = defined(place for place in entries if shown[place] is names[place])
                grid = self.display([Line(head, BoxRow((Operator("="), Grid(rows))))])
                return "\n\n".join([grid, self.paragraph(self.text("with")), named]) if named else grid
            if not queue:
                break
            shown[queue[-1]] = names[queue[-1]]
            queue.pop()
        size = f" has {matrix.rows} rows and {matrix.cols} columns. "
        words = "Its entries other than 0 are" if entries else "All its entries are 0."
        return "\n\n".join(filter(None, [self.block(doc.Paragraph(name, size, words)), defined(entries)]))

    def _table(self, table: doc.Table) -> str:
        rows = [table.header, *table.rows]
        needs = [max(map(self._natural_width, column)) for column in zip(*rows, strict=True)]
        widths = shares(needs, self.WIDTH - self.COLUMN_GAP * (len(needs) - 1))
        return self.table([list(map(self.inline, row, widths)) for row in rows], widths)

    def _natural_width(self, content: Any) -> float:
        match content:
            case str():
                return self.measure_text(content)
            case list() | tuple():
                return sum(map(self._natural_width, content))
            case doc.Strong(inner):
                return self._natural_width(inner) * (1 if self.PLAIN else 1.15)
            case doc.Code(text) | doc.Badge(text) | doc.Link(text):
                return self.measure_text("n" * (len(text) + 2))
        return self.measure(self.notation.formula(content))

    def drawing(self, figure: doc.Figure, pen: ModuleType) -> tuple[str, str]:
        """The figure as `pen` (svg or tikz) draws it, and the rates that are too long to stand beside their arrows."""
        if not isinstance(figure, doc.FlowDiagram):
            return (pen.plot if isinstance(figure, doc.Plot) else pen.bar_chart)(figure, self.inline), ""
        layout = lay_out(figure, self.notation)
        rates = self.blocks([doc.Paragraph("In the diagram,"), doc.equations(layout.named)]) if layout.named else ""
        return pen.diagram(layout, self.math), rates

    def strong(self, body: str) -> str:
        return body

    def link(self, link: doc.Link) -> str:
        return self.text(link.text)

    def picture(self, picture: doc.Picture) -> str:
        return ""

    def figure(self, figure: doc.Figure) -> str:
        return ""

    def paragraph(self, body: str) -> str:
        return body

    def answer(self, body: str) -> str:
        return body

    @abstractmethod
    def text(self, text: str) -> str:
        """The text, escaped."""

    @abstractmethod
    def math(self, box: Box, large: bool = False) -> str: ...

    @abstractmethod
    def code(self, text: str) -> str: ...

    @abstractmethod
    def badge(self, badge: doc.Badge) -> str: ...

    @abstractmethod
    def heading(self, body: str, level: int) -> str: ...

    @abstractmethod
    def display(self, lines: Sequence[Line]) -> str: ...

    @abstractmethod
    def table(self, rows: Sequence[Sequence[str]], widths: Sequence[float]) -> str:
        """The first row is the header."""

    @abstractmethod
    def bullets(self, items: Sequence[str]) -> str: ...

    @abstractmethod
    def page(self, body: str) -> str: ...


def shares(needs: Sequence[float], room: float) -> list[float]:
    """Widths of columns: narrow ones get what they need, and the others share the rest equally."""
    widths = list(needs)
    for done, column in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        widths[column] = max(min(needs[column], room / (len(needs) - done)), 1)
        room -= widths[column]
    return widths
