"""Exchanging symbols throughout a model or a result."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import sympy as sp

from symepi.model.records import ByName

# sympy settles these from the assumptions of the symbols in them: with a positive I, I > 0 is True and max(0, I) is I.
# What may be assumed of a symbol is for the model to say, so they are kept as they stand.
_BY_SIGN = (sp.Rel, sp.Abs, sp.Min, sp.Max, sp.Piecewise)


def renamed(thing: Any, symbols: Mapping[sp.Symbol, sp.Expr], done: dict[sp.Basic, sp.Basic] | None = None) -> Any:
    """Any nest of dataclasses, tuples, mappings and sympy objects, with some symbols exchanged for others.

    `done` keeps the formulas that were met, for further calls with the same symbols.
    """
    if not symbols:
        return thing
    done = {} if done is None else done
    if isinstance(thing, sp.Basic):
        return _formula(thing, symbols, done)
    if isinstance(thing, tuple | list):
        return type(thing)(renamed(part, symbols, done) for part in thing)
    if isinstance(thing, ByName | dict):
        return type(thing)((renamed(k, symbols, done), renamed(v, symbols, done)) for k, v in thing.items())
    if is_dataclass(thing) and not isinstance(thing, type):
        changed = {f.name: renamed(getattr(thing, f.name), symbols, done) for f in fields(thing) if f.init}
        return replace(thing, **changed)
    return thing


def _formula(node: sp.Basic, symbols: Mapping[sp.Symbol, sp.Expr], done: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    if not node.args:
        return symbols.get(node, node)
    if node not in done:
        parts = tuple(_formula(part, symbols, done) for part in node.args)
        if parts == node.args:
            done[node] = node
        elif isinstance(node, _BY_SIGN) and any(part.free_symbols for part in parts):
            done[node] = node.func(*parts, evaluate=False)
        else:
            done[node] = node.func(*parts)
    return done[node]
