"""Fundamental matrices of x' = M(t) x in ball arithmetic, by Taylor's method with Lagrange's remainder."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import flint
import sympy as sp
from flint import arb, arb_mat, arb_series

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.algebra.quasipolynomials import identity
from symepi.budget import Price, charge

ORDER = 16
Coefficients = list[arb_mat]  # of a matrix's Taylor series


@contextmanager
def in_series() -> Iterator[None]:
    """flint's precision and length of series for all that follows."""
    cap, flint.ctx.cap = flint.ctx.cap, ORDER + 1
    try:
        with flint.ctx.workprec(192):
            yield
    finally:
        flint.ctx.cap = cap


def series(coefficients: Sequence[arb]) -> arb_series:
    return arb_series(list(coefficients), prec=ORDER + 1)


def expanded(matrix: sp.MatrixBase, point: Mapping[sp.Symbol, arb_series]) -> Coefficients:
    """Raises `Undecided` where an entry is not smooth."""
    found = [arb_mat(*matrix.shape) for _ in range(ORDER + 1)]
    for (i, j), entry in matrix.todok().items():
        charge(Price.STEP, 0.5)
        try:
            value = enclosure(entry, point)
        except (ValueError, ZeroDivisionError):
            raise Undecided("a coefficient may have no value") from None
        for k, coefficient in enumerate([value] if isinstance(value, arb) else value.coeffs()):
            found[k][i, j] = coefficient
    return found


def solution(matrix: Coefficients, start: arb_mat) -> Coefficients:
    """The series of x, to one order more than that of M."""
    charge(Price.STEP, 3 + start.nrows() ** 2 * start.ncols() / 6)
    found = [start]
    for k in range(ORDER + 1):
        found.append(sum((matrix[j] * found[k - j] for j in range(1, k + 1)), matrix[0] * found[k]) / (k + 1))
    return found


@dataclass(frozen=True)
class TaylorStep:
    """The series of M at the start of a step, and one that holds its series at every time of the step."""

    first: Coefficients
    throughout: Coefficients

    def propagators(self, length: arb) -> tuple[arb_mat, arb_mat]:
        """From the start to the end of the step, and to any time within it."""
        size = self.first[0].nrows()
        # By comparison, no entry of the fundamental matrix exceeds that of exp(|M| t).
        growth = (arb_mat(size, size, [e.abs_upper() for e in self.throughout[0].entries()]) * length).exp()
        bound = arb_mat(size, size, [arb(0, e.abs_upper()) for e in growth.entries()])
        terms = [*solution(self.first, identity(size))[:-1], solution(self.throughout, bound)[-1]]
        return _horner(terms, length), _horner(terms, length.union(arb(0)))


def _horner(terms: Coefficients, time: arb) -> arb_mat:
    total = terms[-1]
    for term in terms[-2::-1]:
        total = total * time + term
    return total


def monodromy(steps: Sequence[TaylorStep], length: arb) -> arb_mat:
    total = identity(steps[0].first[0].nrows())
    for step in steps:
        total = step.propagators(length)[0] * total
    return total


def is_contraction(matrix: arb_mat) -> bool:
    """True if every eigenvalue is inside the unit circle, False if one is outside. Else raises `Undecided`."""
    if abs(matrix.trace()) > matrix.nrows():
        return False
    p = matrix.charpoly().coeffs()
    while len(p) > 1:  # the test of Schur and Cohn
        if abs(p[0]) > abs(p[-1]):
            return False
        if not abs(p[0]) < abs(p[-1]):
            raise Undecided("a multiplier lies on the unit circle, or too near it")
        p = [p[k] - p[0] / p[-1] * p[-1 - k] for k in range(1, len(p))]
    return True
