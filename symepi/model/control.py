"""A model's problem of optimal control, as it is declared."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import sympy as sp

from symepi.errors import InputError, suggestion
from symepi.model.inputs import Names, listed, pairs
from symepi.model.records import ByName

KEYS = ("bounds", "cost", "until", "final_cost")


def costate(state: sp.Symbol) -> sp.Symbol:
    """The adjoint variable of a state. It is a symbol and no function, so that a derivative in S leaves it alone."""
    return sp.Symbol(f"costate({state.name})")


@dataclass(frozen=True)
class ControlProblem:
    """Minimise the integral of `cost` up to `until`, plus `final_cost` there, over controls within their `bounds`."""

    bounds: ByName[tuple[sp.Expr, sp.Expr]]
    cost: sp.Expr
    until: sp.Expr
    final_cost: sp.Expr = sp.S.Zero

    @property
    def limits(self) -> tuple[sp.Expr, ...]:
        """The formulas that may hold only parameters."""
        return (self.until, *(end for ends in self.bounds.values() for end in ends))

    @property
    def formulas(self) -> tuple[sp.Expr, ...]:
        return (self.cost, self.final_cost, *self.limits)


def problem_of(given: object, names: Names, formula: Callable[[object], sp.Expr]) -> ControlProblem:
    """From the option `control`, a mapping with the keys of the table [control]."""
    keys = vars(given) if isinstance(given, ControlProblem) else given
    if not isinstance(keys, Mapping):
        raise InputError("wrong-type", "control must map bounds, cost and until to their values")
    check_keys(keys)
    bounds = []
    for name, ends in pairs(keys["bounds"]):
        if len(listed(ends)) != 2:
            raise InputError("wrong-type", f"the bounds of {name} must be a pair, such as [0, 0.9]")
        low, high = map(formula, listed(ends))
        bounds.append((names.symbol(name), (low, high)))
    if not bounds:
        raise InputError("missing-key", "bounds names no control", "Write bounds = { u = [0, 0.9] }.")
    final_cost = formula(keys.get("final_cost", 0))
    return ControlProblem(ByName(bounds), formula(keys["cost"]), formula(keys["until"]), final_cost)


def check_keys(keys: Collection[str]) -> None:
    for key in keys:
        if key not in KEYS:
            raise InputError("unknown-key", f"control has no key {key}", suggestion(str(key), KEYS))
    if missing := [key for key in ("bounds", "cost", "until") if key not in keys]:
        hint = 'Write bounds = { u = [0, 0.9] }, cost = "I + B*u^2/2" and until = 50.'
        raise InputError("missing-key", f"the control problem has no `{missing[0]}`", hint)
