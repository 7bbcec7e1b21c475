"""Proofs over a box, against thresholds worked out by hand and against eigenvalues in floats."""

import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import fsolve

import symepi
from symepi.analysis.box import box_of
from symepi.analysis.box_questions import BoxQuestions
from symepi.analysis.context import ModelContext
from symepi.cli import main

slow = pytest.mark.slow
EXAMPLES = Path(__file__).parents[2] / "examples"


def model(equations, values, keys=""):
    lines = equations.replace("; ", "\n")
    return symepi.loads(f"{keys}\nequations = '''\n{lines}\n'''").with_values(values)


def answers(subject, within):
    """For the whole box, with no theorem for all values."""
    plain = subject._plain()
    box = box_of(plain, within)
    questions = BoxQuestions(ModelContext(plain), box)
    questions._by_theorems = lambda _: {}
    found = questions.answers(box.ranges, questions.open).of
    return tuple(found.get(question) for question in ("exists", "at_most_one", "stable"))


def ends(boxes):
    return sorted((float(span.low), float(span.high)) for (span,) in boxes)


SIR = model(
    "-> S: A; S -> I: beta*S*I; S -> : mu*S; I -> : (gamma + mu)*I",
    {"A": 2, "beta": 0.05, "gamma": 0.4, "mu": 0.1},
    'infected = ["I"]',
)  # R0 = 40*beta
# With x = I/N the equilibria solve beta*(1 - x)*(1 + 4*x) = 1: a fold at beta = 16/25, and R0 = beta.
BACKWARD = model("dI/dt = beta*I*(1 - I)*(1 + 4*I) - I", {"beta": 0.8}, 'infected = ["I"]')
# The prey rests at x = 1. The predator exists for K > 1, and there is a Hopf point at K = 3.
PREDATION = model("dx/dt = x*(1 - x/K) - 2*x*y/(1 + x); dy/dt = 2*x*y/(1 + x) - y", {"K": 2})


@pytest.mark.parametrize(
    ("subject", "within", "expected"),
    [
        (SIR, "20%", (None, True, True)),  # R0 runs from 0.89 to 4.5
        (SIR, "10%", (True, True, True)),
        (SIR, {"beta": (0.001, 0.024)}, (False, True, True)),
        (SIR, {"beta": (0.001, 0.025)}, (None, True, True)),  # it ends at R0 = 1
        (BACKWARD, {"beta": (0.79, 0.81)}, (True, False, False)),
        (BACKWARD, {"beta": (0.3, 0.5)}, (False, True, True)),
        (BACKWARD, {"beta": (0.63, 0.65)}, (None, None, None)),
        (BACKWARD, {"beta": (1.2, 1.4)}, (True, True, True)),
        (PREDATION, {"K": (1.8, 2.2)}, (True, True, True)),
        (PREDATION, {"K": (2.99, 3.0)}, (True, True, None)),
        (PREDATION, {"K": (4, 5)}, (True, True, False)),
        (model("x[n+1] = r*x*(1 - x)", {"r": 2}), {"r": (2.5, 2.7)}, (True, True, True)),
        (model("x[n+1] = r*x*(1 - x)", {"r": 2}), {"r": (2.9, 3.0)}, (True, True, None)),  # a flip at 3
        (model("x[n+1] = r*x*(1 - x)", {"r": 2}), {"r": (3.2, 3.4)}, (True, True, False)),
    ],
)
def test_one_box(subject, within, expected):
    assert answers(subject, within) == expected


def test_a_parameter_that_may_be_zero_is_taken_at_zero_too():
    """Without the crowding c the equilibrium is a centre, and for any c > 0 it is stable."""
    subject = model("dx/dt = x*(2 - c*x - y); dy/dt = y*(x - 1)", {"c": 0.5}, 'nonnegative = ["c"]')
    assert answers(subject, {"c": (0, 0.5)}) == (True, True, None)
    assert answers(subject, {"c": (0.4, 0.5)}) == (True, True, True)


def test_a_range_across_zero():
    subject = model("dx/dt = x*(2 - c*x - y); dy/dt = y*(x - 1)", {"c": 0.5}, 'real = ["c"]')
    assert answers(subject, {"c": (-0.1, 0.1)}) == (True, True, None)
    assert answers(subject, {"c": (-0.5, -0.4)}) == (True, True, False)


def test_a_conserved_population_has_no_eigenvalue_of_its_own():
    subject = model("S -> I: beta*S*I; I -> R: I; R -> S: w*R", {"beta": 3, "w": 0.1}, 'totals = ["S + I + R = 1"]')
    assert answers(subject, "20%") == (True, True, True)


@slow
def test_the_parts_of_a_range_end_at_the_fold_and_the_threshold():
    within = symepi.analyze(BACKWARD, within={"beta": (0.3, 1.5)}).within
    assert [v.status for v in (within.R0_above_1, within.exists, within.at_most_one, within.stable)] == ["mixed"] * 4
    ((_, absent),), ((present, _),) = ends(within.exists.fails_on), ends(within.exists.holds_on)
    assert 0.63 < absent < 16 / 25 < present < 0.65
    ((low, high),) = ends(within.at_most_one.fails_on)
    assert 16 / 25 < low < 0.65 and 0.99 < high < 1
    assert 0 < within.exists.share_undecided < 0.02
    assert within.exists.share_fails == pytest.approx((absent - 0.3) / 1.2)


@slow
def test_a_failing_part_too_small_for_a_float_still_counts():
    verdict = symepi.analyze(SIR, within={"beta": (0.001, 1e30)}).within.R0_above_1
    assert verdict.status == "mixed" and 0.01 < ends(verdict.fails_on)[-1][1] < 1 / 40


@slow
def test_a_hopf_point_is_bracketed_and_reported_in_every_format():
    analysis = symepi.analyze(PREDATION, within={"K": "1.5:5"})
    ((_, stable),), ((unstable, _),) = ends(analysis.within.stable.holds_on), ends(analysis.within.stable.fails_on)
    assert 2.98 < stable < 3 < unstable < 3.02
    assert json.loads(analysis.report("json"))["within"]["stable"]["status"] == "mixed"
    for form in ("text", "markdown", "latex", "html"):
        assert "fails in part" in analysis.report(form) and "Within a box of values" in analysis.report(form)


def float_verdicts(subject, values, start):
    """Whether the equilibrium near a start is positive and stable, and where it is."""
    rates = sp.Matrix(subject.rhs).xreplace(values)
    f, jacobian = (sp.lambdify([subject.states], m) for m in (rates, rates.jacobian(subject.states)))
    point = np.exp(fsolve(lambda z: f(np.exp(z)).ravel() / np.exp(z), np.log(start), xtol=1e-11, full_output=True)[0])
    assert abs(f(point).ravel() / point).max() < 1e-8
    return bool(np.linalg.eigvals(jacobian(point)).real.max() < 0), point


STAGES = "; ".join(f"R{k} -> R{k + 1}: w*R{k}; R{k} -> : mu*R{k}" for k in range(1, 5))
# Immunity that lasts a nearly fixed time gives a Hopf point (Hethcote, Stech and van den Driessche 1981).
WANING = model(
    f"-> S: mu; S -> : mu*S; S -> I: beta*S*I; I -> R1: gamma*I; I -> : mu*I; {STAGES}; R5 -> S: w*R5; R5 -> : mu*R5",
    {"beta": 10, "gamma": 1, "w": 0.03, "mu": 0.0001},
    'infected = ["I"]',
)


@slow
def test_every_verdict_agrees_with_eigenvalues_across_a_hopf_point():
    rng, seen = random.Random(0), set()
    for _ in range(25):
        centre = {"beta": rng.uniform(1.1, 2), "w": rng.uniform(0.02, 0.08)}
        subject = WANING.with_values({name: round(value, 4) for name, value in centre.items()})
        width = rng.choice([0.1, 0.5, 2])
        verdict = answers(subject, f"{width}%")[2]
        seen.add(verdict)
        for _ in range(3 * (verdict is not None)):
            values = {p: float(x) * (1 + rng.choice([-1, 1]) * width / 100) for p, x in subject.values.items()}
            beta, gamma, mu, w = (values[p] for p in subject.parameters)
            S = (gamma + mu) / beta
            I = (1 - S) / (1 + 5 * gamma / w)
            assert float_verdicts(subject, values, [S, I, *[gamma * I / w] * 5])[0] is verdict
    assert seen == {True, False, None}


@slow
def test_a_research_model_is_proved_on_a_box_in_all_its_parameters():
    subject = symepi.load(EXAMPLES / "research" / "carriers_and_water.toml")
    analysis, rng = symepi.analyze(subject, budget=120, within="5%"), random.Random(0)
    within = analysis.within
    assert len(within.box.ranges) > 10
    assert [v.status for v in (within.exists, within.at_most_one, within.stable)] == ["holds"] * 3
    start = max((list(point.state.values()) for point in analysis.derivation.numbers.points), key=min)
    for _ in range(5):
        corner = {span.parameter: rng.choice([span.low, span.high]) for span in within.box.ranges}
        values = {p: float(x) for p, x in {**subject.values, **corner}.items()}
        assert float_verdicts(subject, values, start)[0]
        assert within.R0_bounds[0] <= analysis.R0.xreplace(values) <= within.R0_bounds[1]


@slow
def test_a_box_that_crosses_the_threshold_is_shrunken_and_has_a_failing_point():
    verdict = symepi.analyze(SIR, within="50%").within.R0_above_1
    at = {p.name: value for p, value in verdict.fails_at.items()}
    assert at["A"] * at["beta"] < at["mu"] * (at["gamma"] + at["mu"])
    d = float(verdict.shrunken.scale) / 2  # R0 is at least 2*((1 - d)/(1 + d))^2, which is 1 at d = 0.17
    assert verdict.shrunken.holds and 0.1 < d < 3 - 2 * math.sqrt(2)


SHARE = model("dI/dt = p*beta*I*(1 - I) - I", {"p": 0.9, "beta": 3}, 'assume = ["p < 1"]')


def test_a_percentage_stops_at_an_assumption():
    assert [(s.low, s.high) for s in box_of(SHARE, ["20%", {"beta": "10%"}]).ranges] == [
        (sp.Rational(27, 10), sp.Rational(33, 10)),
        (sp.Rational(18, 25), 1),
    ]


@pytest.mark.parametrize(
    ("subject", "within", "code", "words"),
    [
        (SIR, {"betta": (1, 2)}, "unknown-name", "no parameter betta"),
        (SIR, {"beta": (2, 1)}, "bad-option", "must rise"),
        (SIR, {"beta": "1"}, "bad-option", "two numbers"),
        (SIR, {"beta": (-1, 1)}, "bad-value", "cannot be negative"),
        (SIR, {"beta": (0, 1)}, "bad-value", "must start above 0"),
        (SIR, "100%", "bad-option", "between 0 and 100"),
        (SIR, "some%", "bad-option", "not a percentage"),
        (SIR, 0.2, "bad-option", "cannot take 0.2"),
        (SIR, ["10%", "20%"], "bad-option", "one percentage"),
        (SIR, {}, "bad-option", "no parameter a range"),
        (SIR, [{"beta": "5%"}, {"beta": (1, 2)}], "bad-option", "two ranges"),
        (SIR.with_values({"gamma": 0}), "5%", "bad-value", "gamma is 0, which the model does not admit"),
        (SIR.with_values({"gamma": -1}), "5%", "bad-value", "gamma cannot be negative"),
        (SHARE, {"p": (0.5, 1.5)}, "bad-value", "breaks the assumption p < 1"),
        (model("dx/dt = a - b*x", {"a": 1}), "20%", "missing-value", "no value for b"),
        (model("dx/dt = a - x(t - 1)", {"a": 1}), "20%", "unsupported", "kind dde"),
        (model("dx/dt = a - t*x", {"a": 1}), "20%", "unsupported", "depend on time"),
    ],
)
def test_bad_boxes(subject, within, code, words):
    with pytest.raises(symepi.InputError, match=words) as caught:
        symepi.analyze(subject, within=within)
    assert caught.value.code == code


@slow
def test_the_command_joins_a_percentage_with_a_range(capsys):
    arguments = ["analyze", str(EXAMPLES / "sir.toml"), "--format", "json", "--within", "1%"]
    assert main([*arguments, "--within", "beta=0.3:0.4"]) == 0
    ranges = json.loads(capsys.readouterr().out)["within"]["box"]["ranges"]
    assert {"parameter": "beta", "low": "3/10", "high": "2/5"} in ranges and len(ranges) > 1
    assert main([*arguments, "--within", "beta"]) == 2
