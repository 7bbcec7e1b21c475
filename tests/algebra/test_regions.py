"""Nothing is proved of a region that fails at a point planted in it, and a shorter condition means the same."""

import pytest
from hypothesis import assume, given, reject, settings

from symepi.algebra import prover
from symepi.algebra.examples import example
from symepi.algebra.logic import every, has_sign, negation, some
from symepi.algebra.minimise import minimised
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat

from .oracle import (
    SIGN_SETS,
    NoValue,
    OutOfRange,
    Point,
    call,
    formula,
    new_ring,
    point,
    polynomial,
    randoms,
    rational,
    sign,
    true_at,
    value_or_none,
)


@pytest.fixture(autouse=True, scope="module")
def _no_sampling():
    """The prover gives up where samples show a goal to fail, which would hide an unsound step."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prover, "seems_to_fail", lambda *_: False)
        yield


def region_around(rng, most=3):
    at = point(rng, new_ring())
    return at, Region(at.ring, every(*(true_at(rng, at) for _ in range(rng.randint(1, most)))))


@settings(max_examples=20)
@given(randoms)
def test_what_fails_at_one_point_is_not_proved(rng):
    at, region = region_around(rng)
    assert not region.proves(negation(true_at(rng, at)), Effort.QUICK)


@settings(max_examples=6)
@given(randoms)
def test_nor_is_it_proved_with_full_effort(rng):
    at, region = region_around(rng, 1)
    assert not region.proves(negation(true_at(rng, at, 0)), Effort.FULL)


@given(randoms)
def test_the_signs_in_a_region_include_that_at_its_point(rng):
    at, region = region_around(rng)
    f = rational(rng, at.ring)
    assume((value := value_or_none(at.value, f)) is not None)
    assert sign(value) in region.signs(f)


@settings(max_examples=10)
@given(randoms)
def test_what_fails_at_one_point_is_not_proved_of_atoms(rng):
    at, region = region_around(rng, 1)
    try:
        f = call(rng, at, 1)[0] - Rat(polynomial(rng, at.ring, 1))
        actual = sign(at.value(f))
    except (NoValue, OutOfRange, ZeroDivisionError):
        reject()
    assert actual in region.signs(f)
    assert not region.proves(has_sign(f, rng.choice([s for s in SIGN_SETS if actual not in s])), Effort.QUICK)


@settings(max_examples=12)
@given(randoms)
def test_a_minimised_condition_is_the_same_within_the_region(rng):
    at, region = region_around(rng, 1)
    condition = rng.choice([every, some])(*(formula(rng, at.ring, 0) for _ in range(2)))
    short = minimised(condition, region, 1000)
    for there in (at, *(point(rng, at.ring) for _ in range(20))):
        assert not there.holds(region.constraints) or there.holds(short) == there.holds(condition), there


@settings(max_examples=10)
@given(randoms)
def test_an_example_lies_in_its_region(rng):
    _, region = region_around(rng, 2)
    assume(found := example(region, range(6)))
    at = Point({region.ring.index[name]: Point({}).of_sympy(value) for name, value in found.items()})
    assert at.lies_in(region.orthant) and at.holds(region.constraints)
