"""Declaring a model from Python."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from symepi import InputError, Model
from symepi.model import Total, endemic

S, I, R, N, A, beta, gamma, mu, sigma, t = sp.symbols("S I R N A beta gamma mu sigma t")
SIS = {S: gamma * I - beta * S * I, I: beta * S * I - gamma * I}


def test_a_symbol_and_its_name_are_the_same_key():
    by_name = Model.ode({"S": SIS[S], "I": SIS[I]}, infected="I", values={"beta": "1/2"}, initial={"S": "N"})
    assert by_name == Model.ode(SIS, infected=[I], values={beta: 0.5}, initial={S: N})
    assert by_name.values["beta"] == by_name.values[beta] == sp.Rational(1, 2)
    assert pickle.loads(pickle.dumps(by_name)) == by_name


@pytest.mark.parametrize("tenth", [0.1, np.float64(0.1), np.float32(0.1), sp.Float(0.1), "0.1", Fraction(1, 10)])
def test_decimals_are_exact(tenth):
    model = Model.ode({S: 0.3 * beta * S}, values={beta: tenth})
    assert (model.rhs[0], model.values[beta]) == (3 * beta * S / 10, sp.Rational(1, 10))


def test_the_callers_symbols_are_kept_and_twins_are_one():
    x, rate = sp.symbols("x beta", positive=True)
    model = Model.ode({"x": rate * x - beta * x**2}, values={"beta": 1}).with_values({beta: 2}, {"x": 1})
    assert (model.rhs, dict(model.values), dict(model.initial)) == ((rate * x - rate * x**2,), {rate: 2}, {x: 1})
    assert any("all called beta" in remark for remark in model.remarks)
    assert model._plain().parameters == (beta,)


def test_functions_of_time_are_states():
    x = sp.Function("x")(t)
    assert Model.ode([sp.Eq(x.diff(t), -beta * x)]).equations == {sp.Symbol("x"): -beta * sp.Symbol("x")}


@pytest.mark.parametrize("totals", [sp.Eq(S + I, N), [sp.Eq(N, S + I)], {S + I: "N"}, [(S + I - N, 0)]])
def test_forms_of_totals(totals):
    assert Model.ode(SIS, totals=totals).totals == (Total(S + I, N),)


def test_a_total_may_be_conserved_only_on_its_plane_or_by_an_assumption():
    assert Model.ode({S: mu * N - mu * S, I: -mu * I}, totals={S + I: N}).totals
    assert Model.ode({S: mu * (N - S - 3 * I / 7), I: 0}, totals={S + 3 * I / 7: N}).totals
    assert Model.ode({S: A * I, I: -mu * I}, totals={S + I: N}, assume=sp.Eq(A, mu)).totals


@pytest.mark.parametrize(
    ("noise", "matrix"),
    [
        ({S: sigma, "I": 2}, [[sigma, 0], [0, 2]]),
        ([sigma, 2], [[sigma, 0], [0, 2]]),
        ([{S: -sigma, I: sigma}], [[-sigma], [sigma]]),
        (sp.Matrix([-sigma, sigma]), [[-sigma], [sigma]]),
        (np.array([[1, 2], [3, 4]]), [[1, 2], [3, 4]]),
        ({"B": {I: I - endemic(I)}}, [[0], [I - endemic(I)]]),
    ],
)
def test_forms_of_noise(noise, matrix):
    assert Model.sde(SIS, noise).diffusion.tolist() == matrix


def test_flows_of_each_kind():
    flows = [(None, S, A), (S, "I", beta * S * I), (I, None, mu * I)]
    assert Model.from_flows(flows, states=[I, S]).rhs == (beta * S * I - mu * I, A - beta * S * I)
    assert Model.from_flows(flows, "map").rhs == (S + A - beta * S * I, I + beta * S * I - mu * I)
    noise = Model.from_flows(flows, "sde").diffusion
    assert (noise * noise.T).expand().tolist() == [
        [A + beta * S * I, -beta * S * I],
        [-beta * S * I, beta * S * I + mu * I],
    ]


def test_definitions_are_substituted_in_the_options():
    k, force = sp.symbols("k lambda")
    options = {"assume": k < 1, "new_infections": {I: force * S}, "initial": {S: k}, "disease_free": {S: k}}
    model = Model.ode(
        {S: -force * S, I: force * S}, definitions={force: k * I, k: 2 * mu}, events={k: {S: k}}, **options
    )
    assert (model.assume, model.new_infections[I]) == ((2 * mu < 1,), 2 * mu * I * S)
    assert {model.initial[S], model.disease_free[S], model.events[0].time, model.events[0].changes[S]} == {2 * mu}


@pytest.mark.parametrize(
    ("equations", "options", "code", "words"),
    [
        ({}, {}, "no-equations", "no equations"),
        ({S: -beta * S * sp.I}, {}, "not-finite", "sympy's I"),
        ({sp.I: S}, {}, "not-a-name", "sympy.symbols"),
        ({sp.E: S}, {}, "not-a-name", "sympy.symbols"),
        ({S: sp.gamma}, {}, "not-a-formula", "the function gamma"),
        ({S: sp.gamma(S)}, {}, "unknown-function", "gamma"),
        ({S: sp.Function("f")(t)}, {}, "unknown-function", "f is not supported"),
        ({S: "-beta*S"}, {}, "not-a-formula", "symepi.loads"),
        ({S: sp.oo * S}, {}, "not-finite", "oo"),
        ({S: sp.Piecewise((1, t < 1))}, {}, "not-finite", "no value in some case"),
        ({S: 1, "S": 2}, {}, "duplicate", "twice"),
        ({S: sp.Dummy("a") - sp.Dummy("a")}, {}, "duplicate", "two different symbols"),
        ({S: sp.Symbol("a", negative=True)}, {}, "contradiction", "not to be positive"),
        ([1, 2], {}, "wrong-type", "pairs"),
        (SIS, {"infectd": [I]}, "unknown-key", "Did you mean infected"),
        (SIS, {"infected": [R]}, "unknown-name", "not a state"),
        (SIS, {"values": {beta: float("nan")}}, "not-finite", "finite"),
        (SIS, {"assume": [beta == gamma]}, "not-a-formula", "sympy.Eq"),
        (SIS, {"totals": {S + 2 * I: N}}, "not-conserved", "not conserved"),
        (SIS, {"new_infections": {S: beta}}, "unknown-name", "not an infected state"),
        (SIS, {"disease_free": {I: 1}}, "contradiction", "infected"),
        (SIS, {"definitions": {beta: gamma, gamma: beta}}, "circular", "needs"),
    ],
)
def test_bad_declarations(equations, options, code, words):
    with pytest.raises(InputError, match=words) as caught:
        Model.ode(equations, **options)
    assert caught.value.code == code


def test_with_values_refuses_other_names_and_keeps_its_remarks_current():
    model = Model.ode(SIS, infected=[I], values={beta: 0})
    assert (len(model.remarks), model.with_values({beta: 1}).remarks) == (1, ())
    with pytest.raises(InputError, match="S is a state"):
        model.with_values({S: 1})


def test_repr_shows_the_equations():
    assert repr(Model.sde({S: -S}, {S: sigma}, name="OU")) == "Model (sde) 'OU'\n  dS = (-S)*dt + (sigma)*dW1"
