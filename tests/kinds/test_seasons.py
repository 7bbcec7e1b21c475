"""R0 of periodic models, against closed forms and an independent integration."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symepi
from symepi.model.periods import mean_rates, period_of

SI = "infected = I\nS' = {births} - {contact}*S*I - S\nI' = {contact}*S*I - 3*I"
WAVE = "(1 + cos(2*pi*t)/2)"
SEI = "infected = E, I\nS' = 1 - b*S*I - S\nE' = b*S*I - 4*E\nI' = 4*E - 5*I\nb = c*(1 + 0.9*sin(t))\nc = 5.5"
slow = pytest.mark.slow


def test_periods_and_means():
    model = symepi.loads("x' = sin(2*t)^2*x + cos(3*t + 1)")
    assert period_of(model) == 2 * sp.pi and mean_rates(model) == [sp.Symbol("x") / 2]
    assert period_of(symepi.loads("x' = sin(t)*t")) is None
    with pytest.raises(symepi.InputError, match="no common multiple"):
        period_of(symepi.loads("x' = sin(t) + sin(2*pi*t)"))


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
