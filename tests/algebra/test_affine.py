"""Enclosures hold the exact values, and Routh's table on them agrees with the roots."""

import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb, fmpq

from symepi.algebra.affine import Enclosure, NoiseSymbols
from symepi.algebra.enclosures import FormulaEnclosures, Nesting, RingEnclosures, is_hurwitz
from symepi.algebra.exact import Undecided
from symepi.algebra.logic import ANY, NONNEGATIVE, POSITIVE
from symepi.algebra.ring import Ring

NAMES = a, b, c = sp.symbols("a b c")


def enclosed(ranges, may_vanish=True):
    noise = NoiseSymbols(len(ranges))
    spans = [Enclosure.spanning(*(fmpq(e.numerator, e.denominator) for e in ends), may_vanish) for ends in ranges]
    values = {name: noise.named(span, k) for k, (name, span) in enumerate(zip(NAMES, spans, strict=False))}
    return values, noise


def random_formula(rng, depth):
    if not depth:
        return rng.choice([*NAMES, sp.Rational(rng.randint(1, 9), 4)])
    x, y = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    makers = [x + y, x + y, x - y, x * y, x / (1 + y**2), x**2, sp.exp(-x / 8), sp.sqrt(1 + x**2), sp.log(2 + x**2)]
    return rng.choice(makers)


@pytest.mark.parametrize("seed", range(6))
def test_an_enclosure_holds_every_value(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(25):
        lows = [Fraction(rng.choice([0, -3, 1, 5, 20, 70]), 10) for _ in NAMES]
        ranges = [(low, low + Fraction(rng.choice([0, 1, 30, 400]), 200)) for low in lows]
        (values, noise), formula = enclosed(ranges), random_formula(rng, 3)
        ring = Ring(NAMES, real=NAMES)
        at = RingEnclosures(ring, dict(enumerate(values.values())), Nesting(), noise)
        try:
            found = [FormulaEnclosures(values, {}, noise)(formula), at(ring.rat(formula))]
            balls = [value.ball() for value in found]
        except Undecided:
            continue
        function = sp.lambdify(NAMES, formula, "mpmath")
        for _ in range(8):
            point = [low + (high - low) * rng.choice([0, 1, Fraction(rng.randint(0, 99), 99)]) for low, high in ranges]
            with mpmath.workdps(40):
                exact = mpmath.mpf(function(*(mpmath.mpf(x.numerator) / x.denominator for x in point)))
            assert all(ball.overlaps(arb(str(exact), 1e-25)) for ball in balls), (formula, ranges, point)
            assert abs(exact) < 1e-25 or all(int(mpmath.sign(exact)) in value.signs for value in found)
            compared += 1
    assert compared > 100


def test_a_share_is_known_to_be_below_one_where_plain_intervals_overlap():
    values, noise = enclosed([(Fraction(1), Fraction(2))] * 2)  # these give a/(a + b) <= 1
    assert FormulaEnclosures(values, {}, noise).holds(a / (a + b) < sp.Rational(3, 4))
    assert FormulaEnclosures(values, {}, noise).holds(a / (a + b) < sp.Rational(2, 3)) is None  # it reaches 2/3


def test_a_range_that_starts_at_zero_may_vanish_and_cannot_divide():
    values, noise = enclosed([(Fraction(0), Fraction(1))] * 2)
    at = FormulaEnclosures(values, {}, noise)
    assert [at(f).signs for f in (a * b, a + b, a + 1, a - b)] == [NONNEGATIVE, NONNEGATIVE, POSITIVE, ANY]
    with pytest.raises(Undecided):
        at(1 / (a + b))


def test_routh_agrees_with_the_roots():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        pairs = rng.normal(-0.6, 0.6, rng.integers(1, 4)) + 1j * rng.uniform(0.5, 3)
        roots = np.concatenate([pairs, pairs.conj(), rng.normal(-2, 1, rng.integers(0, 3))])
        coefficients = [Enclosure.of(float(x)) for x in rng.choice([-1, 1]) * np.poly(roots).real]
        verdicts.append(is_hurwitz(coefficients, NoiseSymbols(0)))
        assert verdicts[-1] is bool(roots.real.max() < 0)
    assert {*verdicts} == {True, False}


def test_roots_on_the_axis_are_not_decided():
    assert isinstance(is_hurwitz([Enclosure.of(k) for k in (1, 1, 1, 1)], NoiseSymbols(0)), Enclosure)
