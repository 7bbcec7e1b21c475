"""The solver and exact signs, against planted solutions, Sturm's theorem in sympy, and mpmath."""

import math
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import assume, given, reject, settings

from symepi.algebra.exact import NumberField, Undecided, fields
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.solve import Branch, Unsolved, solve

from .oracle import POSITIVES, OutOfRange, Point, call, mp, new_ring, point, polynomial, randoms, sign, value_or_none

x, y, z, p = sp.symbols("x y z p")


def lies_on(branch, at):
    if branch.equation is not None and at.value(branch.equation):
        return False
    return all(value_or_none(at.value, value) == at[v] for v, value in branch.values.items())


@given(randoms)
def test_a_planted_solution_lies_on_just_one_branch(rng):
    """The solution moves with the parameter, which is then given a value that is not special."""
    ring, count = Ring([x, y, z, p]), rng.randint(2, 3)
    planted = {v: rng.choice([ring.one, ring.gen(3), 1 + ring.gen(3)]) * rng.choice(POSITIVES) for v in range(count)}
    sides = [Rat(polynomial(rng, ring, 4, among=[*planted, 3])) for _ in planted]
    equations = [side - side.replace_all(planted) for side in sides]
    try:
        branches = solve(equations, list(planted), Region(ring))
    except Unsolved:
        reject()
    at = Point({3: Fraction(1009, 733)})
    at |= {v: at.value(value) for v, value in planted.items()}
    assert sum(lies_on(branch, at) for branch in branches) == 1, equations
    for branch in (branch for branch in branches if branch.equation is None):
        assert not any(equation.replace_all(branch.values) for equation in equations)


@settings(max_examples=30)
@given(randoms)
def test_positive_roots_and_the_signs_at_them(rng):
    ring = Ring([x])
    equation = sp.Poly([rng.randint(1, 3), *(rng.randint(-9, 9) for _ in range(rng.randint(2, 5)))], x)
    assume(equation.is_irreducible)
    own, other = ring.rat(equation.as_expr()), Rat(polynomial(rng, ring, among=[0]))
    found, complete = fields(ring, Branch({0: ring.gen(0)}, 0, own.num))
    assert complete and len(found) == equation.count_roots(0)
    for field in found:
        root = mp.findroot(
            lambda t: mp.polyval(list(map(int, equation.all_coeffs())), t), field.approximate(ring.gen(0))
        )
        assert field.sign(other) == sign(Point({0: root}).value(other))
        assert [field.sign(own * other + Fraction(k, 10**70)) for k in (-1, 0, 1)] == [-1, 0, 1]


@given(randoms)
def test_the_sign_of_a_constant_is_right_or_undecided(rng):
    at = point(rng, ring := new_ring())
    try:
        written, value = call(rng, at)
        assume(value is not None)
        constant = ring.substitute(written, {v: ring.one * at[v] for v in range(6)})
        near = Fraction(round(float(value) * 8), 8)
        assert NumberField(ring).sign(constant - near) == sign(at.value(written - near))
    except (OutOfRange, Undecided, ZeroDivisionError):
        reject()


@pytest.mark.parametrize("radicand", [2, 3, Fraction(1, 5)])
def test_a_zero_among_roots_is_exact_and_its_neighbours_are_not_zero(radicand):
    ring = Ring([])
    root = ring.apply("pow", ring.one * radicand, ring.one / 2)
    zero = (1 + root) ** 2 - 2 * root - 1 - radicand
    assert [NumberField(ring).sign(zero + Fraction(k, 10**100)) for k in (-1, 0, 1)] == [-1, 0, 1]
    assert NumberField(ring).approximate(root) == pytest.approx(math.sqrt(radicand))
