"""The stability of one equilibrium of a model with memory, at numbers, from a count of its characteristic roots."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import flint
import sympy as sp

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.algebra.quasipolynomials import QuasiPolynomial
from symepi.dynamics.delayed_jacobians import BITS, DelayedJacobians
from symepi.dynamics.exact_points import ExactPoint
from symepi.theorems.argument_principle import roots_in_sector

_LISTED = 6  # roots, and any others with the same real part as the last


def unstable_roots(
    linear: DelayedJacobians, point: ExactPoint, parameters: Mapping[sp.Symbol, sp.Expr] | None = None
) -> int:
    """How many lie right of the axis, or in Matignon's sector; none is then on the border. Raises `Undecided`."""
    with flint.ctx.workprec(BITS):
        order = linear.model.order
        angle = None if order is None else enclosure(order.xreplace(parameters or point.face.system.values), {})
        return sum(roots_in_sector(factor, angle) for factor in linear.at(point, parameters))


def rightmost_roots(linear: DelayedJacobians, point: ExactPoint) -> tuple[Sequence[complex], float | None]:
    """The first few, and a line right of which there are proved to be just so many; None if there is no proof."""
    roots = linear.roots_at(point)
    edges = [z.real for z in roots]
    edges.append(min(edges, default=0) - max(map(abs, roots), default=0) / 10)
    cuts = [k for k in range(1, len(edges)) if edges[k - 1] - edges[k] > 1e-6 * abs(roots[k - 1])]
    with flint.ctx.workprec(BITS):
        factors = linear.at(point)
        for count in reversed([k for k in cuts if k <= _LISTED] or cuts[:1]):
            line = edges[count - 1] - min((edges[count - 1] - edges[count]) / 2, abs(roots[count - 1]) or 1)
            if _count(factors, line) == count:
                return roots[:count], line
    return roots[:_LISTED], None


def _count(factors: Sequence[QuasiPolynomial], line: float) -> int | None:
    with suppress(Undecided):
        return sum(roots_in_sector(factor.shifted(line)) for factor in factors)
    return None
