"""R0 of periodic models, against closed forms and an independent integration."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symepi
from symepi.analysis.seasons import seasonal_derivations
from symepi.model.periods import mean_rates, period_of
from symepi.results.analysis import Derivation
from symepi.results.bifurcations import Range
from symepi.theorems.seasonal_threshold import seasonal_threshold

SI = "infected = I\nS' = {births} - {contact}*S*I - S\nI' = {contact}*S*I - 3*I"
WAVE = "(1 + cos(2*pi*t)/2)"
CLOSED = "infected = E, I\nS' = R - b*S*I\nE' = b*S*I - E\nI' = E - I\nR' = I - R\nb = 2 + sin(t)\nS + E + I + R = 1"
SEI = "infected = E, I\nS' = 1 - b*S*I - S\nE' = b*S*I - 4*E\nI' = 4*E - 5*I\nb = c*(1 + 0.9*sin(t))\nc = 5.5"
slow = pytest.mark.slow


def test_periods_and_means():
    model = symepi.loads("x' = sin(2*t)^2*x + cos(3*t + 1)")
    assert period_of(model) == 2 * sp.pi and mean_rates(model) == [sp.Symbol("x") / 2]
    assert period_of(symepi.loads("x' = sin(t)*t")) is None
    with pytest.raises(symepi.InputError, match="line 2: the periods .* have no common multiple"):
        period_of(symepi.loads("x' = b*x\nb = sin(t) + sin(2*pi*t)"))


@slow
@pytest.mark.parametrize(
    ("births", "contact", "R0"),
    [
        ("1", f"4*{WAVE}", 4 / 3),
        # S = 1 + (cos + 2 pi sin)/(2 (1 + 4 pi^2)), and R0 is the mean of contact*S/3
        (WAVE, f"4*{WAVE}", 4 / 3 * (1 + 1 / (8 * (1 + 4 * math.pi**2)))),
    ],
)
def test_one_infected_state(births, contact, R0):
    found = symepi.analyze(symepi.loads(SI.format(births=births, contact=contact))).derivation
    assert found.seasons.is_proved and abs(found.numbers.R0 - R0) < found.seasons.error < 1e-6
    assert found.seasons.stable is False and found.seasons.averaged_R0 == pytest.approx(4 / 3)
    assert found.seasons.formula == (sp.Rational(4, 3) if births == "1" else None)


@slow
def test_a_latent_class_puts_the_average_on_the_wrong_side():
    def excess(divisor):
        def rates(t, x):
            return (np.array([[-4, 5.5 * (1 + 0.9 * math.sin(t)) / divisor], [4, -5]]) @ x.reshape(2, 2)).ravel()

        end = solve_ivp(rates, (0, math.tau), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
        return abs(np.linalg.eigvals(end.reshape(2, 2))).max() - 1

    model, R0 = symepi.loads(SEI), brentq(excess, 0.5, 2)
    analysis = symepi.analyze(model)
    assert R0 < 1 < 5.5 / 5 and pytest.approx(R0) == analysis.derivation.numbers.R0 and "Caution" in str(analysis)
    assert symepi.check(model, "stable and R0 < 1", at="disease-free", values={}).verdict == "proved"
    assert symepi.check(model, "R0 = c/5").verdict == "refuted"
    assert symepi.check(model, "R0 < 1").verdict == "refuted"


@slow
def test_the_multiplier_of_the_forced_sis_model():
    """1/I solves a linear equation, whose multiplier is exp(gamma - the mean of beta)."""
    text = f"infected = I\nS' = I - 3*{WAVE}*S*I\nI' = 3*{WAVE}*S*I - I\nS + I = 1"
    orbit = symepi.analyze(symepi.loads(text)).derivation.seasons.endemic
    assert orbit.multipliers == (pytest.approx(math.exp(-2)),) and sum(orbit.state.values()) == pytest.approx(1)


@slow
def test_school_terms():
    found = symepi.analyze(symepi.loads(SI.format(births=1, contact="piecewise(6, sin(t) > 0.3, 1)"))).derivation
    share = 1 / 2 - math.asin(0.3) / math.pi
    assert abs(found.numbers.R0 - (1 + 5 * share) / 3) < found.seasons.error < 1e-7 and not found.seasons.is_proved


@slow
def test_what_is_not_proved():
    logistic = symepi.analyze(symepi.loads(SI.format(births=f"2*{WAVE}*S - S^2", contact="4"))).derivation
    assert pytest.approx(4 / 3) == logistic.numbers.R0  # the mean of S'/S is 0, so that of S is 1
    assert not logistic.seasons.is_proved and logistic.seasons.stable is None
    negative = symepi.analyze(symepi.loads(SEI.replace("0.9", "1.5"))).derivation
    assert negative.numbers is None and "negative" in negative.remarks[-1]


@pytest.mark.parametrize(
    ("text", "applies"),
    [
        (SEI, True),
        (SEI.replace("- S\n", "- S*(2 + cos(2*t))\n"), True),
        (CLOSED, True),
        ("infected = E, I\nS' = -b*S*I\nE' = b*S*I - E\nI' = E - I\nb = 2 + sin(t)", False),  # S does not settle
        (SEI.replace("0.9", "1.5"), False),
        (SEI.replace("1 - b", "S*(2 - S) - b"), False),
        (SEI.replace("1 - b", "cos(t) - b"), False),
        (SEI.replace("- S\n", "- S*cos(t)\n"), False),
        (SEI.replace("- 5*I", "- 5*I*cos(t)"), False),
        (SEI.replace("4*E - 5", "4*E*cos(t) - 5"), False),
        (SEI.replace("- 5*I", "- I*(5 + cos(w*t))"), False),
        (SEI.replace("- 5*I", "- min(5*I, 1)"), False),
        (SEI.replace("E' =", "E' = 1 +"), False),
    ],
)
def test_the_hypotheses_of_the_threshold_for_all_values(text, applies):
    model = symepi.loads(text)
    proof, point = seasonal_threshold(model), dict.fromkeys(model.states, 1) | dict(model.values)
    assert applies == bool(proof and all(f.subs(point).subs("t", t) for f in proof.formulas for t in range(7)))


@slow
@pytest.mark.parametrize(
    ("says", "verdict"),
    [
        ("stable iff R0 < 1", "proved"),
        ("unstable iff R0^2 > 1", "proved"),
        ("unstable if R0 >= 1.001", "proved"),
        ("stable if R0 < 1.05", "refuted"),
        ("stable iff c < 5", "refuted"),  # the threshold of the averaged model
    ],
)
def test_general_claims(says, verdict):
    assert symepi.check(symepi.loads(SEI.replace("5.5", "4")), says, at="disease-free").verdict == verdict


def orbit_diagram(text, name, low, high):
    model, span = symepi.loads(text), Range(sp.Symbol(name), sp.Rational(low), sp.Rational(high))
    *_, found = seasonal_derivations(model, period_of(model), Derivation(model.states, model.parameters), [span])
    return found.sections["bifurcations"].orbit_diagram


@slow
@pytest.mark.parametrize(("name", "low", "high"), [("b", "0.25", "3.25"), ("T", "1", "7")])
def test_the_orbit_diagram_of_the_forced_sis_model(name, low, high):
    """u = 1/I has u' = beta - (beta - 1) u, whose periodic solution is a quadrature."""
    text = "infected = I\nS' = I - c*S*I\nI' = c*S*I - I\nS + I = 1\nc = b*(1 + sin(2*pi*t/T)/2)\nb = 2\nT = 3"
    diagram = orbit_diagram(text, name, low, high)
    for k in (0, 20, 60, 120):
        b, T = ({"b": 2, "T": 3} | {name: diagram.points[k]}).values()
        t = np.linspace(0, T, 20001)
        beta, grown = (
            b * (1 + np.sin(math.tau * t / T) / 2),
            (b - 1) * t + b * T * (1 - np.cos(math.tau * t / T)) / (2 * math.tau),
        )
        cycle = [math.expm1(grown[-1]) / np.trapezoid(beta * np.exp(grown), t)] * (b > 1)
        assert diagram.periods[k] == len(cycle) and diagram.states["I"][k] == pytest.approx(cycle, rel=1e-4)


@slow
def test_measles_turns_biennial():
    text = "infected = I\nS' = 0.02 - c*S*I - 0.02*S\nI' = c*S*I - 28*I\nc = 476*(1 + a*cos(2*pi*t))\na = 0.1"
    diagram = orbit_diagram(text, "a", "0", "0.12")

    def rates(t, x):
        force = 476 * (1 + 0.12 * math.cos(math.tau * t)) * x[0]
        return [0.02 - force * math.exp(x[1]) - 0.02 * x[0], force - 28]

    run = solve_ivp(rates, (0, 150), [1 / 17, math.log(0.02 * 16 / 476)], "DOP853", [149, 150], rtol=1e-9, atol=1e-12)
    assert diagram.periods[0] == 1 and diagram.periods[-1] == 2
    assert sorted(diagram.states["I"][-1]) == pytest.approx(sorted(np.exp(run.y[1])), rel=1e-3)
    assert {*diagram.periods} <= {1, 2, None}


@slow
def test_an_orbit_diagram_needs_the_size_of_the_population():
    model, span = symepi.loads(CLOSED.rpartition("\n")[0] + " + k"), Range(sp.Symbol("k"), sp.S.One, sp.S(2))
    *_, found = seasonal_derivations(model, period_of(model), Derivation(model.states, model.parameters), [span])
    assert "a conserved sum has no value" in found.remarks[-1] and not found.sections


@slow
def test_the_orbit_diagram_is_reported_and_drawn():
    text = "infected = I\nS' = I - c*S*I\nI' = c*S*I - I\nS + I = 1\nc = b*(1 + sin(t)/2)\nb = 2"
    found = symepi.bifurcations(symepi.loads(text), {"b": (0.25, 3.25)})
    assert [found.orbit_diagram.periods[k] for k in (0, -1)] == [0, 1] and not found.unfinished
    for form in ("text", "markdown", "latex", "html"):
        assert "infection dies out" in found.report(form) and "left out" not in found.report(form)
    assert '"orbit_diagram": {' in found.report("json")
    assert min(found.plot().axes[0].lines[0].get_xdata()) > 1
