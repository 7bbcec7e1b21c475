"""Phase portraits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symepi.errors import InputError
from symepi.model.kinds import ODE
from symepi.report.plots import canvas
from symepi.report.plots.series import drawable
from symepi.simulate import Run
from symepi.simulate.inputs import name_of
from symepi.simulate.phase import Motion

_MOST_ORBITS = 50


def _pair_of(states: Sequence[str], phase: Sequence[Any]) -> list[int]:
    """The positions of a portrait's two states."""
    names = [name_of(key) for key in phase] if isinstance(phase, list | tuple) else []
    if len(names) != 2 or names[0] == names[1] or not set(names) <= set(states):
        raise InputError("bad-option", f"a phase portrait needs two different states, from {', '.join(states)}")
    return [states.index(name) for name in names]


def phase_portrait(run: Run, phase: Sequence[Any], axes: Axes | None = None) -> Figure:
    """The orbits of two states, the equilibria, and nullclines where those two states move by themselves."""
    states = [state.name for state in run.model.states]
    pair = _pair_of(states, phase)
    names = [canvas.text(states[i]) for i in pair]
    axes = axes or canvas.panels(1, size=(7, 5))[0]
    across, up = (drawable(run[states[i]]).reshape(-1, len(run.t))[:_MOST_ORBITS].T for i in pair)
    if run.model.traits.discrete_time:
        axes.plot(across, up, ".", color=canvas.colour(0), markersize=2 if across.size > 200 else 5)
    else:
        axes.plot(across, up, color=canvas.colour(0), lw=1.3 if run._kind is ODE else 0.5)
    axes.plot(across[0], up[0], "s", color=canvas.colour(0), markersize=4, label="start")
    if Motion.exists_for(run):
        motion = Motion(run)
        _equilibria(axes, motion, pair)
        _flow(axes, motion, pair, names, run.model.traits.discrete_time)
    axes.set(xlabel=names[0], ylabel=names[1])
    canvas.legend(axes)
    return canvas.figure_of(axes)


def _equilibria(axes: Axes, motion: Motion, pair: list[int]) -> None:
    """Those that are near enough to leave the orbits visible."""
    corners = np.array([axes.get_xlim(), axes.get_ylim()])
    reach = 2 * np.ptp(corners, axis=1)
    points = [p for p in motion.rest_points() if (np.abs(p.state[pair] - corners.mean(axis=1)) < reach).all()]
    for stable, fill, label in ((True, "black", "stable equilibrium"), (False, "white", "other equilibrium")):
        if places := [point.state[pair] for point in points if point.stable == stable]:
            axes.plot(*np.transpose(places), "o", color="black", markerfacecolor=fill, zorder=5, label=label)


def _flow(axes: Axes, motion: Motion, pair: list[int], names: list[str], is_map: bool) -> None:
    limits = axes.get_xlim(), axes.get_ylim()
    across, up = np.meshgrid(*(np.linspace(*ends, 240) for ends in limits))
    rates = motion.on_grid(pair, across, up)
    if rates is None:
        return
    rates = np.ma.masked_invalid(rates)
    for i, (rate, name) in enumerate(zip(rates, names, strict=True)):
        if rate.count() and rate.min() < 0 < rate.max():
            axes.contour(across, up, rate, [0], colors=canvas.colour(i + 1), linewidths=1, linestyles="--", zorder=1)
            label = f"{name}[n+1] = {name}[n]" if is_map else f"d{name}/dt = 0"
            axes.plot([], [], "--", color=canvas.colour(i + 1), lw=1, label=label)
    spans, few = np.ptp(limits, axis=1)[:, None, None], (slice(6, None, 12),) * 2
    arrows = rates / (30 * np.ma.sqrt(((rates / spans) ** 2).sum(axis=0)))
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid", "width": 0.0025}
    axes.quiver(across[few], up[few], arrows[0][few], arrows[1][few], color="0.78", zorder=0, **style)
    axes.set(xlim=limits[0], ylim=limits[1])
