"""Generated code against sympy, on random expressions."""

import random

import numpy as np
import pytest
import sympy as sp

from symepi import Model
from symepi.codegen import generate

x, y, z, a, b, t = sp.symbols("x y z a b t", real=True)
STATES, POINT = (x, y, z), {x: 0.71, y: 1.33, z: 0.47, a: 0.93, b: 1.71, t: 0.37}
SMOOTH = [
    lambda u, v: u + v,
    lambda u, v: u - 2 * v,
    lambda u, v: u * v,
    lambda u, v: -u * v / 7,
    lambda u, v: u * (1 - u / b) + a * u * v,
    lambda u, v: a * x * u + b * x * v,
    lambda u, v: u / (1 + v**2),
    lambda u, v: u**3 / (x + y) ** 2,
    lambda u, v: u * sp.exp(-(v**2)),
    lambda u, v: sp.sin(u) - sp.cos(v),
    lambda u, v: sp.log(1 + u**2),
    lambda u, v: sp.sqrt(2 + u**2) - (1 + v**2) ** -a,
    lambda u, v: b ** sp.cos(u),
    lambda u, v: sp.Piecewise((u, a > b), (v, True)),
]
KINKED = [
    lambda u, v: sp.Min(u, v + sp.Rational(1, 9)),
    lambda u, v: sp.Max(u, v - sp.Rational(1, 11), z / 3),
    lambda u, v: sp.Abs(u - sp.Rational(5, 6)),
    lambda u, v: sp.Piecewise((u, (x > y) | (t < a)), (v, (x < b) & ~(z > a)), (1, True)),
    lambda u, v: sp.Piecewise((u, x > z * a * b), (v, True)),
]


def formula(rng, operations, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice([x, y, z, x, y, z, a, b, t, sp.Rational(rng.randint(1, 9), 4)])
    return rng.choice(operations)(formula(rng, operations, depth - 1), formula(rng, operations, depth - 1))


def formulas(seed, operations, depth=2, count=3):
    rng = random.Random(seed)
    return [formula(rng, operations, depth) for _ in range(count)]


def exact(expressions):
    digits = {symbol: sp.Float(value, 30) for symbol, value in POINT.items()}
    return np.array([float(sp.sympify(e).xreplace(digits)) for e in expressions])


def slopes(rates, variables):
    """Central differences in 30 digits."""
    h = sp.Float("1e-10", 30)
    return np.array([exact([(f.subs(v, v + h) - f.subs(v, v - h)) / (2 * h) for v in variables]) for f in rates])


def arguments(module):
    return POINT[t], [POINT[s] for s in STATES], [POINT[sp.Symbol(name, real=True)] for name in module.PARAMETERS]


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_rates_and_jacobian_agree_with_sympy(standalone, seed):
    rates = formulas(seed, SMOOTH + KINKED)
    module = standalone(Model.ode(dict(zip(STATES, rates, strict=True))))
    now, state, p = arguments(module)
    c, wanted = module._constants(now, state, p), slopes(rates, [*STATES, t])
    np.testing.assert_allclose(module.rhs.py_func(now, state, p), exact(rates), rtol=1e-11, atol=1e-13)
    np.testing.assert_allclose(module._field(now, state, c), exact(rates), rtol=1e-11, atol=1e-13)
    np.testing.assert_allclose(module.jacobian.py_func(now, state, p), wanted[:, :3], rtol=1e-9, atol=1e-11)
    c += [0.0] * module._SWITCHES
    for j in range(module._SWITCHES):
        c[-1 - j] = np.sign(module._gaps(now, state, c)[j])
    np.testing.assert_allclose(module._rates(now, state, c), exact(rates), rtol=1e-11, atol=1e-13)
    found = module._derivatives(now, state, c)
    np.testing.assert_allclose([[found.get((i, j), 0) for j in range(4)] for i in range(3)], wanted, 1e-9, 1e-11)


def assert_series_satisfy(module, rates, point):
    """On a small circle in complex time, the series' derivative must be sympy's rate at the series' value."""
    now, state = point[t], [point[s] for s in rates]
    p = [point[sp.Symbol(name, real=True)] for name in module.PARAMETERS]
    series = [
        np.polynomial.Polynomial(np.array(c, float))
        for c in module._series(now, state, module._constants(now, state, p), 24)
    ]
    radius = 0.2 / max(1, *(abs(s.coef[k]) ** (1 / k) for s in series for k in range(1, 25)))
    for s in radius * np.exp(2j * np.pi * np.arange(3) / 3):
        at = point | {t: now + s} | {v: own(s) for v, own in zip(rates, series, strict=True)}
        wanted = [complex(sp.sympify(f).xreplace({k: sp.sympify(v) for k, v in at.items()})) for f in rates.values()]
        np.testing.assert_allclose([own.deriv()(s) for own in series], wanted, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_taylor_series_satisfy_the_equations(standalone, seed):
    rates = dict(zip(STATES, formulas(100 + seed, SMOOTH), strict=True))
    assert_series_satisfy(standalone(Model.ode(rates)), rates, POINT)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_a_population_size_may_follow_its_own_rate(standalone, seed):
    """A chain of compartments under standard incidence, with any mix of births, deaths, weights and an offset."""
    rng, chain = random.Random(seed), sp.symbols("u:7", real=True)
    size = sum(chain) + rng.choice([0, 0, 0, 0, 1, a, chain[-1], -chain[-1]])
    flows = [rng.choice([0, a, b * size]), a * chain[0] * chain[2] / size, *(u / 3 for u in chain[1:-1]), 0]
    death, ill = rng.choice([0, b, b]), rng.sample(chain, rng.randint(0, 2))
    rates = {u: flows[i] - flows[i + 1] - (death + a / 5 * ill.count(u)) * u for i, u in enumerate(chain)}
    assert_series_satisfy(standalone(Model.ode(rates)), rates, POINT | {u: rng.uniform(0.2, 1) for u in chain})


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.exhaustive
def test_machine_code_agrees_with_sympy(standalone, seed):
    """Many formulas at once, as one step of a map, both in lanes and through numba's scalar code."""
    rates = [f.subs(t, z) for f in formulas(200 + seed, SMOOTH + KINKED, 3, 14)]
    rates += [(x - y) ** 3, sp.Piecewise((1, sp.Eq(x, y)), (a, sp.Ne(x, z)), (2, True))]
    results = sp.symbols(f"r:{len(rates)}")
    module = standalone(Model.map({x: x, y: y, z: z, **dict(zip(results, rates, strict=True))}))
    _, state, p = arguments(module)
    start = np.array(state + [0.0] * len(rates))
    run = module.simulate(
        1, 2, dict(zip(module.PARAMETERS, p, strict=True)), dict(zip(module.STATES, start, strict=True))
    )
    np.testing.assert_allclose(run.x[3:, 1], exact(rates), rtol=1e-11, atol=1e-13)
    np.testing.assert_allclose(module.step(0, start, np.array(p))[3:], exact(rates), rtol=1e-11, atol=1e-13)


@pytest.mark.slow
def test_elementary_functions_in_lanes_match_numpy_over_the_whole_range(standalone):
    u, v = sp.symbols("u v")
    functions = {sp.exp(u): np.exp, sp.log(u): np.log, sp.sin(v): np.sin, sp.cos(v): np.cos}
    module = standalone(Model.map({u: u, v: v, **dict(zip(sp.symbols("r:5"), [*functions, u**v], strict=True))}))
    rng = np.random.default_rng(0)
    edges = [0, 1, -1, -2, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 709.7, 710, -745, -800, 1 + 1e-15]
    us = np.concatenate([edges, rng.uniform(-700, 700, 2000), np.exp(rng.uniform(-700, 700, 2000))])
    vs = np.concatenate([[0, 2, 3, 0.5], rng.uniform(-3, 3, 2010), rng.uniform(-1e6, 1e6, 2000)])
    found = module.simulate(1, 1, {}, {"u": us, "v": vs} | dict.fromkeys(module.STATES[2:], 0)).x[2:, :, 0]
    with np.errstate(all="ignore"):
        for (call, function), values in zip(functions.items(), found, strict=False):
            np.testing.assert_allclose(values, function(us if call.has(u) else vs), rtol=1e-15, atol=1e-300)
        sound = np.abs(vs) <= 3
        sound[5] = False  # a fractional power of -inf is a convention
        np.testing.assert_allclose(found[4, sound], np.power(us, vs)[sound], rtol=1e-13)


def test_a_quotient_in_a_condition_is_exact(standalone):
    """49*(1/49) is below 1."""
    module = standalone(Model.map({s: sp.Piecewise((1, (t + 1) / d >= 1), (0, True)) for s, d in ((x, 49), (y, a))}))
    run = module.simulate(49, 50, {"a": 49}, {"x": 0, "y": 0})
    assert run.x[:, -2:].tolist() == [[0, 1], [0, 1]]


def test_products_are_shared_and_merged():
    S, E, I, A, R, beta, eta, g = sp.symbols("S E I A R beta eta g")
    N = S + E + I + A + R
    new = beta * S * I / N + beta * eta * S * A / N
    text = generate(Model.ode({S: -new, E: new - 2 * g * E, I: g * (E - I), A: g * (E - A), R: g * (I + A)}))
    body = text[text.index("def _series") : text.index("# ---- Lanes")]
    assert (body.count("_product("), body.count("_quotient("), body.count("0.0 if k else")) == (1, 1, 1)
