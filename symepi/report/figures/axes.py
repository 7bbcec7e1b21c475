"""What a plot looks like in any format: its colours, ranges and ticks, in a unit square."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from symepi.report.document import Plot, PlotLine

COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "999999")  # Okabe and Ito's
LARGEST = 1e300


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    @classmethod
    def around(cls, values: Sequence[float], tight: bool = False) -> "Axis":
        """The range of the values, from 0 if that is near, unless `tight`."""
        shown = [v for v in values if abs(v) < LARGEST] or [0.0]
        low, high = min(shown), max(shown)
        if not tight and 0 < low < 0.25 * high:
            low = 0.0
        if high - low <= 1e-4 * max(abs(low), abs(high), 1 / LARGEST):
            pad = abs(high) / 10 if abs(high) > 1 / LARGEST else 1
            return cls(low - pad, high + pad)
        return cls(low, high)

    def padded(self) -> "Axis":
        pad = 0.04 * (self.high - self.low)
        return Axis(self.low - pad, self.high + pad)

    def place(self, value: float) -> float:
        """From 0 at `low` to 1 at `high`; NaN for a value that cannot be shown."""
        return (value - self.low) / (self.high - self.low) if abs(value) < LARGEST else math.nan

    def ticks(self) -> list[tuple[float, float]]:
        """Each round value on the axis, with its place."""
        low, high = self.low, self.high
        unit = 10.0 ** math.floor(math.log10((high - low) / 6))
        size = next(unit * k for k in (1, 2, 5, 10) if (high - low) / (unit * k) <= 6.001)
        values = [k * size for k in range(math.ceil(low / size - 1e-9), math.floor(high / size + 1e-9) + 1)]
        return [(value, self.place(value)) for value in values if math.isfinite(self.place(value))]


def axes_of(plot: Plot) -> tuple[Axis, Axis]:
    regions = any(series.style == "filled" for series in plot.series)  # they must reach the frame
    x = Axis.around([float(v) for series in plot.series for v in series.x], regions)
    y = Axis.around([float(v) for series in plot.series for v in series.y], regions)
    return x, y if regions else y.padded()


def coloured(plot: Plot) -> Iterator[tuple[PlotLine, str]]:
    """Each series with its colour, which for a region is a light tint."""
    for place, series in enumerate(plot.series):
        colour = COLOURS[(place if series.colour is None else series.colour) % len(COLOURS)]
        tint = bytes(255 - (255 - part) // 3 for part in bytes.fromhex(colour)).hex()
        yield series, tint if series.style == "filled" else colour


def swatch(style: str) -> list[tuple[float, float]]:
    """The points of a legend's sample, in ems from the left end of its middle line."""
    shapes = {"points": [(0.8, 0.0)], "filled": [(0.4, -0.35), (1.2, -0.35), (1.2, 0.35), (0.4, 0.35)]}
    return shapes.get(style, [(0.0, 0.0), (1.6, 0.0)])


def runs(series: PlotLine, x: Axis, y: Axis) -> list[list[tuple[float, float]]]:
    """The series in the unit square, cut at its gaps."""
    found: list[list[tuple[float, float]]] = [[]]
    for a, b in zip(series.x, series.y, strict=True):
        point = x.place(float(a)), y.place(float(b))
        if math.isfinite(sum(point)):
            found[-1].append(point)
        elif found[-1]:
            found.append([])
    return [run for run in found if run]
