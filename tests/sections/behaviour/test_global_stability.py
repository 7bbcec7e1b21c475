"""Theorems on global stability, against derivatives at random states and against simulated orbits."""

import random

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import eigvals

import symepi

pytestmark = pytest.mark.slow

SIR = "dS/dt = A - mu*S - beta*S*I; dI/dt = beta*S*I - (mu + gamma)*I"
MODELS = {
    "two groups": (
        "dS/dt = A - (b11*I + b12*J)*S - mu*S; dI/dt = (b11*I + b12*J)*S - g1*I;"
        "dU/dt = B - (b21*I + b22*J)*U - nu*U; dJ/dt = (b21*I + b22*J)*U - g2*J",
        ["I", "J"],
    ),
    "relapse": (
        "dS/dt = A - mu*S - beta*S*I; dI/dt = beta*S*I - (mu + g)*I + w*L; dL/dt = g*I - (mu + w)*L",
        ["I", "L"],
    ),
    "leaky vaccine": (
        "dS/dt = A - (mu + v)*S - beta*S*I + w*V; dV/dt = v*S - (mu + w)*V - b*V*I; dI/dt = (beta*S + b*V)*I - k*I",
        ["I"],
    ),
    "saturated SEI": (
        "dS/dt = A - mu*S - b*S*I/(1 + a*I); dE/dt = b*S*I/(1 + a*I) - k*E; dI/dt = s*E - g*I",
        ["E", "I"],
    ),
    "SIRS with deaths": (
        "dS/dt = A - mu*S - beta*S*I + w*R; dI/dt = beta*S*I - (mu + a + g)*I; dR/dt = g*I - (mu + w)*R",
        ["I"],
    ),
    "SIS with deaths": ("dS/dt = A - b*S*I/(S + I) - mu*S + g*I; dI/dt = b*S*I/(S + I) - (g + a + mu)*I", ["I"]),
    "logistic SIS": ("dS/dt = r*S*(1 - S/K) - b*S*I + g*I; dI/dt = b*S*I - (g + d)*I", ["I"]),
    "logistic SI": ("dS/dt = r*S*(1 - (S + I)/K) - b*S*I; dI/dt = b*S*I - c*I", ["I"]),
}
# What the literature proves for all values: the threshold of the disease-free point, and the endemic point's method.
KNOWN = {
    "sir": ("<=", "Volterra"),
    "seir": ("<=", "Volterra"),
    "virus": ("<=", "Volterra"),
    "cholera": ("<=", "Volterra"),
    "dengue": ("<=", "Volterra"),
    "ross_macdonald": ("<=", "Volterra"),
    "das_hsieh": ("<=", "Dulac"),
    "seirs": ("<=", ""),
    "two_strains": ("<=", ""),
    "poisson_sis_map": ("<=", ""),
    "two groups": ("<=", "Volterra"),
    "relapse": ("<=", "Volterra"),
    "leaky vaccine": ("<=", "Volterra"),
    "saturated SEI": ("<=", "Volterra"),
    "SIRS with deaths": ("<=", "quadratic"),
    "SIS with deaths": ("<=", "Dulac"),
    "logistic SIS": ("<", "Dulac"),
    "logistic SI": ("<", "Volterra"),
}


def model_named(numerics, name):
    return numerics(MODELS[name][0], infected=MODELS[name][1]) if name in MODELS else numerics(name)


def short(result, which):
    """A theorem as the report has it, with R0 by name."""
    return getattr(result.analysis.derivation.sections["global"], which)


def check_theorem(n, result, theorem, draws=3):
    """Orbits from far apart end at one point of the right kind, and the derivative is the true one and has its sign."""
    R0, infected = n.function(result.analysis.R0), [s in n.model.infected for s in n.states]
    clear = sp.Or(result.analysis.R0 < 0.8, result.analysis.R0 > 1.25, evaluate=False)
    for p in n.draws(sp.And(theorem.condition, clear), draws):
        ends = [n.orbit(p, x, 4000)[-1] for x in n.inside(p, theorem.start, 3)]
        point = n.polished(p, ends[0])
        assert np.allclose(ends, point, rtol=2e-2, atol=1e-4), (p, R0(p))
        assert (point[infected] > 1e-9).all() if theorem.equilibrium == "endemic" else (point[infected] < 1e-9).all()
        if theorem.function is not None:
            check_derivative(n, theorem, p, point)


def check_derivative(n, theorem, p, point):
    stars = [theorem.stars.get(s, sp.Dummy()) for s in n.states]
    function, claimed = (n.function(formula, stars) for formula in (theorem.function, theorem.derivative))
    gradient = n.function([theorem.function.diff(s) for s in n.states], stars)
    for x in n.inside(p, theorem.limit_set, 20):
        value = claimed(p, x, point)
        assert value <= 1e-9
        if theorem.method == "Dulac":
            assert function(p, x, point) > 0 > value
            if len(n.states) == 2:
                true = gradient(p, x, point) @ n.rhs(p, x) + function(p, x, point) * np.trace(n.jacobian(p, x))
                assert value == pytest.approx(true)
            continue
        assert function(p, x, point) > 0
        step = function(p, n.rhs(p, x), point) - function(p, x, point) if n.model.kind == "map" else None
        assert value == pytest.approx(gradient(p, x, point) @ n.rhs(p, x) if step is None else step, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", KNOWN)
def test_known_theorems_come_out_and_hold(numerics, name):
    n, (operator, method) = model_named(numerics, name), KNOWN[name]
    result, R0 = symepi.global_stability(n.model, budget=90), sp.Symbol("R0")
    assert short(result, "disease_free").condition == sp.Rel(R0, 1, operator)
    check_theorem(n, result, result.disease_free)
    if method:
        assert (result.endemic.method, short(result, "endemic").condition) == (method, R0 > 1)
    if result.endemic.established:
        check_theorem(n, result, result.endemic)


@pytest.mark.parametrize("name", ["sis_vaccine", "tb_reinfection", "capped_treatment"])
def test_backward_bifurcations_are_outside_the_theorem(numerics, name):
    n = numerics(name)
    result = symepi.global_stability(n.model, budget=60)
    theorem = result.disease_free
    assert short(result, "disease_free").condition not in (sp.Symbol("R0") < 1, sp.Symbol("R0") <= 1)
    assert theorem.established or "not established" in result.report()
    if theorem.established:
        assert not theorem.fails_at or theorem.condition.xreplace(dict(theorem.fails_at)) == sp.false
        check_theorem(n, result, theorem, draws=6)


def test_a_bistable_vaccine_model_is_not_covered(numerics):
    n = numerics("sis_vaccine")
    result = symepi.global_stability(n.model, budget=60)
    covered, infected = n.function(result.disease_free.condition), n.states.index(n.model.infected[0])
    below, lasting = sp.And(result.analysis.R0 > 0.9, result.analysis.R0 < 0.99), []
    for p in n.draws(below, 150, spread=4):
        x = max(n.inside(p, result.disease_free.start, 30), key=lambda x: x[infected])
        lasting += [p] * int(n.orbit(p, x, 1e6)[-1, infected] > 1e-3 * x.sum())
        if len(lasting) == 2:
            break
    assert lasting
    assert not any(map(covered, lasting))


@pytest.mark.parametrize(
    ("equations", "infected", "which"),
    [
        # Each is known to have cycles or two attractors on part of the side of the threshold in question.
        ("dS/dt = r*S*(1 - S/K) - b*S*I; dE/dt = b*S*I - k*E; dI/dt = s*E - g*I", ["E", "I"], "endemic"),
        ("dS/dt = r*S*(1 - S/K) - b*S*I/(1 + a*S); dI/dt = b*S*I/(1 + a*S) - g*I", ["I"], "endemic"),
        ("dS/dt = A - m*S - b*S*I*(1 + a*I); dI/dt = b*S*I*(1 + a*I) - (m + g)*I", ["I"], "endemic"),
        ("dS/dt = A - m*S - b*S*I*(1 + a*I); dI/dt = b*S*I*(1 + a*I) - (m + g)*I", ["I"], "disease_free"),
        ("dS/dt = A - m*S - b*S*I; dI/dt = b*S*I - m*I - c*I/(1 + a*I)", ["I"], "disease_free"),
        ("dS/dt = r*S*(S - a)*(1 - S) - b*S*I; dI/dt = b*S*I - g*I", ["I"], "disease_free"),
        ("S[n+1] = S*exp(r - S - I); I[n+1] = b*S*I/(1 + S + I)", ["I"], "disease_free"),
    ],
)
def test_no_unconditional_theorem_where_none_is_true(numerics, equations, infected, which):
    n = numerics(equations, infected=infected)
    result, R0 = symepi.global_stability(n.model, budget=40), sp.Symbol("R0")
    assert short(result, which).condition not in (R0 < 1, R0 <= 1, R0 > 1, sp.true)
    if getattr(result, which).established:
        check_theorem(n, result, getattr(result, which), draws=8)


def random_model(seed):
    """An SEIR model with a few of the ingredients that papers add."""
    rng = random.Random(seed)
    latent = rng.random() < 0.5
    force = rng.choice(
        ["b*I", "b*I/(1 + a*I)", "b*I/(S + I + R" + " + E" * latent + ")", "b*I/(1 + a*S)", "b*I/(1 + a*I^2)"]
    )
    first, states = "E" if latent else "I", ["S", *"E" * latent, "I", "R"]
    flows = [("S", first, f"S*{force}"), ("I", "R", "g*I"), *[("E", "I", "k*E")] * latent]
    extras = [("R", "S", "w*R"), ("I", "S", "c*I"), ("S", "R", "v*S"), ("I", "", "d*I"), ("R", first, f"q*R*{force}")]
    extras += [
        ("I", "R", "u*I/(1 + I)"),
        ("", "I", "f*m*I"),
        ("E", "I", f"e*E*{force}") if latent else ("R", "", "e*R"),
    ]
    flows += [*rng.sample(extras, rng.randrange(3)), ("", "S", rng.choice(["A", "A", "A", "r*S*(1 - S)"]))]
    flows += [(state, "", f"m*{state}") for state in states]
    rates = {
        s: "".join(f" {'+' if s == to else '-'} {rate}" for at, to, rate in flows if s in (at, to)) for s in states
    }
    return ";".join(f"d{state}/dt = 0{rate}" for state, rate in rates.items()), [*"E" * latent, "I"]


@pytest.mark.parametrize("seed", range(4))
def test_theorems_on_random_models_hold(numerics, seed):
    equations, infected = random_model(seed)
    n = numerics(equations, infected=infected)
    result = symepi.global_stability(n.model, budget=15)
    for theorem in (result.disease_free, result.endemic):
        assert theorem.established or theorem.reason
        if theorem.established:
            check_theorem(n, result, theorem, draws=2)


def test_a_continuum_attracts_nothing_globally(numerics):
    result = symepi.global_stability(numerics("sir_closed").model)
    assert not result.disease_free.established
    assert "continuum" in result.disease_free.reason


def test_dulac_excludes_the_cycles_of_rosenzweig_macarthur_only_below_its_hopf_point(numerics):
    n = numerics("dN/dt = r*N*(1 - N/K) - a*N*P/(1 + a*h*N); dP/dt = e*a*N*P/(1 + a*h*N) - m*P")
    result, (a, h, K) = symepi.global_stability(n.model), sp.symbols("a h K")
    assert not result.endemic.established
    assert result.no_cycles.condition == (a * h * K <= 1)  # the prey's nullcline then has no hump


def test_competition_free_lotka_volterra_is_globally_stable(numerics):
    n = numerics("dx/dt = x*(r - a*x - b*y); dy/dt = y*(c*x - m)")
    theorem = symepi.global_stability(n.model).endemic
    for p in n.draws(theorem.condition, 3):
        values = dict(zip(map(str, n.parameters), p, strict=True))
        x = values["m"] / values["c"]
        check_derivative(n, theorem, p, [x, (values["r"] - values["a"] * x) / values["b"]])


def test_neutral_cycles_are_not_called_stable(numerics):
    assert not symepi.global_stability(numerics("dx/dt = x*(r - b*y); dy/dt = y*(c*x - m)").model).endemic.established


def noisy(incidence):
    return (
        f"dS = (A - mu*S - {incidence})*dt + s1*(S - endemic(S))*dW1;"
        f"dI = ({incidence} - k*I)*dt + s2*(I - endemic(I))*dW2"
    )


@pytest.mark.parametrize("incidence", ["b*S*I/(1 + a1*S + a2*I)", "b*S*I"])
def test_noise_bounds_make_the_second_moments_decay(numerics, incidence):
    n = numerics(noisy(incidence), infected=["I"])
    result = symepi.global_stability(n.model, budget=60)
    (bounds,), endemic = result.noise, result.analysis.equilibrium("endemic")
    point, sufficient = n.function([endemic.point[s] for s in n.states]), n.function(bounds.sufficient)
    u, (form,), covered = list(bounds.deviations.values()), bounds.forms, 0
    P, generator = n.function(sp.hessian(form.function, u).tolist()), n.function(form.generator, u)
    for p in n.draws(endemic.feasible, 300):
        x, eye = point(p), np.eye(2)
        J, sizes = n.jacobian(p, x), dict(zip(map(str, n.parameters), p, strict=True))
        G = [np.diag([sizes["s1"], 0]), np.diag([0, sizes["s2"]])]
        d, weights = n.rng.normal(size=2), np.array(P(p, x))
        assert generator(p, x, d) == pytest.approx(d @ weights @ J @ d + sum(d @ g @ weights @ g @ d for g in G) / 2)
        if sufficient(p, x):
            covered += 1
            assert eigvals(np.kron(J, eye) + np.kron(eye, J) + sum(np.kron(g, g) for g in G)).real.max() < 0
    assert covered > 10


def test_the_noise_bounds_of_das_and_hsieh(numerics):
    n = numerics(noisy("b*S*I/(1 + a1*S + a2*I)"), infected=["I"])
    result = symepi.global_stability(n.model, budget=60)
    S, I, b, a1, a2, mu, k, s1, s2 = sp.symbols("S I b a1 a2 mu k s1 s2")
    D, point = 1 + a1 * S + a2 * I, dict(result.analysis.equilibrium("endemic").point)
    printed = {s1**2: 2 * (mu + b * I * (1 + a2 * I) / D**2), s2**2: 2 * a2 * I * k / D}
    found = {bound.lts: bound.gts for bound in result.noise[0].sufficient.args}
    assert found.keys() == printed.keys()
    gaps = n.function([(found[noise] / printed[noise]).xreplace(point) for noise in printed])
    assert np.allclose([gaps(p) for p in n.draws(sp.true, 10)], 1)


def test_results_are_in_the_callers_symbols():
    S, I, A, beta, mu = sp.symbols("S I A beta mu", positive=True)
    model = symepi.Model.ode({S: A - beta * S * I - mu * S, I: beta * S * I - 2 * mu * I}, infected=[I])
    theorem = symepi.global_stability(model).disease_free
    assert theorem.function == I
    assert sp.simplify(theorem.derivative - (beta * S - 2 * mu) * I) == 0
