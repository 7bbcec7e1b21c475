"""Unspecified functions: reading, refusals, and each theorem against examples of such functions."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symepi
from symepi.analysis.incidence import incidence_derivations
from symepi.cli import main
from symepi.results.analysis import Derivation

CONCAVE = ["g(0) = 0", "g' > 0", "g'' <= 0"]
F = ["f(0, I) = 0", "f(S, 0) = 0", "f_S > 0", "f_I > 0", "f_II <= 0"]
HOSTS = "-> S: A; S -> : mu*S; I -> : mu*I; "
SIR = HOSTS + "S -> I: S*g(I); I -> : c*I"
WATER = "; -> B: I; B -> : c*B"


def text(equations=SIR, functions=None, infected="I", keys=""):
    table = "".join(f'"{head}" = {json.dumps(signs)}\n' for head, signs in (functions or {"g(I)": CONCAVE}).items())
    lines = equations.replace("; ", "\n")
    return f"infected = {infected.split()}\n{keys}\nequations = '''\n{lines}\n'''\n[functions]\n{table}"


def proved(*arguments):
    """Of the disease-free point's attraction, and the endemic one's uniqueness, stability and attraction."""
    model = symepi.loads(text(*arguments))
    *_, derivation = incidence_derivations(model, Derivation(model.states, model.parameters))
    found = derivation.sections["incidence"]
    four = (found.disease_free_attracts, found.endemic_is_unique, found.endemic_is_stable, found.endemic_attracts)
    assert bool(derivation.unfinished) != bool(found.endemic_is_unique.proof)
    assert all(bool(conclusion.proof) != bool(conclusion.reason) for conclusion in four)
    return "".join("y" if conclusion.proof else "-" for conclusion in four)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((), "yyyy"),
        ((HOSTS + "S -> I: f(S, I)", {"f(S, I)": F}), "yyyy"),
        ((HOSTS + "S -> I: S*g(I) + S*g(B)" + WATER, None, "I B"), "yyyy"),
        ((HOSTS + "S -> I: f(S, I) + S*g(B)" + WATER, {"f(S, I)": F, "g(x)": CONCAVE}, "I B"), "yyy-"),
        ((SIR + "; I -> R: k*I; R -> S: w*R; R -> : mu*R",), "yyy-"),
        (("S -> I: S*g(I); I -> S: c*I",), "yyy-"),
        ((SIR + "; I -> R: k*I; R -> S: w*R; R -> : nu*R",), "-yy-"),  # the immune may outlive the others
        ((HOSTS + "S -> I: b(I)*S*I", {"b(I)": ["b > 0", "b' <= 0"]}), "yy--"),  # it may fall as I rises
        ((SIR + "; -> S: k*I",), "----"),  # more may return than left
        ((SIR, {"g(I)": CONCAVE[:2]}), "----"),  # it may be convex
        ((SIR, {"g(I)": ["g(0) = 0", "g'' <= 0"]}), "----"),  # it may be negative
        ((HOSTS + "S -> I: f(S, I)", {"f(S, I)": F[1:]}), "----"),  # it may take from an empty S
        ((HOSTS + "S -> I: S*g(I)/(1 + S^2)",), "----"),  # it falls with S
        ((HOSTS + "S -> I: sqrt(S)*g(I)",), "----"),
        ((HOSTS + "S -> I: S*g(I)/(S + I)",), "----"),
        ((SIR + "; -> I: k*I",), "----"),  # I may grow by itself
        ((SIR + "; -> S: S^2",), "----"),
        ((SIR + "; S -> V: k*S; V -> S: V",), "----"),
        (("-> S: A; S -> I: f(S, I); I -> : I", {"f(S, I)": F}), "----"),  # without infection S grows for ever
    ],
)
def test_each_theorem_needs_its_hypotheses(arguments, expected):
    assert proved(*arguments) == expected


@pytest.mark.slow
def test_a_long_immunity_that_can_oscillate_is_not_called_stable():
    stages = "; ".join(f"R{k} -> R{k + 1}: w*R{k}; R{k} -> : mu*R{k}" for k in range(1, 5))
    assert proved(f"{SIR}; I -> R1: k*I; {stages}; R5 -> S: w*R5; R5 -> : mu*R5") == "yy--"


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0.2, 3])
def test_an_example_of_such_a_function_does_what_is_proved(strength):
    equations = HOSTS + "S -> E: f(S, I); E -> I: k*E; E -> : mu*E"
    model = symepi.loads(text(equations, {"f(S, I)": F}, "E I"))
    analysis, (S, I), f = symepi.analyze(model), sp.symbols("S I"), sp.Function("f")
    example = sp.Lambda((S, I), strength * S * I / (1 + S + 2 * I))
    values = {sp.Symbol("A"): 1, sp.Symbol("mu"): 0.25, sp.Symbol("k"): 0.75}
    slope = strength * 4 / 5  # at S = A/mu = 4
    assert float(analysis.R0.subs(values).subs("f_I", slope)) == pytest.approx(slope * 0.75 / 0.25)

    rates = sp.lambdify([model.states], [rate.replace(f, example).subs(values) for rate in model.rhs])
    end = solve_ivp(lambda _, x: rates(x), (0, 500), [9, 5, 0.1], rtol=1e-9, atol=1e-12).y[:, -1]
    end, endemic = dict(zip(model.states, end, strict=True)), analysis.equilibrium("endemic")
    if strength < 1:
        assert np.allclose([end[S], end[I]], [4, 0], atol=1e-6)
    else:
        at = values | {endemic.root.symbol: example(end[S], end[I])}
        assert abs(endemic.root.equation.replace(f, example).subs(at)) < 1e-7
        assert all(float(endemic.point[state].subs(at)) == pytest.approx(end[state]) for state in model.states)
    assert json.loads(analysis.report("json"))["incidence"]["constants"][0]["symbol"] == "f_I"
    assert all("Korobeinikov" in analysis.report(form) for form in ("text", "markdown", "latex", "html"))


def test_a_function_that_need_not_vanish_gives_no_R0():
    model = symepi.loads(text(SIR, {"g(I)": CONCAVE[1:]}))
    (derivation,) = incidence_derivations(model, Derivation(model.states, model.parameters))
    assert derivation.next_generation is None and "g(I) is not stated to drop out" in derivation.unfinished[0]


def test_saving_and_the_python_form_give_the_same_model(tmp_path):
    model = symepi.loads(text("dI/dt = φ(I)*(1 - I) - I", {"φ(x)": ["φ(0) = 0", "φ′(x) > 0", "φ_xx ≤ 0"]}))
    symepi.save(model, tmp_path / "saved.toml")
    I, signs = sp.Symbol("I"), {"phi(x)": ["phi(0) = 0", "phi' > 0", "phi'' <= 0"]}
    declared = symepi.Model.ode({I: sp.Function("phi")(I) * (1 - I) - I}, infected=[I], functions=signs)
    assert model == symepi.load(tmp_path / "saved.toml") == declared and model.kind == "unspecified"


@pytest.mark.parametrize(
    ("source", "code", "words"),
    [
        (text(SIR, {"g": CONCAVE}), "syntax", "not a function with its arguments"),
        (text(SIR, {"g(I)": ["g' > 1"]}), "syntax", "is not a sign of g"),
        (text(SIR, {"g(I)": ["g(1) = 0"]}), "syntax", "is not a sign of g"),
        (text(SIR, {"g(I)": ["g(0) = 0", "g' < 0", "g > 0"]}), "contradiction", "contradicts"),
        (text(SIR, {"g(I)": CONCAVE, "h(I)": []}), "unknown-name", "no equation uses the function h"),
        (text(SIR, {"g(I)": CONCAVE, "g(x)": []}), "duplicate", "twice|defined too"),
        (text(SIR + "; g(I) = I"), "duplicate", "unspecified, and is defined too"),
        (text(SIR.replace("g(I)", "g(I/S)")), "unsupported", "different states as arguments"),
        (text(SIR.replace("g(I)", "g(S, I)")), "syntax", "with the arguments I"),
        (text("I[n+1] = g(I)"), "unsupported", "in an ODE without delays"),
        (text("dI/dt = g(I) - I(t - 1)"), "unsupported", "in an ODE without delays"),
        (text(keys='new_infections = { I = "S*I" }'), "unsupported", "chooses the new infections"),
    ],
)
def test_bad_declarations_name_their_line(source, code, words):
    with pytest.raises(symepi.InputError, match=words) as caught:
        symepi.loads(source)
    assert caught.value.code == code and caught.value.place.line


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "check",
        "simulate --until 1",
        "sweep --vary A=1:2:3",
        "generate",
        "uncertainty --vary A=1:2",
        "convert -o out.xml",
        "analyze --with global",
        "analyze --vary A=1:2",
        "analyze --within 5%",
    ],
)
def test_everything_else_refuses(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_text(text(), encoding="utf-8")
    name, *options = command.split()
    assert main([name, "model.toml", *options]) == 2
    assert "unspecified" in capsys.readouterr().err
