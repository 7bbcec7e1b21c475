"""Events at given times and on the states, against solutions pieced together by hand."""

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi import Model

pytestmark = pytest.mark.slow

x, a, b, t = sp.symbols("x a b t")
DOSES = """
equations = '''
dx/dt = -k*x
loss = k*x
'''
values = { k = 1, lockdown = 2, dose = 1.5 }
initial = { x = 1 }
events = [{ time = "lockdown", set = { k = "k/4" } }, { time = "dose", set = { x = "x + 1", dose = "dose + 3" } }]
"""


def dosed(times, lockdown):
    def exposure(t):
        return np.minimum(t, lockdown) + np.maximum(t - lockdown, 0) / 4

    return sum((times >= given) * np.exp(exposure(given) - exposure(times)) for given in (0, 1.5, 4.5, 7.5))


def test_events_set_parameters_and_states_and_may_recur():
    lockdowns = np.array([0, 1.5, 2, 3.3, 7.5, 100])
    run = symepi.compile(symepi.loads(DOSES)).run(7.5, 31, values={"lockdown": lockdowns})
    wanted = np.array([dosed(run.t, lockdown) for lockdown in lockdowns])
    np.testing.assert_allclose(run["x"], wanted, rtol=1e-9)
    np.testing.assert_allclose(run["loss"], wanted * np.where(run.t >= lockdowns[:, None], 0.25, 1), rtol=1e-9)
    np.testing.assert_allclose(run.summary("peak", "x"), wanted.max(axis=1), rtol=1e-9)
    np.testing.assert_allclose(run.summary("peak_time", "x"), run.t[wanted.argmax(axis=1)])


def test_steps_land_on_a_window_however_short():
    rate = sp.Piecewise((1000, (t > a) & (t <= a + sp.Rational(1, 1000))), (0, True)) + sp.Min(t, b) + sp.Abs(t - 5)
    run = symepi.compile(Model.ode({x: rate}, initial={x: 0}, values={b: 2})).run(10, 2, values={a: [0, 3.7, 20]})
    np.testing.assert_allclose(run[x][:, -1], np.array([1, 1, 0]) + 18 + 25, rtol=1e-11)
    assert run.methods == ("taylor",) and run.steps.max() < 10


def test_a_maps_events_come_at_whole_steps():
    text = 'equations = "x[n+1] = r*x"\nvalues = { r = 2 }\ninitial = { x = 1 }\n'
    model = symepi.loads(text + 'events = [{ time = "when", set = { r = 3, x = "x + 1" } }]')
    run = symepi.compile(model).run(4, values={"when": [2, 2, 0.5, 9]})
    assert run["x"].tolist() == [[1, 2, 5, 15, 45]] * 2 + [[1, 3, 9, 27, 81], [1, 2, 4, 8, 16]]


def test_an_sdes_steps_land_on_events():
    text = 'equations = "dx = r*dt + s*dW1"\nvalues = { r = 1, s = 0 }\ninitial = { x = 0 }\nnonnegative = ["s"]\n'
    model = symepi.loads(text + 'events = [{ time = "when", set = { r = 3 } }]')
    run = symepi.compile(model).run(2, 3, values={"when": [0.333, 1.25]}, dt=0.1, paths=2)
    assert run["x"][:, 1] == pytest.approx(np.array([[0, 2.334, 5.334], [0, 1, 3.5]]))


def test_an_event_on_the_states_fires_each_time_that_its_condition_turns_true():
    """x = sin(t + phase). The last level lies so near the peak that x is above it for a thousandth of a step."""
    text = """
    equations = "dx/dt = y\\ndy/dt = -x"
    values = { level = 0.5, count = 0, times = 0, echo = 0 }
    initial = { x = 0, y = 1 }
    events = [
        { when = "x > level", set = { count = "count + 1", times = "times + t" } },
        { when = "count >= 2 and t > 1", set = { echo = "echo + t" } },
    ]
    """
    levels = np.array([0.5, 0, -0.5, 1.001, 1 - 1e-7])
    run = symepi.compile(symepi.loads(text)).run(15, 2, values={"level": levels})
    assert run["count"][:, -1].tolist() == [3, 3, 2, 0, 3]  # it holds at the start for -0.5, and turns true there for 0
    second = np.arcsin(np.minimum(levels, 1)) + 2 * np.pi
    wanted = np.where(levels < 0, 2 * second + 2 * np.pi, 3 * second) * (levels < 1)
    np.testing.assert_allclose(run["times"][:, -1], wanted, rtol=1e-6)
    np.testing.assert_allclose(run["echo"][:3, -1], second[:3] + [0, 0, 2 * np.pi], rtol=1e-9)


def test_a_ball_bounces_until_its_bounces_never_end():
    """It lands at t = 1, 2, 2.5, 2.75, ... and so bounces without end before t = 3."""
    text = 'equations = "dx/dt = v\\ndv/dt = -10"\ninitial = { x = 5, v = 0 }\n'
    ball = symepi.compile(symepi.loads(text + 'events = [{ when = "x < 0", set = { v = "-v/2" } }]'))
    assert ball.run(2.25, 2)["x"][-1] == pytest.approx(5 / 16, rel=1e-10)
    with pytest.warns(RuntimeWarning, match="out of steps"):
        assert np.isnan(ball.run(4, 2)["x"][-1])


def test_a_maps_event_on_the_states_may_set_the_time_of_another():
    text = """
    equations = "x[n+1] = x + r"
    start = 1990
    values = { r = 1, level = 3, end = 3000, wait = 2 }
    initial = { x = 0 }
    events = [{ when = "x >= level", set = { r = 0, end = "t + wait" } }, { time = "end", set = { r = 1, x = 0 } }]
    """
    run = symepi.compile(symepi.loads(text)).run(1999, values={"level": [3, 1, 100, 0, 2], "wait": [2, 2, 2, 2, 0]})
    rising = list(range(10))
    assert run["x"].tolist() == [[0, 1, 2, 3, 3] * 2, [0, 1, 1] * 3 + [0], rising, rising, [0, 1] * 5]


def test_an_sdes_event_on_the_states_leaves_the_noise_as_it_is():
    """The event only counts, so its counts can be read off the same paths."""
    text = 'equations = "dx = -x*dt + dW1"\nvalues = { count = 0 }\ninitial = { x = 0 }\n'
    noisy = symepi.compile(symepi.loads(text + 'events = [{ when = "x > level", set = { count = "count + 1" } }]'))
    options = {"dt": 0.01, "paths": 37, "seed": 3, "negative": "allow"}
    with pytest.warns(RuntimeWarning, match="positive orthant"):
        run, quiet = (noisy.run(2, 201, values={"level": level}, **options) for level in (0.3, 100))
    above = quiet["x"] > 0.3
    assert np.array_equal(run["x"], quiet["x"]) and above.any()
    assert np.array_equal(run["count"][:, 1:], np.cumsum(above[:, 1:] & ~above[:, :-1], axis=1))
