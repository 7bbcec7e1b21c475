"""The one structure that every report has, whatever its format.

A report is a `Document` of blocks, and `symepi.report.render.render(document, format)` writes it out. Wherever a block
takes `Inline` content, a `str` is text and stays text (it is escaped for the format, so it may be a user's), a sympy
object or a number is typeset as mathematics, and a tuple or list is its parts in a row:

    Heading("Sensitivity")
    Paragraph("The index of ", R0, " in ", beta, " is ", Math(index, "~", 0.4172), ". ", Badge("proved", "good"))
    Display(Math(a, "=", formula), b > 0)
    Table(["Parameter", "Index"], [(p, index) for p, index in indices.items()])

Renderers break long formulas, wrap table cells and name the entries of wide matrices, so no block needs to know the
width of a page.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import sympy as sp

Tone = Literal["good", "bad", "unsure", "neutral"]
Mark = Literal["", "*", "n", "t"]
differential = sp.Function("differential")  # differential(S) is dS
inverse = sp.Function("inverse")  # of a matrix that a symbol stands for


class Math:
    """A formula made of parts, which stay in their order and are not evaluated: Math(R0, "=", formula, "~", 2.5).

    A part is a sympy object, a Python number, or a string: one of `= != < <= > >= ~ -> + - +- * / , and or if iff`,
    `only if`, or else words. Sums are ordered by falling powers of `unknown`. Beside the usual expressions, a sympy
    `Tuple`, `Derivative(S, t)`, `Indexed(J, 1, 2)`, any `Function` and `differential(S)` are understood.
    Unless `marked`, states do not take the mark of the `Group` that the formula is in.
    """

    def __init__(self, *parts: Any, unknown: sp.Symbol | None = None, marked: bool = True) -> None:
        self.parts, self.unknown, self.marked = parts, unknown, marked


@dataclass(frozen=True)
class Strong:
    content: "Inline"


@dataclass(frozen=True)
class Code:
    """Text as it is typed: a command, a key, or a claim as its author wrote it."""

    text: str


@dataclass(frozen=True)
class Badge:
    """A verdict in a word or two."""

    text: str
    tone: Tone = "neutral"


@dataclass(frozen=True)
class Link:
    """A link to a file beside a Markdown page. The other formats show the text alone."""

    text: str
    path: str


Inline: TypeAlias = str | float | complex | sp.Basic | Math | Strong | Code | Badge | Link | Sequence["Inline"]


@dataclass(frozen=True)
class Heading:
    """Level 1 is a section and level 2 a subsection."""

    content: Inline
    level: Literal[1, 2] = 1


class Paragraph:
    def __init__(self, *parts: Inline) -> None:
        self.content: Inline = parts


class Display:
    """Formulas, each on lines of its own, aligned at their first `=` or other relation."""

    def __init__(self, *rows: Math | sp.Basic) -> None:
        self.rows = tuple(row if isinstance(row, Math) else Math(row) for row in rows)


@dataclass(frozen=True)
class Matrix:
    """`name = entries`. Where that is too wide, long entries get names; a big matrix is a list of its entries."""

    name: sp.Symbol
    entries: sp.MatrixBase


@dataclass(frozen=True)
class Table:
    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Inline]


@dataclass(frozen=True)
class Group:
    """Blocks that belong together.

    With `mark`, the document's states are typeset with a star ("*", for their values at an equilibrium) or with the
    index of a step ("n" or "t"). `answer` sets the blocks off as the result of the report. In a report on several
    models, `states` stand in for the document's.
    """

    blocks: Sequence["Block"]
    mark: Mark = ""
    answer: bool = False
    states: Sequence[sp.Symbol] | None = None


@dataclass(frozen=True)
class PlotLine:
    """A curve or a set of points; a NaN leaves a gap. If `filled`, each run between gaps is a polygon.

    Series of one `colour` (0, 1, ...) share it.
    """

    x: Sequence[float]
    y: Sequence[float]
    label: Inline = ""
    style: Literal["solid", "dashed", "points", "filled"] = "solid"
    colour: int | None = None


@dataclass(frozen=True)
class Plot:
    """Series on one pair of axes. Drawn in HTML and LaTeX; the other formats have no place for it."""

    series: Sequence[PlotLine]
    x_label: Inline
    y_label: Inline
    caption: Inline


@dataclass(frozen=True)
class BarChart:
    """A horizontal bar for each (label, value). Drawn in HTML and LaTeX."""

    bars: Sequence[tuple[Inline, float]]
    caption: Inline


@dataclass(frozen=True)
class FlowDiagram:
    """Compartments and the transfers (source, target, rate) between them. Drawn in HTML and LaTeX."""

    states: Sequence[sp.Symbol]
    flows: Sequence[tuple[sp.Symbol | None, sp.Symbol | None, sp.Expr]]
    infected: Sequence[sp.Symbol]
    caption: Inline


@dataclass(frozen=True)
class Picture:
    """An image file beside a Markdown page. The other formats are each one file, and leave it out."""

    caption: Inline
    path: str


Figure: TypeAlias = Plot | BarChart | FlowDiagram
Block: TypeAlias = Heading | Paragraph | Display | Matrix | Table | Bullets | Group | Figure | Picture


@dataclass(frozen=True)
class Document:
    """`states` come last in products (beta*S*I), in their order. Without a title it is a fragment, for a notebook."""

    title: str | None
    blocks: Sequence[Block]
    subtitle: str | None = None
    states: Sequence[sp.Symbol] = ()


def equations(formulas: Mapping[Any, Any]) -> Display:
    """`name = formula` for each item."""
    return Display(*(Math(name, "=", formula) for name, formula in formulas.items()))


def listing(items: Iterable[Inline], last: str = " and ", between: str = ", ") -> list[Inline]:
    """The items as `a, b and c`."""
    parts: list[Inline] = [part for item in items for part in (between, item)][1:]
    if len(parts) > 1:
        parts[-2] = last
    return parts


def assignments(values: Mapping[Any, Any]) -> list[Inline]:
    """The values as `a = 1, b = 0.5`."""
    return listing((Math(name, "=", _as_typed(value)) for name, value in values.items()), ", ")


def approximations(values: Mapping[Any, float]) -> list[Inline]:
    """The values as `a ~ 1.41421, b = 0`."""
    return listing((Math(name, "~" if value else "=", value) for name, value in values.items()), ", ")


def _as_typed(value: Any) -> Any:
    """Halves and quarters are fractions within a formula, but decimals as values."""
    return float(value) if isinstance(value, sp.Rational) and value.q in (2, 4) and abs(value) < 1000 else value
