"""Exchanging symbols throughout a model or a result."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import sympy as sp

from symepi.model.records import ByName


def renamed(thing: Any, symbols: Mapping[sp.Symbol, sp.Symbol]) -> Any:
    """Any nest of dataclasses, tuples, mappings and sympy objects, with some symbols exchanged for others."""
    if not symbols:
        return thing
    if isinstance(thing, sp.Basic):
        return thing.xreplace(symbols)
    if isinstance(thing, tuple | list):
        return type(thing)(renamed(part, symbols) for part in thing)
    if isinstance(thing, ByName | dict):
        return type(thing)((renamed(k, symbols), renamed(v, symbols)) for k, v in thing.items())
    if is_dataclass(thing) and not isinstance(thing, type):
        return replace(thing, **{f.name: renamed(getattr(thing, f.name), symbols) for f in fields(thing) if f.init})
    return thing
