"""Characteristic polynomials written in a matrix's entries, which are not multiplied out."""

from collections.abc import Sequence

import sympy as sp

from symepi.algebra.matrices import characteristic_polynomial
from symepi.algebra.ring import Ring
from symepi.algebra.shorten import Shortener
from symepi.analysis.naming import Names
from symepi.budget import OutOfTime, allow

VARIABLE = sp.Dummy("z")
LARGEST = 16
_MAX_TERMS = 1200


def written_polynomial(matrix: Sequence[Sequence[sp.Expr]], names: Names) -> list[sp.Expr]:
    """The coefficients of det(z - matrix): as nested sums of products where these are few, else by named steps."""
    if len(matrix) > LARGEST:
        raise OutOfTime
    signed = [[_signed(entry) for entry in row] for row in matrix]
    ring = Ring(dict.fromkeys(size for row in signed for _, size in row), spare=1)
    entries = [[ring.gen(ring.index[size]) * sign if size != 0 else ring.zero for sign, size in row] for row in signed]
    with allow(1.5):
        coefficients = characteristic_polynomial(entries)
        if sum(c.size for c in coefficients) <= _MAX_TERMS:
            write = Shortener(ring, ring.orthant.signs)
            return [write(c) for c in coefficients]
    return characteristic_polynomial(matrix, lambda value: names.if_long(value, 3, "w"))


def _signed(entry: sp.Expr) -> tuple[int, sp.Expr]:
    return (-1, -entry) if entry.could_extract_minus_sign() else (1, entry)
