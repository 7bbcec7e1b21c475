"""What a caller may pass for a number, a name or a formula."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symepi.errors import InputError
from symepi.model.delays import delayed
from symepi.model.limits import apply, concerning, substituted
from symepi.model.records import TIME, ByName, endemic
from symepi.model.series import Series

# Functions that are accepted, and written at once in terms of those that the rest of symepi knows.
DERIVED: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "tan": lambda x: sp.sin(x) / sp.cos(x),
    "sinh": lambda x: (apply(sp.exp, x) - apply(sp.exp, -x)) / 2,
    "cosh": lambda x: (apply(sp.exp, x) + apply(sp.exp, -x)) / 2,
    "tanh": lambda x: 1 - 2 / (1 + apply(sp.exp, 2 * x)),
    "log10": lambda x: apply(sp.log, x) / sp.log(10),
}
_NUMERAL = re.compile(r"[-+]?(\d{1,99}/0*[1-9]\d{0,99}|(\d{1,99}\.?\d{0,99}|\.\d{1,99})([eE][-+]?[0-3]?\d\d?)?)", re.A)
_IMPORTED = "If it is meant as a name of your own, declare it with sympy.symbols."


def exact(value: Any) -> sp.Expr:
    """A number or sympy object with every decimal read as written: 0.1 is 1/10."""
    if isinstance(value, sp.Basic):
        return substituted(value, {f: exact(float(f)) for f in value.atoms(sp.Float)})
    if isinstance(value, str) and _NUMERAL.fullmatch(value.strip()):
        value = Fraction(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise InputError("not-finite", f"{value} is not a finite number")
        return exact(Fraction(str(value)))
    if isinstance(value, str):
        hint = "Pass a sympy expression, or give the whole model as text to symepi.loads."
        raise InputError("not-a-formula", f"{value!r} is text, but neither a name nor a number", hint)
    raise InputError("not-a-formula", f"{_described(value)} is neither a number nor a sympy expression", _hint(value))


def _described(value: Any) -> str:
    return f"the function {value.__name__}" if callable(value) and hasattr(value, "__name__") else f"{value!r:.60}"


def _hint(value: Any) -> str | None:
    if isinstance(value, Series):
        return "Give it a name in the model's option series={name: ...}, and use that name in the equations."
    return _IMPORTED if callable(value) or value is sp.I or value is sp.E or value is sp.pi else None


def listed(value: Any) -> list[Any]:
    """The items of a list; a single item stands for a list of one."""
    if value is None:
        return []
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def pairs(table: Any) -> list[tuple[Any, Any]]:
    """The entries of a mapping, or of a list of pairs or equations."""
    if isinstance(table, Mapping):
        return list(table.items())
    entries = [entry.args if isinstance(entry, sp.Eq) else entry for entry in listed(table)]
    for entry in entries:
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise InputError("wrong-type", f"a dict or a list of pairs is needed, but {_described(entry)} was given")
    return [(key, value) for key, value in entries]


class Names:
    """Turns a caller's objects into ones in plain symbols, and remembers the caller's own symbol for each name."""

    def __init__(self) -> None:
        self.seen: dict[str, list[sp.Symbol]] = {}

    @property
    def own(self) -> dict[sp.Symbol, sp.Symbol]:
        return {sp.Symbol(name): found[0] for name, found in self.seen.items() if found[0] != sp.Symbol(name)}

    def symbol(self, key: Any) -> sp.Symbol:
        """`S`, "S", and for those who work with functions of time, `S(t)` and its derivative."""
        if isinstance(key, sp.Derivative) and key.derivative_count == 1:
            key = key.expr
        if isinstance(key, AppliedUndef) and _is_of_time(key):
            key = key.name
        if isinstance(key, str) and key.strip():
            return sp.Symbol(key.strip())
        if not isinstance(key, sp.Symbol) or not key.is_commutative:
            raise InputError("not-a-name", f"{_described(key)} is neither a symbol nor a name", _hint(key))
        found = self.seen.setdefault(key.name, [])
        if key not in found:
            if found and (key.is_Dummy or found[0].is_Dummy):
                raise InputError("duplicate", f"two different symbols are both called {key.name}")
            found.append(key)
        return sp.Symbol(key.name)

    def symbols(self, keys: Any) -> tuple[sp.Symbol, ...]:
        return tuple(dict.fromkeys(map(self.symbol, listed(keys))))

    def formula(self, value: Any, states: Iterable[sp.Symbol] = ()) -> sp.Expr:
        if isinstance(value, str) and (value.isidentifier() or value in self.seen):
            return sp.Symbol(value)
        result = self._plain(exact(value), states)
        if not isinstance(result, sp.Expr) or result.is_Matrix:
            raise InputError("not-a-formula", f"{_described(value)} is not a number or an expression")
        return result

    def condition(self, value: Any, states: Iterable[sp.Symbol] = ()) -> sp.Basic:
        if isinstance(value, bool):
            hint = "Python has decided it already. Write sympy.Eq(a, b) for a == b, and sympy.Ne(a, b) for a != b."
            raise InputError("not-a-formula", f"a condition is just {value}", hint)
        result = self._plain(exact(value), states)
        if isinstance(result, sp.Expr):
            raise InputError("not-a-formula", f"{value} is not a condition such as p < 1")
        return result

    def table(self, key: str, table: Any, states: Iterable[sp.Symbol] = ()) -> ByName[sp.Expr]:
        result: dict[sp.Symbol, sp.Expr] = {}
        for name, value in [(self.symbol(name), value) for name, value in pairs(table)]:
            with concerning(f"{key}.{name}"):
                if name in result:
                    raise InputError("duplicate", f"{name} is given twice in {key}")
                result[name] = self.formula(value, states)
        return ByName(result)

    def _plain(self, formula: sp.Basic, states: Iterable[sp.Symbol]) -> sp.Basic:
        symbols = sorted(formula.atoms(sp.Symbol), key=lambda s: (s.name, -len(s.assumptions0)))
        changes = {s: plain for s in symbols if (plain := self.symbol(s)) != s}
        for call in formula.atoms(AppliedUndef):
            if _is_of_time(call) and sp.Symbol(call.name) in states:
                changes[call] = sp.Symbol(call.name)
        formula = substituted(formula, changes)
        for call in formula.atoms(AppliedUndef):
            if len(call.args) == 1 and call.has(TIME) and sp.Symbol(call.name) in states:
                formula = formula.xreplace({call: delayed(sp.Symbol(call.name), TIME - call.args[0])})
        if formula.has(sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.Heaviside):
            formula = formula.replace(sp.Heaviside, lambda x, *_: sp.Piecewise((1, x >= 0), (0, True)))
            for function in (sp.tan, sp.sinh, sp.cosh, sp.tanh):
                formula = formula.replace(function, DERIVED[function.__name__])
        return formula


def _is_of_time(call: AppliedUndef) -> bool:
    return call.func != endemic and len(call.args) == 1 and str(call.args[0]) in ("t", "n")
