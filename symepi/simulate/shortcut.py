"""A single run that is like an earlier one but for its numbers, as in a fitting loop.

Its kernel takes a few microseconds, and checking a call in full would take ten times that. So the options are not
checked again, and whatever of the result is not asked for is never made.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from symepi.model import Model
from symepi.simulate.inputs import Inputs, name_of
from symepi.simulate.run import Run

_NUMBERS = frozenset({float, int, np.float64})
_FAINT = 1e-190  # as in the generated modules, which follow a state below this by other means
Again = Callable[[list[float], list[float]], tuple[np.ndarray, float] | None]


class Shortcut:
    def __init__(self, first: Run, inputs: Inputs, again: Again) -> None:
        self.model, self.module, self.arguments, self._again = first.model, first._module, first._arguments, again
        self.times, self.methods = first.t.copy(), first._result.methods
        self.rows = {name: (k, 0) for k, name in enumerate(inputs.states)}
        self._parameters = {name: k for k, name in enumerate(inputs.parameters)}
        self._states = {name: k for k, name in enumerate(inputs.states)}
        self._p, self._x = inputs.defaults()
        self._has_gaps = None in self._p or None in self._x
        self._is_faint = any(0 < abs(start) < _FAINT for start in self._x if start is not None)

    def run(self, values: Mapping[Any, Any] | None, initial: Mapping[Any, Any] | None) -> Run | None:
        """None unless all is plain sailing. The general way then says what is wrong, or does what more is needed."""
        try:
            p: list[Any] = _with(self._p, values, self._parameters) if values else self._p
            x: list[Any] = _with(self._x, initial, self._states) if initial else self._x
            if self._has_gaps and None in p:
                return None
            if self._has_gaps and None in x:
                formulas = self.module._start(p)
                x = [
                    float(formulas[name]) if start is None else start for name, start in zip(self.rows, x, strict=True)
                ]
            if (x is not self._x or self._is_faint) and not all(_FAINT <= abs(v) < 1e308 or v == 0 for v in x):
                return None
            found = self._again(x, p)
        except (ArithmeticError, AttributeError, KeyError, TypeError):
            return None
        return found and RepeatedRun(self, x, p, found)


def _with(defaults: list[Any], given: Mapping[Any, Any], positions: dict[str, int]) -> list[Any]:
    numbers = defaults.copy()
    for key, value in given.items():
        if type(value) not in _NUMBERS or not -1e308 < value < 1e308:
            raise TypeError
        numbers[positions[key if type(key) is str else name_of(key)]] = float(value)
    return numbers


class RepeatedRun(Run):
    _threads = 1

    def __init__(self, shortcut: Shortcut, x: list[float], p: list[float], found: tuple[np.ndarray, float]) -> None:
        self._shortcut, self._x, self._p, self._found = shortcut, x, p, found

    def __getitem__(self, key: Any) -> np.ndarray:
        rows = self._shortcut.rows
        return self._found[0][rows[key]] if type(key) is str and key in rows else super().__getitem__(key)

    @cached_property
    def model(self) -> Model:  # type: ignore[override]
        return self._shortcut.model

    @cached_property
    def t(self) -> np.ndarray:  # type: ignore[override]
        return self._shortcut.times.copy()

    @cached_property
    def _module(self) -> ModuleType:  # type: ignore[override]
        return self._shortcut.module

    @cached_property
    def _arguments(self) -> dict[str, Any]:  # type: ignore[override]
        values = dict(zip(self._module.PARAMETERS, self._p, strict=True))
        initial = dict(zip(self._module.STATES, self._x, strict=True))
        return self._shortcut.arguments | {"values": values, "initial": initial}

    @cached_property
    def _result(self) -> Any:
        (out, steps), methods = self._found, self._shortcut.methods
        fields = {"status": np.zeros((), np.int8), "steps": np.int64(steps), "methods": methods, "troubled": False}
        return self._module._Record(t=self.t, x=out[:, 0], changed={}, **fields)
