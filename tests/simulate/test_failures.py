"""A failed run gets a status and a warning, and leaves the others as they would be without it."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi import Model

pytestmark = pytest.mark.slow

x, y, a, b = sp.symbols("x y a b")


def test_blow_up_and_nan_stay_local():
    """x = 1/(1 - a t) ends at t = 1/a, and the logarithm at t = b."""
    simulator = symepi.compile(Model.ode({x: a * x**2, y: sp.log(b - sp.Symbol("t"))}, initial={x: 1, y: 0}))
    with pytest.warns(
        RuntimeWarning, match=r"1 of 4 runs blew up; 2 of 4 runs reached a state.*log\(b - t\) in the equation of y"
    ):
        run = simulator.run(2, 6, values={a: [0.1, 1, 0.1, 0.1], b: [5, 5, 1, -1]})
    assert run.status.tolist() == ["ok", "blew up", "not a number", "not a number"]
    assert np.array_equal(run[x][0], simulator.run(2, 6, values={a: 0.1, b: 5})[x])
    np.testing.assert_allclose(run[x][1], [1, 1 / 0.6, 5, np.nan, np.nan, np.nan], rtol=1e-8)
    assert np.isnan(run[y][2]).tolist() == [False] * 3 + [True] * 3 and np.isnan(run[y][3, 1:]).all()
    with pytest.warns(RuntimeWarning, match="the run blew up"):  # through the shortcut for single runs
        assert simulator.run(2, 6, values={a: 1, b: 5}).status == "blew up"


@pytest.mark.parametrize("method", ["auto", "dopri5", "rosenbrock", "rk4"])
def test_a_solution_that_ends_is_never_a_number(method):
    """In the three runs x = -log(1 - t), then y = -log(1 - t), and then z = sqrt(1 - t)."""
    z, c, t = sp.symbols("z c t")
    rates = {x: a * sp.exp(x), y: b / (1 - b * t), z: -c / (2 * z)}
    simulator = symepi.compile(Model.ode(rates, initial={x: 0, y: 0, z: 1}))
    values = dict(zip((a, b, c), np.eye(3), strict=True))
    with pytest.warns(RuntimeWarning, match="^3 of 3 runs blew up$"):
        assert np.isnan(simulator.run(2.1, 2, values=values, method=method)[x][:, -1]).all()
    with pytest.warns(RuntimeWarning, match="the run blew up"):
        simulator.run(1, 2, values={a: 1, b: 0, c: 0}, method=method)
    assert simulator.run(0.99, 2, values=values, method=method)[x][0, -1] == pytest.approx(np.log(100), rel=1e-5)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (
            "x[n+1] = x - 1\\ny[n+1] = y + f\\nf = 2*sqrt(x)",
            r"sqrt\(x\) in the equation of y has no value at t = 3, x = -1",
        ),
        ("dx = -dt\\ndy = log(x + 0.005)*dW1", r"log\(x \+ 1/200\) in the noise of y has no value at t = 2.01"),
    ],
)
def test_a_nan_in_a_map_or_an_sde_names_its_term_in_a_sweep(equations, message):
    simulator = symepi.compile(symepi.loads(f'equations = "{equations}"\ninitial = {{ y = 0 }}'))
    options = {"negative": "allow", "dt": 0.01} if simulator.model.kind == "sde" else {}
    with pytest.warns(RuntimeWarning, match=message):
        simulator.sweep(10, {"x": [20, 2, 1]}, summaries=["final"], **options)


def test_running_out_of_steps(sir):
    with pytest.warns(RuntimeWarning, match=r"1 of 2 runs ran out of steps \(raise max_steps"):
        run = sir.run(200, 5, values={"beta": [0.5, 0], "gamma": [0.1, 0]}, max_steps=10)
    assert run.status.tolist() == ["out of steps", "ok"] and run.steps[0] == 10
    assert np.isnan(run["I"][0, -1]) and np.isnan(run.summary("peak", "I")).tolist() == [True, False]


def test_a_diverging_map(logistic):
    with pytest.warns(RuntimeWarning, match="1 of 2 runs blew up"):
        run = logistic.run(100, values={"r": [2, 5]}, initial={"x": 0.5})
    assert run.status.tolist() == ["ok", "blew up"] and (run["x"][0] == 0.5).all()


def test_a_long_run_resumes_where_each_call_of_the_kernel_ended(sir):
    """max_step forces more steps than one call takes."""
    betas = np.linspace(0.2, 1, 9)
    long, short = (sir.run(200, 41, values={"beta": betas}, max_step=step) for step in (0.002, None))
    assert long.steps.min() > sir.module._FUEL
    np.testing.assert_allclose(long["I"], short["I"], rtol=1e-8)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("name", "short", "long"),
    [
        ("sir", "200, values={'beta': [0.5] * 99}", "1e9, values={'beta': [0.5] * 99}, max_step=0.1, max_steps=10**12"),
        ("logistic", "10", "10**12, 2"),
    ],
)
def test_ctrl_c_ends_a_run_that_would_take_hours(files, name, short, long):
    script = f"import symepi; s = symepi.compile(symepi.load({files[name]!r})); s.run({short}); print(flush=True)\n"
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + script
    command = [sys.executable, "-c", script + f"s.run({long}, threads=2)"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.3)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()
