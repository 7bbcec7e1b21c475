"""ODE runs against scipy and against exact solutions."""

import multiprocessing
import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp

import symepi
from symepi import InputError, Model

pytestmark = pytest.mark.slow

x, y, z, a, b, t = sp.symbols("x y z a b t")


def reference(beta=0.5, until=200, **options):
    def rates(t, state):
        S, I, R = state
        new = beta * S * I / (S + I + R)
        return [0.01 * (I + R) - new, new - 0.11 * I, 0.1 * I - 0.01 * R]

    return solve_ivp(rates, (0, until), [990, 10, 0], "DOP853", rtol=3e-14, atol=1e-14, max_step=0.5, **options)


def error_of(run, wanted):
    return (np.abs([run[name] for name in "SIR"] - wanted) / np.abs(wanted).max(axis=1, keepdims=True)).max()


@pytest.mark.parametrize(
    ("method", "rtol"),
    [("auto", 1e-3), ("auto", 1e-9), ("auto", 1e-12)]
    + [(method, rtol) for method in ("dopri5", "rosenbrock") for rtol in (1e-4, 1e-8, 1e-11)],
)
def test_trajectories_agree_with_scipy_to_the_tolerance(sir, method, rtol):
    run = sir.run(200, 401, method=method, rtol=rtol, atol=rtol * 1e-3)
    assert error_of(run, reference(t_eval=run.t).y) < rtol


def test_by_default_infection_is_followed_through_a_trough_of_1e_minus_100(sir):
    """In the logarithm of I the trough is harmless. An absolute tolerance would bring the next epidemic too soon."""

    def rates(t, state):
        return [4e-5 * (1 - state[0]) - 0.5 * state[0] * np.exp(state[1]), 0.5 * state[0] - 0.10004]

    run = sir.run(36_500, values={"mu": 4e-5})
    wanted = solve_ivp(rates, (0, 36_500), [0.99, np.log(0.01)], "DOP853", run.t, rtol=1e-13, atol=1e-13, max_step=10).y
    assert wanted[1].min() < -230
    np.testing.assert_allclose(run["I"], 1000 * np.exp(wanted[1]), rtol=1e-6)


def test_a_tiny_seed_grows_at_the_right_rate(sir):
    run = sir.run(50, 3, initial={"I": 1e-18})
    np.testing.assert_allclose(run["I"], 1e-18 * np.exp(0.39 * run.t), rtol=1e-9)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-11])
def test_steps_that_a_fast_decay_limits_keep_to_the_tolerance(rtol):
    """x follows y = exp(-t/20) closely, so that stability and not accuracy sets Taylor's steps."""
    simulator = symepi.compile(Model.ode({x: a * (y - x), y: -y / 20}, initial={x: 0, y: 1}))
    speeds = np.array([[1], [7], [40]])
    run = simulator.run(100, 1001, values={a: speeds[:, 0]}, method="taylor", rtol=rtol, atol=rtol * 1e-3)
    wanted = speeds / (speeds - 0.05) * (np.exp(-run.t / 20) - np.exp(-speeds * run.t))
    np.testing.assert_allclose(run[x], wanted, rtol=rtol, atol=rtol * 1e-3)


def test_threads_serve_a_forked_child(sir):
    values = {"beta": np.linspace(0.2, 0.8, 500)}
    wanted = sir.run(50, 2, values=values, threads=2)["I"]
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of a fork beside threads
        child = multiprocessing.get_context("fork").Process(
            target=lambda: np.testing.assert_array_equal(sir.run(50, 2, values=values, threads=2)["I"], wanted)
        )
        child.start()
    child.join(60)
    assert child.exitcode == 0


def test_rk4_has_order_four(sir):
    wanted = reference(t_eval=np.linspace(0, 200, 21)).y
    coarse, fine = (error_of(sir.run(200, 21, method="rk4", dt=dt), wanted) for dt in (0.25, 0.125))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.15)


def test_more_points_take_no_more_steps(sir):
    few, many = sir.run(200, 3), sir.run(200, 1001)
    assert few.steps == many.steps < 100
    assert few["I"].tolist() == many["I"][::500].tolist()


def test_arrays_broadcast_and_no_run_depends_on_its_neighbours(sir):
    betas, infected = np.linspace(0.05, 2, 37)[:, None], [1, 10, 100]
    run = sir.run(100, 7, values={sp.Symbol("beta"): betas}, initial={"I": infected}, threads=1)
    assert run["I"].shape == run["N"].shape == (37, 3, 7) and run.status.shape == (37, 3)
    assert np.array_equal(run["I"], sir.run(100, 7, values={"beta": betas}, initial={"I": infected}, threads=3)["I"])
    for i, j in [(0, 0), (17, 2), (36, 1)]:  # the later ones take the shortcut for single runs
        assert np.array_equal(
            run["I"][i, j], sir.run(100, 7, values={"beta": betas[i, 0]}, initial={"I": infected[j]})["I"]
        )
    np.testing.assert_allclose(run["N"][5, :, -1], [991, 1000, 1090], rtol=1e-12)


def test_times_and_burn_in(sir):
    for run in (
        sir.run(200, times=[0.5, 17, 150]),
        sir.run(200, 5, burn_in=100),
        sir.run(200, times=[0, 1, 2, 3, 200]),
    ):
        assert error_of(run, reference(t_eval=run.t).y) < 1e-9
    assert sir.run(200, 5, burn_in=100).t.tolist() == [100, 125, 150, 175, 200]


@pytest.mark.parametrize("start", [1990, -50])
def test_time_may_start_anywhere(sir, start):
    for _ in range(2):  # the second takes the shortcut
        run = sir.run(start + 200, 5, start=start)
        assert run.t[0] == start and error_of(run, reference(t_eval=run.t - start).y) < 1e-9
    for summary, shift in (("peak_time", start), ("mean", 0)):
        assert run.summary(summary, "I") == pytest.approx(sir.run(200, 2).summary(summary, "I") + shift, rel=1e-8)


@pytest.mark.parametrize("method", ["auto", "dopri5"])
def test_summaries_are_located_between_the_points(sir, method):
    def turn(t, state):
        return 0.5 * state[0] / sum(state) - 0.11

    exact = reference(events=turn, dense_output=True)
    (peak_time, _, second_time), (peak, trough, second) = exact.t_events[0][:3], exact.y_events[0][:3, 1]
    run = sir.run(200, 2, method=method)
    assert run.summary("peak", "I") == pytest.approx(peak, rel=1e-9)
    assert run.summary("peak_time", "I") == pytest.approx(peak_time, rel=1e-7)
    assert run.summary("final", "I") == pytest.approx(exact.y[1, -1], rel=1e-9)
    assert run.summary("mean", "I") == pytest.approx(quad(lambda t: exact.sol(t)[1], 0, 200)[0] / 200, rel=1e-8)
    assert (run.summary("peak_time", "S"), run.summary("max", "S"), run.summary("min", "R")) == (0, 990, 0)
    late = sir.run(200, 2, burn_in=60, method=method)
    assert late.summary("min", "I") == pytest.approx(trough, rel=1e-8)
    assert late.summary("peak", "I") == pytest.approx(second, rel=1e-8)
    assert late.summary("peak_time", "I") == pytest.approx(second_time, rel=1e-6)


def test_a_stiff_run_is_handed_to_the_rosenbrock_method():
    """Robertson's reactions; the values at t = 1e11 would take an explicit method 1e14 steps."""
    rates = {x: -x / 25 + 10**4 * y * z, y: x / 25 - 10**4 * y * z - 3 * 10**7 * y**2, z: 3 * 10**7 * y**2}
    times, f = np.geomspace(1e-3, 1e11, 15), sp.lambdify((t, [x, y, z]), list(rates.values()))
    run = symepi.compile(Model.ode(rates)).run(1e11, times=times, initial={x: 1, y: 0, z: 0}, rtol=1e-8, atol=1e-20)
    wanted = solve_ivp(f, (0, 1e11), [1, 0, 0], "LSODA", times, rtol=1e-12, atol=1e-24).y
    np.testing.assert_allclose([run[x], run[y], run[z]], wanted, rtol=1e-7)
    assert run.methods == ("taylor", "rosenbrock") and run.steps < 5000


def test_stiff_and_easy_runs_with_forcing_share_an_ensemble():
    """Prothero and Robinson's problem, whose solution is sin t at any stiffness."""
    simulator = symepi.compile(Model.ode({x: -a * (x - sp.sin(t)) + sp.cos(t) + sp.Max(0, x - 2)}, initial={x: 0}))
    run = simulator.run(10, 51, values={a: [1, 1e8, 3, 1e5]})
    np.testing.assert_allclose(run[x], np.tile(np.sin(run.t), (4, 1)), atol=1e-7)
    assert run.methods == ("taylor", "rosenbrock") and run.steps.max() < 5000


def test_no_pulse_or_sudden_rise_is_stepped_over():
    """Each rate is far below any tolerance at the start, and so are all its Taylor coefficients."""
    rates = {x: sp.exp(-((t - 70) ** 2)), y: 1 / (1 + sp.exp(-5 * (z - 60))), z: 1}
    run = symepi.compile(Model.ode(rates, initial={x: 0, y: 0, z: 0})).run(100, 2)
    assert (run[x][-1], run[y][-1]) == pytest.approx((np.sqrt(np.pi), 40), rel=1e-8)
    run = symepi.compile(Model.ode({x: 31 * t**30}, initial={x: 0})).run(1, 2)
    assert run[x][-1] == pytest.approx(1, rel=1e-8)


def test_a_series_with_gaps_is_not_taken_for_a_polynomial():
    """From t = 0 only every fifth term of exp(-t^5) is there."""
    simulator = symepi.compile(Model.ode({x: -5 * (t - a) ** 4 * x}, initial={x: 1}))
    run = simulator.run(2, 21, values={a: [0, 1e-9, 1e-3, 0.5]})
    starts = np.array([[0], [1e-9], [1e-3], [0.5]])
    np.testing.assert_allclose(run[x], np.exp(-((run.t - starts) ** 5) - starts**5), atol=1e-9)
    assert run.methods == ("taylor",)


def test_a_root_at_0_is_handed_to_a_runge_kutta_method():
    """x = t, so y is the integral of sqrt(t), which has no series at 0."""
    run = symepi.compile(Model.ode({x: 1, y: sp.sqrt(x)}, initial={y: 0})).run(4, 5, initial={x: [0, 1]})
    np.testing.assert_allclose(run[y], [2 / 3 * run.t**1.5, 2 / 3 * ((1 + run.t) ** 1.5 - 1)], rtol=1e-8)
    assert run.methods == ("taylor", "dopri5")


def test_kinks_in_the_states():
    """x falls at rate 1 until it is 2, and then decays; y integrates a step in x."""
    rates = {x: -sp.Min(x / 2, 1), y: sp.Piecewise((1, x > 3), (0, True))}
    run = symepi.compile(Model.ode(rates, initial={x: 5, y: 0})).run(8, 17)
    np.testing.assert_allclose(run[x], np.where(run.t < 3, 5 - run.t, 2 * np.exp((3 - run.t) / 2)), rtol=1e-7)
    np.testing.assert_allclose(run[y], np.minimum(run.t, 2), rtol=1e-7)


def test_a_run_survives_pickling(sir):
    run = pickle.loads(pickle.dumps(sir.run(200, 3)))
    assert error_of(run, reference(t_eval=run.t).y) < 1e-9 and run["N"][-1] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": -1}, "until must be a number above 0"),
        ({"until": np.nan}, "until must be a number above 0"),
        ({"start": 1990}, "until must be a number above 1990(.|\n)*not a length"),
        ({"start": 5, "burn_in": 2}, "burn_in must be a number from 5 up"),
        ({"start": "now"}, "start must be a number"),
        ({"points": 0}, "points must be a whole number"),
        ({"values": {"betta": 1}}, "Did you mean beta"),
        ({"values": {"S": 1}}, "S is a state"),
        ({"values": {"N": 1}}, "N is given by a formula"),
        ({"values": {"beta": [1, np.nan]}}, "beta must be finite"),
        ({"values": {"beta": 1j}}, "beta must be a real number"),
        ({"values": {"beta": []}}, "is empty"),
        ({"values": {"beta": [1, 2], "mu": [1, 2, 3]}}, "do not broadcast"),
        ({"paths": 3}, "paths is an option for an SDE"),
        ({"rtoll": 1e-3}, "Did you mean rtol"),
        ({"method": "euler"}, "method must be one of"),
        ({"dt": 0.1}, "chooses its own steps"),
        ({"times": [3, 2]}, "increase"),
        ({"times": [3, 20]}, "between 0 and until"),
        ({"burn_in": 10}, "less than until"),
        ({"points": 10**7, "values": {"beta": np.ones(10**6)}}, r"would take [\d,.]+ GB(.|\n)*sweep"),
    ],
)
def test_bad_requests_are_explained(sir, arguments, message):
    with pytest.raises(InputError, match=message):
        sir.run(**{"until": 10} | arguments)


def test_only_values_that_a_run_needs_are_asked_for():
    simulator = symepi.compile(Model.ode({x: -a * x, y: a * x}, initial={x: b - 1, y: 1}))
    with pytest.raises(InputError, match="no value for a, b"):
        simulator.run(1)
    assert simulator.run(1, 2, values={a: 1}, initial={x: 1})[x][-1] == pytest.approx(np.exp(-1))
    assert simulator.run(1, 2, values={a: 1, b: [3, 4]})[x][:, -1] == pytest.approx(np.exp(-1) * np.array([2, 3]))
    with pytest.raises(InputError, match="no initial value for x"):
        symepi.compile(Model.ode({x: -x})).run(1)
