"""The prover proves known inequalities, and never one that fails at a point."""

import itertools
import operator

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symepi.algebra import prover
from symepi.algebra.logic import POSITIVE
from symepi.algebra.minimise import minimised
from symepi.algebra.positivity import certified_signs
from symepi.algebra.prover import Effort, Region
from symepi.algebra.ring import Ring
from symepi.budget import allow

a, b, c, n, r = symbols = sp.symbols("a b c n r")


def ring_():
    return Ring(symbols, nonnegative=[n], real=[r])


def proves(hypothesis, goal, effort=Effort.FULL):
    ring = ring_()
    with allow(20):
        return Region(ring, ring.formula(sp.S(hypothesis))).proves(ring.formula(goal), effort)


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


monomials = st.lists(st.sampled_from(symbols), max_size=2).map(lambda parts: sp.Mul(*parts))
polynomials = st.lists(st.tuples(st.sampled_from([1, 1, 2, -1, -1, -2]), monomials), min_size=1, max_size=3).map(
    lambda parts: sp.Add(*(k * m for k, m in parts))
)
RELATIONS = {">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}
statements = st.tuples(polynomials, st.sampled_from([">", ">", ">=", ">=", "==", "!="]))
GRID = list(itertools.product(*[[0.25, 0.5, 1, 2, 4]] * 3, [0, 0.5, 1, 2], [-2, -1, 0, 0.5, 1, 2]))


@settings(max_examples=250)
@given(st.lists(statements, min_size=1, max_size=3), statements)
def test_what_is_proved_holds_on_a_grid_with_its_borders(hypotheses, goal):
    """The sampling shortcut is switched off, since it would hide an unsound step."""
    relations = [sp.Rel(p, 0, relation) for p, relation in (*hypotheses, goal)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prover, "seems_to_fail", lambda *_: False)
        proved = proves(sp.And(*relations[:-1]), relations[-1], Effort.QUICK)
    if proved:
        values = sp.lambdify(symbols, [p for p, _ in (*hypotheses, goal)], "math")
        for point in GRID:
            *met, holds = (RELATIONS[s[1]](v, 0) for s, v in zip((*hypotheses, goal), values(*point), strict=True))
            assert holds or not all(met), point


def test_the_means_pay_for_a_negative_term():
    ring = ring_()
    signs, method = certified_signs(ring.rat(a**2 * c + b**2 * c - 2 * a * b * c + b).num, ring.orthant)
    assert (signs, method) == (POSITIVE, "AM-GM on the negative terms")


def test_a_part_that_follows_from_the_rest_is_dropped():
    ring = ring_()
    short = minimised(ring.formula((a > b) & (c * (a - b) > 1)), Region(ring), 5)
    assert ring.expr(short.poly) in (c * a - c * b - 1, 1 - c * a + c * b)
