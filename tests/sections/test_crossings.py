"""The conditions in closed form, against numeric eigenvalues, and the claim words that state them."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve

import symepi
from symepi.algebra.borders import border

ROOT = Path(__file__).parents[2]
PREDATOR = 'equations = """\nx[n+1] = a*x*(1 - x) - x*y\ny[n+1] = d*x*y\n"""'
LORENZ = 'equations = """\ndx/dt = s*(y - x)\ndy/dt = x*(r - z) - y\ndz/dt = x*y - b*z\n"""'


@cache
def model_of(name):
    return symepi.loads(name) if "=" in name else symepi.load(ROOT / "examples" / f"{name}.toml")


@cache
def derived(name):
    return symepi.bifurcations(model_of(name))


def crossing_of(name, kind):
    result = derived(name)
    return next(
        c for c in result.crossings if c.kind == kind and result.analysis.equilibria[c.entry].name == "interior"
    )


@given(st.lists(st.integers(-9, -2), max_size=6), st.integers(1, 5), st.booleans())
def test_a_pair_on_the_border_is_seen_with_its_frequency(others, k, discrete):
    x, cosine = sp.Symbol("x"), sp.Rational(k - 3, 4)
    pair = x**2 - 2 * cosine * x + 1 if discrete else x**2 + k
    polynomial = sp.Poly(pair * sp.prod(x - (sp.Rational(1, r) if discrete else r) for r in others), x).all_coeffs()
    for found in (border(polynomial, discrete, "pair"), border(polynomial, discrete, "pair", lambda value: value)):
        assert found.zero == 0
        assert (found.cosine == cosine) if discrete else (found.above / found.below == k)


@pytest.mark.parametrize("name", ["logistic_map", "rosenzweig_macarthur", "euler_sir_map", PREDATOR])
@pytest.mark.slow
def test_at_a_critical_value_an_eigenvalue_is_on_the_border(name):
    model, result, rng, checked = model_of(name), derived(name), np.random.default_rng(0), set()
    jacobian = sp.Matrix(model.rhs).jacobian(model.states)
    for crossing in (c for c in result.crossings if c.critical):
        ((parameter, critical),), equilibrium = crossing.critical.items(), result.analysis.equilibria[crossing.entry]
        for _ in range(25):
            values = {p: sp.Rational(int(rng.integers(1, 60)), 11) for p in model.parameters}
            values[parameter] = critical.xreplace(values)
            if not values[parameter].is_positive or equilibrium.point is None:
                continue
            values |= {s: value.xreplace(values) for s, value in equilibrium.point.items()}
            if not equilibrium.feasible.xreplace(values):
                continue
            values |= {s: value.xreplace(values) for s, value in crossing.definitions.items()}
            z = np.linalg.eigvals(np.array(jacobian.xreplace(values), float))
            if crossing.kind in ("hopf", "neimark-sacker"):
                on_border = z[(abs(z.real if model.kind == "ode" else abs(z) - 1) < 1e-9) & (z.imag > 1e-6)]
                assert bool(crossing.condition.xreplace(values)) == bool(len(on_border))
                for value in on_border:
                    expected = value.imag if model.kind == "ode" else value.real
                    assert float(crossing.frequency.xreplace(values)) == pytest.approx(expected)
            else:
                assert abs(z - (-1 if crossing.kind == "flip" else model.kind == "map")).min() < 1e-6
            checked.add(crossing.kind)
    assert len(checked) >= 2


def test_the_hopf_condition_of_a_point_that_is_a_root():
    """Lorenz (1963): r = s*(s + b + 3)/(s - b - 1), with the frequency sqrt(b*(s + r))."""
    hopf, (s, b, r, x, y, z) = crossing_of(LORENZ, "hopf"), sp.symbols("s b r x y z")
    for value in (sp.Rational(470, 19), sp.S(24)):
        values = {s: sp.S(10), b: sp.Rational(8, 3), r: value, z: value - 1}
        values |= dict.fromkeys((x, y), sp.sqrt(values[b] * (value - 1)))
        for name, formula in hopf.definitions.items():
            values[name] = formula.xreplace(values)
        assert bool(hopf.condition.xreplace(values)) == (value != 24)
        assert value == 24 or hopf.frequency.xreplace(values) ** 2 == values[b] * (10 + value)


def test_the_logistic_map_flips_at_3():
    flip = crossing_of("logistic_map", "flip")
    assert (flip.condition, flip.supercritical) == (sp.Eq(sp.Symbol("r"), 3), sp.true)


def test_the_hopf_point_of_rosenzweig_macarthur_is_always_supercritical():
    hopf, (K, a, e, h, m) = crossing_of("rosenzweig_macarthur", "hopf"), sp.symbols("K a e h m")
    prey = m / (a * (e - h * m))  # it lies under the top of the prey's nullcline
    assert sp.simplify(hopf.critical[K] - (2 * prey + 1 / (a * h))) == 0
    assert (hopf.supercritical, hopf.subcritical) == (sp.true, sp.false)


@pytest.mark.parametrize(("value", "soft"), [(2, False), (sp.Rational(5, 2), True)])
def test_the_criticality_in_closed_form_is_that_of_an_orbit(value, soft):
    """A flip is supercritical where the orbit of period 2 lies on the side with an eigenvalue below -1."""
    flip, (a, d) = crossing_of(PREDATOR, "flip"), sp.symbols("a d")
    critical, gain = 3 * value / (3 - sp.S(value)), float(value)
    assert flip.condition.subs({a: critical, d: value})
    assert (bool(flip.supercritical.subs(d, value)), bool(flip.subcritical.subs(d, value))) == (soft, not soft)

    def gap(unknowns):
        x, (y, rate) = 1 / gain + 0.003, unknowns
        u, v = x, y
        for _ in range(2):
            u, v = rate * u * (1 - u) - u * v, gain * u * v
        return u - x, v - y

    rest = float(critical - 1 - critical / value)
    found = fsolve(gap, [rest * (1 - 0.003 * gain / 2), float(critical)], xtol=1e-11)
    eigenvalues = np.roots([1, found[1] / gain - 2, found[1] * (1 - 2 / gain)])
    assert max(map(abs, gap(found))) < 1e-11
    assert (min(eigenvalues, key=lambda z: abs(z + 1)) < -1) == soft


def test_seir_has_no_bifurcation_but_that_at_the_threshold():
    assert [c.kind for c in derived("seir").crossings if c.condition != sp.false] == ["transcritical"]


def test_a_model_with_a_hopf_point_is_not_said_to_have_none():
    """Hethcote, Ma and Liao (2002) found cycles under quarantine-adjusted incidence."""
    assert any(c.kind == "hopf" and c.condition != sp.false for c in derived("siqr").crossings)


@pytest.mark.parametrize(
    ("name", "at", "says", "values", "verdict"),
    [
        ("logistic_map", "interior", "flip iff r = 3", None, "proved"),
        ("logistic_map", "interior", "supercritical and transversal(r) if flip", None, "proved"),
        ("logistic_map", "interior", "subcritical if flip", None, "refuted"),
        ("logistic_map", "trivial", "transcritical and transversal(r) iff r = 1", None, "proved"),
        ("rosenzweig_macarthur", "interior", "hopf iff K = (e + h*m)/(a*h*(e - h*m))", None, "proved"),
        ("rosenzweig_macarthur", "interior", "supercritical and transversal(K) if hopf", None, "proved"),
        ("rosenzweig_macarthur", "interior", "hopf and not transversal(r)", {"K": "14/3"}, "proved"),
        ("rosenzweig_macarthur", "interior", "hopf", {"K": 4}, "refuted"),
        (LORENZ, "interior", "hopf and subcritical and transversal(r)", {"s": 10, "b": "8/3", "r": "470/19"}, "proved"),
        (PREDATOR, "interior", "neimark_sacker and supercritical", {"a": 3, "d": 3}, "proved"),
        (PREDATOR, "interior", "neimark_sacker and not supercritical", {"a": 5, "d": "5/2"}, "proved"),  # 1:4
        ('equations = "dx/dt = p - 1 - (x - 2)^2"', "interior", "fold and transversal(p)", {"p": 1}, "proved"),
        ('equations = "dx/dt = (p - 1)^2 - (x - 2)^2"', "interior", "fold and transversal(p)", {"p": 1}, "refuted"),
        ("sir", "disease-free", "forward(beta)", None, "proved"),
        ("sir", "endemic", "not hopf and not fold", None, "proved"),
        ("sis_vaccine", "disease-free", "not backward(beta)", None, "refuted"),
        (
            "sis_vaccine",
            "disease-free",
            "backward(beta) iff sigma*(1 - sigma)*(mu + c)*phi > (mu + theta + sigma*phi)^2",
            None,
            "proved",
        ),
    ],
)
def test_claim_words(name, at, says, values, verdict):
    assert symepi.check(model_of(name), says, at=at, values=values).verdict == verdict


def test_the_neimark_sacker_point_of_the_saturated_map_can_be_resonant():
    model = symepi.load(ROOT / "paper_checks" / "das_hsieh" / "map.toml")
    values = {"A": 3, "mu": 1, "alpha": 0.5, "r": 0.5, "beta": 4, "alpha1": 1, "alpha2": 0}  # eigenvalues i and -i
    says = "neimark_sacker and transversal(alpha1) and not supercritical and not subcritical"
    assert symepi.check(model, says, at="endemic", values=values).verdict == "proved"
