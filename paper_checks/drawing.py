"""The kinds of panel, each drawn from runs of the generated simulators, and the saving of a figure."""

import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

import symepi
from paper_checks.records import Case, Figure, Panel, Variation
from symepi.files import whole_file
from symepi.report.bifurcations.diagram import branch_series
from symepi.report.plots import canvas

_PANEL = (3.3, 2.4)  # inches
_DPI = 100
_COLOURS = 64  # a palette makes the file a third of the size


def series(case: Case, title: str, show: str | None = None, **options: Any) -> Panel:
    """The states against time; for an SDE, sample paths."""

    def draw(axes: Axes) -> None:
        symepi.plot(case.run(**options), axes=axes, show=show, title=title)

    return draw


def portrait(case: Case, phase: tuple[str, str], title: str, **options: Any) -> Panel:
    def draw(axes: Axes) -> None:
        symepi.plot(case.run(**options), axes=axes, phase=phase, title=title)

    return draw


def comparison(cases: Mapping[str, tuple[Case, float]], state: str, title: str) -> Panel:
    """One state of several cases by their labels, each with a level that the paper prints for its peak."""

    def draw(axes: Axes) -> None:
        for index, (label, (case, level)) in enumerate(cases.items()):
            run = case.run()
            axes.plot(run.t, run[state], color=canvas.colour(index), label=label)
            axes.axhline(level, color=canvas.colour(index), lw=0.8, linestyle=":", label="its printed peak")
        axes.set(title=title, xlabel="t", ylabel=state, xmargin=0)

    return draw


def orbit_diagram(case: Case, parameter: str, levels: np.ndarray, state: str, keep: int) -> Panel:
    """A map's last `keep` steps at each level of a parameter, from the endemic point with `state` raised by a tenth."""

    def draw(axes: Axes) -> None:
        points = [case.system.point("endemic", {**case.values, parameter: level}).state for level in levels]
        start = {name: np.array([point[name] for point in points]) for name in points[0]}
        start[state] *= 1.1
        values = {**case.values, parameter: levels}
        run = case.system.simulator.run(case.until, values=values, initial=start, burn_in=case.until - keep)
        kept = run.status == "ok"
        axes.plot(run[parameter][kept].ravel(), run[state][kept].ravel(), ",", color="black")
        lost: dict[str, Any] = {"color": "0.88", "lw": 0, "label": "a state has turned negative"}
        axes.fill_between(levels, 0, 1, where=~kept, transform=axes.get_xaxis_transform(), **lost)
        axes.set(xlabel=parameter, ylabel=state, title=f"steps {case.until - keep:g} to {case.until:g}", xmargin=0)

    return draw


def growth_curve(variation: Variation, levels: np.ndarray, marks: Mapping[str, Sequence[float]]) -> Panel:
    """The leading eigenvalue of the endemic point against a parameter, with some levels marked."""
    case, parameter = variation.case, variation.parameter

    def growth(level: float) -> float:
        return case.system.point("endemic", {**case.values, parameter: level}).growth

    def draw(axes: Axes) -> None:
        discrete = case.point.discrete
        axes.plot(levels, [growth(level) for level in levels], color="0.3")
        axes.axhline(int(discrete), color="0.5", lw=0.6)
        for label, marked in marks.items():
            axes.plot(marked, [growth(level) for level in marked], "x", color="black", label=label)
        axes.set(xlabel=parameter, ylabel="modulus" if discrete else "real part", title="leading eigenvalue")
        axes.locator_params(nbins=5)

    return draw


def branches(variation: Variation, state: str) -> Panel:
    """The bifurcation diagram: each branch of equilibria, dashed where it is unstable, and the critical points."""

    def draw(axes: Axes) -> None:
        for curve in branch_series(variation.diagram, variation.case.system.model.symbol(state)):
            style = {"solid": "-", "dashed": "--", "points": "o"}[curve.style]
            axes.plot(curve.x, curve.y, style, color=canvas.colour(curve.colour or 0), label=str(curve.label))
        axes.set(xlabel=variation.parameter, ylabel=state, title="equilibria")
        axes.locator_params(nbins=5)

    return draw


def save(figure: Figure, path: Path) -> None:
    panels = canvas.panels(len(figure.panels), figure.columns, _PANEL)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(the run|[\d,]+ of [\d,]+ runs) ")  # of lost runs, which are shown
        for axes, draw in zip(panels, figure.panels, strict=True):
            draw(axes)
            axes.title.set_fontsize("medium")
    _one_legend(panels)
    canvas.figure_of(panels[0]).savefig(image := io.BytesIO(), format="png", dpi=_DPI)
    with whole_file(path) as scratch:
        Image.open(image).convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(scratch, optimize=True)


def _one_legend(panels: Sequence[Axes]) -> None:
    """The panels' legends become one, below them all."""
    entries = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries[label, getattr(handle, "get_color", str)()] = handle
        if legend := axes.get_legend():
            legend.remove()
    if entries:
        labels = [label for label, _ in entries]
        style: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": "small"}
        canvas.figure_of(panels[0]).legend(list(entries.values()), labels, ncols=min(len(labels), 4), **style)
