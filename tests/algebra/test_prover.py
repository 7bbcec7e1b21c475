"""The prover proves known inequalities, and never one that fails at a point."""

import pytest
import sympy as sp

from symepi.algebra.logic import POSITIVE
from symepi.algebra.minimise import minimised
from symepi.algebra.positivity import certified_signs
from symepi.algebra.prover import Effort, Region
from symepi.algebra.ring import Ring

a, b, c, n, r = symbols = sp.symbols("a b c n r")


def ring_():
    return Ring(symbols, nonnegative=[n], real=[r])


def proves(hypothesis, goal):
    ring = ring_()
    return Region(ring, ring.formula(sp.S(hypothesis))).proves(ring.formula(goal), Effort.FULL)


@pytest.mark.parametrize(
    ("hypothesis", "goal"),
    [
        (a > b, a**2 > b**2),
        (a + b < 1, a * b < sp.Rational(1, 4) + c),
        (sp.Eq(a * b, c + 1), a * b > c),
        (n <= 1, n**2 <= n),
        (True, a**2 + b**2 + 1 > a * b),
        (True, r**2 + 1 > r),
        (True, sp.exp(-a) > 1 - a),
        (True, sp.log(1 + a) < a),
        (True, sp.sqrt(a * b) <= (a + b) / 2),
        (True, sp.Max(a, b) >= (a + b) / 2),
        (True, sp.Abs(r) >= r),
        (sp.Eq(a * (1 - b), c * b), b < 1),
    ],
)
def test_true_statements(hypothesis, goal):
    assert proves(hypothesis, goal)


@pytest.mark.parametrize(
    ("hypothesis", "goal"),
    [
        (True, n > 0),
        (True, n * a + n * b > 0),
        (True, r**2 > 0),
        (n <= 1, n < 1),
        (a <= 1, a < 1),
        (True, a**2 + b**2 > 2 * a * b),
        (True, sp.exp(-n) < 1),
        (True, sp.exp(r) > 1 + r),
        (True, (a - 1) ** 2 > sp.Rational(1, 10**30)),
        (sp.Eq(a**2, 2), a > sp.Rational(3, 2)),
    ],
)
def test_statements_that_fail_only_on_a_border_or_a_sliver(hypothesis, goal):
    assert not proves(hypothesis, goal)


def test_the_means_pay_for_a_negative_term():
    ring = ring_()
    signs, method = certified_signs(ring.rat(a**2 * c + b**2 * c - 2 * a * b * c + b).num, ring.orthant)
    assert (signs, method) == (POSITIVE, "AM-GM on the negative terms")


def test_a_part_that_follows_from_the_rest_is_dropped():
    ring = ring_()
    short = minimised(ring.formula((a > b) & (c * (a - b) > 1)), Region(ring), 5000)
    assert ring.expr(short.poly) in (c * a - c * b - 1, 1 - c * a + c * b)
