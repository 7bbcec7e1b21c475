"""Transforms, held against hand derivations and against the original equations at random points."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symepi import InputError, Model, loads, transforms
from symepi.model import endemic

S, I, R, N, A, K, a, b, g, h, m, r, t, w, x, y, sigma = sp.symbols("S I R N A K a b g h m r t w x y sigma")
SIR = Model.ode({S: A - b * S * I - m * S, I: b * S * I - (g + m) * I, R: g * I - m * R}, infected=[I])
SIRS = Model.ode(
    {S: w * R - b * S * I / N, I: b * S * I / N - g * I, R: g * I - w * R}, infected=[I], totals={S + I + R: N}
)
LOGISTIC = Model.ode(
    {S: r * S * (1 - S / K) - b * S * I, I: b * S * I - (g + m) * I},
    infected=[I],
    values={r: 2, K: 10, b: 1, g: 3, m: 1},
    initial={S: 5, I: 1},
)


def same(found, expected):
    return all(sp.simplify(one - other) == 0 for one, other in zip(found, expected, strict=True))


def test_euler_turns_time_into_steps():
    model = transforms.euler(Model.ode({x: sp.cos(t) - a * x}, events={2: {a: 0}}), 0.5)
    assert same(model.rhs, [x + (sp.cos(t / 2) - a * x) / 2])
    assert (model.kind, model.events[0].time) == ("map", 4)


def test_the_mickens_scheme_of_sir_is_the_usual_one():
    s = (S + h * A) / (1 + h * (m + b * I))
    i = (I + h * b * s * I) / (1 + h * (m + g))
    assert same(transforms.mickens(SIR).rhs, [s, i, (R + h * g * i) / (1 + h * m)])


STATES = sp.symbols("S I R V")
positive = st.fractions(sp.Rational(1, 100), 100, max_denominator=100)
links = st.tuples(st.permutations(STATES), st.sampled_from([1, I, 1 / (1 + S)]), positive)


@settings(max_examples=25)
@given(st.lists(links, min_size=1, max_size=7), st.lists(positive, min_size=5, max_size=5))
@pytest.mark.slow
def test_the_mickens_scheme_is_positive_conservative_and_consistent(links, numbers):
    ode = Model.from_flows([(ends[0], ends[1], rate * ends[0] * factor) for ends, factor, rate in links])
    point = {symbol: sp.Rational(value) for symbol, value in zip((*STATES, h), numbers, strict=True)}
    scheme = transforms.mickens(ode)
    following = [formula.xreplace(point) for formula in scheme.rhs]
    assert min(following) > 0
    assert sum(following) == sum(point[state] for state in ode.states)
    point[h] = sp.Rational(1, 10**20)
    slopes = [float(((f - state) / h).xreplace(point)) for state, f in zip(ode.states, scheme.rhs, strict=True)]
    assert slopes == pytest.approx([float(f.xreplace(point)) for f in ode.rhs], abs=1e-6)


def test_the_mickens_scheme_keeps_the_endemic_point_of_a_cycle():
    infected = w * N * (1 - g / b) / (g + w)
    point = {S: g * N / b, I: infected, R: g * infected / w}
    scheme = transforms.mickens(SIRS)
    assert same([formula.xreplace(point) for formula in scheme.rhs], point.values())
    assert scheme.totals == SIRS.totals


def test_a_capped_loss_is_defined_at_zero():
    (formula,) = transforms.mickens(loads("x' = 1 - min(x, 2)"), 1).rhs
    assert (formula.subs(x, 0), formula.subs(x, 4)) == (1, sp.Rational(10, 3))


def test_removing_a_total():
    model = transforms.remove_total(SIRS.with_values(initial={S: 9, I: 1, R: 0}))
    assert same(model.rhs, [w * (N - S - I) - b * S * I / N, b * S * I / N - g * I])
    assert (model.totals, model.outputs, model.values[N]) == ((), (R,), 10)


def test_a_defined_sum_names_the_total():
    model = transforms.remove_total(loads("S -> I: b*S*I/N\nI -> S: g*I\nN = S + I"))
    assert same(model.rhs, [b * (N - I) * I / N - g * I])


def test_rescaling_by_symmetry():
    model = transforms.rescale(LOGISTIC, units=[K, r])
    assert same(model.rhs, [S * (1 - S) - b * S * I, b * S * I - (g + m) * I])
    assert dict(model.values) == {b: 5, g: sp.Rational(3, 2), m: sp.Rational(1, 2)}
    assert model.initial[S] == sp.Rational(1, 2)


def test_predator_and_prey_keep_three_of_six_parameters():
    text = "N' = r*N*(1 - N/K) - a*N*P/(1 + a*h*N)\nP' = e*a*N*P/(1 + a*h*N) - m*P"
    assert len(transforms.rescale(loads(text)).parameters) == 3


def test_noise_scales_with_the_root_of_time():
    model = Model.sde({x: -a * x}, {x: sigma * x}, values={a: 4, sigma: 1})
    assert transforms.rescale(model, units=[a]).values[sigma] == sp.Rational(1, 2)
    assert transforms.rescale(model, {"t": a * t}).diffusion[0] == sigma * x / sp.sqrt(a)


def test_rescaling_by_substitution():
    model = transforms.rescale(LOGISTIC, {x: S / K, y: I / K, "tau": r * t, b: b * K / r, a: (g + m) / r})
    assert same(model.rhs, [x * (1 - x) - b * x * y, b * x * y - a * y])
    assert (model.infected, dict(model.values), model.initial[y]) == ((y,), {a: 2, b: 5}, sp.Rational(1, 10))


def test_a_substitution_keeps_what_the_old_signs_imply():
    model = transforms.rescale(Model.ode({x: g - (g + m) * x}), {a: g + m, b: g})
    (condition,) = model.assume
    assert (condition.subs({a: 2, b: 1}), condition.subs({a: 1, b: 2})) == (True, False)


def test_noise_around_an_equilibrium():
    sigma1, sigma2, sigma3 = sp.symbols("sigma1:4")
    assert transforms.noise_around(SIR).diffusion[1, 1] == sigma2 * (I - endemic(I))
    assert transforms.noise_around(SIR, {S: A / m}).diffusion == sp.diag(sigma1 * (S - A / m), sigma2 * I, sigma3 * R)
    assert "no longer conserved" in transforms.noise_around(SIRS).remarks[0]


def test_noise_on_a_parameter_keeps_the_callers_symbols():
    rate = sp.Symbol("b", positive=True)
    model = transforms.noise_on(Model.ode({I: rate * I * (N - I) - g * I}), "b")
    assert (model.diffusion.tolist(), rate in model.parameters) == ([[sigma * I * (N - I)]], True)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: transforms.euler(transforms.euler(SIR)), "this one is map"),
        (lambda: transforms.euler(SIR, "b"), "has the name b"),
        (lambda: transforms.euler(SIR, -1), "above 0"),
        (lambda: transforms.mickens(Model.ode({x: -a})), "even when it is 0"),
        (lambda: transforms.remove_total(SIR), "not conserved"),
        (lambda: transforms.remove_total(SIRS, I), "infected"),
        (lambda: transforms.noise_on(SIRS, N), "linear"),
        (lambda: transforms.noise_around(SIR, {S: A}), "not an equilibrium"),
        (lambda: transforms.rescale(SIR, units=[g, m]), "no scaling"),
        (lambda: transforms.rescale(SIR, {x: S + I}), "not one state"),
        (lambda: transforms.rescale(SIR, {g: b / m}), "old g remains"),
    ],
)
def test_what_cannot_be_done_is_refused(attempt, words):
    with pytest.raises(InputError, match=words) as caught:
        attempt()
    assert caught.value.code == "cannot-transform"


def test_a_scheme_with_many_cycles_stays_positive_and_keeps_the_equilibrium():
    states = sp.symbols("x0:7")
    scheme = transforms.mickens(Model.from_flows([(u, v, a * u) for u in states for v in states if u != v]), 10)
    assert {formula.xreplace({a: 3, **dict.fromkeys(states, 2)}) for formula in scheme.rhs} == {2}
    assert min(formula.xreplace({a: 3, **dict.fromkeys(states, 0), states[0]: 1}) for formula in scheme.rhs) > 0
    assert "a step late" in scheme.remarks[0]


def test_births_that_the_infected_lower_stay_births():
    scheme = transforms.mickens(Model.ode({S: b * (1 - g * I) - m * S, I: b * g * I}))
    assert same(scheme.rhs, [(S + h * b * (1 - g * I)) / (1 + h * m), I + h * b * g * I])
    assert "as long as" in scheme.remarks[0]
