"""The simulators for delays and fractional order, against exact solutions. Each model costs a compilation."""

import math

import mpmath
import numpy as np
import pytest

import symepi

pytestmark = pytest.mark.slow


def by_steps(t, delay):
    """x' = -x(t - delay), with x = 0 before the start and 1 at it."""
    if not delay:
        return math.exp(-t)
    return float(mpmath.fsum((k * delay - t) ** k / mpmath.factorial(k) for k in range(min(int(t / delay), 60) + 1)))


def test_delays():
    text = """equations = '''
    x' = -x(t - tau)
    y' = -y(t - p/2)
    z' = piecewise(1000, 1 < t < 1.001, 0) + q*z^2
    '''
    values = { tau = 1, q = 0, p = 3.141592653589793 }
    initial = { x = 1, z = 1 }
    history = { x = 0, y = "cos(t)" }"""
    simulator = symepi.compile(symepi.loads(text))
    delays = np.array([0, 1e-9, 1e-3, 0.05, 0.7, 9])
    run = simulator.run(5, 11, values={"tau": delays})
    assert run["x"] == pytest.approx(np.array([[by_steps(t, d) for t in run.t] for d in delays]), rel=2e-8, abs=1e-9)
    assert run["y"][0] == pytest.approx(np.cos(run.t), abs=1e-8) and run["z"][0, -1] == pytest.approx(2)
    sweep = simulator.sweep(5, {"tau": [1, 2]}, burn_in=1, states=["y"])
    found = [sweep[name, "y"][0] for name in ("min", "peak", "peak_time", "mean")]
    assert found == pytest.approx([-1, math.cos(1), 1, (math.sin(5) - math.sin(1)) / 4])
    with pytest.warns(RuntimeWarning, match="blew up"):
        assert np.isnan(simulator.run(5, values={"q": 2})["z"][-1])
    with pytest.raises(symepi.InputError, match="negative"):
        simulator.run(5, values={"tau": [1, -1]})


def test_fractional_order():
    def mittag_leffler(order, z):
        with mpmath.workdps(60):
            return float(mpmath.fsum(mpmath.mpf(z) ** k / mpmath.gamma(mpmath.mpf(order) * k + 1) for k in range(400)))

    simulator = symepi.compile(symepi.loads("D^a x = -k*x + q*x^2\nx(0) = 1\nk = 1\nq = 0\na = 0.5"))
    orders = [0.2, 0.5, 0.9, 0.999, 1]
    run = simulator.run(4, times=[0, 1e-3, 1, 4], values={"a": orders})
    assert run["x"] == pytest.approx(np.array([[mittag_leffler(a, -(t**a)) for t in run.t] for a in orders]), rel=2e-6)
    stiff = simulator.run(4, 2, values={"k": 1000})
    assert stiff["x"][-1] == pytest.approx(float(mpmath.exp(2000**2) * mpmath.erfc(2000)), rel=1e-5)
    assert simulator.run(4, values={"a": 1}).summary("mean", "x") == pytest.approx((1 - math.exp(-4)) / 4, rel=1e-5)
    with pytest.warns(RuntimeWarning):
        assert simulator.run(4, values={"q": 3}, max_steps=5000).status != "ok"
    with pytest.raises(symepi.InputError, match="at most 1"):
        simulator.run(4, values={"a": 1.5})
