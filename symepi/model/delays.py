"""Values at an earlier time, as they stand in formulas."""

from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp

from symepi.model.records import TIME


class delayed(sp.Function):
    """delayed(I, tau) is I(t - tau)."""

    nargs = 2

    @property
    def time(self) -> sp.Expr:
        return TIME - self.args[1]

    def _sympystr(self, printer: Any) -> str:
        return f"{printer.doprint(self.args[0])}({printer.doprint(self.time)})"


def on_states(formula: sp.Basic, states: Collection[sp.Symbol]) -> sp.Basic:
    """With N = S + I written out, N(t - tau) is S(t - tau) + I(t - tau)."""

    def earlier(inner: sp.Expr, delay: sp.Expr) -> sp.Expr:
        if delay == 0:
            return inner
        shifts = {call: delayed(call.args[0], call.args[1] + delay) for call in inner.atoms(delayed)}
        shifts |= {state: delayed(state, delay) for state in states}
        return inner.xreplace(shifts | {s: s - delay for s in inner.free_symbols if s.name == TIME.name})

    return formula.replace(delayed, earlier)


def without_delays(formula: sp.Basic) -> sp.Basic:
    """What the formula comes to along a constant solution. A factor such as exp(-mu*tau) stays."""
    return formula.replace(delayed, lambda inner, _: inner)


def delayed_values(formulas: Iterable[sp.Basic]) -> list[delayed]:
    return sorted({call for formula in formulas for call in formula.atoms(delayed)}, key=str)


def delays_in(formulas: Iterable[sp.Basic]) -> tuple[sp.Expr, ...]:
    return tuple(sorted({call.args[1] for call in delayed_values(formulas)}, key=str))
