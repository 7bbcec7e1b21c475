"""Characteristic polynomials written in a matrix's entries, which are not multiplied out."""

import itertools
from collections.abc import Sequence

import sympy as sp

from symepi.algebra.matrices import Matrix, characteristic_polynomial, determinant, polynomial_product
from symepi.algebra.polynomials import coefficients
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.shorten import Shortener
from symepi.budget import LimitReached, Price, attempt, charge
from symepi.dynamics.naming import Abbreviations

Written = Sequence[Sequence[sp.Expr]]
VARIABLE = sp.Dummy("z")
LARGEST, _LARGEST_EXPANDED = 16, 8
_MAX_TERMS = 1200


def written_polynomial(matrix: Written, names: Abbreviations, by_steps: bool = False) -> list[sp.Expr]:
    """The coefficients of det(z - matrix): as nested sums of products where these are few, else by named steps."""
    if len(matrix) > LARGEST:
        raise LimitReached
    if not by_steps or len(matrix) < 6:
        ring, (entries,) = _opaque(matrix)
        with attempt(1500):
            found = characteristic_polynomial(entries)
            if sum(c.size for c in found) <= _MAX_TERMS:
                write = Shortener(ring, ring.orthant.signs)
                return [write(c) for c in found]
    return characteristic_polynomial(matrix, lambda value: names.if_long(value, 3, "w"))


def pencil_polynomial(F: Written, V: Written, names: Abbreviations) -> list[sp.Expr]:
    """The monic polynomial whose roots are the eigenvalues of F V^-1 that are not 0: det(z*V - F)/det(V)."""
    lead, *rest = _expanded_pencil(F, V) or _pencil_by_steps(F, V, names)
    while rest and rest[-1] == 0:
        rest.pop()
    below = names.if_long(lead, 1, "D")
    return [sp.S.One, *(c / below for c in rest)]


def _expanded_pencil(F: Written, V: Written) -> list[sp.Expr] | None:
    """The coefficients of det(z*V - F), if they have few terms."""
    if len(V) > _LARGEST_EXPANDED:
        return None
    ring, (gains, losses) = _opaque(F, V)
    z, write = ring.variable(VARIABLE), Shortener(ring, ring.orthant.signs)
    pencil = [[ring.gen(z) * v - f for f, v in zip(*rows, strict=True)] for rows in zip(gains, losses, strict=True)]
    if (total := determinant(pencil)).size > _MAX_TERMS:
        return None
    return [write(Rat(c)) for c in reversed(coefficients(total.num, z))]


def _pencil_by_steps(F: Written, V: Written, names: Abbreviations) -> list[sp.Expr]:
    """By expansion in minors, with a name for each long coefficient. A sparse matrix has few minors."""
    size, minors = len(V), {0: [sp.S.One]}  # by the set of columns used
    for k, (gains, losses) in enumerate(zip(F, V, strict=True)):
        later = sum(1 << j for j in range(size) if any(m[i][j] != 0 for m in (F, V) for i in range(k + 1, size)))
        following: dict[int, list[sp.Expr]] = {}
        for (used, minor), j in itertools.product(minors.items(), range(size)):
            now = used | 1 << j
            if now != used and (gains[j], losses[j]) != (0, 0) and now | later == (1 << size) - 1:
                charge(Price.STEP, len(minor))
                sign = (-1) ** (used >> j).bit_count()
                term = polynomial_product(minor, [sign * losses[j], -sign * gains[j]])
                following[now] = [a + b for a, b in zip(term, following.get(now, [0] * len(term)), strict=True)]
        if len(following) * size > _MAX_TERMS:
            raise LimitReached
        minors = {used: [names.if_long(c, 3, "w") for c in minor] for used, minor in following.items()}
    if not minors:
        raise ZeroDivisionError("V is singular")
    return minors[(1 << size) - 1]


def _opaque(*matrices: Written) -> tuple[Ring, list[Matrix]]:
    """The matrices with each distinct entry, less its sign, as a variable."""
    ring = Ring(dict.fromkeys(_signed(entry)[1] for matrix in matrices for row in matrix for entry in row), spare=1)

    def variable(entry: sp.Expr) -> Rat:
        sign, size = _signed(entry)
        return ring.gen(ring.index[size]) * sign if size != 0 else ring.zero

    return ring, [[[variable(entry) for entry in row] for row in matrix] for matrix in matrices]


def _signed(entry: sp.Expr) -> tuple[int, sp.Expr]:
    return (-1, -entry) if entry.could_extract_minus_sign() else (1, entry)
