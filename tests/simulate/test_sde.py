import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symepi
from symepi import InputError, Model
from symepi.model import endemic

pytestmark = pytest.mark.slow

X, Y, W, V, S, I, R, beta = sp.symbols("X Y W V S I R beta")


@pytest.fixture(scope="module")
def with_its_noise():
    """Geometric Brownian motion in two Wiener processes, beside those processes."""
    noise = [{X: X / 2, W: 1}, {X: 3 * X / 5, V: 1}]
    return symepi.compile(Model.sde({X: X, W: 0, V: 0}, noise, initial={X: 1, W: 0, V: 0}))


@pytest.mark.parametrize(("method", "order"), [("euler", 0.5), ("milstein", 1)])
def test_strong_orders_against_the_exact_solution(with_its_noise, method, order):
    steps, errors = 2.0 ** -np.arange(7, 11), []
    for dt in steps:
        run = with_its_noise.run(
            1, 1, paths=2000, dt=dt, seed=1, method=method, negative="allow", initial={W: 50, V: 50}
        )
        exact = np.exp(1 - (0.25 + 0.36) / 2 + 0.5 * (run[W] - 50) + 0.6 * (run[V] - 50))
        errors.append(np.abs(run[X] - exact).mean())
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.07)


def test_weak_order_one(growth):
    means = [
        growth.run(1, 1, values={"a": 2, "b": 0.1}, paths=10**5, dt=dt, seed=2).mean("X")[0] for dt in (0.04, 0.02)
    ]
    assert np.log2((np.e**2 - means[0]) / (np.e**2 - means[1])) == pytest.approx(1, abs=0.1)


def philox(counter, key):
    for _ in range(10):
        first, second = counter[0] * 0xD2511F53, counter[2] * 0xCD9E8D57
        counter = [second >> 32 ^ counter[1] ^ key[0], second % 2**32, first >> 32 ^ counter[3] ^ key[1], first % 2**32]
        key = [(key[0] + 0x9E3779B9) % 2**32, (key[1] + 0xBB67AE85) % 2**32]
    return counter


def test_the_variates_are_box_and_mullers_from_philox(with_its_noise):
    assert philox([0] * 4, [0] * 2) == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]  # Random123's known answer
    start = {X: 0, W: 50, V: 50}
    run = with_its_noise.run(6, 7, paths=40, dt=1, seed=5 << 32 | 9, initial=start)
    words = np.array([philox([block, 0, 37, 0], [9, 5]) for block in range(3)]).reshape(6, 2)
    radius = np.sqrt(-2 * np.log((words[:, 0] + 0.5) / 2**32))
    angle = ((words[:, 1] & ~1) + 1 - 2**31) * np.pi / 2**32
    np.testing.assert_allclose(np.diff(run[W][37]), radius * np.cos(angle) * (1 - 2 * (words[:, 1] & 1)), atol=1e-8)
    np.testing.assert_allclose(np.diff(run[V][37]), radius * np.sin(angle), atol=1e-8)


def test_the_variates_are_normal_and_independent(with_its_noise):
    run = with_its_noise.run(8, 9, paths=50_000, dt=1, seed=3, initial={X: 0, W: 50, V: 50})
    draws = np.hstack([np.diff(run[W]), np.diff(run[V])])
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    for values in (draws, draws**2, np.hstack([draws[1:], draws[:-1]])):
        assert np.abs(np.corrcoef(values.T) - np.eye(values.shape[1])).max() < 0.02


def test_a_seed_gives_the_same_paths_however_the_work_is_divided(growth):
    one = growth.run(1, 11, paths=9000, seed=7, threads=1)["X"]
    assert np.array_equal(one, growth.run(1, 11, paths=9000, seed=7, threads=5)["X"])
    assert np.array_equal(one[0], growth.run(1, 11, seed=7)["X"])
    assert len(np.unique(one[:, -1])) == 9000
    first, second = growth.run(1, 11), growth.run(1, 11)
    assert first["X"][-1] != second["X"][-1] and first["X"][-1] == growth.run(1, 11, seed=first.seed)["X"][-1]


def test_the_default_step_follows_a_fast_drift(growth):
    run = growth.run(0.1, 1, values={"a": [1, -1000], "b": 0}, seed=1)
    assert run.steps.tolist() == [5000, 5000]
    assert np.log(run["X"][:, 0]) == pytest.approx([0.1, -100], rel=0.02)


def test_the_default_points_do_not_cut_a_given_step(growth):
    assert [growth.run(1, dt=1 / steps).steps for steps in (10, 256, 1000)] == [10, 256, 1000]


def test_means_and_quantiles_are_the_lognormals(growth):
    run = growth.run(1, 3, values={"a": [0.5, 0]}, paths=40_000, dt=0.01, seed=4)
    assert run["X"].shape == (2, 40_000, 3)
    np.testing.assert_allclose(run.mean("X"), np.exp(np.outer([0.5, 0], run.t)), rtol=0.02)
    wanted = stats.lognorm(0.8, scale=np.exp(0.5 - 0.32)).ppf([0.05, 0.5, 0.95])
    np.testing.assert_allclose(run.quantiles("X")[:, 0, -1], wanted, rtol=0.03)


def test_the_rules_for_negative_states(with_its_noise):
    """Reflected at 0, a Wiener process has the law of its absolute value."""
    options = {"paths": 20_000, "dt": 0.01, "seed": 1, "initial": {X: 0, V: -1}}
    reflected = with_its_noise.run(1, 11, negative="reflect", **options)
    assert stats.kstest(reflected[W][:, -1], "halfnorm").pvalue > 0.01
    assert reflected.mean(V)[-1] == pytest.approx(-1, abs=0.03)  # what starts below 0 is left alone
    clipped = with_its_noise.run(1, 11, **options)[W]
    assert clipped.min() == 0 and not np.signbit(clipped).any()
    with pytest.warns(RuntimeWarning, match="left the positive orthant"):
        assert with_its_noise.run(1, 11, negative="allow", **options).mean(W)[-1] == pytest.approx(0, abs=0.03)


def test_demographic_noise_dies_out_cleanly():
    flows = [(S, I, beta * S * I), (I, S, I / 2)]
    simulator = symepi.compile(Model.from_flows(flows, "sde", values={beta: 0.011}, initial={S: 49, I: 1}))
    run = simulator.run(50, 101, paths=500, seed=1)
    assert run[I].min() == 0 and np.isfinite(run[I]).all() and (run[I][:, -1] == 0).mean() > 0.5
    with pytest.raises(InputError, match="smooth noise that commutes"):
        simulator.run(1, method="milstein")


def test_milstein_is_not_offered_for_noise_that_does_not_commute():
    assert symepi.compile(Model.sde({X: 0, Y: 0}, {X: Y, Y: X})).module.METHODS == ("euler",)


def test_noise_vanishes_at_each_runs_endemic_point():
    drift = {S: 1 - beta * S * I - S / 10, I: beta * S * I - I / 2, R: 2 * I / 5 - R / 10}
    simulator = symepi.compile(Model.sde(drift, {s: (s - endemic(s)) / 20 for s in drift}, infected=[I]))
    betas = np.array([0.0501, 0.1, 3, 1e4])
    point = {S: 0.5 / betas, I: 2 - 0.1 / betas, R: 8 - 0.4 / betas}
    run = simulator.run(1e-3, 2, values={beta: betas}, initial=point, paths=2, seed=1)
    for state, level in point.items():
        np.testing.assert_allclose(run[state][:, 1, -1], level, rtol=1e-10)
    noise = simulator.module.diffusion(0.0, np.array([6.0, 2.0, 5.0]), np.array([0.1]))
    np.testing.assert_allclose(noise, np.eye(3) / 20, rtol=1e-12)
    with pytest.raises(InputError, match="no endemic equilibrium was found at beta = 0.04"):
        simulator.run(1, 2, values={beta: [0.1, 0.04]}, initial={S: 1, I: 1, R: 1})


def test_the_endemic_point_lies_in_the_plane_of_a_conserved_total():
    drift = {S: I - beta * S * I, I: beta * S * I - I}
    module = symepi.compile(Model.sde(drift, [{S: endemic(I) - I, I: I - endemic(I)}], infected=[I])).module
    np.testing.assert_allclose(module.endemic([np.array([99, 1e6]), 1], [0.1]), [[10, 10], [90, 1e6 - 9]], rtol=1e-12)
