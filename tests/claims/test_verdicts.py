"""Each expected verdict is derived by hand or is a textbook's result."""

import numpy as np
import pytest
import sympy as sp

import symepi

ENDEMIC, FREE, INTERIOR, TRIVIAL = ({"at": at} for at in ("endemic", "disease-free", "interior", "trivial"))
ROOT = "let", ["z = (trace + sqrt(trace^2 - 4*det))/2"]

CASES = [
    ("sir", "R0 = beta*A/(mu*(gamma + mu))", {}, "proved"),
    ("sir", "exists iff R0 > 1", ENDEMIC, "proved"),
    ("sir", "exists iff R0 >= 1", ENDEMIC, "refuted"),  # at R0 = 1 it is the disease-free point
    ("sir", "S = A/(mu*R0) and I = mu*(R0 - 1)/beta and rhs(S) = 0", ENDEMIC, "proved"),
    ("sir", "J[2,2] = 0 and trace = -mu*R0 and coeff(2) = det", ENDEMIC, "proved"),
    ("sir", "eigenvalue(z)", ENDEMIC | dict([ROOT]), "proved"),  # complex for some values
    ("sir", "eigenvalue(z + 1)", ENDEMIC | dict([ROOT]), "refuted"),
    ("sir", "z < 0", ENDEMIC | dict([ROOT]), "proved"),  # asked only where z is real
    ("sir", "trace^2 < 4*det and I < 0 or z < 0", ENDEMIC | dict([ROOT]), "proved"),
    ("sir", "trace^2 >= 4*det and z < 0", ENDEMIC | dict([ROOT]), "refuted"),  # false before z is needed
    ("sir", "saddle iff R0 > 1", FREE, "proved"),
    ("sir", "nonhyperbolic iff R0 = 1", FREE, "proved"),
    ("sir", "stable or unstable", FREE, "refuted"),
    ("sir", "stable if R0 < 1", ENDEMIC, "vacuous"),
    ("sir", "stable", TRIVIAL, "vacuous"),
    ("sir", "not exists", TRIVIAL, "proved"),
    ("sir", "I < S if R0 < 1.000001 and gamma > 1", ENDEMIC, "proved"),
    ("sir", "R0 < 1.0000001 or R0 > 1.0000002", {}, "refuted"),
    ("sir", "R0 ~ 1.001*beta*A/(mu*(gamma + mu))", {}, "proved"),
    ("sir", "R0 ~ 1.02*beta*A/(mu*(gamma + mu))", {}, "refuted"),
    ("sir", "rhs(I) > 0 iff S > (gamma + mu)/beta", {}, "proved"),
    ("sir", "S = 0.6 and stable", ENDEMIC | {"values": {}}, "proved"),
    ("sir", "stable", ENDEMIC | {"values": {"beta": 0.001}}, "refuted"),  # an example claims its equilibrium too
    ("sir", "not exists", ENDEMIC | {"values": {"beta": 0.001}}, "proved"),
    ("sir", "unstable if R0 < 1", FREE | {"values": {}}, "vacuous"),
    ("sir", "rhs(S) + rhs(I) < 1", {"values": {}}, "proved"),
    ("sir", "rhs(I) < 0", {"values": {}}, "refuted"),
    ("seir", "stable", ENDEMIC, "proved"),
    ("seir", "stable iff R0 < 1", FREE, "proved"),
    ("seir", "unstable only if beta > gamma + mu", FREE, "proved"),
    ("seir", "stable iff coeff(1) > 0 and coeff(3) > 0 and coeff(1)*coeff(2) > coeff(3)", {}, "proved"),
    ("seir", "stable iff coeff(1) > 0 and coeff(3) > 0", {}, "refuted"),
    ("vaccine", "exists if R0 > 1", ENDEMIC, "proved"),
    ("vaccine", "exists only if R0 > 1", ENDEMIC, "refuted"),  # a backward bifurcation
    ("patches", "exists iff R0 > 1", ENDEMIC, "proved"),
    ("unbounded", "exists if R0 > 1", ENDEMIC, "refuted"),  # with gamma > k the infection grows for ever
    ("vector", "R0^2 = a*b/(r*g) and R0 <= max(a/r, b/g)", {}, "proved"),
    ("vector", "trace^2 > 4*det", ENDEMIC, "proved"),
    ("closed", "unstable iff R0 > 1", FREE | {"given": "S > 0"}, "proved"),
    ("closed", "not exists", ENDEMIC, "proved"),
    ("prey", "stable iff K < 1 + 2*x", INTERIOR, "proved"),
    ("prey", "exists iff K > m/(e - m)", INTERIOR, "refuted"),
    ("prey", "exists iff K > m/(e - m)", INTERIOR | {"given": "e > m"}, "proved"),
    ("logistic", "stable iff r < 3", INTERIOR, "proved"),
    ("logistic", "sink or source", INTERIOR, "refuted"),
    ("logistic", "stable", INTERIOR | {"values": {"r": 2.99995}}, "proved"),
    ("logistic", "nonhyperbolic and eigenvalue(-1)", INTERIOR | {"values": {"r": 3}}, "proved"),
    ("logistic", "r^2 != 2", {}, "refuted"),
    ("vaccine", "exists if R0 >= 1", ENDEMIC, "refuted"),
    ("ricker", "rhs(x) <= exp(r - 1)/r", {}, "proved"),
    ("ricker", "rhs(x) <= exp(r - 1.001)/r", {}, "refuted"),
    ("delayed", "nonhyperbolic iff r = 2", INTERIOR, "proved"),
    ("delayed", "eigenvalue((1 + sqrt(-3))/2)", INTERIOR | {"given": "r = 2"}, "proved"),
    ("escape", "exists if R0 > 1", ENDEMIC, "proved"),
    ("escape", "S/2 + I ~ 1 and stable", ENDEMIC | {"values": {"A": 1, "p": 0.5, "beta": 2}}, "proved"),
    ("groups", "R0 ~ 3 and 2.9 < R0 <= 3", {"values": dict.fromkeys("abcdefghi", 1)}, "proved"),  # the row sums
    ("groups", "R0 > a", {}, "proved"),
    ("groups", "R0 < 1 if a < 1 and e < 1 and i < 1", {}, "refuted"),
    ("power", "stable", FREE | {"given": "p = 1"}, "supported"),  # it is false, so neither proved nor vacuous
    ("escape", "exists", ENDEMIC, "refuted"),
    ("noisy", "mean_square_stable iff 2*beta*A/mu + (sigma*A/mu)^2 < 2*k", FREE, "proved"),
    ("noisy", "mean_square_stable if R0 < 1", FREE, "refuted"),
    ("sir", "S/I > 1", FREE, "vacuous"),
    ("root", "stable", TRIVIAL, "supported"),  # there is no derivative at 0
    ("seasonal", "rhs(x) <= 2*a - x", {}, "proved"),
    ("seasonal", "rhs(x) <= a - x", {}, "refuted"),
]


@pytest.mark.parametrize(("name", "says", "keys", "expected"), CASES)
@pytest.mark.slow
def test_verdict(models, name, says, keys, expected):
    result = symepi.check(models[name], says, **keys)
    assert result.verdict == expected, result.reason
    assert not any("internal" in remark for remark in result.remarks)
    assert (result.counterexample is not None) == (expected == "refuted")


def test_equilibria_at_special_values_count(models):
    """Where a = b every x is at rest, which no formula for the general case shows."""
    assert symepi.check(models["special"], "x = 1", at="interior", budget=10).verdict == "refuted"
    assert symepi.check(models["special"], "x = 1", at="interior", given="a != b").verdict == "proved"


def test_a_counterexample_on_a_border_is_exact(models):
    result = symepi.check(models["sir"], "stable iff R0 <= 1", at="disease-free")
    A, beta, gamma, mu = (result.counterexample[name] for name in ("A", "beta", "gamma", "mu"))
    assert beta * A == mu * (gamma + mu)
    assert "'if' is false; 'only if' is proved" in result.reason


def test_a_counterexample_shows_the_eigenvalues_that_numpy_finds(models):
    result = symepi.check(models["prey"], "stable", at="interior")
    r, K, e, m = (float(result.counterexample[name]) for name in "rKem")
    x = m / (e - m)
    y = r * (1 - x / K) * (1 + x)
    largest = np.linalg.eigvals([[r - 2 * r * x / K - y / (1 + x) ** 2, -x / (1 + x)], [e * y / (1 + x) ** 2, 0]])[0]
    assert y > 0
    assert largest.real > 0
    assert f"{largest.real:.4g}" in result.reason
    assert all(len(f"{float(value):g}".replace("0", "").strip(".")) <= 3 for value in result.counterexample.values())


def test_vacuous_names_only_the_hypotheses_that_conflict(models):
    result = symepi.check(models["sir"], "stable if R0 < 1 and gamma > 2", at="endemic")
    assert result.reason.startswith("The hypothesis R0 < 1 never holds at a feasible endemic equilibrium.")


@pytest.mark.parametrize(
    ("says", "difference"),
    [
        ("J[1,2] = beta*S", "has the wrong sign"),
        ("J[1,1] = -mu", "lacks the term -beta*I"),
        ("J[1,1] = beta*I - mu", "beta*I has the wrong sign"),
        ("J[2,1] = beta", "lacks the factor I"),
        ("J[2,2] = beta*S - gamma - A", "has -A in place of -mu"),
        ("R0 = beta*A/(gamma + mu)", "the factor mu too many"),
    ],
)
def test_a_false_formula_is_corrected(models, says, difference):
    correction = symepi.check(models["sir"], says).correction
    assert difference in correction.difference
    A, beta, gamma, mu, S, I = sp.symbols("A beta gamma mu S I")
    jacobian = sp.Matrix([A - beta * S * I - mu * S, beta * S * I - (gamma + mu) * I]).jacobian([S, I])
    right = {f"J[{i + 1},{j + 1}]": jacobian[i, j] for i in (0, 1) for j in (0, 1)}
    right["R0"] = beta * A / (mu * (gamma + mu))
    assert sp.simplify(correction.formula - right[str(correction.subject)]) == 0


def test_an_example_that_breaks_an_assumption_is_evaluated_with_a_remark(models):
    values = {"mu": 1, "beta": 1, "phi": 1, "c": 1, "sigma": 2}
    result = symepi.check(models["vaccine"], "S = 0.5", at="disease-free", values=values)
    assert result.verdict == "proved"
    assert "sigma < 1" in result.remarks[0]


def test_a_run_supports_and_refutes_but_never_proves(models):
    def verdict(says, r):
        return symepi.check(models["logistic"], says, values={"r": r}, initial={"x": 0.2}, until=500, budget=60)

    assert verdict("final(x) ~ 1 - 1/r", 2.5).verdict == "supported"
    assert verdict("final(x) ~ 1 - 1/r", 3.2).verdict == "refuted"
    assert "error of the run" in verdict("final(x) = 0.6", 2.5).reason
    assert "error of the run" in verdict("final(x) > 0.5", 3.9).reason  # chaos


@pytest.mark.slow
def test_runs_agree_with_closed_forms(models):
    """The SIR peak is N - (1 + log(R0*S/N))*N/R0; x' = a*(1 + sin(t)) - x tends to a*(1 + (sin(t) - cos(t))/2)."""
    keys = {"values": {"beta": 3, "gamma": 1, "N": 1}, "initial": {"S": 0.9, "I": 0.1, "R": 0}, "until": 40}
    peak = symepi.check(models["closed"], "peak(I) ~ 1 - (1 + log(2.7))/3", tolerance=1e-5, **keys)
    keys = {"values": {"a": 2}, "initial": {"x": 0}, "until": 30, "budget": 90}
    forced = symepi.check(models["seasonal"], "final(x) ~ 2 + sin(30) - cos(30)", tolerance=1e-5, **keys)
    assert [result.reason[:13] for result in (peak, forced) if result.verdict == "supported"] == ["By simulation"] * 2
