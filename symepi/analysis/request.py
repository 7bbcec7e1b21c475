"""What a caller asks of an analysis beyond R0 and stability: further sections, and their options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.inputs import exact
from symepi.model.kinds import DDE, FRACTIONAL, MAP, ODE, SDE, ModelKind, require_kind
from symepi.model.memory import check_memory_values
from symepi.model.records import ByName
from symepi.results.bifurcations import Range
from symepi.results.within import Box

# A section's name -> its module in `symepi.analysis.sections`, which only the worker loads. Reports keep this order.
SECTIONS = {
    "wellposedness": "wellposedness",
    "bifurcations": "bifurcations",
    "global": "global_stability",
    "sensitivity": "sensitivity",
    "discretisation": "discretisation",
    "extinction": "extinction",
}
WITHIN = "within"  # one more, with a module of the same name, for which a box is asked and not a name


@dataclass(frozen=True)
class Options:
    """What sections may be told, in plain symbols."""

    vary: tuple[Range, ...] = ()
    sections_only: bool = False  # the caller will not wait for the costly proofs of stability
    within: Box | None = None


def check_call(function: str, model: Model, budget: float, *more_kinds: ModelKind) -> None:
    if not isinstance(model, Model):
        message = f"{function} needs a Model, not {type(model).__name__}"
        raise InputError("bad-option", message, "Read a file with symepi.load.")
    require_kind(model.traits, (ODE, MAP, SDE, DDE, FRACTIONAL, *more_kinds), function)
    if not isinstance(budget, int | float) or not budget >= 0:
        raise InputError("bad-option", f"the budget must be a number of seconds, not {budget!r}")


def section_names(asked: Iterable[str] | str) -> tuple[str, ...]:
    """The sections that are asked for, in the order of a report."""
    names = [name.strip() for name in asked.split(",") if name.strip()] if isinstance(asked, str) else list(asked)
    for name in names:
        if name != "all" and name not in SECTIONS:
            hint = suggestion(str(name), SECTIONS) or f"The sections are {', '.join(SECTIONS)}; or all."
            raise InputError("bad-option", f"there is no section {name!r}", hint)
    return tuple(name for name in SECTIONS if name in names or "all" in names)


def ranges(model: Model, vary: Mapping[Any, Any] | None) -> tuple[Range, ...]:
    """The one or two parameters to vary, each with (low, high) or "low:high". All others must have values."""
    if vary is None:
        return ()
    if not isinstance(vary, Mapping):
        raise InputError("bad-option", "vary must map a parameter to its range", 'Write vary={"beta": (0.1, 2)}.')
    found = tuple(one_range(model, key, ends) for key, ends in vary.items())
    varied = {each.parameter for each in found}
    if len(found) > 2 or len(varied) < len(found):
        raise InputError("bad-option", "vary takes one parameter, or two different ones")
    used = sp.Tuple(*model.rhs, *(total.value for total in model.totals), *model.disease_free.values()).free_symbols
    used |= set() if model.order is None else model.order.free_symbols
    if found and (missing := [p.name for p in model.parameters if p in used - varied and p not in model.values]):
        hint = "To vary a parameter, every other one needs a value: in [values], by --set or by `with_values`."
        raise InputError("missing-value", f"there is no value for {', '.join(missing)}", hint)
    for each in found:
        for end in (each.low + (each.high - each.low) / 10**9, each.high):  # an order may be as near to 0 as it likes
            check_memory_values(replace(model, values=ByName({**model.values, each.parameter: end})))
    return found


def parameter_named(model: Model, key: Any) -> sp.Symbol:
    name, known = getattr(key, "name", str(key)), {p.name: p for p in model.parameters}
    if name not in known:
        hint = suggestion(name, known) or f"The parameters are {', '.join(known) or 'none'}."
        raise InputError("unknown-name", f"the model has no parameter {name}", hint)
    return known[name]


def one_range(model: Model, key: Any, ends: Any) -> Range:
    name = (parameter := parameter_named(model, key)).name
    problem = InputError("bad-option", f"the range of {name} must be two numbers, low:high, not {ends!r}")
    try:
        low, high = map(exact, ends.split(":") if isinstance(ends, str) else ends)
    except (TypeError, ValueError, InputError):
        raise problem from None
    if not (low.is_Rational and high.is_Rational and max(abs(low), abs(high)) < 10**100):
        raise problem
    if high - low <= max(abs(low), abs(high), sp.Rational(1, 10**90)) / 10**9:
        raise InputError("bad-option", f"the range of {name} must rise from its low end to its high end")
    if low < 0 and parameter not in model.real:
        raise InputError("bad-value", f"{name} cannot be negative", "List it under `real` if it may have any sign.")
    return Range(parameter, low, high)
