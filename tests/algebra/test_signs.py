"""Formulas, signs on an orthant, positivity certificates and z3, against exact values at points and on borders."""

import math
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings

from symepi.algebra import logic, positivity
from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, every, has_sign, negation, some
from symepi.algebra.rational import Rat
from symepi.algebra.smt import satisfiable
from symepi.budget import attempt

from .oracle import (
    SIGN_SETS,
    Point,
    a,
    b,
    formula,
    n,
    new_ring,
    point,
    polynomial,
    r,
    randoms,
    rational,
    sign,
    through,
    true_at,
    value_or_none,
)

RING = new_ring()


@given(randoms)
def test_connectives(rng):
    at, f, g = point(rng, RING), formula(rng, RING), rng.choice([formula(rng, RING), True, False])
    assert at.holds(every(f, g)) == (at.holds(f) and at.holds(g))
    assert at.holds(some(f, g)) == (at.holds(f) or at.holds(g))
    assert at.holds(negation(f)) != at.holds(f)
    assert logic.truth(f, lambda p: frozenset({sign(at.value(p))})) == at.holds(f)
    assert logic.truth(f, lambda p: frozenset({sign(at.value(p)), rng.randint(-1, 1)})) in (None, at.holds(f))


@given(randoms)
def test_the_sign_of_a_quotient(rng):
    at, f = point(rng, RING), rational(rng, RING)
    assume((value := value_or_none(at.value, f)) is not None)
    assert all(at.holds(has_sign(f, signs)) == (sign(value) in signs) for signs in SIGN_SETS)


@settings(max_examples=100)
@given(randoms)
def test_the_orthant_allows_every_sign_that_occurs(rng):
    parts = [Rat(polynomial(rng, RING, 2, rng.choice([(1, 2), (-1,), (1, -1)]))) for _ in range(3)]
    f = math.prod(part ** rng.choice([1, 1, 2, -1]) for part in parts)
    for at in (point(rng, RING) for _ in range(6)):
        assert sign(at.value(f.num)) in RING.orthant.plain_signs(f.num)
        assert not at.value(f.den) or sign(at.value(f)) in RING.orthant.signs(f)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [(a + n, POSITIVE), (a * n, NONNEGATIVE), (-(r**2) - a, NEGATIVE), ((a - b) ** 2 / a, NONNEGATIVE), (r + a, ANY)],
)
def test_plain_signs_are_found(expression, expected):
    assert RING.orthant.signs(RING.rat(expression)) == expected


@given(randoms)
def test_a_certificate_allows_the_sign_at_the_bottom_of_a_valley(rng):
    """The sampling shortcut is switched off, since it would hide an unsound certificate."""
    at = point(rng, RING)
    valley = (through(rng, at) ** 2 * rng.choice([1, 100])).subs({5: 1})
    p = (valley + polynomial(rng, RING, 2, (1, 1, 1, -1), among=range(5))) * rng.choice([1, -1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(positivity, "takes_negative_values", lambda _: False)
        signs, _ = positivity.certified_signs(p, RING.orthant)
    assert all(sign(there.value(p)) in signs for there in (at, *(point(rng, RING) for _ in range(8))))


def decided(condition):
    with attempt(1000):
        return satisfiable(condition, RING.orthant)
    return None


@settings(max_examples=25)
@given(randoms)
def test_z3_never_denies_a_point_and_its_own_points_are_right(rng):
    at = point(rng, RING)
    condition = every(*(true_at(rng, at, 0) for _ in range(2)))
    found = decided(condition)
    assert found is not False
    if found and all(x.denominator < 10**9 for x in found.values()):  # the others are rounded
        own = Point(dict.fromkeys(range(6), Fraction(1)) | found)
        assert own.lies_in(RING.orthant) and own.holds(condition)


def test_z3_tells_a_closed_border_from_an_open_one():
    assert decided(has_sign(RING.rat(a**2 + r**2 - 2 * a * r), NEGATIVE)) is False
    assert decided(has_sign(RING.rat(a + r**2), ZERO)) is False
    assert set(decided(has_sign(RING.rat(n + r**2), ZERO)).values()) == {0}
