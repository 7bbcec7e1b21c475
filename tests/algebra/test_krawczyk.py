"""Zeros that Krawczyk's test encloses, and places where it must not find one."""

import pytest
import sympy as sp

from symepi.algebra.krawczyk import enclosed_zero
from symepi.algebra.ring import Ring

x, y = sp.symbols("x y")


def zero(equations, *guess):
    ring = Ring([x, y])
    return enclosed_zero(ring, list(map(ring.rat, equations)), dict(enumerate(guess)))


def test_a_simple_zero_is_enclosed():
    found = zero([x**2 + y**2 - 4, sp.exp(x) * y - sp.E * sp.sqrt(3)], 1.00001, 1.73206)
    assert found[0].contains(1) and (found[1] ** 2).contains(3) and found[1].rad() < 1e-70


@pytest.mark.parametrize(
    "equations",
    [
        [(x - 1) ** 2 + sp.Rational(1, 10**40), y - 1],  # nearly a zero
        [(x - 1) ** 2, y - 1],  # a double one
        [x - y, 2 * x - 2 * y],  # a line of them
        [1 / (x - 1), y - 1],
        [sp.log(x - 2), y - 1],  # no value here
    ],
)
def test_none_is_claimed_where_a_hypothesis_fails(equations):
    assert zero(equations, 1.000001, 1.0) is None
