"""The table [series.NAME] of a model file."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model.series import Series
from symepi.readers.cells import date_readings
from symepi.readers.fields import Field
from symepi.readers.series import series

KEYS = ("values", "file", "column", "times", "every", "interpolate", "origin", "unit", "decimal", "day_first")
_COMMAS = "Write decimals with a point, and put a space after each comma."


def read_series(table: Field, formula: Callable[[Field], sp.Expr], top: Collection[str]) -> Series:
    """`top` are the keys that belong at the top of the file."""
    if isinstance(table.value, list | str):
        raise table.wrong("a table", 'Write { values = [0.2, 0.3], every = 7 }, or { file = "rates.csv" }.')
    keys = table.record(KEYS, top)
    if ("values" in keys) == ("file" in keys):
        raise InputError("missing-key", "a series needs either `values` or `file`", place=table.place)

    def numbers(field: Field) -> list[object]:
        return [item.value if date_readings(str(item.value)) else formula(item) for item in _items(field)]

    readers: dict[str, Callable[[Field], object]] = {
        "values": lambda field: [formula(item) for item in _items(field)],
        "file": _path,
        "column": _heading,
        "times": _heading if "file" in keys else numbers,
        "every": formula,
        "interpolate": lambda field: field.text().strip().lower(),
        "unit": lambda field: field.text().strip().lower().removesuffix("s"),
        "day_first": Field.flag,
    }
    options: dict[str, Any] = {key: readers.get(key, Field.text)(field) for key, field in keys.items()}
    try:
        return series(options.pop("file" if "file" in keys else "values"), **options)
    except InputError as error:
        raise error.at(keys.get(error.about or "", table).place) from None


def _items(field: Field) -> list[Field]:
    """To TOML, [0,18, 0,2] is four whole numbers."""
    if not isinstance(field.value, list):
        raise field.wrong("a list such as [0.2, 0.3]")
    items = field.items()
    for place in {item.place.line: item.place for item in items if isinstance(item.value, int)}.values():
        text = (place.text or "").partition("#")[0]
        if re.search(r"(?<![\d.,])\d+,\d+(,\s+[-\d]|,?\s*$)", text) and not re.search(r"\d\.\d", text):
            raise InputError("decimal-comma", "a comma in this list may mark decimals", _COMMAS, place)
    return items


def _heading(field: Field) -> str | int:
    return field.value if type(field.value) is int else field.text()


def _path(field: Field) -> Path:
    """Relative to the model file. A path written on Windows serves elsewhere too."""
    return Path(field.place.file or "").parent / field.text().replace("\\", "/")
