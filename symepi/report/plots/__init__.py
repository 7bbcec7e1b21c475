"""Pictures of runs and sweeps. Each is a matplotlib `Figure` of its own: pyplot and its state are never touched."""

import os
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symepi.errors import InputError
from symepi.report.plots import canvas
from symepi.report.plots.portrait import phase_portrait
from symepi.report.plots.series import time_series
from symepi.report.plots.sweeps import sweep_panels
from symepi.simulate import Run, Sweep


def plot(
    result: Run | Sweep,
    path: str | os.PathLike[str] | None = None,
    *,
    show: Sequence[Any] | None = None,
    phase: Sequence[Any] | None = None,
    title: str | None = None,
    axes: Axes | None = None,
) -> Figure:
    """Draw a run or a sweep, and save the figure if there is a `path` (.png, .svg or .pdf).

    A run is drawn against time, many paths as their mean and a band; `show` picks states and definitions. With `phase`,
    a pair of states, it is a phase portrait, with nullclines and equilibria. A sweep is drawn as curves, heat maps or
    an orbit diagram; `show` picks summaries, such as "peak(I)". A run may be drawn on `axes` of your own.
    """
    if path is not None:
        canvas.check_format(path)
    show = [show] if show is not None and not isinstance(show, list | tuple) else show
    if isinstance(result, Sweep) and phase is None and axes is None:
        figure = sweep_panels(result, show)
    elif not isinstance(result, Run):
        raise InputError("bad-option", "plot takes a run or a sweep, and `phase` and `axes` only with a run")
    elif phase is not None:
        figure = phase_portrait(result, phase, axes)
    else:
        figure = time_series(result, show, axes)
    if axes is not None:
        axes.set_title(canvas.text(title) if title else axes.get_title())
    elif heading := result.model.name if title is None else title:
        figure.suptitle(canvas.text(heading, 200), wrap=True)
    if path is not None:
        canvas.save(figure, path)
    return figure
