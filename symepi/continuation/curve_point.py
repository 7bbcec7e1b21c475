"""A point on a curve of equilibria, in high precision."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import acb_mat, arb, arb_mat

from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.logic import ANY, ZERO, Signs, every, truth
from symepi.algebra.matrices import submatrix
from symepi.algebra.polynomials import Poly, sides
from symepi.budget import Price, charge
from symepi.continuation.curves import Curve

BITS = 384
TINY = 1e-30  # what counts as 0, beside terms of size 1, when working to so many bits
_STEP = arb(2) ** -130


@dataclass(frozen=True)
class CurvePoint:
    """A point of a curve, to about `BITS` bits. All work with it is done at that precision."""

    curve: Curve
    value: arb
    roots: Sequence[arb]  # the values of its unknowns
    exact: sp.Expr | None = None

    @cached_property
    def at(self) -> Evaluator:
        curve = self.curve
        known = dict.fromkeys(curve.system.parameters, self.value) | dict(zip(curve.unknowns, self.roots, strict=True))
        inner = Evaluator(curve.ring, BALLS, known)
        return Evaluator(curve.ring, BALLS, known | {i: inner(value).mid() for i, value in curve.values.items()})

    @property
    def coordinates(self) -> list[float]:
        return [float(value) for value in (self.value, *self.roots)]

    @property
    def residuals(self) -> list[arb]:
        return [self.at(equation) for equation in self.curve.rest]

    def matrix(self, block: Sequence[int]) -> acb_mat:
        return acb_mat([[self.at(e).mid() if e else 0 for e in row] for row in submatrix(self.curve.jacobian, block)])

    def signs(self, p: Poly) -> Signs:
        """With 0 for terms that cancel."""
        plus, minus = map(self.at, sides(p))
        if not (plus - minus).is_finite():
            return ANY
        if not abs(plus - minus).mid() > TINY * (abs(plus) + abs(minus)).mid():
            return ZERO
        return frozenset({1 if plus > minus else -1})

    @property
    def is_on_kink(self) -> bool:
        return any(self.signs(kink.num) == ZERO for kink in self.curve.kinks)

    @property
    def is_feasible(self) -> bool:
        curve = self.curve
        for value in (curve.values[i] for i in curve.face.support):
            if not self.at(value) > TINY or ZERO in (self.signs(value.num), self.signs(value.den)):
                return False
        return (
            all(self.signs(below.num) != ZERO for below in curve.face.defined)
            and all(self.at(entry).is_finite() for row in curve.jacobian for entry in row if entry)
            and truth(every(curve.conditions, self.is_on_kink or curve.face.case), self.signs) is True
        )

    def moved(self, step: arb) -> "CurvePoint | None":
        """The curve's point at a value nearby."""
        curve, value = self.curve, self.value + step
        found = newton(lambda x: CurvePoint(curve, value, x).residuals, self.roots) if self.roots else []
        return None if found is None else CurvePoint(curve, value, found)


def newton(function: Callable[[list[arb]], list[arb]], start: Sequence[arb]) -> list[arb] | None:
    """A simple zero near the start, with derivatives by differences."""
    x = [value.mid() for value in start]
    for _ in range(24):
        charge(Price.STEP)
        here, steps = function(x), [(abs(value) + TINY) * _STEP for value in x]
        columns = [function([(v + h * (j == k)).mid() for j, v in enumerate(x)]) for k, h in enumerate(steps)]
        slopes = [[((c[i] - f) / h).mid() for c, h in zip(columns, steps, strict=True)] for i, f in enumerate(here)]
        try:
            change = arb_mat(slopes).solve(arb_mat([[f.mid()] for f in here]), algorithm="approx").entries()
        except ZeroDivisionError:
            return None
        if not all(value.is_finite() for value in (*here, *change)):
            return None
        x = [(value - d).mid() for value, d in zip(x, change, strict=True)]
        if all(abs(d.mid()) <= TINY**2 * (abs(value) + TINY) for value, d in zip(x, change, strict=True)):
            return x
    return None
