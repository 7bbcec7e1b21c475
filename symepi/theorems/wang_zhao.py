"""R0 and the disease-free solution of a periodic ODE (Bacaer and Guernaoui 2006; Wang and Zhao 2008, theorem 2.1).

Hypotheses: along a periodic solution without infection, F(t) has no negative entry and V(t) no positive one off its
diagonal, and every solution of x' = -V(t) x decays. Conclusion: R0 is below a number r > 0 if the multipliers of
x' = (F(t)/r - V(t)) x are inside the unit circle, and above r if one is outside.

By Floquet's theorem the solution is stable if the multipliers of the infected and of the uninfected states are inside
the circle, and unstable if one is outside. All is in ball arithmetic, so it needs a solution that can be enclosed: a
constant one, or that of linear equations.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb, arb_mat, arb_series

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.algebra.monodromy import TaylorStep, expanded, in_series, is_contraction, monodromy, series, solution
from symepi.algebra.quasipolynomials import identity
from symepi.dynamics.floquet import FloquetNumbers
from symepi.dynamics.seasonal_system import in_floats
from symepi.model import TIME

_MOST_STEPS = 3000
_WIDTH = 1e-7  # of the bounds on R0, as a share of it
Point = dict[sp.Symbol, arb_series]


class EnclosedSeasons:
    """Each method raises `Undecided` where it has no proof."""

    def __init__(self, numbers: FloquetNumbers) -> None:
        self.numbers, self.system = numbers, numbers.system
        self.count = max(numbers.steps(numbers.R0[0]), self._uninfected_steps())
        if numbers.steps(1) <= _MOST_STEPS:  # for stability, F counts in full
            self.count = max(self.count, numbers.steps(1))

    def _uninfected_steps(self) -> int:
        if not self.system.uninfected:
            return 0
        slopes = in_floats(self.system.slopes.xreplace(self.system.guess), [TIME])
        largest = abs(slopes(np.linspace(0, self.numbers.period, 64 * self.system.cycles))).max(axis=0)
        return math.ceil(abs(np.linalg.eigvals(largest)).max() * self.numbers.period)

    @property
    def _length(self) -> arb:
        return enclosure(self.system.period, {}) / self.count

    @cached_property
    def _points(self) -> list[tuple[Point, Point]]:
        """The series of time and the solution: at the start of each step, and throughout it."""
        if self.count > _MOST_STEPS:
            raise Undecided("the rates are too quick beside the period")
        starts = [k * self._length for k in range(self.count)]
        times = [({TIME: series([t, 1])}, {TIME: series([t.union(t + self._length), 1])}) for t in starts]
        if not self.system.is_constant:
            return list(self._with_linear_solution(times))
        constant = {x: enclosure(value, {}) for x, value in self.system.guess.items()}
        return [(first | constant, throughout | constant) for first, throughout in times]

    def _with_linear_solution(self, times: list[tuple[Point, Point]]) -> Iterator[tuple[Point, Point]]:
        """y' = A(t) y + b(t), with one more state that is always 1."""
        states, size = self.system.uninfected, len(self.system.uninfected)
        if self.system.slopes.has(*states):
            raise Undecided("the equations without infection are not linear")
        inflow = self.system.rates.xreplace(dict.fromkeys(states, sp.S.Zero))
        matrix = self.system.slopes.row_join(inflow).col_join(sp.zeros(1, size + 1))
        steps = [TaylorStep(*(expanded(matrix, point) for point in pair)) for pair in times]
        propagators = [step.propagators(self._length) for step in steps]
        whole = math.prod((across for across, _ in reversed(propagators)), start=identity(size + 1)).tolist()[:size]
        try:
            start = (identity(size) - arb_mat([row[:size] for row in whole])).solve(
                arb_mat([row[size:] for row in whole])
            )
        except ZeroDivisionError:
            raise Undecided("the periodic solution is not isolated") from None
        y = arb_mat([*start.tolist(), [1]])
        for (first, throughout), step, (across, within) in zip(times, steps, propagators, strict=True):
            both = solution(step.first, y), solution(step.throughout, within * y)
            own = [{x: series([term[i, 0] for term in terms[:-1]]) for i, x in enumerate(states)} for terms in both]
            yield first | own[0], throughout | own[1]
            y = across * y

    def _steps(self, matrix: sp.Matrix) -> list[TaylorStep]:
        return [TaylorStep(*(expanded(matrix, point) for point in pair)) for pair in self._points]

    def _decays(self, matrix: sp.Matrix) -> bool:
        return not matrix.rows or is_contraction(monodromy(self._steps(matrix), self._length))

    def is_stable(self) -> bool:
        """False means unstable."""
        with in_series():
            return self._decays(self.system.F - self.system.V) and self._decays(self.system.slopes)

    def bounds(self) -> tuple[sp.Rational, sp.Rational]:
        """R0 lies strictly between them."""
        F, V, (R0, _) = self.system.F, self.system.V, self.numbers.R0
        low, high = (sp.Rational(f"{R0 * (1 + side * _WIDTH):.12g}") for side in (-1, 1))
        signed = [*F, *(-V[i, j] for i in range(V.rows) for j in range(V.rows) if i != j)]
        with in_series():
            if not all(self._is_never_negative(entry) for entry in signed if entry != 0):
                raise Undecided("the signs of F and V are not proved")
            # Since F is not negative, the first of these shows that x' = -V x decays, too.
            if not self._decays(F / high - V) or self._decays(F / low - V):
                raise Undecided("the bounds do not hold")
        return low, high

    def _is_never_negative(self, entry: sp.Expr) -> bool:
        if entry.is_Mul and all(map(self._is_never_negative, entry.args)):
            return True
        ranges = sp.Add(*(term if term.is_number else -abs(term.as_coeff_Mul()[0]) for term in sp.Add.make_args(entry)))
        waves = (term.as_coeff_Mul()[1] for term in sp.Add.make_args(entry) if not term.is_number)
        if all(isinstance(wave, sp.sin | sp.cos) for wave in waves) and ranges.is_nonnegative:
            return True  # 1 + cos(t) touches 0, which no ball can show
        return all(expanded(sp.Matrix([entry]), throughout)[0][0, 0] >= 0 for _, throughout in self._points)
