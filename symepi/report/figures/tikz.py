"""Figures as TikZ pictures, in ems."""

from collections.abc import Callable

from symepi.report.document import BarChart, Inline, Plot
from symepi.report.figures.axes import COLOURS, Axis, axes_of, coloured, runs, swatch
from symepi.report.figures.layout import Layout
from symepi.report.maths.boxes import Box

WIDEST, TALLEST = 41, 50
Write = Callable[[Inline], str]


def diagram(layout: Layout, write: Callable[[Box], str]) -> str:
    parts = []
    for node, infected in layout.compartments:
        look = f"draw,rounded corners=3pt,fill={'red!12' if infected else 'blue!7'},inner sep=0"
        size = f"minimum width={node.width:.1f}em,minimum height={node.height:.1f}em"
        parts.append(f"\\node[{look},{size}] at {_down(node.centre)} {{{write(node.content)}}};")
    for arrow in layout.arrows:
        first, second = (_down((point + 2 * arrow.control) / 3) for point in (arrow.start, arrow.end))
        parts.append(f"\\draw[-latex] {_down(arrow.start)} .. controls {first} and {second} .. {_down(arrow.end)};")
        parts.append(f"\\node[inner sep=0] at {_down(arrow.label.centre)} {{{write(arrow.label.content)}}};")
    low, high = layout.bounds()
    return _picture(parts, min(1, WIDEST / (high - low).real, TALLEST / (high - low).imag))


def plot(figure: Plot, write: Write) -> str:
    width, height = 26, 15
    x, y = axes_of(figure)
    parts = _x_ticks(x, width, height, write)
    for value, place in y.ticks():
        parts.append(
            f"\\draw[black!12] {_xy(width, place * height)} -- ++(-{width},0) node[left,black] {{{write(value)}}};"
        )
    parts.append(f"\\node at {_xy(width / 2, -2.4)} {{{write(figure.x_label)}}};")
    parts.append(f"\\node[above right] at {_xy(0, height)} {{{write(figure.y_label)}}};")
    legend = []
    for series, colour in coloured(figure):
        for run in runs(series, x, y):
            parts.append(_stroke([(a * width, b * height) for a, b in run], series.style, colour))
        if series.label != "":
            sample = _stroke(swatch(series.style), series.style, colour)
            legend.append(f"\\tikz[x=1em,y=1em,baseline=-0.3em]{{{sample}}}~{write(series.label)}")
    parts.append(f"\\draw (0,0) rectangle {_xy(width, height)};")
    return _picture(parts) + "\n\\par " + "\\quad\n".join(legend)


def bar_chart(figure: BarChart, write: Write) -> str:
    width, step = 24, min(1.5, TALLEST / max(len(figure.bars), 1))
    x, height = Axis.around([0, *(value for _, value in figure.bars)]).padded(), step * len(figure.bars)
    parts = [*_x_ticks(x, width, height, write), f"\\draw (0,0) rectangle {_xy(width, height)};"]
    for row, (label, value) in enumerate(figure.bars):
        middle = height - (row + 0.5) * step
        corners = _xy(x.place(0) * width, middle - step / 3), _xy(x.place(value) * width, middle + step / 3)
        parts.append(f"\\fill[{_colour(COLOURS[int(value < 0)])}] {corners[0]} rectangle {corners[1]};")
        parts.append(f"\\node[left] at {_xy(0, middle)} {{{write(label)}}};")
    return _picture(parts)


def _x_ticks(x: Axis, width: float, height: float, write: Write) -> list[str]:
    return [
        f"\\draw[black!12] {_xy(place * width, height)} -- ++(0,-{height:.2f}) node[below,black] {{{write(value)}}};"
        for value, place in x.ticks()
    ]


def _stroke(points: list[tuple[float, float]], style: str, colour: str) -> str:
    if style == "points":
        return f"\\fill[{_colour(colour)}] " + "\n".join(f"{_xy(*point)} circle (2pt)" for point in points) + ";"
    places = [_xy(*point) for point in points]
    rows = (" -- ".join(places[i : i + 8]) for i in range(0, len(places), 8))
    pen = "fill" if style == "filled" else f"thick,{style}"
    return f"\\draw[{pen},{_colour(colour)}] " + "\n  -- ".join(rows) + ";"


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code)
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _picture(parts: list[str], scale: float = 1) -> str:
    start = f"\\begin{{tikzpicture}}[x=1em,y=1em,scale={scale:.2f},transform shape]"
    return "\n".join([start, *parts, r"\end{tikzpicture}"])


def _xy(x: float, y: float) -> str:
    return f"({x:.2f},{y:.2f})"


def _down(point: complex) -> str:
    return _xy(point.real, -point.imag)
