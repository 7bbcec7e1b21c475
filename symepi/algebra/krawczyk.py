"""A zero of several equations, enclosed in balls by Krawczyk's test (Krawczyk 1969; Moore 1977).

Hypotheses: f is smooth on the box X, and K = x - Y f(x) + (1 - Y f'(X))(X - x) lies strictly inside X, for a point x of
X and any matrix Y. Conclusion: f has exactly one zero in X.
"""

from collections.abc import Sequence

import flint
from flint import arb, arb_mat

from symepi.algebra.calculus import derivative
from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring

_BITS, _RADIUS_BITS, _NEWTON_STEPS = 400, 250, 6


def enclosed_zero(ring: Ring, equations: Sequence[Rat], guess: dict[int, float]) -> dict[int, arb] | None:
    """Near a guess of each unknown, none of which is 0. The equations hold no other variable but atoms."""
    unknowns = list(guess)
    slopes = [[derivative(ring, f, v) for v in unknowns] for f in equations]

    def at(point: Sequence[arb]) -> tuple[arb_mat, arb_mat]:
        value = Evaluator(ring, BALLS, dict(zip(unknowns, point, strict=True)))
        return arb_mat([[value(f)] for f in equations]), arb_mat([list(map(value, row)) for row in slopes])

    with flint.ctx.workprec(_BITS):
        x = arb_mat([[arb(float(value))] for value in guess.values()])
        try:
            for _ in range(_NEWTON_STEPS):
                f, jacobian = at(x.entries())
                x = (x - jacobian.mid().solve(f.mid())).mid()
            box = arb_mat([[arb(centre, abs(centre) * arb(2) ** -_RADIUS_BITS)] for centre in x.entries()])
            over_box, f = at(box.entries())[1], at(x.entries())[0]
            Y = over_box.mid().inv().mid()
        except ZeroDivisionError:  # the Jacobian is singular, or has no value
            return None
        K = x - Y * f + (Y**0 - Y * over_box) * (box - x)
        pairs = zip(box.entries(), K.entries(), strict=True)
        is_inside = all(k.is_finite() and side.contains_interior(k) for side, k in pairs)
        return dict(zip(unknowns, box.entries(), strict=True)) if is_inside else None
