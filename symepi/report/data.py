"""Results as JSON. Formulas are strings in the grammar of model files, and whatever is not known is null."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import sympy as sp

from symepi.readers.unparse import formula_text

FORMAT = 1


def json_text(data: Any) -> str:
    return json.dumps(plain(data), indent=1, allow_nan=False) + "\n"


def plain(thing: Any) -> Any:
    """Any nest of dataclasses, mappings, tuples, numbers and sympy objects as JSON's own types."""
    if isinstance(thing, sp.MatrixBase):
        return plain(thing.tolist())
    if isinstance(thing, sp.Basic):
        return formula_text(thing)
    if isinstance(thing, complex):
        return {"re": plain(thing.real), "im": plain(thing.imag)}
    if isinstance(thing, float):
        return float(thing) if math.isfinite(thing) else None
    if isinstance(thing, Mapping):
        return {str(key): plain(value) for key, value in thing.items()}
    if isinstance(thing, tuple | list):
        return [plain(part) for part in thing]
    return plain(fields_of(thing)) if is_dataclass(thing) else thing


def fields_of(record: Any, *left_out: str) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record) if field.name not in left_out}
