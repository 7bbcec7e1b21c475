"""Results as named columns, and from there as CSV, NPZ, pandas or xarray."""

import csv
import io
import math
import os
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from symepi.errors import InputError
from symepi.files import whole_file
from symepi.text import printable

_ROWS_AT_ONCE = 10_000


def apart(name: str, taken: Collection[str]) -> str:
    """The name of one of our own columns, made to differ from the model's names."""
    return apart(f"{name}_", taken) if name in taken else name


def extra(package: str, name: str) -> Any:
    """A package that belongs to one of symepi's extras."""
    try:
        return import_module(package)
    except ImportError:
        hint = f'Install symepi with its extra: pip install ".[{name}]" in the checkout.'
        raise InputError("missing-extra", f"this needs {package}, which is not installed", hint) from None


@dataclass(frozen=True)
class ResultTable:
    """Columns that broadcast to one shape. A column named like an axis varies along that axis alone."""

    shape: tuple[int, ...]
    axes: tuple[str, ...]
    columns: dict[str, np.ndarray]

    def csv(self) -> Iterator[str]:
        """The text in pieces, with a row for each element. Numbers are written so that they read back exactly."""
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(map(_as_text, self.columns))
        yield header.getvalue()
        columns = [np.broadcast_to(column, self.shape) for column in self.columns.values()]
        for first in range(0, math.prod(self.shape), _ROWS_AT_ONCE):
            cells = [map(str, column.flat[first : first + _ROWS_AT_ONCE].tolist()) for column in columns]
            yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        with whole_file(path) as scratch:
            if Path(path).suffix.lower() == ".npz":
                self._write_npz(scratch)
            else:
                with scratch.open("w", encoding="utf-8", newline="") as file:
                    file.writelines(self.csv())

    def _write_npz(self, path: Path) -> None:
        """As `numpy.savez`, which would take a column called `file` for its own argument."""
        with zipfile.ZipFile(path, "w") as archive:
            for name, column in self._arrays().items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, column.astype(str) if column.dtype == object else column)

    def _arrays(self) -> dict[str, np.ndarray]:
        """An axis's column as a vector, and each other at the full shape."""
        return {n: c.ravel() if n in self.axes else np.broadcast_to(c, self.shape) for n, c in self.columns.items()}

    def to_pandas(self) -> Any:
        columns = {name: np.broadcast_to(column, self.shape).ravel() for name, column in self.columns.items()}
        return extra("pandas", "tables").DataFrame(columns)

    def to_xarray(self) -> Any:
        variables = {name: (name if name in self.axes else self.axes, a) for name, a in self._arrays().items()}
        return extra("xarray", "tables").Dataset(variables)


def _as_text(name: str) -> str:
    """A heading that a spreadsheet will not take for a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
