"""Results as JSON. Formulas are strings in the grammar of model files, and whatever is not known is null."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import sympy as sp

from symepi.analysis.records import Derivation, Entry, NextGeneration
from symepi.model import Model
from symepi.readers.unparse import formula_text
from symepi.report.sections import section_module

FORMAT = 1


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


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
    if is_dataclass(thing):
        return {field.name: plain(getattr(thing, field.name)) for field in fields(thing)}
    return thing


def analysis_data(model: Model, derivation: Derivation) -> dict[str, Any]:
    """The JSON of `symepi analyze`."""
    generation, entries = derivation.next_generation, derivation.entries
    number = generation.R0 if generation else None
    definitions = dict(derivation.definitions)
    if number is not None and derivation.R0_symbol.name != "R0":
        definitions[derivation.R0_symbol] = number
    data = {
        "format": FORMAT,
        "name": model.name,
        "kind": model.kind,
        "states": derivation.states,
        "parameters": derivation.parameters,
        "definitions": definitions,
        "jacobian": derivation.jacobian,
        "R0": number,
        "equilibria": None if entries is None else [_entry(entry) for entry in entries],
        "unfinished": derivation.unfinished,
        "R0_symbol": derivation.R0_symbol,
        "next_generation": _next_generation(generation) if generation else None,
        "totals": derivation.totals,
        "set_aside": derivation.set_aside,
        "numbers": derivation.numbers,
        "remarks": list(dict.fromkeys([*model.remarks, *derivation.remarks])),
    }
    for name, result in derivation.sections.items():
        data |= section_module(name).data(result)
    return plain(data)


def _entry(entry: Entry) -> dict[str, Any]:
    data = {field.name: getattr(entry, field.name) for field in fields(entry)}
    if root := entry.root:
        data["root"] = {"symbol": root.symbol, "is": root.meaning, "equation": root.equation, "counts": root.counts}
    if not entry.free:
        del data["free"]
    return data


def _next_generation(generation: NextGeneration) -> dict[str, Any]:
    data = {field.name: getattr(generation, field.name) for field in fields(generation) if field.name != "R0"}
    return data | {"routes": [{"route": route, "term": term} for route, term in generation.routes]}
