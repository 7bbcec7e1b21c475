"""Changes at given times, against solutions pieced together by hand."""

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi import Model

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
