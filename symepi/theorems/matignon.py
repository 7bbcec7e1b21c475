"""Matignon's condition (Matignon 1996).

Hypothesis: D^alpha x = A x with Caputo's derivative and 0 < alpha <= 1. Conclusion: 0 is asymptotically stable if and
only if every eigenvalue of A has |arg z| > alpha pi/2. So what is stable for the ODE is stable for every order.
"""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from symepi.dynamics.delayed_jacobians import DelayedBlock, tidied
from symepi.results.proofs import ProofStep

FROM_ORDER_ONE = ProofStep(
    "every eigenvalue has a negative real part, and so lies outside the sector for every order up to 1",
    "Matignon's condition",
    source="Matignon 1996",
)


def condition(blocks: Sequence[DelayedBlock], order: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic | None:
    """In closed form, where no block has more than two states.

    A complex pair has cos(arg z) = trace/(2 sqrt(det)). Two positive roots make that quotient 1 or more, and two
    negative ones make it negative, so the one inequality covers them too.
    """

    def short(formula: sp.Expr) -> sp.Expr:
        return min(tidied(formula), tidied(formula.xreplace(point), 600), key=sp.count_ops)

    parts = []
    for matrix in (block.matrices[sp.S.Zero] for block in blocks):
        if matrix.rows > 2:
            return None
        trace = short(matrix.trace())
        if matrix.rows == 1:
            parts.append(trace < 0)
        else:
            determinant = short(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
            parts += [determinant > 0, trace < 2 * sp.sqrt(sp.Abs(determinant)) * sp.cos(sp.pi * order / 2)]
    return sp.And(*parts)


def critical_order(eigenvalues: Iterable[complex]) -> float:
    """The condition holds for the orders below this one."""
    return min((2 * abs(cmath.phase(z)) / math.pi for z in eigenvalues), default=2.0)
