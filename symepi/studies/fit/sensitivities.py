"""The sensitivity equations: those of the derivatives of a model's states in each unknown."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symepi.model import Model
from symepi.model.calculus import jacobian
from symepi.model.kinds import DDE
from symepi.model.names import unused
from symepi.model.records import ByName
from symepi.studies.formulas import at_start

increase = sp.Function("increase")  # the change in its argument since the row before


@dataclass(frozen=True)
class ObservedSystem:
    """A model, its initial state as formulas in the parameters and the unknowns, and the formulas that are observed."""

    model: Model
    starts: tuple[sp.Expr, ...]
    outputs: tuple[sp.Expr, ...]

    @classmethod
    def of(cls, model: Model, outputs: Sequence[sp.Expr], unknowns: Sequence[str]) -> "ObservedSystem":
        return cls(model, tuple(at_start(state, model, unknowns) for state in model.states), tuple(outputs))

    @property
    def is_smooth(self) -> bool:
        """At an event or a switch the derivatives may jump, of which the sensitivity equations know nothing.

        Nor do they hold with delays.
        """
        if self.model.traits is DDE:
            return False
        formulas = sp.Tuple(*self.model.rhs, *self.starts, *self.outputs)
        return not self.model.events and not formulas.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs)


@lru_cache(maxsize=8)
def with_sensitivities(system: ObservedSystem, unknowns: tuple[str, ...]) -> ObservedSystem:
    """The states, starts and outputs are those of the system, and then their derivatives in each unknown in turn.

    For x' = f(x, p), as for a map, s = dx/dp obeys s' = (df/dx) s + df/dp.
    """
    model = system.model
    taken = {symbol.name for symbol in (*model.states, *model.parameters)}
    equations, starts, outputs = dict(zip(model.states, model.rhs, strict=True)), [*system.starts], [*system.outputs]
    for unknown in map(sp.Symbol, unknowns):
        slopes = {}
        for state in model.states:
            taken.add(name := unused(f"d{state}_d{unknown}", taken))
            slopes[state] = sp.Symbol(name)
        moves = slopes if unknown in model.states else slopes | {unknown: sp.S.One}
        equations |= {slopes[state]: _along(rate, moves) for state, rate in zip(model.states, model.rhs, strict=True)}
        starts += jacobian(system.starts, [unknown])
        outputs += [_along(output, moves) for output in system.outputs]
    return ObservedSystem(Model(model.kind, ByName(equations), start=model.start), tuple(starts), tuple(outputs))


def _along(formula: sp.Expr, moves: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The chain rule, where each symbol moves at the given rate. The derivative of an increase is an increase."""
    calls = {call: sp.Dummy() for call in sorted(formula.atoms(increase), key=str)}
    moves = moves | {dummy: increase(_along(call.args[0], moves)) for call, dummy in calls.items()}
    derivative = jacobian([formula.xreplace(calls)], list(moves)).dot(list(moves.values()))
    return derivative.xreplace({dummy: call for call, dummy in calls.items()})
