"""Figures as inline SVG, with their labels in MathML. One em is `EM` units."""

from collections.abc import Callable

from symepi.report.document import BarChart, Inline, Plot
from symepi.report.figures.axes import COLOURS, Axis, axes_of, coloured, runs, swatch
from symepi.report.figures.layout import Layout
from symepi.report.maths.boxes import Box

EM = 16
Write = Callable[[Inline], str]


def diagram(layout: Layout, write: Callable[[Box], str]) -> str:
    parts = []
    for node, infected in layout.compartments:
        corner = (node.centre - complex(node.width, node.height) / 2) * EM
        size = f'width="{node.width * EM:.1f}" height="{node.height * EM:.1f}"'
        kind = "infected" if infected else "compartment"
        parts.append(f'<rect class="{kind}" x="{corner.real:.1f}" y="{corner.imag:.1f}" {size} rx="5"/>')
        parts.append(_label(write(node.content), node.centre * EM))
    for arrow in layout.arrows:
        start, control, end = (point * EM for point in (arrow.start, arrow.control, arrow.end))
        way = (end - control) / abs(end - control)
        parts.append(f'<path class="line" d="M{_xy(start)} Q{_xy(control)} {_xy(end - 6 * way)}"/>')
        parts.append(
            f'<path class="head" d="M{_xy(end)} L{_xy(end - (9 + 3.5j) * way)} {_xy(end - (9 - 3.5j) * way)}z"/>'
        )
        parts.append(_label(write(arrow.label.content), arrow.label.centre * EM))
    low, high = layout.bounds()
    return _picture(parts, low * EM, high * EM)


def plot(figure: Plot, write: Write) -> str:
    width, height = 520, 280
    x, y = axes_of(figure)
    parts = _x_ticks(x, width, height, write)
    for value, place in y.ticks():
        parts.append(f'<path class="grid" d="M0 {height * (1 - place):.1f} h{width}"/>')
        parts.append(_label(write(value), complex(-8, height * (1 - place)), "end"))
    parts.append(_label(write(figure.x_label), complex(width / 2, height + 42)))
    parts.append(_label(write(figure.y_label), complex(0, -16), "start"))
    legend = []
    for series, colour in coloured(figure):
        for run in runs(series, x, y):
            parts.append(_stroke([complex(a * width, (1 - b) * height) for a, b in run], series.style, colour))
        if series.label != "":
            sample = _stroke([complex(*point) * EM + 6j for point in swatch(series.style)], series.style, colour)
            legend.append(f'<span><svg width="30" height="12">{sample}</svg> {write(series.label)}</span>')
    parts.append(f'<rect class="line" width="{width}" height="{height}"/>')
    picture = _picture(parts, complex(-100, -32), complex(width + 60, height + 58))
    return f'{picture}\n<div class="legend">{" ".join(legend)}</div>'


def bar_chart(figure: BarChart, write: Write) -> str:
    width, step = 440, 26
    x, height = Axis.around([0, *(value for _, value in figure.bars)]).padded(), step * len(figure.bars)
    parts = [f'<rect class="line" width="{width}" height="{height}"/>', *_x_ticks(x, width, height, write)]
    for row, (label, value) in enumerate(figure.bars):
        left, right = sorted((x.place(0) * width, x.place(value) * width))
        size = f'width="{right - left:.1f}" height="{step - 8}"'
        parts.append(f'<rect x="{left:.1f}" y="{row * step + 4}" {size} fill="#{COLOURS[int(value < 0)]}"/>')
        parts.append(_label(write(label), complex(-8, (row + 0.5) * step), "end"))
    return _picture(parts, complex(-120, -8), complex(width + 80, height + 32))


def _x_ticks(x: Axis, width: float, height: float, write: Write) -> list[str]:
    return [
        f'<path class="grid" d="M{place * width:.1f} 0 v{height}"/>'
        + _label(write(value), complex(place * width, height + 16))
        for value, place in x.ticks()
    ]


def _stroke(points: list[complex], style: str, colour: str) -> str:
    if style == "points":
        return "".join(f'<circle cx="{p.real:.1f}" cy="{p.imag:.1f}" r="3.5" fill="#{colour}"/>' for p in points)
    if style == "filled":
        return (
            f'<polygon points="{" ".join(map(_xy, points))}" fill="#{colour}" stroke="#{colour}" stroke-width="0.6"/>'
        )
    dashes = ' stroke-dasharray="6 4"' if style == "dashed" else ""
    return f'<polyline points="{" ".join(map(_xy, points))}" fill="none" stroke="#{colour}" stroke-width="2"{dashes}/>'


def _label(markup: str, at: complex, anchor: str = "center") -> str:
    left = at.real - {"start": 0, "center": 150, "end": 300}[anchor]
    body = f'<div class="label" style="justify-content:{anchor}"><span>{markup}</span></div>'
    return f'<foreignObject x="{left:.1f}" y="{at.imag - 20:.1f}" width="300" height="40">{body}</foreignObject>'


def _picture(parts: list[str], low: complex, high: complex) -> str:
    size = high - low
    frame = f'viewBox="{low.real:.0f} {low.imag:.0f} {size.real:.0f} {size.imag:.0f}" width="{size.real:.0f}"'
    return "\n".join([f'<svg class="drawing" role="img" {frame}>', *parts, "</svg>"])


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
