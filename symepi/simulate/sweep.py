"""The result of `Simulator.sweep`."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.kinds import ModelKind
from symepi.simulate import execution, tables
from symepi.simulate.designs import Design
from symepi.simulate.inputs import name_of

Key = tuple[str, str | None]  # a summary, and the state that it is of


def label(key: Key) -> str:
    return key[0] if key[1] is None else f"{key[0]}({key[1]})"


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """Summaries of many runs, as arrays of one `shape`: a grid's axes or the samples, and then any random paths.

    `sweep["beta"]` is what was varied; `sweep["peak", "I"]` or `sweep["peak(I)"]`, and `sweep["lyapunov"]`, are
    summaries. `sweep["orbit", "I"]` has a map's kept steps as a further axis.
    """

    model: Model
    shape: tuple[int, ...]
    seed: int | None  # gives the same samples and paths again
    _design: Design
    _codes: np.ndarray
    _results: dict[Key, np.ndarray] = field(default_factory=dict)
    _kind: ModelKind | None = None  # what the model was run as

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.varied)}: shape {self.shape}, with {', '.join(map(label, self._results))}>"

    @property
    def varied(self) -> tuple[str, ...]:
        return tuple(self._design.columns)

    @property
    def status(self) -> np.ndarray:
        """For each run: "ok", "blew up", "not a number", "out of steps", "underflow" or "negative"."""
        return execution.words(self._codes)

    def __iter__(self) -> Iterator[str]:
        """The names of what was varied and of the summaries."""
        return iter(self._labelled())

    def __getitem__(self, key: Any) -> np.ndarray:
        name = f"{key[0]}({name_of(key[-1])})" if isinstance(key, tuple) and key else name_of(key)
        found = self._labelled()
        if name not in found:
            raise InputError("unknown-name", f"the sweep has no {name}", suggestion(name, found), about=name)
        return np.broadcast_to(found[name], self.shape) if name in self.varied else found[name]

    def _labelled(self) -> dict[str, np.ndarray]:
        paths = (1,) * (len(self.shape) - len(self._design.shape))
        varied = {name: column.reshape(column.shape + paths) for name, column in self._design.columns.items()}
        return varied | {tables.apart(label(key), varied): values for key, values in self._results.items()}

    def _table(self, orbits: bool = True) -> tables.ResultTable:
        """What was varied, the summaries, and the status. Each kept step of an orbit is a column."""
        found = self._labelled()
        columns = {name: found.pop(name) for name in self.varied}
        axes = list(self.varied) if self._design.kind == "grid" else [tables.apart("sample", columns)]
        if len(self.shape) > len(axes):
            axes.append(tables.apart("path", columns))
            columns[axes[-1]] = np.arange(self.shape[-1])
        for name, values in found.items():
            if values.shape == self.shape:
                columns[name] = values
            elif orbits:
                columns |= {f"{name}[{k}]": values[..., k] for k in range(values.shape[-1])}
        return tables.ResultTable(self.shape, tuple(axes), columns | {tables.apart("status", columns): self.status})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sweep as NPZ if the name ends in .npz, and else as CSV."""
        self._table().save(path)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each run."""
        return self._table().to_pandas()

    def to_xarray(self) -> Any:
        """A Dataset; a grid's axes are its coordinates."""
        return self._table().to_xarray()
