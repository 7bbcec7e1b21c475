"""The box of parameter values that `within` asks for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symepi.analysis.request import one_range, parameter_named
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.inputs import exact
from symepi.model.kinds import MAP, ODE, SDE, require_kind
from symepi.model.records import ByName
from symepi.results.bifurcations import Range
from symepi.results.within import Box

MOST_RANGES = 120
_FORMS = 'Give ranges, such as {"beta": (0.2, 0.9)} or --within beta=0.2:0.9, or a percentage, such as 20%.'
_VALUES = "Give it in [values], by --set or by `with_values`, or give it a range with two ends."


def box_of(model: Model, within: Any) -> Box | None:
    """A range is (low, high), "low:high" or "10%". A percentage by itself is for every parameter without a range."""
    if within is None:
        return None
    require_kind(model.traits, (ODE, MAP, SDE), "within")
    if not model.autonomous:
        raise InputError("unsupported", "within needs equations that do not depend on time, and no events")
    parts = list(within) if isinstance(within, list | tuple) else [within]
    percents = {_percent(part) for part in parts if not isinstance(part, Mapping)}
    if len(percents) > 1:
        raise InputError("bad-option", "within takes one percentage for all the parameters", _FORMS)
    percent, used = next(iter(percents), None), _used(model)
    asked = dict(_asked(model, [part for part in parts if isinstance(part, Mapping)]))
    if idle := [p.name for p in asked if p not in used]:
        raise InputError("bad-option", f"the equilibria do not depend on {', '.join(idle)}, so a range says nothing")
    if missing := [p.name for p in used if p not in model.values and not isinstance(asked.get(p), Range)]:
        raise InputError("missing-value", f"there is no value for {', '.join(missing)}", _VALUES)
    widths = {p: asked.get(p, percent) for p in used if p in asked or (percent and model.values[p] != 0)}
    ranges = [width if isinstance(width, Range) else _around(model, p, width) for p, width in widths.items()]
    if not ranges:
        raise InputError("bad-option", "within gives no parameter a range", _FORMS)
    if len(ranges) > MOST_RANGES:
        raise InputError("bad-option", f"within takes at most {MOST_RANGES} ranges, not {len(ranges)}")

    fixed = {p: value for p, value in model.values.items() if p not in widths}
    for p in (p for p in used if p in fixed and p not in model.real):
        if fixed[p] < 0 or (fixed[p] == 0 and p not in model.nonnegative):
            hint = "List it under `nonnegative` if it may be 0, or under `real` if it may have any sign."
            raise InputError("bad-value", f"{p} is {fixed[p]}, which the model does not admit", hint)
    if negative := [r.parameter for r in ranges if r.low < 0 and r.parameter not in model.real]:
        raise InputError(
            "bad-value", f"{negative[0]} cannot be negative", "List it under `real` if it may have any sign."
        )
    ranges = [_admissible_part(model, r, fixed, may_cut=not isinstance(widths[r.parameter], Range)) for r in ranges]
    centre = {r.parameter: _centre(model, r) for r in ranges}
    for assumption in (a for a in model.assume if a.xreplace(fixed | centre) == sp.false):
        raise InputError("bad-value", f"the centre of the box breaks the assumption {assumption}")
    return Box(tuple(ranges), ByName(centre), None if asked else percent)


def _used(model: Model) -> list[sp.Symbol]:
    formulas = sp.Tuple(*model.rhs, *(part for total in model.totals for part in (total.sum, total.value)))
    symbols = formulas.free_symbols | sp.Tuple(*model.disease_free.values()).free_symbols
    return [p for p in model.parameters if p in symbols]


def _asked(model: Model, mappings: list[Mapping[Any, Any]]) -> Iterator[tuple[sp.Symbol, Range | sp.Expr]]:
    seen = set()
    for key, ends in (item for mapping in mappings for item in mapping.items()):
        if (parameter := parameter_named(model, key)) in seen:
            raise InputError("bad-option", f"within gives {parameter} two ranges")
        seen.add(parameter)
        if isinstance(ends, str) and ends.strip().endswith("%"):
            yield parameter, _percent(ends)
            continue
        found = one_range(model, key, ends)
        if found.low == 0 and parameter not in (*model.nonnegative, *model.real):
            hint = "List it under `nonnegative` if it may be 0."
            raise InputError("bad-value", f"{parameter} is positive, so its range must start above 0", hint)
        yield parameter, found


def _percent(text: Any) -> sp.Expr:
    if not isinstance(text, str) or not text.strip().endswith("%"):
        raise InputError("bad-option", f"within cannot take {text!r:.60}", _FORMS)
    try:
        percent = exact(text.strip()[:-1])
    except InputError:
        raise InputError("bad-option", f"{text!r:.60} is not a percentage", _FORMS) from None
    if not sp.Rational(1, 10**6) <= percent < 100:
        raise InputError("bad-option", f"a percentage must lie between 0 and 100, and {text.strip()} does not")
    return percent


def _rational(value: sp.Expr) -> sp.Rational:
    return value if value.is_Rational else sp.Rational(str(value.evalf(12)))


def _around(model: Model, parameter: sp.Symbol, percent: sp.Expr) -> Range:
    if (value := _rational(model.values[parameter])) == 0:
        raise InputError("bad-value", f"{parameter} is 0, so a percentage gives it no range", "Give its two ends.")
    return Range(parameter, value - abs(value) * percent / 100, value + abs(value) * percent / 100)


def _admissible_part(model: Model, span: Range, fixed: Mapping[sp.Symbol, sp.Expr], may_cut: bool) -> Range:
    """A percentage stops at a bound such as p < 1. Ends that the user has written are not changed."""
    p = span.parameter
    for assumption in model.assume:
        own = assumption.xreplace(fixed)
        if not isinstance(own, sp.Rel) or own.rel_op in ("==", "!=") or own.free_symbols != {p}:
            continue
        slope, bound = (slack := own.gts - own.lts).diff(p), slack.xreplace({p: sp.S.Zero})
        if not (slope.is_Rational and bound.is_Rational and slope != 0):
            continue
        bound /= -slope
        cut = replace(span, low=max(span.low, bound)) if slope > 0 else replace(span, high=min(span.high, bound))
        if cut.low >= cut.high or (cut != span and not may_cut):
            raise InputError("bad-value", f"the range of {p} breaks the assumption {assumption}")
        span = cut
    return span


def _centre(model: Model, span: Range) -> sp.Expr:
    value = model.values.get(span.parameter)
    return _rational(value) if value is not None and span.low <= value <= span.high else (span.low + span.high) / 2
