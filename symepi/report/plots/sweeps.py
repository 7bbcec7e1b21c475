"""Sweeps: curves, heat maps, scatter plots and orbit diagrams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symepi.errors import InputError
from symepi.report.plots import canvas
from symepi.report.plots.series import drawable
from symepi.simulate import Sweep
from symepi.simulate.sweep import label

_MOST_DOTS = 20_000  # in a scatter plot, which is then of every k-th run
_MOST_CURVES = 6  # a second axis with more values makes a heat map


def sweep_panels(sweep: Sweep, show: Sequence[Any] | None = None) -> Figure:
    """A panel for each summary. By default: the orbit diagram if steps were kept, else those of the infection."""
    names = [label((key[0], str(key[-1]))) if isinstance(key, tuple) else str(key) for key in show or _default(sweep)]
    if any(name.startswith("orbit(") for name in names) and len(sweep.varied) > 1:
        raise InputError("bad-option", "an orbit diagram needs a sweep of one parameter")
    if len(sweep.varied) > 2:
        return _against_each(sweep, names)
    stacked = any(name.startswith("orbit(") for name in names)
    size = (8, 2.8) if stacked else (6.5, 4.2) if len(names) == 1 else (4.4, 3.2)
    panels = canvas.panels(len(names), 1 if stacked else min(len(names), 2 if len(names) == 4 else 3), size)
    for axes, name in zip(panels, names, strict=True):
        draw = _orbits if name.startswith("orbit(") else _curve if len(sweep.varied) == 1 else _plane
        draw(axes, sweep, name)
        _name_axis(axes, "x", sweep, sweep.varied[0])
    return canvas.figure_of(panels[0])


def _default(sweep: Sweep) -> list[str]:
    keys = list(sweep._results)
    if not keys:
        raise InputError("bad-option", "the sweep has no summaries to plot")
    states = [state for _, state in keys if state is not None]
    infected = [state.name for state in sweep.model.infected if state.name in states]
    state = infected[-1] if infected else states[0] if states else None
    if ("orbit", state) in keys and len(sweep.varied) == 1:
        wanted = [("orbit", state), ("lyapunov", None)]
    else:
        wanted = [(summary, state) for summary in ("peak", "peak_time", "final")] + [("lyapunov", None)]
    if ("final_size", state) in keys and ("orbit", state) not in keys:
        wanted[2:] = [("final_size", state), ("extinction_time", None)]
    others = [key for key in keys if key[0] != "orbit" and key[1] in (state, None)]
    return [label(key) for key in [key for key in wanted if key in keys] or others]


def _name_axis(axes: Axes, which: str, sweep: Sweep, name: str) -> None:
    scale = "log" if name in sweep._design.logarithmic else "linear"
    axes.set(**{f"{which}label": canvas.text(name), f"{which}scale": scale})


def _by_path(sweep: Sweep, name: str) -> np.ndarray:
    """Values with the design's axes, and one more for paths or kept steps."""
    values = sweep[name].reshape(*sweep._design.shape, -1)
    if _is_censored(sweep, name):
        return np.where(np.isnan(values), np.nan, np.isfinite(values)).mean(axis=-1, keepdims=True)
    return drawable(values)


def _is_censored(sweep: Sweep, name: str) -> bool:
    """Where some paths outlast the run their times of extinction have no mean, so the share that ended is drawn."""
    return name == "extinction_time" and name not in sweep.varied and bool(np.isinf(sweep[name]).any())


def _title(sweep: Sweep, name: str) -> str:
    if _is_censored(sweep, name):
        return "share of paths that died out"
    return "Lyapunov exponent" if name == "lyapunov" else canvas.text(name)


def _orbits(axes: Axes, sweep: Sweep, name: str) -> None:
    values = _by_path(sweep, name)
    across = np.broadcast_to(_by_path(sweep, sweep.varied[0])[:, :1], values.shape)
    size = float(np.clip(400 / len(values), 0.35, 3))
    axes.plot(across.ravel(), values.ravel(), "o", color="black", markersize=size, markeredgewidth=0, rasterized=True)
    axes.set_ylabel(canvas.text(name[len("orbit(") : -1]))
    axes.margins(x=0)


def _curve(axes: Axes, sweep: Sweep, name: str) -> None:
    across = _by_path(sweep, sweep.varied[0])[:, 0]
    order = np.argsort(across)[:: 1 + len(across) // _MOST_DOTS]
    across, values = across[order], _by_path(sweep, name)[order]
    style: dict[str, Any] = {"marker": "." if len(across) <= 30 else "", "lw": 1.5 if len(across) < 300 else 0.7}
    style |= {"marker": ".", "lw": 0} if name == "period" else {}
    axes.plot(across, values.mean(axis=1), color=canvas.colour(0), **style)
    if values.shape[1] > 1:
        axes.fill_between(across, *np.quantile(values, [0.05, 0.95], axis=1), color=canvas.colour(0), alpha=0.2, lw=0)
        axes.set_title("mean, 5% to 95%", fontsize="small")
    if name == "lyapunov":
        axes.axhline(0, color="0.5", lw=0.6)
        if len(finite := values[np.isfinite(values)]) > 100:  # it dives without bound at each superstable orbit
            axes.set_ylim(bottom=min(1.2 * np.quantile(finite, 0.01), -0.1 * np.abs(finite).mean()))
    axes.set_ylabel(_title(sweep, name))
    axes.margins(x=0)


def _plane(axes: Axes, sweep: Sweep, name: str) -> None:
    across, up, values = (_by_path(sweep, key).mean(axis=-1) for key in (*sweep.varied, name))
    if values.ndim == 2 and values.shape[1] <= _MOST_CURVES:
        order = np.argsort(across[:, 0])
        for j, level in enumerate(up[0]):
            axes.plot(across[order, j], values[order, j], color=canvas.colour(j), label=f"{level:g}")
        axes.set_ylabel(_title(sweep, name))
        canvas.legend(axes, canvas.text(sweep.varied[1]))
        return
    mark: Any
    if values.ndim == 2:
        order = np.ix_(np.argsort(across[:, 0]), np.argsort(up[0]))  # type: ignore[assignment]
        mark = axes.pcolormesh(across[order][:, 0], up[order][0], values[order].T, shading="nearest", rasterized=True)
        if name == "lyapunov" and (top := np.nanmax(np.abs(np.nan_to_num(values)))):
            mark.set(cmap="RdBu_r", clim=(-min(top, 1), min(top, 1)))
    else:
        few = slice(None, None, 1 + len(values) // _MOST_DOTS)
        mark = axes.scatter(across[few], up[few], _dot_size(len(values)), values[few], lw=0, rasterized=True)
    _name_axis(axes, "y", sweep, sweep.varied[1])
    canvas.figure_of(axes).colorbar(mark, ax=axes, label=_title(sweep, name))


def _against_each(sweep: Sweep, names: list[str]) -> Figure:
    """A row for each summary and a column for each thing that was varied."""
    columns = min(len(sweep.varied), 6)
    panels = iter(canvas.panels(len(names) * len(sweep.varied), columns, (2.8, 2.4)))
    for name in names:
        for varied in sweep.varied:
            across, values = (_by_path(sweep, key).mean(axis=-1).ravel() for key in (varied, name))
            few, axes = slice(None, None, 1 + len(values) // _MOST_DOTS), next(panels)
            axes.scatter(across[few], values[few], _dot_size(len(values)) / 2, canvas.colour(0), lw=0, rasterized=True)
            axes.set_ylabel(_title(sweep, name) if varied in sweep.varied[::columns] else "")
            _name_axis(axes, "x", sweep, varied)
    return canvas.figure_of(axes)


def _dot_size(count: int) -> float:
    return float(np.clip(12_000 / count, 1.5, 25))
