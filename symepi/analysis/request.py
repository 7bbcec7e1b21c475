"""What a caller asks of an analysis beyond R0 and stability: further sections, and their options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model import Model

# A section's name -> its module in `symepi.sections`, which only the worker loads. Reports keep this order.
SECTIONS: dict[str, str] = {
}


@dataclass(frozen=True)
class Range:
    """The values from `low` to `high` of one parameter."""

    parameter: sp.Symbol
    low: sp.Rational
    high: sp.Rational


@dataclass(frozen=True)
class Options:
    """What sections may be told, in plain symbols."""

    vary: tuple[Range, ...] = ()


def section_names(asked: Iterable[str] | str) -> tuple[str, ...]:
    """The sections that are asked for, in the order of a report."""
    names = [name.strip() for name in asked.split(",") if name.strip()] if isinstance(asked, str) else list(asked)
    for name in names:
        if name != "all" and name not in SECTIONS:
            hint = suggestion(str(name), SECTIONS) or f"The sections are {', '.join(SECTIONS)}; or all."
            raise InputError("bad-option", f"there is no section {name!r}", hint)
    return tuple(name for name in SECTIONS if name in names or "all" in names)


def ranges(model: Model, vary: Mapping[Any, Any] | None) -> tuple[Range, ...]:
    return ()
