"""Small models that trip general tools, from the text to R0, a verdict and a simulation. R0 is derived by hand."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symepi

# The equations, the infected states, R0, and a true statement about the endemic equilibrium
PITFALLS = {
    "a force of infection that is a definition": (
        "S' = A - lambda*S - mu*S; I' = lambda*S - (g + mu)*I; R' = g*I - mu*R; lambda = c*p*I/N; N = S + I + R",
        "I",
        "c*p/(g + mu)",
        "lambda = mu*(R0 - 1)",
    ),
    "a Jacobian that is singular everywhere": (
        "S' = w*R - b*S*I/N; I' = b*S*I/N - g*I; R' = g*I - w*R; S + I + R = N",
        "I",
        "b/g",
        "stable and S = N/R0",
    ),
    "complex eigenvalues as large as R0": (
        "X' = a*(1 - X)*Z - g*X; Y' = b*(1 - Y)*X - g*Y; Z' = c*(1 - Z)*Y - g*Z",
        "X Y Z",
        "(a*b*c)^(1/3)/g",
        "stable",
    ),
    "an endemic level that solves a quintic": (
        "S' = A - mu*S - b*S*I/(1 + I^5) + g*I; I' = b*S*I/(1 + I^5) - (mu + g)*I",
        "I",
        "b*A/(mu*(mu + g))",
        "(mu + g)*(1 + I^5) = b*(A/mu - I)",
    ),
    "treatment with a cap": (
        "S' = A - d*S - b*S*I; I' = b*S*I - d*I - min(r*I, cap)",
        "I",
        "b*A/(d*(d + r))",
        "S = A/(d*R0) if r*I < cap",
    ),
    "exp in a coefficient": (
        "x' = s - d*x - b*x*v; y' = b*exp(-m*tau)*x*v - a*y; v' = k*y - u*v",
        "y v",
        "b*s*k*exp(-m*tau)/(d*a*u)",
        "stable and x = s/(d*R0)",
    ),
    "names that Python, numpy or sympy use": (
        "S' = O - np*S*I - zeta*S; E' = np*S*I - (lambda + zeta)*E; I' = lambda*E - in*I",
        "E I",
        "np*O*lambda/(zeta*(lambda + zeta)*in)",
        "stable and I = lambda*E/in",
    ),
    "no parameters, and an integer past 64 bits": (
        "S' = 2 - 400000000000000000000*S*I/10^23 - S/50; I' = 4e-3*S*I - 0.3*I",
        "I",
        "4/3",
        "S = 75 and I = 5/3",
    ),
}


@pytest.fixture(scope="module", params=PITFALLS)
def pitfall(request, analysed):
    equations, infected, R0, claim = PITFALLS[request.param]
    return analysed(equations, infected), R0, claim


@pytest.mark.slow
def test_the_analysis_is_complete_and_right(pitfall, against_numerics):
    analysis, R0, claim = pitfall
    assert analysis.unfinished == () and against_numerics(analysis)
    assert symepi.check(analysis.model, f"R0 = {R0}", budget=120).verdict == "proved"
    assert symepi.check(analysis.model, claim, at="endemic", budget=120).verdict == "proved"


@pytest.mark.slow
def test_the_simulation_agrees_with_scipy(pitfall):
    model = pitfall[0].model
    start = np.linspace(0.9, 0.1, len(model.states))
    values = dict(zip(model.parameters, np.linspace(1.5, 0.3, len(model.parameters)), strict=True))
    values |= {total.value: start.sum() for total in model.totals}
    rates = sp.lambdify([model.states], [f.xreplace(values) for f in model.rhs], dummify=True)
    expected = solve_ivp(lambda _, x: rates(x), (0, 5), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    run = symepi.compile(model).run(5, 2, values=values, initial=dict(zip(model.states, start, strict=True)))
    assert [run[state][-1] for state in model.states] == pytest.approx(expected, rel=1e-5)


def test_a_growth_rate_per_head_is_split_into_gain_and_loss(analysed):
    analysis = analysed("dI/dt = I*(b*(N - I) - g)", "I")
    b, N, g = sp.symbols("b N g")
    assert sp.simplify(analysis.R0 - b * N / g) == 0
