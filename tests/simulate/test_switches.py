"""Pulses, switches and slides, against closed forms."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symepi
from symepi import Model

pytestmark = pytest.mark.slow

x, y, z, v, w, a, t = sp.symbols("x y z v w a t")
LOCKDOWN = """
equations = '''
S -> I: b*S*I
I -> R: gamma*I
b = piecewise(0.075, I > K, 0.3)
'''
values = { gamma = 0.1, K = 0.05 }
initial = { S = 0.999, I = 0.001, R = 0 }
"""


@pytest.fixture(scope="module")
def pulses():
    """Each state integrates one kind of pulse, at a time `a` of its own, so that none warns of another."""
    rates = {
        x: 1 / (1 + (10 * (t - a)) ** 2) ** 4,
        y: sp.exp(-((100 * (t - 2 * a)) ** 2)),
        z: sp.Piecewise((1, sp.cos((t - a) / 50) > 1 - sp.Rational(1, 10**8)), (0, True)),
    }
    return symepi.compile(Model.ode(rates, initial=dict.fromkeys(rates, 1)))


@pytest.mark.parametrize("method", ["auto", "dopri5", "rosenbrock", "rk4"])
def test_no_method_steps_over_a_pulse(pulses, method):
    run = pulses.run(1000 * np.pi, 2, values={a: [700.3, 1234]}, method=method)
    wanted = [np.pi / 32, np.sqrt(np.pi) / 100, 10 * 100 * np.arccos(1 - 1e-8)]
    np.testing.assert_allclose([run[s][:, -1] - 1 for s in (x, y, z)], np.transpose([wanted] * 2), rtol=1e-5)


def test_peaks_of_a_high_power_and_of_a_clipped_wave_are_all_counted():
    """There are more of them than the thousand steps that a forced run takes in any case."""
    rates = {x: sp.cos(t) ** 400, y: sp.Max(0, sp.sin(t) - 0.999)}
    run = symepi.compile(Model.ode(rates, initial={x: 0, y: 0})).run(2000 * np.pi, 2)
    angle = np.arccos(0.999)
    assert run[x][-1] == pytest.approx(2000 * np.pi * math.comb(400, 200) / 2**400, rel=1e-7)
    assert run[y][-1] == pytest.approx(2000 * (np.sin(angle) - 0.999 * angle), rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_a_solution_slides_along_a_threshold_and_leaves_it(method):
    """On I = K the mixture is b*S = gamma, so S falls by gamma*K a day until even the full rate is too low."""

    def free(S, I, span):
        def rates(t, s):
            return [-0.3 * s[0] * s[1], (0.3 * s[0] - 0.1) * s[1]]

        return solve_ivp(rates, span, [S, I], "DOP853", rtol=1e-13, atol=1e-15, dense_output=True).sol

    def exact(K):
        first = free(0.999, 0.001, (0, 200))
        if first(np.linspace(0, 200, 2000))[1].max() < K:
            return first(np.array([100, 200]))
        arrival = brentq(lambda t: first(t)[1] - K, 0, 30, xtol=1e-13)
        departure = arrival + (first(arrival)[0] - 1 / 3) / (0.1 * K)
        return np.transpose([[1 / 3 + 0.1 * K * (departure - 100), K], free(1 / 3, K, (departure, 200))(200)])

    levels = [0.05, 0.04, 0.9]
    run = symepi.compile(symepi.loads(LOCKDOWN)).run(200, 3, values={"K": levels}, method=method)
    np.testing.assert_allclose(np.stack([run["S"], run["I"]], 1)[..., 1:], list(map(exact, levels)), rtol=1e-7)
    assert run["I"][:2, 1].tolist() == levels[:2] and run.steps.max() < 2000


def test_slides_on_two_switches_at_once_and_states_that_stop_at_0():
    """x + y and y come to rest on their thresholds; z falls at a fixed rate to 0, below which it would run away;
    v = (1 - t/2)^2 has a root that ends at 0; and w leaves its switch whenever |2 sin t| exceeds 1."""
    rates = {
        x: 1 - sp.Piecewise((3, x + y > 1), (0, True)),
        y: x - sp.Piecewise((3, y > sp.S.Half), (0, True)),
        z: 20 * z - sp.Piecewise((40, z > 0), (0, True)),
        v: -sp.sqrt(sp.Max(v, 0)),
        w: 2 * sp.sin(t) - sp.Piecewise((1, w > 0), (-1, True)),
    }
    run = symepi.compile(Model.ode(rates, initial={x: 0, y: 0, z: 1, v: 1, w: 0})).run(2.5, 2)
    risen = 2 * (np.cos(np.pi / 6) - np.cos(2.5)) - (2.5 - np.pi / 6)
    assert [run[s][-1] for s in (x, y, w)] == pytest.approx([0.5, 0.5, risen], rel=1e-8)
    assert run[z][-1] == run[v][-1] == 0


def test_swings_about_a_switch_of_the_second_order_end_in_a_slide():
    """The switch looks at x and acts on its rate. z adds up the push, which is all that holds x against the drift 1/2:
    z = v + x - t/2, less its value at the start, and x and v end at 0."""
    push = sp.Piecewise((-1, x > 0), (1, True))
    rates = {x: v - 1, v: push + sp.S.Half - (v - 1), z: push}
    run = symepi.compile(Model.ode(rates, initial={x: 1, v: 1, z: 0})).run(100, 2)
    assert [run[s][-1] for s in (x, v, z)] == pytest.approx([0, 1, -51], abs=1e-8) and run.steps < 200_000


def test_a_switch_that_has_no_series_at_the_start_is_found():
    rates = {
        x: 1,
        y: sp.Piecewise((1, sp.sqrt(x) > 0.5), (0, True)),
        z: sp.Piecewise((1, sp.log(x - 1) < -1), (0, True)),
    }
    run = symepi.compile(Model.ode(rates, initial={x: 0, y: 0, z: 0})).run(10, 2)
    assert (run[y][-1], run[z][-1]) == pytest.approx((9.75, np.exp(-1)), rel=1e-9)


def series(values, interpolated):
    """A value for each week from 1990 on."""
    knots = [1990 + sp.Rational(k, 52) for k in range(len(values))]
    slopes = np.diff(values) * 52 * interpolated
    pieces = zip(values, slopes, knots, knots[1:], strict=False)
    cases = [(int(value) + int(slope) * (t - begin), t < end) for value, slope, begin, end in pieces]
    return sp.Piecewise(*cases, (int(values[-1]), True))


def test_a_rate_may_be_a_long_series_that_starts_in_1990():
    values = np.random.default_rng(0).integers(0, 9, 261)
    rates = {x: series(values, False), y: series(values, True)}
    simulator = symepi.compile(Model.ode(rates, initial={x: 0, y: 0}, start=1990))
    assert simulator.module._SOURCE.count("where(") < 200, "the cases are a table"
    run = simulator.run(1996, 2)
    assert run.t.tolist() == [1990, 1996] and run.steps < 300
    assert run[x][-1] == pytest.approx(values[:-1].sum() / 52 + values[-1], rel=1e-10)
    assert run[y][-1] == pytest.approx((values[1:] + values[:-1]).sum() / 104 + values[-1], rel=1e-10)
    assert simulator.run(1996, 2, start=1995.5)[x][-1] == pytest.approx(values[-1] / 2)
    rates = simulator.module.rhs(1990 + 10.5 / 52, np.zeros(2), np.empty(0))
    assert rates == pytest.approx([values[10], values[10:12].mean()])


def test_a_map_looks_a_series_up_at_each_step():
    values = np.random.default_rng(1).permutation(13)
    cases = [(int(value), t <= k) for k, value in enumerate(values[:-1], -3)]
    model = Model.map({x: sp.Piecewise(*cases, (int(values[-1]), True))}, initial={x: 0}, start=-3)
    assert symepi.compile(model).run(11)[x].tolist() == [0, *values, values[-1]]
