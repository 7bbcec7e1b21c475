"""From what a caller passes to the fields of a `Model`."""

import graphlib
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import sympy as sp

from symepi.errors import InputError
from symepi.model.records import ByName, Flow, Total

M = TypeVar("M")


def exact(value: Any) -> sp.Expr:
    """A number or sympy expression with every decimal read as written: 0.1 is 1/10."""
    if isinstance(value, sp.Basic):
        return value.xreplace({f: sp.Rational(repr(float(f))) for f in value.atoms(sp.Float)})
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real):
        return sp.Rational(repr(float(value)))
    raise InputError("not-a-formula", f"{value!r} is neither a number nor a sympy expression")


def expansions(definitions: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """Each definition in terms of states and parameters alone."""
    uses = {name: body.free_symbols & {*definitions} for name, body in definitions.items()}
    done: dict[sp.Symbol, sp.Expr] = {}
    for name in graphlib.TopologicalSorter(uses).static_order():
        done[name] = definitions[name].xreplace(done)
    return done


def fields(kind: str, equations: Mapping[Any, Any], **options: Any) -> dict[str, Any]:
    result = {"kind": kind, "equations": ByName((k, exact(v)) for k, v in equations.items())}
    for key, value in options.items():
        if key in ("definitions", "disease_free", "new_infections", "values", "initial"):
            value = ByName((k, exact(v)) for k, v in value.items())
        elif key == "totals":
            value = tuple(Total(t.lhs, t.rhs) for t in value)
        elif key in ("infected", "assume", "nonnegative", "real"):
            value = tuple(value)
        result[key] = value
    return result


def flow_fields(kind: str, flows: Iterable[Sequence[Any]], **options: Any) -> dict[str, Any]:
    records = tuple(Flow(source, target, exact(rate)) for source, target, rate in flows)
    equations: dict[sp.Symbol, sp.Expr] = {}
    for flow in records:
        for state, sign in ((flow.source, -1), (flow.target, 1)):
            if state is not None:
                equations[state] = equations.get(state, state if kind == "map" else 0) + sign * flow.rate
    return fields(kind, equations, flows=records, **options)


def checked(model: M) -> M:
    return model
