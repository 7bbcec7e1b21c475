"""The places at which an ODE's rates jump or have a kink, and at which its events on states fire.

A step never spans such a place. A condition that is linear in time changes at a *break*, which is known beforehand.
Any other has a *switch*: a gap, whose zeros the kernel locates, and a side, which is the gap's sign and stays fixed
during a step. In terms of the sides the rates are smooth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce

import sympy as sp

from symepi.codegen.dependence import depends
from symepi.codegen.derivatives import jacobian
from symepi.codegen.lookups import look_up
from symepi.codegen.names import MIDWAY
from symepi.model import TIME

_LONGEST_JUMP = 2000  # operations in a formula that is still worth multiplying out


@dataclass
class Switch:
    gap: sp.Expr  # in terms of the sides of earlier switches
    side: sp.Symbol  # -1, 0 or 1
    jumps: bool = False  # whether the rates may jump there, so that a solution can slide along it


class Switches:
    """Collects the breaks and switches of the formulas that it rewrites."""

    def __init__(self, states: Sequence[sp.Symbol]) -> None:
        self.breaks: dict[sp.Expr, None] = {}
        self._states, self._moving = states, frozenset({TIME, *states})
        self._by_gap: dict[sp.Expr, Switch] = {}
        self._rewrite = cache(self._rewritten)

    @property
    def found(self) -> list[Switch]:
        """The switches, each after those that its gap depends on."""
        return list(self._by_gap.values())

    def between_breaks(self, formula: sp.Basic) -> sp.Basic:
        """The formula with each condition that is linear in time decided at `MIDWAY`."""
        return self._rewrite(formula, False, False)

    def sided(self, formula: sp.Basic, is_rate: bool = True) -> sp.Basic:
        """The same, with every other condition, `min`, `max` and `abs` decided by a side."""
        return self._rewrite(formula, True, is_rate)

    def _rewritten(self, node: sp.Basic, sided: bool, is_rate: bool) -> sp.Basic:
        if node.is_Atom or not depends(node, self._moving):
            return node
        if isinstance(node, look_up):
            return node.xreplace({TIME: MIDWAY})
        parts = [self._rewrite(part, sided, is_rate) for part in node.args]

        def extreme(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            keeps = self._decided(sp.Le if isinstance(node, sp.Min) else sp.Ge, a, b, sided, jumps=False)
            return node.func(a, b, evaluate=False) if keeps is None else sp.Piecewise((a, keeps), (b, True))

        if isinstance(node, sp.Min | sp.Max):
            return reduce(extreme, parts)
        if isinstance(node, sp.Abs):
            keeps = self._decided(sp.Ge, parts[0], sp.S.Zero, sided, jumps=False)
            if keeps is not None:
                return sp.Piecewise((parts[0], keeps), (-parts[0], True))
        if node.is_Relational:
            decided = self._decided(node.func, parts[0], parts[1], sided, jumps=is_rate)
            if decided is not None:
                return decided
        return node if tuple(parts) == node.args else node.func(*parts)

    def _decided(self, relation: type, left: sp.Expr, right: sp.Expr, sided: bool, jumps: bool) -> sp.Basic | None:
        """The relation as one that holds or fails throughout a step. None if that needs a side, and none is wanted."""
        gap = left - right
        if not gap.has(TIME, *self._states):
            return relation(left, right)
        if not gap.has(MIDWAY, *self._states, *(switch.side for switch in self.found)) and gap.is_polynomial(TIME):
            slope = gap.diff(TIME)
            if slope != 0 and not slope.has(TIME):
                self.breaks[-gap.xreplace({TIME: sp.S.Zero}) / slope] = None
                return relation(left.xreplace({TIME: MIDWAY}), right.xreplace({TIME: MIDWAY}))
        if not sided:
            return None
        factor, gap = self._normalised(gap)
        if gap not in self._by_gap:
            self._by_gap[gap] = Switch(gap, sp.Symbol(f"side{len(self._by_gap):05}", real=True))
        switch = self._by_gap[gap]
        switch.jumps |= jumps and gap.has(*self._states)
        return relation(switch.side, 0) if factor > 0 else relation(0, switch.side)

    @staticmethod
    def _normalised(gap: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A number and the rest, so that `I > K` and `2*K >= 2*I` share a switch."""
        factor, rest = gap.primitive()
        return (-factor, -rest) if rest.could_extract_minus_sign() else (factor, rest)

    def speed(self, switch: Switch, rates: Sequence[sp.Expr]) -> sp.Expr | None:
        """The rate of change of the gap, if that does not jump at the switch though some rates do.

        So it is for a lockdown that looks at I and acts on E: only the second derivative of I jumps.
        """
        if not switch.jumps:
            return None
        slopes = jacobian([switch.gap], [*self._states, TIME])
        speed = sp.Add(*(slope * rate for slope, rate in zip(slopes, [*rates, 1], strict=True)))
        above, below = (speed.xreplace({switch.side: sp.Integer(side)}) for side in (1, -1))
        jump = above - below
        return below if sp.count_ops(jump) < _LONGEST_JUMP and sp.expand_mul(jump) == 0 else None

    def level(self, switch: Switch) -> int | None:
        """The position of the state that the switch compares with a constant, if it does no more than that."""
        variables = [i for i, state in enumerate(self._states) if switch.gap.has(state)]
        if len(variables) != 1 or switch.gap.has(TIME):
            return None
        state = self._states[variables[0]]
        moving = switch.gap.as_independent(state, as_Add=True)[1]
        return variables[0] if not any((term / state).has(state) for term in sp.Add.make_args(moving)) else None
