"""A map written from the last step to this one gives the numbers of a loop that follows its lines."""

import math

import pytest
import sympy as sp

from symepi import loads

VALUES = {"beta": 0.7, "gamma": 0.2, "h": 0.5}


def orbit(model, steps=4):
    point = dict(zip(model.states, (0.9, 0.1, 0), strict=False))
    for step in range(steps):
        point = {x: f.subs(point | VALUES | {"t": step}) for x, f in zip(model.states, model.rhs, strict=True)}
    return [float(value) for value in point.values()]


@pytest.mark.parametrize(
    ("now", "last"),
    [
        ("{}(t)", "{}(t-1)"),
        ("{}[i]", "{}[i - 1]"),
        ("{}_n", "{}_{{n-1}}"),
        ("{}_{{t}}", "{}_{{t-1}}"),
        ("{}ₙ", "{}ₙ₋₁"),
    ],
)
@pytest.mark.parametrize(
    "lines",
    [
        "{S} = {s} - beta*{s}*{i}\n{I} = {i} + beta*{s}*{i} - gamma*{i}",
        r"{S} = {s} - \beta {s}{i} \\ {I} = (1 - \gamma){i} + {s} - {S}",
        "{S} - {s} = -β{s}{i}\n({I} - {i})/{i} = β{s} - γ",
        "{p} = beta*{i}\n{S} = {s} - {p}*{s}\n{I} = {i} + new - gamma*{i}\nnew = {p}*{s}",
    ],
)
def test_forms(lines, now, last):
    names = {name: now.format(name) for name in "SIp"} | {name.lower(): last.format(name) for name in "SI"}
    model = loads(lines.format(**names))
    s, i = 0.9, 0.1
    for _ in range(4):
        s, i = s - 0.7 * s * i, i + 0.7 * s * i - 0.2 * i
    assert (model.kind, orbit(model)) == ("map", pytest.approx([s, i]))


def test_time_and_definitions_are_taken_at_the_step_that_is_written():
    model = loads(
        """b(t) = beta*(2 + cos(t))
        N(t) = S(t) + I(t)
        S(t) = S(t-1) - b(t)*S(t-1)*I(t-1)/N(t-1) + t/100
        I(t) = b(t-1)*S(t)*I(t-1)
        C(t) = N(t) - N(t-1)"""
    )
    s, i, c = 0.9, 0.1, 0
    for t in range(1, 5):
        before = s + i
        s -= 0.7 * (2 + math.cos(t)) * s * i / before - t / 100
        i *= 0.7 * (2 + math.cos(t - 1)) * s
        c = s + i - before
    assert orbit(model) == pytest.approx([s, i, c])
    assert {name.name: body for name, body in model.definitions.items()} == {
        "b": sp.Symbol("beta") * (2 + sp.cos(sp.Symbol("t"))),
        "N": sum(model.states[:2]),
    }


def test_a_state_that_is_set_through_a_rate():
    model = loads("S(t) = S(t-1) - p(t)\nI(t) = p(t)\np(t) = beta*S(t-1)*I(t-1)")
    s, i = 0.9, 0.1
    for _ in range(4):
        s, i = s - 0.7 * s * i, 0.7 * s * i
    assert orbit(model) == pytest.approx([s, i])


def test_backward_euler():
    model = loads(r"\frac{x_n - x_{n-1}}{h} = -\gamma x_n")
    assert orbit(model) == pytest.approx([0.9 / 1.1**4])


def test_a_function_is_no_map():
    assert loads("dS = f(S)\nf(x) = r*x*(x - 1)").kind == "ode"


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("I(t) = I(t-1) + S", "ambiguous", "S may be S(t) or S(t-1)"),
        ("I(t) = beta(t-1)*I(t-1)", "ambiguous", "function or a product"),
        ("I(t) = I(t-2)", "unsupported", "delays"),
        ("I(t) = S(t+1)", "unsupported", "at the time t+1"),
        ("I(t) = I(t-1) + S(0)", "unsupported", "S(0)"),
        ("I(t) = I(t-1)*exp(I(t))", "circular", "itself"),
        ("I(t) = k(t-1)*I(t-1); k = S(t)", "unsupported", "at the time t-1"),
    ],
)
def test_faults(assert_refused, line, code, words):
    assert_refused(f"S(t) = S(t-1)/2\n{line}", code, words)
