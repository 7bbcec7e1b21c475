"""A study as a matplotlib figure, with the plots that its report has."""

import os
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symepi.display import Plotted
from symepi.report.document import Inline, Plot
from symepi.report.plots import canvas
from symepi.report.studies.control import control_plots
from symepi.report.studies.fit import fit_plots
from symepi.report.studies.uncertainty import quantity_name, uncertainty_plots
from symepi.studies.control.result import OptimalControl
from symepi.studies.fit.result import Fit
from symepi.studies.uncertainty.result import Uncertainty


def draw(study: Plotted, path: str | os.PathLike[str] | None = None) -> Figure:
    assert isinstance(study, Uncertainty | Fit | OptimalControl)
    if path is not None:
        canvas.check_format(path)
    if isinstance(study, Uncertainty):
        axes = _panels(uncertainty_plots(study)) if study.over_time else _indices(study)
    else:
        axes = _panels(fit_plots(study) if isinstance(study, Fit) else control_plots(study))
    return canvas.finished(axes, study.model.name, path)


def _panels(plots: Sequence[Plot]) -> Axes:
    grid = canvas.panels(len(plots), size=(8, 4 if len(plots) == 1 else 2.7), sharex=True)
    for axes, plot in zip(grid, plots, strict=True):
        for series in plot.series:
            colour, label = canvas.colour(series.colour or 0), _text(series.label)
            if series.style == "filled":
                axes.fill(series.x, series.y, color=colour, label=label, alpha=0.3, linewidth=0)
            elif series.style == "points":
                axes.plot(series.x, series.y, "o", color=colour, label=label, markersize=4)
            else:
                axes.plot(series.x, series.y, color=colour, label=label, linestyle=series.style)
        axes.set_ylabel(_text(plot.y_label))
        canvas.legend(axes)
    grid[-1].set_xlabel(_text(plots[-1].x_label))
    return grid[0]


def _text(content: Inline) -> str:
    return canvas.text("".join(map(str, content)) if isinstance(content, list | tuple) else str(content))


def _indices(study: Uncertainty) -> Axes:
    """Bars with their intervals, the most important input on top, beside the quantity's distribution."""
    names = sorted(study.ranges, key=lambda name: study.sobol_total[name].value)
    left, middle, right = canvas.panels(3, columns=3, size=(3.8, max(3.2, 0.4 * len(names))))
    rows = np.arange(len(names))
    bars = [(left, study.prcc, 0.0, None), (middle, study.sobol_first, 0.2, "first order")]
    for k, (axes, indices, shift, label) in enumerate([*bars, (middle, study.sobol_total, -0.2, "total")]):
        value, low, high = np.array([[indices[n].value, indices[n].low, indices[n].high] for n in names]).T
        errors = np.maximum([value - low, high - value], 0)
        axes.barh(rows + shift, value, 0.4 if shift else 0.6, xerr=errors, color=canvas.colour(k), label=label)
    marked = [canvas.text(name.name) + " *" * (name.name in study.not_monotone) for name in names]
    left.set(xlim=(-1, 1), xlabel="PRCC" + " (* not monotone)" * bool(study.not_monotone))
    left.set_yticks(rows, marked)
    left.axvline(0, color="black", linewidth=0.8)
    middle.set(xlim=(0, 1), xlabel="Sobol index")
    middle.set_yticks(rows, [canvas.text(name.name) for name in names])
    middle.legend(frameon=False, fontsize="small", loc="lower right")
    if np.ptp(study.values) > 1e-8 * np.abs(study.values).max():
        right.hist(study.values, 50, color=canvas.colour(0))
    right.set(xlabel=canvas.text(quantity_name(study)), ylabel="samples")
    if study.above_one:
        right.axvline(1, color="black", linewidth=0.8, linestyle="--")
        right.set_title(f"above 1 in {100 * study.above_one.value:.4g}% of samples", fontsize="medium")
    return left
