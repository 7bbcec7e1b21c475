"""Indices against finite differences, critical values against the spectral radius, final sizes against runs."""

import json

import numpy as np
import pytest
import sympy as sp

import symepi

pytestmark = pytest.mark.slow

SIGNS = {"> 0": (1,), ">= 0": (0, 1), "< 0": (-1,), "<= 0": (-1, 0), "= 0": (0,), None: (-1, 0, 1)}


def two_groups(numerics):
    """R0 is the larger root of a quadratic."""
    n = numerics("dx/dt = a*x + b*y - g*x; dy/dt = c*x + d*y - y")
    equations, (x, y, a, b, c, d) = dict(n.model.equations), sp.symbols("x y a b c d")
    values = {"a": 0.3, "b": 0.5, "c": 2, "d": 0.4, "g": 1.5}
    n.model = symepi.Model.ode(
        equations, infected=[x, y], new_infections={x: a * x + b * y, y: c * x + d * y}, values=values
    )
    return n


def radius_of(n, analysis):
    F, V = n.function(analysis.F.tolist()), n.function(analysis.V.tolist())
    return lambda p: abs(np.linalg.eigvals(np.array(F(p), float) @ np.linalg.inv(np.array(V(p), float)))).max()


def elasticity(quantity, p, k):
    step = np.exp(1e-5 * (np.arange(len(p)) == k))
    return np.log(quantity(p * step) / quantity(p / step)) / 2e-5


def check_index(n, index, p, expected, root=(), at=()):
    assert n.function(index.formula, root)(p, more=at) == pytest.approx(expected, rel=1e-4, abs=1e-6)
    if abs(expected) > 1e-6:
        assert np.sign(expected) in SIGNS[index.sign]
        assert index.positive_if is None or n.function(index.positive_if)(p) == (expected > 0)


@pytest.mark.parametrize("name", ["seir", "ross_macdonald", "two groups", "poisson_sis_map"])
def test_indices_and_critical_values(numerics, name):
    n = two_groups(numerics) if name == "two groups" else numerics(name)
    result = symepi.sensitivity(n.model, budget=40)
    radius = radius_of(n, result.analysis)
    assert result.critical
    for p in n.draws(sp.true, 10):
        for k, parameter in enumerate(n.parameters):
            if parameter in result.R0:
                check_index(n, result.R0[parameter], p, elasticity(radius, p, k))
            else:
                assert elasticity(radius, p, k) == pytest.approx(0, abs=1e-6)
    for critical in (c for c in result.critical if c.formula is not None):
        level, own = n.function(critical.formula), np.array(n.parameters) == critical.parameter
        for p in n.draws(critical.attained, 5):
            assert radius(np.where(own, level(p), p)) == pytest.approx(1)
            assert not critical.control or (radius(np.where(own, level(p) * 0.999, p)) < 1) == (critical.control == "<")
    values = np.array([float(n.model.values[p]) for p in n.parameters])
    for critical in result.critical:
        for value in critical.values:
            assert radius(np.where(np.array(n.parameters) == critical.parameter, value, values)) == pytest.approx(1)
    for parameter, index in result.R0.items():
        assert index.value == pytest.approx(elasticity(radius, values, n.parameters.index(parameter)), abs=1e-6)


@pytest.mark.parametrize("name", ["seir", "das_hsieh", "poisson_sis_map"])
def test_indices_of_the_endemic_level(numerics, name):
    n = numerics(name)
    result = symepi.sensitivity(n.model, budget=60)
    root = result.analysis.equilibrium("endemic").root
    assert result.endemic
    for p in n.draws(result.analysis.R0 > 1.5, 3):
        point = n.polished(p, n.orbit(p, np.ones(len(n.states)), 3000)[-1])
        symbols, at = ([root.symbol], [n.function(root.meaning)(p, point)]) if root else ((), ())
        for level in result.endemic:
            for parameter, index in level.indices.items():
                place = n.states.index(level.of)
                expected = elasticity(lambda q: n.polished(q, point)[place], p, n.parameters.index(parameter))  # noqa: B023
                check_index(n, index, p, expected, symbols, at)


@pytest.mark.parametrize("name", ["seir", "sis_vaccine"])
def test_values_of_the_endemic_indices(numerics, name):
    n = numerics(name)
    result, p = symepi.sensitivity(n.model, budget=40), np.array([float(n.model.values[s]) for s in n.parameters])
    level, points = result.endemic[0], result.analysis.derivation.numbers.points
    (point,) = (np.array([*x.state.values()]) for x in points if x.entry == level.entry and x.type.startswith("stable"))
    for parameter, index in level.indices.items():
        if parameter not in (total.value for total in n.model.totals):
            place, k = n.states.index(level.of), n.parameters.index(parameter)
            expected = elasticity(lambda q: n.polished(q, point)[place], p, k)  # noqa: B023
            assert index.value == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_the_textbook_indices_and_vaccination_threshold(numerics):
    n = numerics("dS/dt = mu*(1 - p) - b*S*I - mu*S; dI/dt = b*S*I - (mu + g)*I", infected=["I"], assume=["p < 1"])
    result, (b, g, mu) = symepi.sensitivity(n.model), sp.symbols("b g mu")
    assert (result.R0["b"].formula, result.R0["b"].sign, result.R0["p"].sign) == (1, "> 0", "< 0")
    assert sp.cancel(result.R0["g"].formula + g / (g + mu)) == 0
    (coverage,) = (critical for critical in result.critical if critical.parameter.name == "p")
    assert sp.cancel(coverage.formula - (1 - (g + mu) / b)) == 0
    assert coverage.control == ">"
    assert result.final_size is None


def test_each_strain_has_its_own_indices(numerics):
    result = symepi.sensitivity(numerics("two_strains").model)
    assert len(result.strains) == 2
    names = {p.name: p for p in result.analysis.model.parameters}
    first_leads = dict.fromkeys(names.values(), 1) | {names["beta1"]: 2}  # R0 is the larger number
    assert [result.R0[name].formula.subs(first_leads) for name in ("beta1", "beta2")] == [1, 0]


@pytest.mark.parametrize(
    ("equations", "infected"),
    [
        ("dS/dt = -b*S*I/(S + I + R); dI/dt = b*S*I/(S + I + R) - g*I; dR/dt = g*I", ["I"]),
        (
            "dS/dt = -S*(a*A + b*I); dE/dt = S*(a*A + b*I) - k*E; dA/dt = k*E/3 - g*A; dI/dt = 2*k*E/3 - g*I",
            ["E", "A", "I"],
        ),
        (
            "dS/dt = -S*(a*I + b*J); dU/dt = -U*(c*I + d*J); dI/dt = S*(a*I + b*J) - g*I; dJ/dt = U*(c*I + d*J) - J",
            ["I", "J"],
        ),
        ("S[n+1] = S*exp(-b*I); I[n+1] = S*(1 - exp(-b*I)) + I/(1 + g)", ["I"]),
    ],
)
def test_the_final_size_is_that_of_a_run(numerics, equations, infected):
    n = numerics(equations, infected=infected)
    p, x = n.draws(sp.true, 1)[0], n.rng.uniform(0.5, 2, len(n.states))
    model = n.model.with_values(
        *({s: f"{v:.17f}" for s, v in zip(*pair, strict=True)} for pair in ((n.parameters, p), (n.states, x)))
    )
    found, end = symepi.sensitivity(model).final_size, n.orbit(p, x, 2000)[-1]
    known = {name: x[n.states.index(s)] for s, name in found.initial.items()} | {sp.Symbol("N"): x.sum()}
    known |= {name: end[n.states.index(s)] for s, name in found.final.items()} | dict(zip(n.parameters, p, strict=True))
    for state, relation in found.relations.items():
        k = n.states.index(state)
        assert float(relation.xreplace(known)) == pytest.approx(np.log(x[k] / end[k]), rel=1e-5)
        assert found.values[state] == pytest.approx(end[k], rel=1e-5)


def test_waning_immunity_has_no_final_size(numerics):
    n = numerics("dS/dt = w*R - b*S*I; dI/dt = b*S*I - g*I; dR/dt = g*I - w*R", infected=["I"])
    assert symepi.sensitivity(n.model).final_size is None


@pytest.mark.parametrize("name", ["sir_closed", "seir", "stochastic_sis", "euler_sir_map", "rosenzweig_macarthur"])
def test_the_sections_are_in_every_format(numerics, name):
    sections = ["wellposedness", "global", "sensitivity", "discretisation"]
    analysis = symepi.analyze(numerics(name).model, 60, sections)
    assert json.loads(analysis.report("json")).keys() >= {*sections}
    for form in ("text", "markdown", "latex", "html"):
        report = analysis.report(form)
        assert all(
            heading in report for heading in ("Well-posedness", "Global stability", "Sensitivity", "Discretisation")
        )
    assert ("indices of" in analysis.report("html")) == (name != "rosenzweig_macarthur")


@pytest.mark.parametrize("equations", ["dI/dt = 0", "dS/dt = 1 - S - S*I; dI/dt = S*I - I", "dI/dt = r*I*log(K/I)"])
def test_degenerate_models_get_a_report(numerics, equations):
    model = numerics(equations, infected=["I"] * ("S" in equations)).model
    analysis = symepi.analyze(model, 30, ["wellposedness", "global", "sensitivity", "discretisation"])
    assert analysis.unfinished == ()
    assert "Discretisation" in analysis.report()
