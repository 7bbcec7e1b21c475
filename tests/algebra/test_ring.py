"""The ring's normal forms of exp, log, pow, abs, min and max, and its facts about them, against mpmath."""

import itertools
from contextlib import contextmanager
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import assume, given, reject, settings

from symepi.algebra.calculus import derivative
from symepi.algebra.facts import atoms_of, facts
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, PowerOfZero

from .oracle import (
    SYMBOLS,
    NoValue,
    OutOfRange,
    Point,
    a,
    b,
    call,
    m,
    n,
    new_ring,
    point,
    polynomial,
    r,
    randoms,
    same,
    total,
    value_or_none,
)


@contextmanager
def skipping(*errors):
    try:
        yield
    except (OutOfRange, *errors):
        reject()


def defined_call(rng, at, depth=2):
    with skipping(ZeroDivisionError):
        written, value = call(rng, at, depth)
    assume(value is not None)
    return written, value


@settings(max_examples=80)
@given(randoms)
def test_a_normal_form_has_the_value_of_the_function_and_the_sign_of_its_atoms(rng):
    at = point(rng, new_ring())
    written, value = defined_call(rng, at)
    with skipping(NoValue):
        assert same(at.value(written), value), written
    assert at.lies_in(at.ring.orthant)


@pytest.mark.parametrize(
    "expression",
    [
        sp.exp(2 * a - 3 * r / b + n),
        sp.exp(-9 * r),
        sp.exp(2 * sp.log(a + n), evaluate=False),
        sp.log(sp.exp(r)) + sp.log(sp.exp(-r)),
        a ** (r - 1) * (a + n) ** (2 - b),
        n ** (a + 1) + n**m,
        (r**2) ** sp.Rational(3, 2) - (a + n) ** sp.Rational(-5, 3),
        sp.Abs(-n * r**2) + sp.Abs(r * a) + sp.Abs(sp.exp(r)),
        sp.Min(a, a + n, r) - sp.Max(-n, 0, r),
        sp.E * sp.pi * sp.sin(r) * sp.cos(n),
    ],
    ids=str,
)
def test_each_rewriting_keeps_the_value_there_and_back(expression):
    ring = new_ring()
    back = ring.expr(written := ring.rat(expression))
    for values in itertools.product([1, 3], [2], [1], [0, 2], [0, 1], [-1, 0, 1]):
        at = Point(enumerate(map(Fraction, values)), ring)
        assert same(at.value(written), at.of_sympy(expression)), values
        assert same(at.of_sympy(back), at.of_sympy(expression)), values


@given(randoms)
def test_substitution_reaches_inside_atoms(rng):
    at, variable = point(rng, ring := new_ring()), rng.randrange(6)
    new = Rat(polynomial(rng, ring, 2, coefficients=(1, 2), among=[v for v in range(3) if v != variable]))
    moved = Point(at | {variable: at.value(new)}, ring)
    written, value = defined_call(rng, moved)
    with skipping(NoValue):
        assert same(at.value(ring.substitute(written, {variable: new})), value)


@given(randoms)
def test_derivatives_agree_with_difference_quotients(rng):
    ring, step = new_ring(), Fraction(1, 10**20)
    at = Point({v: Fraction(rng.randint(30, 170), 101) for v in range(6)}, ring)
    written, _ = defined_call(rng, at)
    variable = rng.choice(sorted(ring.depends(written) & set(range(6))) or [0])
    with skipping(NotAlgebraic, NoValue):
        right, left = (Point({v: at[v] + h * (v == variable) for v in range(6)}, ring) for h in (step, -step))
        slope = total([right.value(written), -left.value(written)]) * 10**20 / 2
        assert float(at.value(derivative(ring, written, variable))) == pytest.approx(float(slope), rel=1e-9)


@settings(max_examples=100)
@given(randoms)
def test_the_facts_hold_at_every_point_even_where_an_atom_has_no_value(rng):
    at = point(rng, ring := new_ring())
    with skipping(ZeroDivisionError):
        written, _ = call(rng, at, poles=False)
        atoms = atoms_of(ring, written)
        assume(all(argument.den.is_constant() for v in atoms for argument in ring.atoms[v].arguments))
        for variable in atoms:
            if value_or_none(at.__getitem__, variable) is None:
                at[variable] = Fraction(2)
    assert at.holds(facts(ring, atoms)), ring.meanings


@pytest.mark.parametrize("function", [sp.exp(r), sp.log(a), sp.sqrt(a), a**r, sp.Abs(r), sp.Max(a, r), sp.sin(r)])
def test_the_facts_rule_out_a_wrong_value(function):
    ring = new_ring()
    (atom,) = atoms_of(ring, ring.rat(function))
    assert not Point(dict.fromkeys(range(len(SYMBOLS)), Fraction(1)) | {atom: Fraction(7)}).holds(facts(ring, [atom]))


def test_powers_of_zero():
    ring = new_ring()
    assert ring.apply("pow", ring.zero, ring.rat(a)) == 0
    assert ring.apply("pow", ring.zero, ring.zero) == 1
    with pytest.raises(PowerOfZero):
        ring.apply("pow", ring.zero, ring.rat(n))
    with pytest.raises(ZeroDivisionError):
        ring.apply("pow", ring.zero, ring.rat(-a))
