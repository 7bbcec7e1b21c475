"""With a constant history, x' = -a*x(t - tau) is 1 - a*t up to tau, and gains a^2*(t - tau)^2/2 up to 2*tau."""

import numpy as np
import pytest

import symepi

pytestmark = pytest.mark.slow
LAGGED = "equations = 'dx/dt = -a*x(t - tau)'\nvalues = { a = 0.2, tau = 1.3 }\ninitial = { x = 1 }\n"
LATENT = """
infected = ["I"]
values = { A = 1, beta = 1, mu = 0.2, gamma = 0.5, tau = 1 }
equations = '''
dS/dt = A - beta*S*I - mu*S
dI/dt = beta*exp(-mu*tau)*S(t - tau)*I(t - tau) - (gamma + mu)*I
'''
"""


def test_a_rate_and_its_delay_are_estimated():
    times = np.linspace(0.1, 2, 20)
    exact = 1 - 0.3 * times + 0.3**2 * np.maximum(times - 1, 0) ** 2 / 2
    data = {"t": times, "x": exact + np.random.default_rng(0).normal(0, 1e-4, 20)}
    fit = symepi.fit(symepi.loads(LAGGED), data, ["a", "tau"], {"x": "x"}, "normal")
    assert fit.estimates["a"].value == pytest.approx(0.3, rel=1e-2)
    assert fit.estimates["tau"].low < 1 < fit.estimates["tau"].high < 1.1


def test_a_longer_latency_lowers_R0():
    study = symepi.uncertainty(symepi.loads(LATENT), "R0", {"tau": (1, 5), "beta": (0.5, 1)}, samples=256, seed=0)
    assert study.prcc["tau"].high < -0.8
    assert study.prcc["beta"].low > 0.8


def test_the_summary_of_a_run():
    ranges = {"a": (0.1, 0.3), "tau": (1.1, 2)}
    study = symepi.uncertainty(symepi.loads(LAGGED), "final(x)", ranges, samples=128, seed=0, until=1)
    assert study.sobol_total["a"].value == pytest.approx(1, abs=0.1)  # x(1) is 1 - a
    assert study.sobol_total["tau"].value == pytest.approx(0, abs=1e-6)
