"""States that fall by hundreds of orders of magnitude and come back, against solutions in their logarithms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symepi

pytestmark = pytest.mark.slow

TURNING = """
equations = "dx/dt = r*x"
values = { r = -1, turn = 100 }
initial = { x = 1 }
events = [{ time = "turn", set = { r = "-r", x = "3*x" } }]
"""
SEIR = """
equations = '''
dS/dt = mu*(1 - S) - S*(1 - exp(-beta*I))
dE/dt = S*(1 - exp(-beta*I)) - (sigma + mu)*E
dI/dt = sigma*E - (gamma + mu)*I - min(I/50, 1/1000)
'''
values = { beta = 2, sigma = 1, gamma = 0.2, mu = 4e-5 }
initial = { S = 0.99, E = 0.001, I = 0.001 }
"""


@pytest.fixture(scope="module")
def turning():
    return symepi.compile(symepi.loads(TURNING))


@pytest.mark.parametrize("method", ["auto", "dopri5", "rosenbrock", "rk4"])
def test_a_trough_is_followed_across_an_event_by_every_method(turning, method):
    assert turning.run(200, 2, method=method)["x"][-1] == pytest.approx(3, rel=1e-7)


def test_a_trough_is_followed_from_the_start_and_across_a_burn_in(turning):
    assert turning.run(200, 2, burn_in=130)["x"] == pytest.approx([3 * np.exp(-70), 3], rel=1e-7, abs=0)
    seeds = np.array([1e-50, 1e-180, 1e-250])
    for seed in (seeds, *seeds):  # single runs take the shortcut
        run = turning.run(600, 2, values={"r": 1, "turn": 1000}, initial={"x": seed})
        np.testing.assert_allclose(run["x"][..., -1], seed * np.exp(600), rtol=1e-7)


def test_a_trough_below_the_least_float_is_followed_in_a_sweep(turning):
    turns = np.array([1000, 1100, 1500, 2500])
    sweep = turning.sweep(2000, {"turn": turns, "x": [1, 0]}, summaries=["final"])
    assert (sweep.status == "ok").all() and not sweep["final", "x"][:, 1].any()
    np.testing.assert_allclose(sweep["final", "x"][:, 0], [3, 3 * np.exp(-200), 0, 0], rtol=1e-6, atol=1e-190)


def test_a_trough_that_cannot_be_followed_is_reported(turning):
    with pytest.warns(RuntimeWarning, match=r"1 of 2 runs lost a state in a trough \(x fell below 1e-190"):
        run = turning.run(2000, 2, values={"turn": [1000, 3000]}, max_steps=5000)
    assert run.status.tolist() == ["underflow", "ok"] and np.isnan(run["x"][0, -1])


def test_epidemics_return_in_time_over_centuries():
    """The runs change method on the way, and the incidence as written is 0 in floats below I = 1e-16."""

    def rates(t, state, mu):
        S, log_E, log_I = state
        I = np.exp(log_I)
        force = -np.expm1(-2 * I) / I if I > 1e-100 else 2  # for each case
        treated = 1 / 50 if I < 1 / 20 else 1 / (1000 * I)
        ratio = np.exp(log_I - log_E)
        return [mu * (1 - S) - S * force * I, S * force * ratio - 1 - mu, 1 / ratio - 0.2 - mu - treated]

    births, start = [4e-5, 5e-6], [0.99, np.log(1e-3), np.log(1e-3)]
    run = symepi.compile(symepi.loads(SEIR)).run(60_000, 2, values={"mu": births})
    wanted = [solve_ivp(rates, (0, 6e4), start, "LSODA", args=(mu,), rtol=1e-12, atol=1e-12).y for mu in births]
    assert wanted[0][2].min() < -150 and wanted[1][2].min() < -800
    np.testing.assert_allclose(run["S"][:, -1], [path[0, -1] for path in wanted], rtol=1e-6)


def test_a_maps_trough_is_followed_too():
    text = TURNING.replace("dx/dt = r*x", "x[n+1] = 1 - exp(-x*2^r)")
    run = symepi.compile(symepi.loads(text)).run(4000, 2, values={"turn": 2000}, initial={"x": 1e-20})
    assert run.status == "ok" and run["x"][-1] == pytest.approx(3e-20, rel=1e-10, abs=0)


def test_claims_see_the_second_epidemic():
    """log I is a parabola, which falls to -50 and is back at 0 when the clock s is at 20."""
    model = symepi.loads('equations = """\ndI/dt = (s - 10)*I\nds/dt = 1\n"""\ninitial = { I = 1, s = 0 }')
    assert symepi.check(model, "final(I) > 0.999", until=20, budget=300).verdict in ("supported", "proved")
