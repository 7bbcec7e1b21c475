"""Where the roots of a real polynomial lie, as inequalities in its coefficients.

A polynomial is its coefficients from the leading one. They may be rational functions, sympy expressions, fractions,
balls or arrays. Each criterion gives quantities that are all positive exactly where it holds.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from symepi.algebra.matrices import determinant, polynomial_product

T = TypeVar("T", bound=Any)
LARGEST_HURWITZ, LARGEST_JURY = 6, 4  # above these degrees a table of named entries is shorter than determinants


def criterion(discrete: bool) -> str:
    return "Jury" if discrete else "Routh-Hurwitz"


def _same(value: T) -> T:
    return value


def stability_conditions(polynomial: Sequence[T], discrete: bool, name: Callable[[T], T] = _same) -> Iterator[T]:
    """Every root has a negative real part or, if `discrete`, a modulus below 1. The leading coefficient is 1.

    `name` may replace each entry of a table by a symbol that stands for it.
    """
    order = len(polynomial) - 1
    if discrete:
        return jury(polynomial) if order <= LARGEST_JURY else schur_cohn(polynomial, name)
    return lienard_chipart(polynomial) if order <= LARGEST_HURWITZ else routh(polynomial, name)


def hurwitz_determinant(polynomial: Sequence[T], size: int) -> T:
    def entry(k: int) -> T:
        return polynomial[k] if 0 <= k < len(polynomial) else polynomial[0] * 0

    return determinant([[entry(2 * j - i + 1) for j in range(size)] for i in range(size)])


def lienard_chipart(polynomial: Sequence[T]) -> Iterator[T]:
    """Routh-Hurwitz with every other coefficient and every other determinant; the leading coefficient is positive."""
    order = len(polynomial) - 1
    yield from (polynomial[k] for k in range(2 - order % 2, order + 1, 2))
    yield from (hurwitz_determinant(polynomial, size) for size in range(1 + order % 2, order, 2))


def routh(polynomial: Sequence[T], name: Callable[[T], T] = _same) -> Iterator[T]:
    """The first column of Routh's table. An entry is defined once those before it are positive."""
    upper, lower = list(polynomial[::2]), list(polynomial[1::2])
    while lower:
        yield lower[0]
        shifted = [name(a - upper[0] * b / lower[0]) for a, b in zip(upper[1:], lower[1:], strict=False)]
        upper, lower = lower, shifted + upper[1 + len(shifted) :]


def jury(polynomial: Sequence[T]) -> Iterator[T]:
    """Jury's inner determinants, for any real leading coefficient: p(1), p(-1) and every other pair of inners."""
    order, lead = len(polynomial) - 1, polynomial[0]
    zero = lead * 0
    yield lead * sum(polynomial, zero)
    yield lead * sum((c * (-1) ** k for k, c in enumerate(polynomial)), zero)
    for size in range(1 + order % 2, order, 2):
        for sign in (-1, 1)[: 1 + (order > 2)]:  # for a quadratic the sum of the first two gives the last
            rows = [
                [
                    (polynomial[j - i] if j >= i else zero)
                    + (polynomial[order - (i + j - size + 1)] * sign if i + j >= size - 1 else zero)
                    for j in range(size)
                ]
                for i in range(size)
            ]
            yield determinant(rows) * lead ** (size % 2)


def schur_cohn(polynomial: Sequence[T], name: Callable[[T], T] = _same) -> Iterator[T]:
    """The leading entries of the Schur-Cohn (Jury) table, for any real leading coefficient."""
    row = list(polynomial)
    while len(row) > 1:
        row = [name(row[0] * a - row[-1] * b) for a, b in zip(row[:-1], row[:0:-1], strict=True)]
        yield row[0]


def source_conditions(polynomial: Sequence[T], name: Callable[[T], T] = _same) -> Iterator[T]:
    """Every root has a modulus above 1: the roots of the reversed polynomial are their inverses."""
    return stability_conditions(polynomial[::-1], True, name)


def to_half_plane(polynomial: Sequence[T]) -> list[T]:
    """(1 - w)^n p((1 + w)/(1 - w)), up to sign: its roots lie left of the axis where those of p lie in the disc."""
    order, result = len(polynomial) - 1, [polynomial[0] * 0] * len(polynomial)
    for k, coefficient in enumerate(polynomial):
        weights = [1]
        for factor in [[1, 1]] * (order - k) + [[-1, 1]] * k:
            weights = polynomial_product(weights, factor)
        result = [total + coefficient * w for total, w in zip(result, weights, strict=True)]
    return result


Clause = list[tuple[T, str]]  # each quantity stands in its relation to 0


def border_conditions(polynomial: Sequence[T], discrete: bool) -> list[Clause[T]] | None:
    """Some root lies on the imaginary axis or, if `discrete`, on the unit circle: one of these clauses holds.

    None above degree 5.
    """
    order = len(polynomial) - 1
    if order > 5:
        return None
    if not discrete:
        return [[(polynomial[-1], "==")], *_imaginary_pair(polynomial)]
    image = to_half_plane(polynomial)
    clauses: list[Clause[T]] = [[(image[-1], "==")], [(image[0], "==")]]
    if order == 2:
        clauses.append([(polynomial[2] - 1, "=="), (4 - polynomial[1] ** 2, ">")])
    elif order == 3:  # the polynomial is (x^2 + (c1 - c3)*x + 1)*(x + c3)
        _, c1, c2, c3 = polynomial
        clauses.append([(1 - c2 + c3 * (c1 - c3), "=="), (4 - (c1 - c3) ** 2, ">")])
    elif order > 3:
        clauses += [[(image[0], "!="), *clause] for clause in _imaginary_pair(image)]
    return clauses


def _imaginary_pair(polynomial: Sequence[T]) -> list[Clause[T]]:
    """The even and odd parts, as polynomials in y = x^2, share a negative root. The leading coefficient is not 0.

    Where the constant term is 0 the answer may be either.
    """
    first, second = list(polynomial[::2]), list(polynomial[1::2])
    if len(first) == 1:
        return []
    if len(first) == 2:
        rest = second[0] if len(second) == 1 else second[0] * first[1] - second[1] * first[0]
        return [[(rest, "=="), (first[0] * first[1], ">")]]
    a, b, c = first
    p, q = second if len(second) == 2 else (a * second[1] - b * second[0], a * second[2] - c * second[0])
    own_root = [[(a * c, "<")], [(a * b, ">"), (b * b - 4 * a * c, ">=")]]
    shared: Clause[T] = [(a * q * q - b * p * q + c * p * p, "=="), (p * q, ">")]
    return [shared, *([(p, "=="), (q, "=="), *clause] for clause in own_root)]


def derivatives_at(polynomial: Sequence[T], level: Any = 1) -> Iterator[T]:
    """The polynomial and its derivatives at a level, but for the constant one. All are positive above every root."""
    while (degree := len(polynomial) - 1) > 0:
        yield sum((c * level ** (degree - k) for k, c in enumerate(polynomial)), polynomial[0] * 0)
        polynomial = [c * (degree - k) for k, c in enumerate(polynomial[:-1])]
