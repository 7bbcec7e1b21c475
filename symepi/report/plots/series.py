"""Runs against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symepi.model.kinds import CHAIN, ODE
from symepi.report.plots import canvas
from symepi.simulate import Run
from symepi.simulate.inputs import name_of

_MOST_LINES = 10  # more runs than this are drawn as a band
_SPREAD = 30  # a state that is this much smaller than the largest in a panel would look flat there
_MOST_PANELS = 3


def time_series(run: Run, show: Sequence[Any] | None = None, axes: Axes | None = None) -> Figure:
    """States of like size share a panel."""
    series = {name: drawable(run[name]).reshape(-1, len(run.t)) for name in map(name_of, show or run._reported())}
    groups = [list(series)] if axes else _by_size(series)
    panels = [axes] if axes else canvas.panels(len(groups), size=(7, 4 if len(groups) == 1 else 2.4), sharex=True)
    runs = len(next(iter(series.values())))
    note = f"{runs:,} runs:\nmean, 5% to 95%" if runs > _MOST_LINES else None
    for panel, group in zip(panels, groups, strict=True):
        for name in group:
            _draw(panel, run, series[name], canvas.text(name), list(series).index(name))
        panel.margins(x=0)
        panel.ticklabel_format(axis="x", useOffset=False)  # 2020.5, and not 0.5 + 2.02e3
        canvas.legend(panel, note if panel is panels[0] else None)
    panels[-1].set_xlabel("n" if run.model.traits.discrete_time else "t")
    return canvas.figure_of(panels[0])


def drawable(values: np.ndarray) -> np.ndarray:
    """The values, with gaps where they are too large for an axis."""
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _by_size(series: dict[str, np.ndarray]) -> list[list[str]]:
    sizes = {name: np.abs(np.nan_to_num(values)).max() for name, values in series.items()}
    groups: list[list[str]] = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if not groups or (0 < sizes[name] * _SPREAD < sizes[groups[-1][0]] and len(groups) < _MOST_PANELS):
            groups.append([])
        groups[-1].append(name)
    return [[name for name in series if name in group] for group in groups]


def _draw(axes: Axes, run: Run, values: np.ndarray, label: str, index: int) -> None:
    style: dict[str, Any] = {"color": canvas.colour(index), "linestyle": canvas.dashes(index)}
    if len(values) > _MOST_LINES:
        sound = np.isfinite(values).all(axis=1)
        values = values[sound] if sound.any() else values
        axes.fill_between(run.t, *np.quantile(values, [0.05, 0.95], axis=0), color=style["color"], alpha=0.2, lw=0)
        axes.plot(run.t, values[:3].T, lw=0.4, alpha=0.5, **style)
        values = values.mean(axis=0, keepdims=True)
    elif run._kind is not ODE or len(values) > 1:
        style |= {"lw": 0.9, "drawstyle": "steps-post" if run._kind is CHAIN else "default"}
    if len(run.t) == 1 or (run.model.traits.discrete_time and len(run.t) <= 120):
        style["marker"] = "."
    axes.plot(run.t, values.T, **style)[0].set_label(label)
