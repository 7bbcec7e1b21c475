"""The checker's own arithmetic, against sympy, mpmath and numpy."""

import ast
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import symepi.checker
from symepi.checker.eigenvalues import implied
from symepi.checker.intervals import Interval
from symepi.checker.limits import BeyondChecker, Rejected, start_counting
from symepi.checker.logic import ALL, NOT_BELOW, EigenvalueTest, SignTest, rewritten
from symepi.checker.matrices import characteristic, monic
from symepi.checker.quotients import Algebra, Substitution
from symepi.checker.steps import ProofState, rational
from symepi.checker.syntax import parse
from symepi.checker.world import World

X, Y, Z = SYMBOLS = sp.symbols("x y z")
small = st.integers(-3, 3)
polynomials = st.lists(st.tuples(small, *[st.integers(0, 2)] * 3), min_size=1, max_size=4).map(
    lambda terms: sum(c * X**i * Y**j * Z**k for c, i, j, k in terms)
)


def matrices(size, entries=small):
    return st.lists(st.lists(entries, min_size=size, max_size=size), min_size=size, max_size=size)


def blank():
    start_counting()
    world = World(Algebra())
    for name in "xyz":
        world.variable(name)
    return ProofState(world, world.signs, {}, True)


def value(expression, state):
    return rational(parse(str(expression).replace("**", "^")), state)


def in_sympy(quotient):
    names = sp.symbols(quotient.algebra.names)
    factors = (
        sum(c * sp.prod(names[v] ** k for v, k in m) for m, c in p.terms()) ** e for p, e in quotient.factors.items()
    )
    return sp.Rational(quotient.number) * sp.prod(factors)


def test_it_imports_the_standard_library_alone():
    for path in Path(symepi.checker.__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
        foreign = [m for m in modules if m.split(".")[0] not in sys.stdlib_module_names and "symepi.checker" not in m]
        assert foreign == []
        assert not {"eval", "exec", "float"} & {node.id for node in nodes if isinstance(node, ast.Name)}


def test_it_runs_without_any_installed_package():
    root = Path(symepi.__file__).parents[1]
    certificate = Path(__file__).with_name("format_1.json")
    run = subprocess.run(
        [sys.executable, "-S", "-E", "-m", "symepi.checker", certificate], cwd=root, capture_output=True, text=True
    )
    assert run.returncode == 0 and "Accepted" in run.stdout, run.stderr


@pytest.mark.slow
@given(polynomials, polynomials, polynomials)
def test_sums_products_and_substitutions(a, b, c):
    assume(b != 0 and c != 0)
    state = blank()
    p, q, r = (value(each, state) for each in (a, b, c))
    assert sp.cancel(in_sympy(p / q - r * p + q**2) - (a / b - c * a + b**2)) == 0
    assert sp.cancel(in_sympy(Substitution(0, q / r)(p)) - a.subs(X, b / c)) == 0


@pytest.mark.slow
@given(polynomials, polynomials, polynomials)
def test_a_division_is_exact_or_refused(a, b, c):
    assume(b.free_symbols and sp.expand(a * b + c) != 0)
    state = blank()
    dividend, divisor = (value(sp.expand(each), state).numerator for each in (a * b + c, b))
    found, expected = dividend.quotient(divisor), sp.cancel((a * b + c) / b)
    if sp.denom(sp.together(expected)) == 1:
        assert sp.expand(in_sympy(state.world.algebra.of(found)) - expected) == 0
    else:
        assert found is None
    if a != 0:
        assert value(sp.expand(a * b), state).numerator.quotient(divisor) is not None


@given(st.fractions(-40, 40, max_denominator=1000))
def test_exp_and_log_are_enclosed_tightly(x):
    start_counting()
    with mpmath.workprec(600):
        exact = mpmath.mpf(x.numerator) / x.denominator
        pairs = [(Interval.around(x).exp(), mpmath.exp(exact))]
        pairs += [(Interval.around(x).log(), mpmath.log(exact))] if x > 0 else []
        for interval, number in pairs:
            low, high = (mpmath.mpf(end.numerator) / end.denominator for end in (interval.low, interval.high))
            assert low <= number <= high and high - low < 1e-70 * (1 + abs(number))


def test_numbers_with_roots_are_told_from_zero_exactly():
    world = blank().world
    two, three, six = (world.root(world.algebra.number(n), 2) for n in (2, 3, 6))
    assert world.sign(two * three - six) == 0 and world.sign((two + three) ** 2 - six * 2 - 5) == 0
    assert world.sign(two + three - Fraction(31462643699, 10**10)) == 1
    root = world.zero_of(lambda x: x**3 - x - 1, Fraction(13247, 10000), Fraction(13248, 10000))
    assert world.sign(root**4 - root**2 - root) == 0
    with pytest.raises(Rejected, match="does not change sign"):
        world.zero_of(lambda x: x**3 - x - 1, Fraction(2), Fraction(3))
    with pytest.raises(BeyondChecker, match="denominator"):  # a pole changes the sign too
        world.zero_of(lambda x: (x * 3 - 1) ** -1, Fraction(0), Fraction(1))


@given(st.integers(1, 5).flatmap(matrices))
def test_the_characteristic_polynomial(rows):
    algebra = blank().world.algebra
    found = monic(characteristic([[algebra.number(e) for e in row] for row in rows]))
    assert [c.number for c in found] == sp.Matrix(rows).charpoly().all_coeffs()


def truths(rows, discrete):
    """By sympy's exact polynomial and its roots to 30 digits."""
    roots = [complex(z) for z in sp.Poly(sp.sqf_part(sp.Matrix(rows).charpoly(X).as_expr()), X).nroots(30)]
    sides = {round(np.sign(round(abs(z) - 1 if discrete else z.real, 9))) for z in roots}
    found = {"stable": sides == {-1}, "source": sides == {1}, "saddle": sides == {-1, 1}}
    return found | {"unstable": 1 in sides, "nonhyperbolic": 0 in sides}


def holds_at_one(test, world):
    """With x = 1."""
    put = Substitution(0, world.algebra.number(1))
    return rewritten(test, lambda leaf: world.test(put(leaf.value), leaf.signs) if isinstance(leaf, SignTest) else True)


@pytest.mark.slow
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("criterion", ["roots", "minors", "dominance"])
@given(
    st.integers(1, 4).flatmap(lambda n: matrices(n, st.integers(-2, 2)) | matrices(n, st.integers(0, 1))),
    st.integers(0, 3),
)
def test_what_a_word_implies_holds_wherever_the_word_does(discrete, criterion, rows, shift):
    """Whole entries put many eigenvalues on the border. At numbers the answer is exact."""
    scale = sp.Rational(1, 1 + shift % 2) if discrete else 1
    rows = [[e * scale - shift * (i == j and not discrete) for j, e in enumerate(row)] for i, row in enumerate(rows)]
    world = blank().world
    x, number = world.algebra.variable("x"), world.algebra.number

    def signs(entry):
        return frozenset({world.sign(Substitution(0, number(1))(entry))})

    for word, truth in truths(rows, discrete).items():
        for unit in (x, number(1)):
            matrix = [[unit * Fraction(str(e)) for e in row] for row in rows]
            point = [[number(int(i or shift % 2)) for i in range(len(rows))]]
            assert holds_at_one(
                implied(EigenvalueTest(word, truth, discrete, [matrix, point]), criterion, world, signs), world
            )
        denied = EigenvalueTest(word, not truth, discrete, [matrix, point])
        assert implied(denied, "roots", world, lambda _: ALL) is False


@given(matrices(2), matrices(2, st.integers(-1, 1)), st.lists(small, min_size=2, max_size=2), st.booleans())
def test_mean_square_stability_against_the_kronecker_operator(drift, slope, diagonal, has_rank_one):
    J = np.array(drift) - 2 * np.eye(2, dtype=int)
    noises = [np.diag([diagonal[0], 0]), np.diag([0, diagonal[1]])] if has_rank_one else [np.array(slope)]
    operator = np.kron(J, np.eye(2)) + np.kron(np.eye(2), J) + sum(np.kron(G, G) for G in noises)
    growth = np.linalg.eigvals(operator).real.max()
    assume(abs(growth) > 1e-3)
    world = blank().world
    drift, *slopes = ([[world.algebra.number(int(e)) for e in row] for row in m] for m in (J, *noises))
    word = EigenvalueTest("mean_square_stable", True, False, [drift, [drift[0]], *slopes])
    assert implied(word, "roots", world, lambda _: NOT_BELOW) is bool(growth < 0)
