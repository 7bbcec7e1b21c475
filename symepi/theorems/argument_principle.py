"""The argument principle, for the roots of a characteristic function in a sector |arg z| < angle <= pi/2.

Hypotheses: f(z) = z^n + a sum of p(z) exp(-z lag), with real p of degree below n and each lag >= 0; no root lies on
the sector's edge. Conclusion: the sector holds (n angle - D)/pi roots, where D is the change in the argument of f
along the edge from 0 to infinity (Stepan 1989, Retarded Dynamical Systems, section 2.3, for the half-plane).

Every step is in ball arithmetic, so a count that is returned is proved.
"""

from flint import acb, arb

from symepi.algebra.exact import Undecided
from symepi.algebra.quasipolynomials import QuasiPolynomial
from symepi.budget import Price, charge

_MOST_STEPS = 30_000


def roots_in_sector(f: QuasiPolynomial, order: arb | None = None) -> int:
    """The angle is order*pi/2; by default the sector is the right half-plane. Raises `Undecided`."""
    order = arb(1) if order is None else order
    direction, end = acb(order / 2).exp_pi_i(), _far_out(f)
    turned, start, length, before = arb(0), 0.0, end / 16, f(acb(0))
    for _ in range(_MOST_STEPS):
        charge(Price.STEP, len(f.terms) / 2)
        stop = min(start + length, end)
        if before.contains(0) or stop - start < 1e-13 * stop or stop < 1e-60 * end:
            break
        if not _avoids_zero(f, arb(start).union(arb(stop)), direction):
            length /= 2
            continue
        # The values on this stretch lie in a convex set without 0, so the argument turns by less than pi.
        after = f(direction * stop)
        turned += (after / before).arg()
        start, length, before = stop, 1.5 * length, after
        if stop == end:
            # From here on f/z^n stays within 1/2 of 1, and so turns back by just its present argument.
            turned -= (after / (direction * end) ** f.degree).arg()
            if (count := (f.degree * order / 2 - turned / arb.pi()).unique_fmpz()) is not None:
                return int(count)
            break
    raise Undecided("a root lies on the border of stability, or too near it")


def _avoids_zero(f: QuasiPolynomial, stretch: arb, direction: acb) -> bool:
    middle, whole = direction * stretch.mid(), direction * stretch
    enclosures = (f(middle) + f.slope(whole) * (whole - middle), f(whole))
    return any(value.is_finite() and not value.contains(0) for value in enclosures)


def _far_out(f: QuasiPolynomial) -> float:
    """A modulus beyond which, on the right, the lower terms come to less than half of z^n."""
    sizes = [sum((abs(p[k]) for _, p in f.terms), arb(0)) for k in range(f.degree)]
    radius = 2.0**-60
    while not 2 * sum(size * arb(radius) ** (k - f.degree) for k, size in enumerate(sizes)) < 1:
        if (radius := 2 * radius) > 1e100:
            raise Undecided("the linearisation is not finite")
    return radius
