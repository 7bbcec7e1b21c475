"""The result of `Simulator.run`."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.kinds import CHAIN, ModelKind
from symepi.simulate import execution, summaries, tables
from symepi.simulate.inputs import name_of
from symepi.simulate.options import choice, kind_of


class Run:
    """One run or an array of them. `run["I"]` is a state, a definition or a parameter, with time as its last axis."""

    def __init__(self, model: Model, module: ModuleType, arguments: dict[str, Any], threads: int, result: Any) -> None:
        self.model = model
        self.t: np.ndarray = result.t
        self._module, self._arguments, self._threads, self._result = module, arguments, threads, result

    @cached_property
    def _summarised(self) -> dict[tuple[str, ...], Any]:
        return {}

    def __repr__(self) -> str:
        return f"<Run of {', '.join(self._module.STATES)}: shape {self.shape}, {len(self.t)} points to {self.t[-1]:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.model, self._arguments, self._threads, vars(self._result))

    @property
    def _kind(self) -> ModelKind:
        """What the model was run as."""
        return kind_of(self.model, self._arguments)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of runs; random paths are its last axis."""
        return self._result.status.shape

    @property
    def status(self) -> Any:
        """For each run: "ok", "blew up", "not a number", "out of steps", "underflow" or "negative"."""
        return execution.words(self._result.status)

    @property
    def steps(self) -> Any:
        """The steps that each run took, with those that were rejected."""
        return self._result.steps[()]

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods that were used."""
        return tuple(method for method in self._module.METHODS if method in self._result.methods)

    @property
    def seed(self) -> int | None:
        """The seed that gives random paths again."""
        return self._arguments.get("seed")

    def __iter__(self) -> Iterator[str]:
        """The names of the states and the definitions."""
        return iter([*self._module.STATES, *self._module.DEFINITIONS])

    def __getitem__(self, key: Any) -> np.ndarray:
        name, module = name_of(key), self._module
        if name in module.STATES:
            return self._result.x[module.STATES.index(name)]
        if name in module.DEFINITIONS:
            with np.errstate(all="ignore"):
                values = module.definitions(self.t, self._result.x, self._parameters)[module.DEFINITIONS.index(name)]
        elif name in module.PARAMETERS:
            values = self._parameters[module.PARAMETERS.index(name)]
        elif name in self.model.definitions:
            raise InputError("unsupported", f"{name} holds a delay, so a run does not report it", about=name)
        else:
            known = [*module.STATES, *module.DEFINITIONS, *module.PARAMETERS]
            raise InputError("unknown-name", f"the model has no {name}", suggestion(name, known), about=name)
        return np.broadcast_to(np.asarray(values, float), self._result.x.shape[1:])

    @cached_property
    def _parameters(self) -> list[np.ndarray]:
        """Each parameter, with axes for paths and time, and as events have set it."""
        given, changed = self._arguments["values"], self._result.changed
        axes = (1, 1) if "paths" in self._arguments else (1,)
        return [
            changed.get(name, np.reshape(given[name], np.shape(given[name]) + axes)) for name in self._module.PARAMETERS
        ]

    def summary(self, kind: str, state: Any = None) -> Any:
        """A summary of each run after its burn-in, found between the reported points as well as at them.

        `kind` is "peak", "peak_time", "final", "min", "max" or "mean", of a state; or a map's "lyapunov" or "period".
        A Markov chain also has "final_size", of a state, and "extinction_time".
        """
        choice("a summary", kind, summaries.known(self._kind))
        summaries.require_infection(self.model, [kind])
        index = None if kind in summaries.OF_RUNS else self._state(state)
        switches = summaries.switches([kind])
        if (key := tuple(switches)) not in self._summarised:
            self._summarised[key] = self._again(switches)
        return summaries.read(self._summarised[key], kind, index)[()]

    def _state(self, key: Any) -> int:
        if name_of(key) not in self._module.STATES:
            raise InputError("unknown-name", f"this summary needs a state, one of {', '.join(self._module.STATES)}")
        return self._module.STATES.index(name_of(key))

    def _again(self, switches: dict[str, bool]) -> Any:
        """The same runs with summaries. Random steps are cut at the reported times, so they must be kept."""
        until = self._arguments["until"]
        if not switches and self.t[-1] == until:
            return self._result
        times = np.union1d(self.t, [until]) if self._kind.stochastic else [until]
        arguments = self._arguments | switches | {"times": times}
        return execution.execute(self._module, self._result.status.size, self._threads, arguments)

    def mean(self, name: Any) -> np.ndarray:
        """The mean at each time over the random paths, or else over all the runs. Failed runs count as NaN."""
        return self._ensemble(name).mean(axis=-2)

    def quantiles(self, name: Any, levels: Sequence[float] = (0.05, 0.5, 0.95)) -> np.ndarray:
        """Quantiles at each time over the same runs as `mean`, with the levels as the first axis."""
        if not all(0 <= level <= 1 for level in np.ravel(levels)):
            raise InputError("bad-option", "the levels of quantiles lie between 0 and 1")
        return np.quantile(self._ensemble(name), levels, axis=-2)

    def _ensemble(self, name: Any) -> np.ndarray:
        return self[name] if "paths" in self._arguments else self[name].reshape(-1, len(self.t))

    def _reported(self) -> list[str]:
        return [*self._module.STATES, *(symbol.name for symbol in self.model.outputs)]

    def _table(self, shown: Sequence[str] = ()) -> tables.ResultTable:
        """Time, then what tells the runs apart, then the states."""
        shape, names = (*self.shape, len(self.t)), shown or self._reported()
        varied = [name for name, value in self._arguments["values"].items() if np.ndim(value) and name not in names]
        columns = {"t": self.t.astype(np.int64) if self.model.traits.discrete_time else self.t}
        paths = "paths" in self._arguments
        axes = [f"run{i}" for i in range(len(self.shape) - paths)] if len(self.shape) - paths > 1 else ["run"]
        axes = [tables.apart(axis, [*names, *varied]) for axis in axes[: len(self.shape) - paths] + ["path"] * paths]
        columns |= dict(zip(axes, np.indices(shape, sparse=True), strict=False))
        columns |= {name: self[name] for name in (*varied, *names)}
        return tables.ResultTable(shape, (*axes, "t"), columns)

    def _bands(self, shown: Sequence[str] = ()) -> tables.ResultTable:
        """The mean and quantiles of the paths of one set of values."""
        columns = {"t": self.t}
        for name in shown or self._reported():
            columns[f"mean({name})"] = self.mean(name)
            columns |= {
                f"{q}({name})": band for q, band in zip(("q05", "q50", "q95"), self.quantiles(name), strict=True)
            }
        return tables.ResultTable(self.t.shape, ("t",), columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run as NPZ if the name ends in .npz, and else as CSV."""
        self._table().save(path)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each time of each run."""
        return self._table().to_pandas()

    def to_xarray(self) -> Any:
        return self._table().to_xarray()


def _restored(model: Model, arguments: dict[str, Any], threads: int, fields: dict[str, Any]) -> Run:
    from symepi.simulate.loading import module_of

    module = module_of(model, as_chain=kind_of(model, arguments) is CHAIN)
    return Run(model, module, arguments, threads, module._Record(**fields))
