"""Checking the parameter values and initial states of a run."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model import Model

Numbers = dict[str, Any]  # a float or an array of floats, by name


def name_of(key: object) -> str:
    return key if isinstance(key, str) else getattr(key, "name", str(key))


def numbers(name: str, value: Any) -> Any:
    """A finite float, or an array of them."""
    if isinstance(value, (float, int)) and abs(value) < 1e308:
        return float(value)
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, float)  # a copy, since a run reads its inputs again for summaries and definitions
    except (TypeError, ValueError, OverflowError):
        raise InputError("bad-value", f"{name} must be a real number or an array of them, not {value!r:.60}") from None
    if not array.ndim and math.isfinite(array):
        return float(array)
    if array.size == 0:
        raise InputError("bad-value", f"the array for {name} is empty")
    if not (np.isfinite(array.min()) and np.isfinite(array.max())):
        raise InputError("bad-value", f"{name} must be finite")
    return array


class Inputs:
    """A model's own values and initial states, and what a run must add to them."""

    def __init__(self, model: Model) -> None:
        self.states = [state.name for state in model.states]
        self.parameters = [parameter.name for parameter in model.parameters]
        self.definitions = [definition.name for definition in model.definitions]
        self._values = {p.name: float(model.values[p]) for p in model.parameters if p in model.values}
        self._initial = {s.name: float(start) for s, start in model.initial.items() if start.is_number}
        self._formulas = {s.name: _names(start) for s, start in model.initial.items() if not start.is_number}
        timed = [part for event in model.events for part in event.formulas]
        memory = [*model.history.values(), *([] if model.order is None else [model.order])]
        self._needed = _names(*model.rhs, *model.diffusion, *timed, *memory)
        self._unset = [name for name in self.parameters if name not in self._values]
        self._unstarted = [name for name in self.states if name not in self._initial and name not in self._formulas]

    def resolve(self, values: Mapping[Any, Any] | None, initial: Mapping[Any, Any] | None) -> tuple[Numbers, Numbers]:
        """Every parameter's value, and each initial state that no formula gives. NaN stands for what is not needed."""
        values = self._values | self._given(values, self.parameters, "values") if values else self._values
        initial = self._initial | self._given(initial, self.states, "initial") if initial else self._initial
        if self._unset and (unset := [name for name in self._unset if name not in values]):
            needed = self._needed.union(*(uses for state, uses in self._formulas.items() if state not in initial))
            if missing := [name for name in unset if name in needed]:
                hint = "Give values under [values] in the model file, with --set, or with `values` in Python."
                raise InputError("missing-value", f"there is no value for {', '.join(missing)}", hint)
            values = values | dict.fromkeys(unset, math.nan)
        if self._unstarted and (missing := [name for name in self._unstarted if name not in initial]):
            hint = "Give them under [initial] in the model file, with --initial, or with `initial` in Python."
            raise InputError("missing-value", f"there is no initial value for {', '.join(missing)}", hint)
        return values, initial

    def defaults(self) -> tuple[list[float | None], list[float | None]]:
        """The parameters and the initial states, in order. None is for what a run or a formula must give."""
        needed = self._needed.union(*self._formulas.values())
        values = [self._values.get(name, None if name in needed else math.nan) for name in self.parameters]
        return values, [self._initial.get(name) for name in self.states]

    def _given(self, given: Mapping[Any, Any], known: list[str], option: str) -> Numbers:
        if not hasattr(given, "items"):
            raise InputError("bad-option", f"`{option}` must map names to numbers")
        checked = {}
        for key, value in given.items():
            if (name := name_of(key)) not in known:
                raise self.unknown(name, known)
            checked[name] = numbers(name, value)
        return checked

    def unknown(self, name: str, known: list[str]) -> InputError:
        if name in self.definitions:
            return InputError("unknown-name", f"{name} is given by a formula", "Use the names in that formula.")
        if name in self.states:
            return InputError("unknown-name", f"{name} is a state, not a parameter", "Give it in `initial`.")
        if name in self.parameters:
            return InputError("unknown-name", f"{name} is a parameter, not a state", "Give it in `values`.")
        return InputError("unknown-name", f"the model has no {name}", suggestion(name, known), about=name)


def shape_of(values: Numbers, initial: Numbers) -> tuple[int, ...]:
    """The shape that all the arrays broadcast to."""
    shapes = {k: v.shape for given in (values, initial) for k, v in given.items() if type(v) is not float}
    try:
        return np.broadcast_shapes(*shapes.values()) if shapes else ()
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        hint = "For every combination give each array its own axis, as in beta[:, None], or use `sweep`."
        raise InputError("bad-value", f"these shapes do not broadcast: {listed}", hint) from None


def _names(*formulas: sp.Basic) -> set[str]:
    return {symbol.name for formula in formulas for symbol in formula.free_symbols}
