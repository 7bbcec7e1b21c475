"""Boxes of the plain notation as text, in the syntax of model files."""

from symepi.report.maths import boxes
from symepi.report.maths.boxes import Box, BoxRow, Fenced, Glyph, Grid, Operator
from symepi.text import printable

_SIGNS = {boxes.TIMES: "*", boxes.CROSS: "*", boxes.SPACE: " ", "/": "/", "+-": " +/- "}


def linear(box: Box) -> str:
    """One line; but a matrix has a line for each row."""
    match box:
        case Glyph(_, text):
            return printable(text)
        case Operator(sign):
            return _SIGNS.get(sign, f" {sign} ")
        case BoxRow(items):
            return "".join(map(linear, items))
        case Fenced(inner):
            return f"({linear(inner)})"
        case Grid(rows):
            cells = [[linear(cell) for cell in row] for row in rows]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            return "\n".join(f"[ {'   '.join(map(str.rjust, row, widths))} ]" for row in cells)
    raise TypeError(f"the plain notation has no {type(box).__name__}")


def linear_width(box: Box) -> float:
    return len(linear(box).partition("\n")[0])
