"""Failed runs put into words."""

import warnings
from functools import cache

import numpy as np
import sympy as sp

from symepi.model import TIME, Model
from symepi.model.jumps import jumps_of
from symepi.model.kinds import CHAIN, MAP, SDE, ModelKind
from symepi.simulate.execution import STATUSES

Fault = tuple[float, list[float], list[float]]  # the time, the states and the parameters at which a run failed
Faults = dict[str, Fault]  # by status, for the first run that has it
_CAUSES = {
    "blew up": "blew up",
    "not a number": "reached a state at which the equations give no number",
    "out of steps": "ran out of steps (raise max_steps, or rtol)",
    "underflow": "lost a state in a trough",
}
_FAINT = 1e-190  # as in the generated modules
_LARGEST = sp.Float(np.finfo(float).max)
_LONGEST_TERM = 120


def warn_of(model: Model, codes: np.ndarray, faults: Faults, rule: str | None, kind: ModelKind | None = None) -> None:
    """One warning for all the runs that did not end well. `kind` is what the model was run as, if not its own."""
    if not codes.any():
        return
    causes = dict(_CAUSES)
    if kind is CHAIN:
        causes["out of steps"] = "ran out of steps (raise max_steps, or use the method tau-leap)"
        causes["negative"] = "came to a negative rate or count"
    elif model.traits in (MAP, SDE):  # these run on after an overflow, which soon turns into NaN
        causes["not a number"] = "overflowed or turned NaN"
        causes["out of steps"] = "met events that set one another off without end"
    if model.traits.discrete_time or rule == "allow":
        causes["negative"] = "left the positive orthant"
    parts = []
    for status, cause in causes.items():
        if count := np.count_nonzero(codes == STATUSES.index(status)):
            runs = "the run" if codes.size == 1 else f"{count:,} of {codes.size:,} runs"
            detail = _detail(model._plain(), status, faults[status], kind) if status in faults else None
            parts.append(f"{runs} {cause}" + (f" ({'in the first, ' * int(count > 1)}{detail})" if detail else ""))
    if parts:
        warnings.warn("; ".join(parts), RuntimeWarning, stacklevel=3)


def _detail(model: Model, status: str, fault: Fault, kind: ModelKind | None) -> str | None:
    t, x, p = fault
    if status == "underflow":
        lost = ", ".join(state.name for state, value in zip(model.states, x, strict=True) if value == _FAINT)
        return f"{lost} fell below {_FAINT:g} and may be back after t = {t:g}; raise max_steps to follow it"
    point = dict(zip((TIME, *model.states, *model.parameters), map(sp.Float, (t, *x, *p)), strict=True))
    formulas = [(f"the equation of {state}", rate) for state, rate in model.equations.items()]
    formulas += [(f"the noise of {state}", term) for column in model.noise.values() for state, term in column.items()]
    culprit = _Culprits(model, point)
    if kind is CHAIN:
        for state, count in zip(model.states, x, strict=True):
            if not count >= 0:
                return f"an event sets {state} to {count:g} at t = {t:g}"
        formulas = [(f"the rate of {jump.arrow}", jump.rate) for jump in jumps_of(model)]
        for place, formula in formulas if status == "negative" else ():
            if (rate := culprit.value(formula)).is_negative:
                return f"{place} is {float(rate):g} at t = {t:g}"
    for place, formula in formulas:
        if (term := culprit.within(formula)) is not None:
            known = {symbol: culprit.value(symbol) for symbol in sorted(term.free_symbols - {TIME}, key=str)}
            values = "".join(f", {symbol} = {float(value):g}" for symbol, value in known.items() if value.is_Number)
            return f"{str(term).replace('**', '^'):.{_LONGEST_TERM}} in {place} has no value at t = {t:g}{values}"
    return None


class _Culprits:
    """Finds the innermost part of a formula that is no finite real number at a point."""

    def __init__(self, model: Model, point: dict[sp.Symbol, sp.Float]) -> None:
        self._definitions, self._point = model.definitions, point
        self.value = cache(self._value)

    def within(self, node: sp.Expr) -> sp.Expr | None:
        if self._is_sound(node):
            return None
        if node in self._definitions:
            return self.within(self._definitions[node])
        parts = self._case(node) if isinstance(node, sp.Piecewise) else node.args
        for part in parts:
            if (term := self.within(part)) is not None:
                divides = node.is_Mul and term == part and part.is_Pow and part.exp.is_negative
                return node if divides else term  # the whole quotient says more than 1/N
        return node

    def _is_sound(self, node: sp.Expr) -> bool:
        return self.value(node) is not sp.nan

    def _case(self, node: sp.Piecewise) -> list[sp.Expr]:
        """The value that applies, if one does."""
        for value, condition in node.args:
            sides = {side: self.value(side) for relation in condition.atoms(sp.Rel) for side in relation.args}
            if sp.nan not in sides.values() and condition.xreplace(sides) == sp.true:
                return [value]
        return []

    def _value(self, node: sp.Expr) -> sp.Expr:
        """NaN stands for all that a float cannot hold."""
        if node in self._definitions:
            return self.value(self._definitions[node])
        if isinstance(node, sp.Piecewise):
            return next(map(self.value, self._case(node)), sp.nan)
        if isinstance(node, sp.core.function.AppliedUndef):  # endemic(S), whose search reports its own failure
            return sp.S.One
        parts = [self.value(part) for part in node.args]
        if sp.nan in parts:
            return sp.nan
        value = node.func(*parts).evalf() if parts else self._point.get(node, node)
        return value if value.is_real and abs(value) <= _LARGEST else sp.nan
