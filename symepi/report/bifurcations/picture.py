"""A bifurcation diagram, an orbit diagram or a stability map as a matplotlib figure."""

import os
from typing import TYPE_CHECKING, Any

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure

from symepi.errors import InputError
from symepi.model import Model
from symepi.report.bifurcations.diagram import branch_series, region_label, shown_states
from symepi.report.bifurcations.orbits import orbit_series, shown_state
from symepi.report.plots import canvas
from symepi.results.bifurcations import Bifurcations, Diagram, OrbitDiagram, StabilityMap

if TYPE_CHECKING:
    from symepi.analysis import Analysis

_MARKERS = "osD^vP"


def draw(analysis: "Analysis", path: str | os.PathLike[str] | None = None, show: Any = None) -> Figure:
    if path is not None:
        canvas.check_format(path)
    found = analysis.derivation.sections.get("bifurcations", Bifurcations())
    if found.stability_map:
        axes = _stability_map(found.stability_map)
    elif found.orbit_diagram:
        axes = _orbit_diagram(analysis.model, found.orbit_diagram, show)
    elif found.diagram and found.diagram.arcs:
        axes = _diagram(analysis.model, found.diagram, show)
    else:
        hint = "A diagram needs a parameter to vary, a range with a feasible equilibrium, and time to finish."
        raise InputError("bad-option", "there is no diagram to draw", hint)
    return canvas.finished(axes, analysis.model.name, path)


def _asked_for(model: Model, show: Any) -> list[sp.Symbol]:
    keys = show if isinstance(show, list | tuple) else [] if show is None else [show]
    return [model.symbol(key) for key in keys]


def _orbit_diagram(model: Model, diagram: OrbitDiagram, show: Any) -> Axes:
    states = _asked_for(model, show) or [shown_state(model, diagram)]
    if absent := [state for state in states if state not in diagram.states]:
        raise InputError("unknown-name", f"{absent[0]} is not a state of the orbit diagram")
    grid = canvas.panels(len(states), size=(8, 4.5 if len(states) == 1 else 2.7), sharex=True)
    for axes, state in zip(grid, states, strict=True):
        for series in orbit_series(diagram, state):
            look: dict[str, Any] = {"color": canvas.colour(series.colour or 0), "label": series.label, "markersize": 3}
            axes.semilogy(series.x, series.y, ".", **look)
        axes.set(ylabel=canvas.text(state.name) + ", once in each period", xlim=(diagram.points[0], diagram.points[-1]))
    grid[-1].set_xlabel(canvas.text(diagram.range.parameter.name))
    canvas.legend(grid[0])
    return grid[0]


def _diagram(model: Model, diagram: Diagram, show: Any) -> Axes:
    states = _asked_for(model, show) or shown_states(model, diagram)
    if absent := [state for state in states if state not in diagram.arcs[0].states]:
        raise InputError("unknown-name", f"{absent[0]} is not a state of the equilibria")
    grid = canvas.panels(len(states), size=(8, 4 if len(states) == 1 else 2.7), sharex=True)
    for axes, state in zip(grid, states, strict=True):
        for series in branch_series(diagram, state):
            colour = series.colour or 0
            look: dict[str, Any] = {"linestyle": series.style}
            if series.style == "points":
                look = {"linestyle": "", "marker": _MARKERS[colour % len(_MARKERS)], "markeredgecolor": "black"}
            axes.plot(series.x, series.y, color=canvas.colour(colour), label=canvas.text(str(series.label)), **look)
        axes.set(ylabel=canvas.text(state.name), xlim=(float(diagram.range.low), float(diagram.range.high)))
    grid[-1].set_xlabel(canvas.text(diagram.range.parameter.name))
    canvas.legend(grid[0])
    return grid[0]


def _stability_map(found: StabilityMap) -> Axes:
    (axes,) = canvas.panels(1, size=(8, 5))
    colours = [to_rgba(canvas.colour(k) if stable else "#999999", 0.55) for k, stable in enumerate(found.regions)]
    left, right, bottom, top = (float(end) for span in (found.x, found.y) for end in (span.low, span.high))
    look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "vmin": -0.5}
    axes.imshow(
        found.cells, ListedColormap(colours), vmax=len(colours) - 0.5, extent=(left, right, bottom, top), **look
    )
    for colour, stable in zip(colours, found.regions, strict=True):
        axes.plot([], [], "s", color=colour, markersize=10, label=canvas.text(region_label(stable)))
    axes.set(xlabel=canvas.text(found.x.parameter.name), ylabel=canvas.text(found.y.parameter.name))
    canvas.legend(axes, "Stable equilibria")
    return axes
