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


def test_each_lane_has_its_own_delays_and_past():
    """x = sin(t) and y = cos(t) solve this for every delay. The long ones need more than the first ring of steps."""
    text = """equations = '''
    x' = cos(a)*y(t - a) - sin(a)*x(t - a) + 3*(sin(t) - x)
    y' = -cos(b)*x(t - b) - sin(b)*y(t - b) + 3*(cos(t) - y)
    '''
    values = { a = 1, b = 2 }
    history = { x = "sin(t)", y = "cos(t)" }"""
    simulator, delays = symepi.compile(symepi.loads(text)), np.linspace(0, 30, 37)
    run = simulator.run(50, 26, values={"a": delays, "b": delays[::-1, None] / 7}, threads=2)
    assert run["x"] == pytest.approx(np.broadcast_to(np.sin(run.t), run["x"].shape), abs=1e-8)
    for k in (36, 5, 0):  # from the second on, by the shortcut for single runs
        alone = simulator.run(50, 26, values={"a": delays[k], "b": delays[-1] / 7})
        assert np.array_equal(alone["y"], run["y"][0, k]) and alone.steps == run.steps[0, k]
    assert alone.summary("min", "x") == pytest.approx(-1)
    with pytest.raises(symepi.InputError, match="negative"):
        simulator.run(50, 26, values={"a": -1})
    with pytest.warns(RuntimeWarning, match="out of steps"):
        assert simulator.run(50, max_steps=10).status == "out of steps"


def test_no_step_passes_over_a_pulse_in_the_past():
    """y is the integral of a bell of area 1 in the history. w is that of one that u sets off as it passes 40."""
    text = """equations = '''
    x' = 0
    y' = x(t - 100)
    u' = 1
    v' = (40 - u)*v/4
    w' = v(t - 500)/sqrt(8*3.14159265)
    '''
    initial = { y = 1, u = 0, v = "exp(-200)", w = 1 }
    history = { x = "exp(-(t + 37)^2)/sqrt(3.14159265)" }"""
    run = symepi.compile(symepi.loads(text)).run(5000, 2, rtol=1e-7, atol=1e-100)
    assert [run["y"][-1], run["w"][-1]] == pytest.approx([2, 2], rel=1e-5)


def test_a_large_model_with_delays():
    """Each state is the integral of the last, a time 1 earlier."""
    lines = ["x0' = 0", "x0(0) = 1", *(f"x{k}' = x{k - 1}(t - 1)\nx{k}(0) = 0" for k in range(1, 34))]
    run = symepi.compile(symepi.loads("\n".join(lines))).run(8, 2, atol=1e-12)
    exact = [max(9 - k, 0) ** k / math.factorial(k) for k in range(34)]
    assert [run[f"x{k}"][-1] for k in range(34)] == pytest.approx(exact, abs=1e-7)


def test_fractional_order():
    def mittag_leffler(order, z):
        with mpmath.workdps(60):
            return float(mpmath.fsum(mpmath.mpf(z) ** k / mpmath.gamma(mpmath.mpf(order) * k + 1) for k in range(400)))

    text = "D^a x = -k*x + q*x^2 + j*piecewise(1, x < 2, -1)\nx(0) = 1\nk = 1\nq = 0\nj = 0\na = 0.5"
    simulator = symepi.compile(symepi.loads(text))
    orders = [0.2, 0.5, 0.9, 0.999, 1]
    run = simulator.run(4, times=[0, 1e-3, 1, 4], values={"a": orders})
    assert run["x"] == pytest.approx(np.array([[mittag_leffler(a, -(t**a)) for t in run.t] for a in orders]), rel=2e-6)
    stiff = simulator.run(4, 2, values={"k": 1000})
    assert stiff["x"][-1] == pytest.approx(float(mpmath.exp(2000**2) * mpmath.erfc(2000)), rel=1e-5)
    assert simulator.run(4, values={"a": 1}).summary("mean", "x") == pytest.approx((1 - math.exp(-4)) / 4, rel=1e-5)
    for rtol in (1e-2, 1e-4, 1e-8):
        assert simulator.run(4, 2, rtol=rtol)["x"][-1] == pytest.approx(math.exp(4) * math.erfc(2), rel=rtol)
    # Logistic growth from a small seed ends near 1, though a coarse mesh would damp it.
    late = simulator.run(1e6, 2, values={"k": -1, "q": -1, "a": 0.9}, initial={"x": 1e-9}, rtol=1e-3)
    assert late["x"][-1] == pytest.approx(1, rel=1e-3)
    with pytest.warns(RuntimeWarning):
        assert simulator.run(4, values={"q": 3}, max_steps=5000).status == "blew up"
        assert simulator.run(4, values={"k": 0, "j": 5}, max_steps=5000).status == "not a number"
    with pytest.raises(symepi.InputError, match="at most 1"):
        simulator.run(4, values={"a": 1.5})
