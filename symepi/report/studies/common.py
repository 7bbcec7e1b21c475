"""What the studies' reports share."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from symepi.model import Model
from symepi.report.data import FORMAT
from symepi.report.document import Badge, Block, Bullets, Heading, Inline, Paragraph, PlotLine
from symepi.studies.common import IntervalEstimate

_MOST_POINTS = 400  # of a curve


def head_data(model: Model) -> dict[str, object]:
    return {"format": FORMAT, "name": model.name, "kind": model.kind}


def cautions(warnings: Iterable[Inline]) -> Iterator[Block]:
    return (Paragraph(Badge("caution", "unsure"), " ", warning) for warning in warnings)


def notes(remarks: Sequence[str]) -> list[Block]:
    return [Heading("Notes"), Bullets(remarks)] if remarks else []


def rounded(number: float, digits: int = 4) -> float:
    return float(f"{number:.{digits}g}")


def interval(found: IntervalEstimate) -> Inline:
    if math.isnan(found.low) and math.isnan(found.high):
        return "not known"
    low, high = ("unknown" if math.isnan(end) else end for end in (found.low, found.high))
    return [low, " to ", high]


def thinned(t: np.ndarray) -> np.ndarray:
    """The places of enough of the times for a curve."""
    return np.unique(np.linspace(0, len(t) - 1, _MOST_POINTS).round().astype(int))


def curve(t: np.ndarray, y: np.ndarray, label: Inline, colour: int, dashed: bool = False) -> PlotLine:
    shown = thinned(t)
    return PlotLine(t[shown].tolist(), y[shown].tolist(), label, "dashed" if dashed else "solid", colour)


def band(t: np.ndarray, low: np.ndarray, high: np.ndarray, label: Inline, colour: int) -> PlotLine:
    shown = thinned(t)
    around = np.concatenate([t[shown], t[shown][::-1]]), np.concatenate([low[shown], high[shown][::-1]])
    return PlotLine(around[0].tolist(), around[1].tolist(), label, "filled", colour)
