"""The solver, on systems whose solutions are known."""

import pytest
import sympy as sp

from symepi.algebra.exact import fields
from symepi.algebra.prover import Region
from symepi.algebra.ring import Ring
from symepi.algebra.solve import solve

x, y = sp.symbols("x y")


def positive_solutions(*equations):
    ring, found = Ring([x, y]), []
    for branch in solve([ring.rat(e) for e in equations], [0, 1], Region(ring)):
        for field in fields(ring, branch)[0]:
            if all(field.sign(value) > 0 for value in branch.values.values()):
                found.append(tuple(round(field.approximate(branch.values[v]), 9) for v in (0, 1)))
    return sorted(found)


def test_two_conics():
    assert positive_solutions(x**2 + y**2 - 25, x**2 * y**2 - 144) == [(3, 4), (4, 3)]


def test_the_case_of_a_vanishing_pivot_is_kept():
    # Solving the first equation for y divides by x - 2, and (2, 5) is a solution.
    assert (2, 5) in positive_solutions((x - 2) * y - (x**2 - 4) * (x + y**2), x**2 + y**2 - 29)


def test_an_exponential_is_inverted():
    assert positive_solutions(3 * sp.exp(-x) - 1, y - 2 * x) == [pytest.approx((1.098612289, 2.197224577))]


def test_a_transcendental_root_is_enclosed():
    assert positive_solutions(x - sp.exp(-x), y - 1) == [(0.56714329, 1)]  # the omega constant
