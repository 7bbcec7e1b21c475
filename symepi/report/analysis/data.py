"""The JSON of an analysis."""

from typing import Any

from symepi.model import Model
from symepi.report.data import FORMAT, fields_of
from symepi.report.sections import section_module
from symepi.results.analysis import Derivation, Entry, NextGeneration


def derivation_data(model: Model, derivation: Derivation) -> dict[str, Any]:
    """The JSON of `symepi analyze`."""
    generation, entries = derivation.next_generation, derivation.entries
    number = generation.R0 if generation else derivation.seasons and derivation.seasons.formula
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
        "equilibria": None if entries is None else [entry_data(entry) for entry in (*entries, *derivation.corners)],
        "unfinished": derivation.unfinished,
        "R0_symbol": derivation.R0_symbol,
        "next_generation": _next_generation(generation) if generation else None,
        "edges": derivation.edges,
        "totals": derivation.totals,
        "set_aside": derivation.set_aside,
        "numbers": derivation.numbers,
        "lumped": derivation.lumped,
        "proofs": derivation.proofs,
        "remarks": list(dict.fromkeys([*model.remarks, *derivation.remarks])),
    }
    data |= {key: value for key in ("memory", "seasons") if (value := getattr(derivation, key))}
    for name, result in derivation.sections.items():
        data |= section_module(name).data(result)
    return data


def entry_data(entry: Entry) -> dict[str, Any]:
    data = fields_of(entry) if entry.free else fields_of(entry, "free")
    if root := entry.root:
        data["root"] = {"symbol": root.symbol, "is": root.meaning, "equation": root.equation, "counts": root.counts}
    return data


def _next_generation(generation: NextGeneration) -> dict[str, Any]:
    routes = [{"route": route, "term": term} for route, term in generation.routes]
    return fields_of(generation, "R0") | {"routes": routes}
