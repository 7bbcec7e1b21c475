"""A short form has the value of the long one, and a short inequality its truth, on borders too."""

import sympy as sp
from hypothesis import assume, given

from symepi.algebra.logic import RELATIONS
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import Shortener

from .oracle import SIGN_SETS, new_ring, point, polynomial, randoms, sign, value_or_none

k, R = sp.symbols("k R")


def named(rng):
    """A writer that knows a sum k and a threshold R, a point, and a polynomial in which both recur."""
    at = point(rng, ring := new_ring())
    rate, gain = (Rat(polynomial(rng, ring, 3, (1, 1, 2), range(5))) for _ in range(2))
    assume(at.value(rate) and not rate.is_constant and not (gain / rate).is_constant)
    write = Shortener(ring, ring.orthant.signs).with_name(k, rate).with_threshold(R, gain / rate)
    ratio = at.value(gain / rate)
    values = {k: at.value(rate), R: ratio, R - 1: ratio - 1}
    at |= {ring.index[name]: value for name, value in values.items() if name in ring.index}
    first, second = (Rat(polynomial(rng, ring, 2)) for _ in range(2))
    return write, at, rng.choice([rate, gain - rate]) * first + rng.choice([0, gain, rate]) * second


@given(randoms)
def test_a_short_form_has_the_same_value(rng):
    write, at, above = named(rng)
    long = above / Rat(polynomial(rng, at.ring))
    assume((value := value_or_none(at.value, long)) is not None)
    assert at.of_sympy(write(long)) == value


@given(randoms)
def test_a_short_inequality_has_the_same_truth(rng):
    write, at, long = named(rng)
    assume(not long.is_constant)
    short = write.inequality(long.num, signs := rng.choice(SIGN_SETS))
    holds = sign(at.of_sympy(short.lhs) - at.of_sympy(short.rhs)) in RELATIONS[short.rel_op]
    assert holds == (sign(at.value(long)) in signs), short
