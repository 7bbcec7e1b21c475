"""The root criteria, against numeric roots and against polynomials built from chosen roots."""

import operator
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symepi.algebra import criteria
from symepi.algebra.exact import NumberField
from symepi.algebra.matrices import characteristic_polynomial, determinant, polynomial_product
from symepi.algebra.ring import Ring

RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "==": operator.eq, "!=": operator.ne}
# Fifths give roots exactly on the unit circle (3/5, 4/5) and on the imaginary axis.
real_parts = st.sampled_from([Fraction(k, 5) for k in (-7, -5, -4, -3, -3, -2, -1, -1, 0, 2, 3, 5, 6)])
roots = st.lists(
    st.tuples(real_parts, st.sampled_from([Fraction(k, 5) for k in (0, 0, 1, 3, 4, 5, 8)])), min_size=1, max_size=6
).filter(lambda found: sum(1 + bool(b) for _, b in found) <= 8)


def from_roots(chosen):
    parts = [[Fraction(1), -2 * a, a * a + b * b] if b else [Fraction(1), -a] for a, b in chosen]
    return reduce(polynomial_product, parts)


def sides(chosen, discrete):
    """For each root: below 0 inside, 0 on the border, above 0 outside."""
    return [a * a + b * b - 1 if discrete else a for a, b in chosen for _ in range(1 + bool(b))]


def all_positive(quantities):
    return all(quantity > 0 for quantity in quantities)


@pytest.mark.parametrize("discrete", [False, True])
@settings(max_examples=60)
@given(st.lists(st.integers(-30, 90), min_size=1, max_size=8), st.sampled_from([3, 10, 100, 300]))
def test_stability_agrees_with_numeric_roots(discrete, numerators, scale):
    polynomial = [Fraction(1), *(Fraction(n, scale) for n in numerators)]
    found = np.roots([float(c) for c in polynomial])
    margin = (abs(found) - 1 if discrete else found.real).max()
    assume(abs(margin) > 1e-4)
    assert all_positive(criteria.stability_conditions(polynomial, discrete)) == (margin < 0)


@pytest.mark.parametrize("method", ["lienard_chipart", "routh", "jury", "schur_cohn"])
@settings(max_examples=60)
@given(roots)
def test_each_criterion_is_exact_at_every_degree_and_on_the_border(method, chosen):
    expected = max(sides(chosen, method in ("jury", "schur_cohn"))) < 0
    assert all_positive(getattr(criteria, method)(from_roots(chosen))) == expected


@settings(max_examples=60)
@given(roots, st.sampled_from([1, 3]))
def test_source(chosen, stretch):
    chosen = [(a * stretch, b * stretch) for a, b in chosen]
    assert all_positive(criteria.source_conditions(from_roots(chosen))) == (min(sides(chosen, True)) > 0)


@pytest.mark.parametrize("discrete", [False, True])
@settings(max_examples=80)
@given(roots)
def test_border(discrete, chosen):
    clauses = criteria.border_conditions(from_roots(chosen), discrete)
    assume(clauses is not None)
    found = any(all(RELATIONS[relation](value, 0) for value, relation in clause) for clause in clauses)
    assert found == (0 in sides(chosen, discrete))


@pytest.mark.parametrize("discrete", [False, True])
@settings(max_examples=50)
@given(roots)
def test_exact_counts_on_each_side(discrete, chosen):
    ring, where = Ring([]), sides(chosen, discrete)
    counts = NumberField(ring).root_counts([ring.one.lift(c) for c in from_roots(chosen)], discrete)
    assert counts == (sum(s < 0 for s in where), where.count(0), sum(s > 0 for s in where))


@given(st.integers(1, 6), st.randoms())
def test_characteristic_polynomial_and_determinant(size, rng):
    matrix = [[rng.choice([0, rng.randint(-9, 9)]) for _ in range(size)] for _ in range(size)]
    assert characteristic_polynomial(matrix) == pytest.approx(np.poly(np.array(matrix, float)).real, abs=1e-5)
    assert determinant(matrix) == pytest.approx(np.linalg.det(matrix), abs=1e-5)
