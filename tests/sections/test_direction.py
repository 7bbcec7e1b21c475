"""The direction at R0 = 1, against endemic points found by root finding."""

import json
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq, fsolve

import symepi

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
INLINE = {
    "saturated_treatment_map": """
infected = ["I"]
equations = '''
S[n+1] = S + h*(A - d*S - beta*S*I + c*I/(1 + b*I))
I[n+1] = I + h*(beta*S*I - d*I - c*I/(1 + b*I))
'''""",
    "logistic_hosts": """
infected = ["I"]
equations = '''
dS/dt = r*S*(1 - (S + I)/K) - beta*S*I
dI/dt = beta*S*I - c*I
'''""",
    "two_strains_one_backward": """
infected = ["I", "J"]
equations = '''
dS/dt = A - d*S - beta*S*I*(1 + v*I) - delta*S*J
dI/dt = beta*S*I*(1 + v*I) - g*I
dJ/dt = delta*S*J - k*J
'''""",
}


@cache
def derived(name):
    model = symepi.loads(INLINE[name]) if name in INLINE else symepi.load(EXAMPLES / f"{name}.toml")
    return model, symepi.bifurcations(model, budget=30)


def at_rest(model):
    """What vanishes at an equilibrium; a total takes the place of the first equation."""
    changes = [f - x if model.kind == "map" else f for x, f in zip(model.states, model.rhs, strict=True)]
    return [total.sum - total.value for total in model.totals] + changes[len(model.totals) :]


def drawn(model, rng):
    while True:
        values = {p: sp.Rational(f"{10 ** rng.uniform(-1, 1):.3g}") for p in model.parameters}
        if all(assumption.xreplace(values) for assumption in model.assume):
            return values


@pytest.mark.parametrize(
    "name",
    [
        *("seir", "seirs", "siqr", "virus", "cholera", "dengue", "malaria", "ross_macdonald", "two_patches"),
        *(
            "sis_vaccine",
            "tb_reinfection",
            "euler_sir_map",
            "poisson_sis_map",
            "saturated_treatment_map",
            "logistic_hosts",
        ),
    ],
)
@pytest.mark.exhaustive
def test_a_and_b_give_the_slope_of_the_endemic_branch(name):
    """Along the branch, parameter = critical - a/(2*b)*s for states = disease-free + s*w."""
    model, result = derived(name)
    (direction,) = result.directions
    parameter = direction.parameter
    start = [e.point for e in result.analysis.equilibria if e.name in ("trivial", "disease-free")][-1]
    unit = next(s for s in model.infected if direction.right[s] == 1)
    unknowns, rng, checked = [parameter, *(s for s in model.states if s != unit)], np.random.default_rng(1), 0
    while checked < 4:
        values = drawn(model, rng)
        values[parameter] = direction.critical.subs(values)
        if values[parameter] <= 0 or abs(result.analysis.R0.subs(values).n(30) - 1) > 1e-20:
            continue
        s, fixed = sp.Rational(1, 10**15), {p: v for p, v in values.items() if p != parameter}
        guess = [values[parameter], *((start[x] + s * direction.right[x]).subs(values) for x in unknowns[1:])]
        with mp.workdps(70):
            equations = [e.subs(fixed).subs(unit, s) / s for e in at_rest(model)]
            found = sp.nsolve(equations, unknowns, [g.n(70) for g in guess], prec=60)[0]
        slope = float((found - values[parameter].n(60)) / s)
        assert slope == pytest.approx(float((-direction.a / (2 * direction.b)).subs(values)), rel=1e-6)
        below = result.analysis.R0.subs(fixed).subs(parameter, found).n(50) < 1
        assert bool(result.backward.subs(values)) == bool(below)
        checked += 1


def endemic_count(model, values):
    rest = sp.lambdify([model.states], [e.subs(values) for e in at_rest(model)])
    infected, found, rng = [model.states.index(s) for s in model.infected], set(), np.random.default_rng(0)

    def per_head(logs):
        x = np.exp(np.clip(logs, -40, 40))
        return np.array(rest(x)) / x

    for _ in range(150):
        logs, _, status, _ = fsolve(per_head, rng.uniform(-9, 3, len(model.states)), full_output=True, xtol=1e-13)
        if status == 1 and abs(per_head(logs)).max() < 1e-9 and logs[infected].min() > -20:
            found.add(round(logs[infected[0]], 3))
    return len(found)


@pytest.mark.parametrize("name", ["sis_vaccine", "tb_reinfection", "saturated_treatment_map"])
def test_just_below_the_threshold_there_are_two_endemic_points_or_none(name):
    model, result = derived(name)
    (direction,) = result.directions
    example, parameter = dict(direction.backward_at), direction.parameter
    assert result.analysis.R0.subs(example) == 1
    assert result.backward.subs(example)
    assert endemic_count(model, example | {parameter: example[parameter] * 0.9999}) == 2
    rng = np.random.default_rng(2)
    draws = (drawn(model, rng) for _ in range(99))
    on_threshold = (values | {parameter: direction.critical.subs(values)} for values in draws)
    forward = next(values for values in on_threshold if not result.backward.subs(values))
    assert endemic_count(model, forward | {parameter: forward[parameter] * 0.9999}) == 0
    assert endemic_count(model, forward | {parameter: forward[parameter] * 1.01}) == 1


@pytest.mark.parametrize("name", ["seir", "seirs", "two_strains", "two_patches"])
def test_these_cannot_be_backward(name):
    result = derived(name)[1]
    assert result.backward == sp.false
    assert all(direction.method for direction in result.directions)
    assert json.loads(result.report("json"))["backward"] == "false"


def test_the_vaccine_model_has_the_known_condition():
    """The sign of the middle coefficient of the endemic quadratic, worked out by hand at R0 = 1."""
    model, result = derived("sis_vaccine")
    mu, c, phi, theta, sigma = map(model.symbol, ("mu", "c", "phi", "theta", "sigma"))
    gap = sigma * (1 - sigma) * (mu + c) * phi - (mu + theta + sigma * phi) ** 2
    ours = result.backward.gts - result.backward.lts
    rng = np.random.default_rng(3)
    assert all(sp.sign(ours.xreplace(v)) == sp.sign(gap.xreplace(v)) for v in (drawn(model, rng) for _ in range(200)))


def test_the_endemic_points_end_at_the_turning_point():
    model, result = derived("sis_vaccine")
    beta, turning = model.symbol("beta"), result.turning_point
    values = dict(model.values) | {model.symbol("N"): 1}
    gap = (result.analysis.R0 - turning.threshold).subs({p: v for p, v in values.items() if p != beta})
    assert brentq(sp.lambdify(beta, gap), 2, 4) == pytest.approx(turning.value)
    assert [endemic_count(model, values | {beta: turning.value * k}) for k in (0.999, 1.001)] == [0, 2]


def test_of_two_strains_the_one_at_its_threshold_decides():
    model, result = derived("two_strains_one_backward")

    def backward(**values):
        return bool(result.backward.subs({model.symbol(k): sp.S(v) for k, v in values.items()}))

    # With A = d = g = k = 1 the first strain's branch is beta = (1 + beta*I*(1 + v*I))/(1 + v*I): backward for v > 1.
    common = {"A": 1, "d": 1, "g": 1, "k": 1}
    assert backward(beta=1, delta="1/2", v=2, **common)
    assert not backward(beta=1, delta="1/2", v="1/2", **common)
    assert not backward(beta="1/2", delta=1, v=2, **common)


@pytest.mark.parametrize(("incidence", "expected"), [("1/(1 + I^2)", False), ("(1 + I^2)", True)])
def test_the_cubic_term_decides_where_a_is_zero(incidence, expected):
    gain = f"beta*I*{incidence}"
    model = symepi.loads(f'infected = ["I"]\nnew_infections = {{ I = "{gain}" }}\nequations = "dI/dt = {gain} - g*I"')
    result = symepi.bifurcations(model)
    assert (result.directions[0].a, result.backward) == (0, expected)


def test_a_closed_epidemic_has_no_branch():
    result = derived("sir_closed")[1]
    assert (result.backward, result.directions) == (sp.false, ())
    assert "no backward branch" in str(result)


def test_an_R0_that_is_a_number_has_no_direction():
    result = symepi.bifurcations(symepi.loads('infected = ["I"]\nequations = "dI/dt = 3*I*(1 - I) - I"'))
    assert (result.backward, result.directions, result.unfinished) == (None, (), ())


def test_results_are_in_the_callers_symbols():
    S, I, A, beta, d, v = sp.symbols("S I A beta d v", positive=True)
    model = symepi.Model.ode(
        {S: A - d * S - beta * S * I * (1 + v * I), I: beta * S * I * (1 + v * I) - d * I}, infected=[I]
    )
    result = symepi.bifurcations(model)
    assert sp.simplify((result.backward.gts - result.backward.lts) / (A * v - d)).is_positive
    assert result.directions[0].parameter is beta
