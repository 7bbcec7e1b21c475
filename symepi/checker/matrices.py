"""Determinants and characteristic polynomials, without any division, so that they hold at all values."""

from collections.abc import Sequence
from functools import cache

from symepi.checker.logic import Rows
from symepi.checker.quotients import Quotient

EIGENVALUE = "#x"  # the variable of a characteristic polynomial


def minor(rows: Rows, indices: Sequence[int]) -> Rows:
    return [[rows[i][j] for j in indices] for i in indices]


def determinant(rows: Rows) -> Quotient:
    """By Laplace's expansion, which is quick on the sparse matrices of compartments."""
    algebra = rows[0][0].algebra

    @cache
    def of_last_rows(columns: tuple[int, ...]) -> Quotient:
        if not columns:
            return algebra.number(1)
        row = rows[len(rows) - len(columns)]
        return algebra.sum(
            row[j] * (-1) ** k * of_last_rows(columns[:k] + columns[k + 1 :]) for k, j in enumerate(columns) if row[j]
        )

    return of_last_rows(tuple(range(len(rows))))


def shifted(rows: Rows, level: Quotient) -> Rows:
    """The level times the identity, less the matrix."""
    return [[level - e if i == j else -e for j, e in enumerate(row)] for i, row in enumerate(rows)]


def characteristic(rows: Rows) -> Quotient:
    return determinant(shifted(rows, rows[0][0].algebra.variable(EIGENVALUE)))


def monic(polynomial: Quotient) -> list[Quotient]:
    """Its coefficients in the eigenvalue, from a leading 1."""
    coefficients = polynomial.coefficients(polynomial.algebra.index(EIGENVALUE))
    return [c / coefficients[-1] for c in reversed(coefficients)]


def diagonal_blocks(*matrices: Rows) -> list[list[int]]:
    """The groups of indices that all act on one another. The eigenvalues are those of these blocks together."""
    size = len(matrices[0])
    reach = [{i} | {j for j in range(size) if any(rows[i][j] for rows in matrices)} for i in range(size)]
    for k in range(size):
        reach = [row | reach[k] if k in row else row for row in reach]
    groups = [[j for j in sorted(reach[i]) if i in reach[j]] for i in range(size)]
    return [group for i, group in enumerate(groups) if group[0] == i]
