"""The truth of a claim about a periodic model, from what is known of its R0 and its stability."""

from collections.abc import Mapping
from contextlib import suppress

import flint
import sympy as sp
from flint import arb

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.claims.statement import Compare, Condition, Joined, Not, Quantity, Statement, Word


class SeasonalReading:
    """True, False, or None where the bounds do not tell."""

    def __init__(
        self,
        values: Mapping[sp.Symbol, sp.Expr],
        bounds: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]],
        truths: Mapping[str, bool],
        tolerance: sp.Expr,
    ) -> None:
        self.values, self.bounds, self.truths, self.tolerance = values, bounds, truths, tolerance

    def truth(self, condition: Condition) -> bool | None:
        if isinstance(condition, Word):
            return self.truths.get(condition.name)
        if isinstance(condition, Not):
            return None if (inner := self.truth(condition.part)) is None else not inner
        if isinstance(condition, Joined):
            parts, decisive = [self.truth(part) for part in condition.parts], not condition.is_and
            return decisive if decisive in parts else None if None in parts else not decisive
        if isinstance(condition, Compare):
            with flint.ctx.workprec(128), suppress(Undecided, KeyError):
                return self._compared(condition)
            return None
        return condition

    def _compared(self, compare: Compare) -> bool | None:
        point = {name: enclosure(low, {}).union(enclosure(high, {})) for name, (low, high) in self.bounds.items()}

        def ball(formula: sp.Expr) -> arb:
            return enclosure(formula.xreplace(self.values), point)

        if not all(ball(part) > 0 or (kind == "nonzero" and ball(part) < 0) for kind, part in compare.left.domain):
            return None
        left, right, operator = compare.left.value, compare.right.value, compare.operator
        gap = ball(left - right)
        if operator == "~":
            gap, operator = abs(gap) - ball(self.tolerance) * abs(ball(left)).max(abs(ball(right))), "<="
        return _meets(">" if gap > 0 else "<" if gap < 0 else "=" if gap.is_zero() else None, operator)


class ThresholdReading(SeasonalReading):
    """Where R0 has this form in a positive number, and nothing is known of the parameters."""

    def __init__(self, statement: Statement, R0: sp.Expr) -> None:
        gap = sp.factor(R0 - 1)
        super().__init__({}, {}, {"stable": gap.is_negative, "unstable": gap.is_positive}, statement.tolerance)
        self._R0 = {name: R0 for name, quantity in statement.quantities.items() if quantity == Quantity("R0")}

    def _compared(self, compare: Compare) -> bool | None:
        gap = compare.left.value - compare.right.value
        if compare.operator == "~" or compare.left.domain or gap.free_symbols - {*self._R0}:
            return None
        gap = sp.factor(gap.xreplace(self._R0))
        return _meets(
            ">" if gap.is_positive else "<" if gap.is_negative else "=" if gap == 0 else None, compare.operator
        )


def _meets(sign: str | None, operator: str) -> bool | None:
    return None if sign is None else sign != "=" if operator == "!=" else sign in operator
