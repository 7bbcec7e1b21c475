"""Polynomials and rational functions, against fractions at a point and against sympy."""

import math
import operator

import pytest
import sympy as sp
from hypothesis import assume, given

from symepi.algebra import polynomials
from symepi.algebra.rational import Rat

from .oracle import Point, a, new_ring, point, polynomial, randoms, rational, value_or_none

RING = new_ring()


def is_in_lowest_terms(value):
    return value.num.gcd(value.den).is_one() and value.den.leading_coefficient() > 0


@given(randoms)
def test_arithmetic_agrees_with_fractions_and_stays_in_lowest_terms(rng):
    at, shared = point(rng, RING), rational(rng, RING)
    f, g = (rational(rng, RING) * shared ** rng.randint(-1, 1) for _ in range(2))
    x, y = (value_or_none(at.value, h) for h in (f, g))
    assume(x is not None and y)
    for operation in (operator.add, operator.sub, operator.mul, operator.truediv):
        for left, right, expected in ((f, g, operation(x, y)), (f, y, operation(x, y)), (3, g, operation(3, y))):
            assert at.value(result := operation(left, right)) == expected
            assert is_in_lowest_terms(result)
    assert at.value(g ** (k := rng.randint(-3, 3))) == y**k
    assert len({f, f + g - g, f * g / g}) == 1


@given(randoms)
def test_replacing_variables_at_once_is_composition(rng):
    at, f = point(rng, RING), rational(rng, RING)
    replaced = rng.sample(range(6), rng.randint(1, 4))
    kept = [v for v in range(6) if v not in replaced or len(replaced) == 1]  # a lone variable may stand in its value
    values = {v: Rat(*(polynomial(rng, RING, among=kept) for _ in range(2))) for v in replaced}
    moved = {v: value_or_none(at.value, new) for v, new in values.items()}
    assume(None not in moved.values())
    expected = value_or_none(Point(at | moved).value, f)
    assume(expected is not None)
    assert at.value(result := f.replace_all(values)) == expected
    assert is_in_lowest_terms(result)


def test_a_replacement_that_meets_a_pole_is_refused():
    x, y, z = map(RING.gen, range(3))
    with pytest.raises(ZeroDivisionError):
        (1 / (x - y)).replace(0, y)
    with pytest.raises(ZeroDivisionError):
        (1 / (x - y)).replace_all({0: z, 1: z})


@given(randoms)
def test_factors_multiply_back(rng):
    parts = [polynomial(rng, RING) ** rng.randint(1, 2) for _ in range(3)]
    p = math.prod(parts) * rng.choice([1, -6, 10**30])
    unit, found = polynomials.factors(p)
    assert math.prod((f**e for f, e in found), start=unit) == p
    assert all(f.leading_coefficient() > 0 for f, _ in found)
    assert sum(e for _, e in found) >= sum(not part.is_constant() for part in parts)


@given(randoms)
def test_terms_sides_and_coefficients_multiply_back(rng):
    p, v = polynomial(rng, RING, 6) * polynomial(rng, RING) ** rng.choice([1, 11]), rng.randrange(6)
    plus, minus = polynomials.sides(p)
    assert dict(polynomials.terms(p)) == p.to_dict()
    assert plus - minus == p and min(plus.coeffs() + minus.coeffs()) > 0
    assert sum(k * RING.context.gen(v) ** e for e, k in enumerate(polynomials.coefficients(p, v))) == p


@given(randoms)
def test_a_pseudo_remainder_is_the_remainder_times_factors_of_the_lead(rng):
    x = RING.context.gen(0)
    p, divisor = (sum(polynomial(rng, RING, 2, among=[1]) * x**k for k in range(size)) for size in (4, 3))
    found, whole, by = (
        sp.Poly.from_dict({m[:1]: int(k) for m, k in q.subs({1: 7}).terms()}, a, domain="QQ")
        for q in (polynomials.pseudo_remainder(p, divisor, 0), p, divisor)
    )
    assert found.monic() == whole.rem(by).monic()
