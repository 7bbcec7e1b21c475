"""The Taylor expansion of the equations at an equilibrium, in any arithmetic."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symepi.budget import Price, charge
from symepi.dynamics.system import Piece, derivatives

Vector = list[Any]


class Equations:
    """One smooth piece of the equations within the plane of the totals: each total takes the place of a state.

    By choice that is one of `support`, the states that are present, and not an infected one.
    """

    def __init__(self, piece: Piece, support: Sequence[int]) -> None:
        system = piece.system
        present = {system.states[i] for i in support}
        gone: dict[sp.Symbol, sp.Expr] = {}
        for total in system.totals:
            law = sp.expand((total.sum - total.value).xreplace(gone))
            if members := [s for s in system.states if s in law.free_symbols]:
                state = min(reversed(members), key=lambda s: (s not in present, s in system.dynamics.infected))
                value = sp.expand(state - law / law.diff(state))
                gone = {s: e.xreplace({state: value}) for s, e in gone.items()} | {state: value}
        self.gone = gone
        self.kept = [i for i, s in enumerate(system.states) if s not in gone]
        self.states = [system.states[i] for i in self.kept]
        self.discrete = system.discrete
        self._derivatives: dict[tuple[int, tuple[int, ...]], sp.Expr] = {
            (k, ()): piece.rhs[i].xreplace(gone) for k, i in enumerate(self.kept)
        }

    def derivative(self, row: int, by: tuple[int, ...] = ()) -> sp.Expr:
        """Of one right-hand side, by the states with these places, in rising order."""
        if (row, by) not in self._derivatives:
            charge(Price.STEP)
            self._derivatives[row, by] = derivatives([self.derivative(row, by[:-1])], [self.states[by[-1]]])[0]
        return self._derivatives[row, by]

    @cached_property
    def jacobian(self) -> list[list[sp.Expr]]:
        return [[self.derivative(i, (j,)) for j in range(len(self.kept))] for i in range(len(self.kept))]


class Expansion:
    """`value` takes an expression in the states and parameters to its value at the point."""

    def __init__(self, equations: Equations, value: Callable[[sp.Expr], Any]) -> None:
        self.equations, self._value = equations, value
        self.zero = value(sp.S.Zero)
        self._values: dict[sp.Expr, Any] = {sp.S.Zero: self.zero}

    def value(self, expression: sp.Expr) -> Any:
        if expression not in self._values:
            self._values[expression] = self._value(expression)
        return self._values[expression]

    @property
    def known(self) -> list[Any]:
        """The values that were needed so far."""
        return list(self._values.values())

    @cached_property
    def jacobian(self) -> list[Vector]:
        return [[self.value(entry) for entry in row] for row in self.equations.jacobian]

    def shifted(self, eigenvalue: Any) -> list[Vector]:
        """The Jacobian less a multiple of the identity."""
        return [[e - eigenvalue if i == j else e for j, e in enumerate(row)] for i, row in enumerate(self.jacobian)]

    def component(self, row: int, *vectors: Sequence[Any], by: tuple[int, ...] = ()) -> Any:
        """One row of the multilinear form of the second, third, ... derivatives."""
        expression = self.equations.derivative(row, by)
        if not vectors or expression == 0:
            return self.value(expression)
        parts = (
            weight * self.component(row, *vectors[1:], by=tuple(sorted((*by, i))))
            for i, weight in enumerate(vectors[0])
            if not is_zero(weight)
        )
        return sum(parts, self.zero)

    def form(self, *vectors: Sequence[Any]) -> Vector:
        """B(u, v) or C(u, v, w)."""
        return [self.component(row, *vectors) for row in range(len(self.equations.kept))]

    def along(self, left: Sequence[Any], *vectors: Sequence[Any]) -> Any:
        """A row vector times the form."""
        return sum((v * self.component(k, *vectors) for k, v in enumerate(left) if not is_zero(v)), self.zero)


def is_zero(value: Any) -> bool:
    """Exactly: not so for a ball around 0."""
    return bool(value == 0)


def _merit(entry: Any) -> float:
    """As a pivot: a ball far from 0, or a short formula. Nothing that may be 0 has any."""
    if hasattr(entry, "abs_lower"):
        return float(entry.abs_lower())
    return 0.0 if is_zero(entry) else 1 / entry.size


def _eliminated(rows: list[Vector], size: int, rank: int) -> list[tuple[int, int]]:
    """Gauss-Jordan steps in place, with full pivoting; the places of the pivots. Raises ZeroDivisionError."""
    pivots: list[tuple[int, int]] = []
    open_rows, open_columns = list(range(size)), list(range(size))
    for _ in range(rank):
        charge(Price.STEP)
        merit, i, j = max((_merit(rows[i][j]), i, j) for i in open_rows for j in open_columns)
        if not merit > 0:
            raise ZeroDivisionError("a singular matrix")
        scale = 1 / rows[i][j]
        rows[i] = [entry * scale for entry in rows[i]]
        for k in (k for k in range(size) if k != i and not is_zero(rows[k][j])):
            rows[k] = [a - rows[k][j] * b for a, b in zip(rows[k], rows[i], strict=True)]
        pivots.append((i, j))
        open_rows.remove(i)
        open_columns.remove(j)
    return pivots


def solved(matrix: Sequence[Sequence[Any]], right: Sequence[Any]) -> Vector:
    """x with matrix*x = right. Raises ZeroDivisionError where the matrix may be singular."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    found = {j: i for i, j in _eliminated(rows, len(rows), len(rows))}
    return [rows[found[j]][-1] for j in range(len(rows))]


def null_vector(matrix: Sequence[Sequence[Any]]) -> Vector:
    """Of a matrix that is known to be singular. Raises ZeroDivisionError where its rank may be lower still."""
    rows, size = [list(row) for row in matrix], len(matrix)
    found = {j: i for i, j in _eliminated(rows, size, size - 1)}
    free = next(j for j in range(size) if j not in found)
    return [-rows[found[j]][free] if j in found else matrix[0][0] * 0 + 1 for j in range(size)]
