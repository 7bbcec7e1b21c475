"""The gallery: every result against numerics, and the results that the literature gives."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

pytestmark = pytest.mark.slow

NAMES = sorted(path.stem for path in (Path(__file__).parents[2] / "examples").glob("*.toml"))
R0 = sp.Symbol("R0")


def entry(analysis, name):
    return analysis.equilibrium(name).entry


def equal(found, text, analysis):
    names = {s.name + "_": s for s in analysis.model.parameters}
    expected = sp.sympify(text, locals=names)
    point = {s: sp.Rational(1, 3 + k) for k, s in enumerate(analysis.model.parameters)}
    return float(found.xreplace(point)) == pytest.approx(float(expected.xreplace(point)))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.exhaustive
def test_results_agree_with_numerics(name, example, against_numerics):
    assert example(name).unfinished == ()
    assert against_numerics(example(name), draws=2) >= 2


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("sir", "beta_*A_/(mu_*(gamma_ + mu_))"),
        ("sir_closed", "beta_/gamma_"),
        ("seirs", "lambda_*epsilon_/((epsilon_ + mu_)*(gamma_ + mu_))"),
        ("ross_macdonald", "sqrt(m_*a_**2*b_*c_*exp(-g_*n_)/(r_*g_))"),
        ("cholera", "xi_*N_/(gamma_ + b_)*(beta_H_/(kappa_H_*chi_) + beta_L_/(kappa_L_*delta_L_))"),
        ("tb_reinfection", "beta_*c_*k_/((mu_ + r_ + d_)*(mu_ + k_))"),
        ("two_strains", "Lambda_/mu_*Max(beta1_/(mu_ + alpha1_), beta2_/(mu_ + alpha2_))"),
        ("poisson_sis_map", "gamma_*beta_/(1 - gamma_*sigma_)"),
        ("stochastic_sis", "beta_*N_/(mu_ + gamma_)"),
        ("capped_treatment", "beta_*A_/(d_*(d_ + gamma_ + r_))"),
    ],
)
def test_the_usual_R0_comes_with_no_hint_of_the_split(name, formula, example):
    assert equal(example(name).R0, formula, example(name))


@pytest.mark.parametrize("name", ["sir", "seir", "seirs", "dengue", "virus", "das_hsieh", "ross_macdonald"])
def test_exists_iff_R0_is_above_one_and_is_then_always_stable(name, example):
    endemic = entry(example(name), "endemic")
    assert (endemic.feasible, endemic.stable) == (R0 > 1, sp.true)
    assert example(name).equilibria[0].entry.stable == (R0 < 1)


@pytest.mark.parametrize("name", ["siqr", "rosenzweig_macarthur"])
def test_a_hopf_bifurcation_gives_values_on_each_side(name, example, oracle):
    analysis = example(name)
    inner = analysis.equilibria[-1]
    (condition,) = (c for c in inner.entry.conditions if c.status == "can fail")
    for values, stable in ((dict(condition.holds_at), True), (dict(condition.fails_at), False)):
        x = np.array([float(v.xreplace(values)) for v in inner.point.values()])
        assert (oracle(analysis.model, values).margin(x) < 0) == stable


def test_a_backward_bifurcation_shows_in_the_count_of_roots(example):
    endemic = entry(example("sis_vaccine"), "endemic")
    counts = {count.condition: count.counts for count in endemic.root.counts}
    assert (counts[R0 > 1], counts[R0 <= 1]) == ((1,), (0, 1, 2))
    assert example("sis_vaccine").R0.xreplace(dict(endemic.below_threshold)) < 1


def test_two_endemic_points_at_the_given_values(example):
    numbers = example("sis_vaccine").derivation.numbers
    assert pytest.approx(4 / 1.01 * (0.02 + 0.1) / 0.52) == numbers.R0
    assert [point.type.split()[0] for point in numbers.points] == ["stable", "saddle", "stable"]


def test_routes_of_transmission_add_up_to_R0(example):
    generation = example("staged_progression").derivation.next_generation
    assert [route for route, _ in generation.routes] == ["from I1", "from I2", "from I3"]
    assert sp.simplify(sum(term for _, term in generation.routes) - generation.R0) == 0


def test_each_strain_is_stable_unless_the_other_invades(example):
    boundaries = [e.entry for e in example("two_strains").equilibria if e.name == "boundary"]
    assert sorted(str(e.invasions[0].invaders) for e in boundaries) == ["(I1,)", "(I2,)"]
    assert all(e.stable == (e.invasions[0].number < 1) for e in boundaries)


def test_the_logistic_map(example):
    interior, r = example("logistic_map").equilibrium("interior"), sp.Symbol("r")
    assert (interior.feasible, interior.stable) == (r > 1, r < 3)
    assert interior.regions == {"sink": r < 3, "source": r > 3, "saddle": sp.false, "nonhyperbolic": sp.Eq(r, 3)}


def test_a_pinned_continuum_is_one_entry_and_the_json_adds_its_other_corner(example):
    closed = example("sir_closed")
    assert closed.equilibrium("disease-free").point["S"] == sp.Symbol("N")
    points = [entry["point"] for entry in json.loads(closed.report("json"))["equilibria"]]
    assert points == [{"S": "N", "I": "0", "R": "0"}, {"S": "0", "I": "0", "R": "N"}]
