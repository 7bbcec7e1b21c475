"""Matrices as lists of rows, over rational functions or any other commutative ring."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from symepi.algebra.polynomials import coefficients, degree, factors, product
from symepi.algebra.rational import Rat, least_common_multiple

T = TypeVar("T", bound=Any)
Matrix = list[list[Rat]]


def blocks(matrix: Sequence[Sequence[Any]]) -> list[list[int]]:
    """The indices of each strongly connected block. A block's rows use only its own columns and earlier blocks'."""
    size = len(matrix)
    reach = [sum(1 << j for j, entry in enumerate(row) if entry != 0) | 1 << i for i, row in enumerate(matrix)]
    for k in range(size):
        reach = [r | reach[k] if r >> k & 1 else r for r in reach]
    groups: dict[int, list[int]] = {}
    for i in sorted(range(size), key=lambda i: reach[i].bit_count()):
        groups.setdefault(reach[i], []).append(i)
    return list(groups.values())


def submatrix(matrix: Sequence[Sequence[T]], indices: Sequence[int]) -> list[list[T]]:
    return [[matrix[i][j] for j in indices] for i in indices]


def transposed(matrix: Sequence[Sequence[T]]) -> list[list[T]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def dot(left: Sequence[T], right: Sequence[T]) -> T:
    return sum((a * b for a, b in zip(left, right, strict=True)), left[0] * 0)


def characteristic_polynomial(matrix: Sequence[Sequence[T]], name: Callable[[T], T] = lambda value: value) -> list[T]:
    """The coefficients of det(x - matrix), from the leading 1, by Berkowitz's method, which never divides.

    `name` may replace each intermediate value by a symbol that stands for it.
    """
    zero = matrix[0][0] * 0
    result = [zero + 1]
    for k, row in enumerate(matrix):
        column, toeplitz = [matrix[i][k] for i in range(k)], [zero + 1, -row[k]]
        for step in range(k):
            toeplitz.append(-name(dot(row[:k], column)))
            if step < k - 1:
                column = [name(dot(matrix[i][:k], column)) for i in range(k)]
        result = [name(c) for c in polynomial_product(result, toeplitz, k + 2)]
    return result


def determinant(matrix: Sequence[Sequence[T]]) -> T:
    """By expansion in minors, each computed once: for the small, sparse matrices of the root criteria."""
    size, minors = len(matrix), {0: matrix[0][0] * 0 + 1}
    for row in matrix:
        following: dict[int, T] = {}
        for used, minor in minors.items():
            for j in (j for j in range(size) if not used >> j & 1 and not _vanishes(row[j])):
                term = minor * row[j] * (-1) ** (used >> j).bit_count()
                following[used | 1 << j] = following[used | 1 << j] + term if used | 1 << j in following else term
        minors = following
    return minors.get((1 << size) - 1, matrix[0][0] * 0)


def _vanishes(entry: Any) -> bool:
    return (entry == 0) is True  # not so for an array, or a ball around 0


def solve_linear(matrix: Matrix, right: Matrix) -> Matrix:
    """X with matrix*X = right. Raises ZeroDivisionError where the matrix is singular for all values."""
    size = len(matrix)
    rows = [[*a, *b] for a, b in zip(matrix, right, strict=True)]
    for k in range(size):
        pivot = min(range(k, size), key=lambda i: (not rows[i][k], rows[i][k].size))
        rows[k], rows[pivot] = rows[pivot], rows[k]
        scale = 1 / rows[k][k]
        rows[k] = [entry * scale for entry in rows[k]]
        for i in (i for i in range(size) if i != k and rows[i][k]):
            rows[i] = [a - rows[i][k] * b for a, b in zip(rows[i], rows[k], strict=True)]
    return [row[size:] for row in rows]


def monic_factors(polynomial: Sequence[Rat], variable: int) -> list[tuple[list[Rat], int]]:
    """The monic irreducible factors of a polynomial with these coefficients; `variable` is one that they lack."""
    if len(polynomial) == 2:
        return [(list(polynomial), 1)]
    unknown, total = Rat(polynomial[0].num.context().gen(variable)), polynomial[0] * 0
    for coefficient in polynomial:
        total = total * unknown + coefficient
    found = []
    for factor, exponent in factors(total.num)[1]:
        if degree(factor, variable) > 0:
            parts = coefficients(factor, variable)[::-1]
            found.append(([Rat(part, parts[0]) for part in parts], exponent))
    return sorted(found, key=lambda part: len(part[0]))


def polynomial_product(a: Sequence[T], b: Sequence[T], first: int | None = None) -> list[T]:
    """Its coefficients, or only the `first` so many."""
    zero, size = a[0] * 0, first or len(a) + len(b) - 1
    return [sum((a[i] * b[k - i] for i in range(len(a)) if 0 <= k - i < len(b)), zero) for k in range(size)]


def without_denominators(values: Sequence[Rat]) -> tuple[list[Rat], Rat]:
    """The values times their least common denominator, and that denominator."""
    common = functools.reduce(least_common_multiple, (value.den for value in values))
    return [Rat(product(value.num, common / value.den)) for value in values], Rat(common)


def pivots(matrix: Sequence[Sequence[T]], name: Callable[[T], T] = lambda value: value) -> Iterator[T]:
    """Those of Gaussian elimination. With no positive entry off the diagonal, all are positive just for an M-matrix."""
    rows = [list(row) for row in matrix]
    while rows:
        (pivot, *top), *rows = rows
        yield pivot
        if _vanishes(pivot):
            return
        rows = [
            [
                a if _vanishes(left) or _vanishes(b) else name(a - left * b / pivot)
                for a, b in zip(row, top, strict=True)
            ]
            for left, *row in rows
        ]
