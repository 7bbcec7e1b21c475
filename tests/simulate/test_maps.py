import numpy as np
import pytest
import sympy as sp

import symepi
from symepi import InputError, Model

pytestmark = pytest.mark.slow

x, y = sp.symbols("x y")


def test_orbits_are_those_of_a_plain_loop(logistic):
    rates = np.linspace(0.5, 3.5, 71)
    orbit = [np.full(71, 0.2)]
    for _ in range(100):
        orbit.append(rates * orbit[-1] * (1 - orbit[-1]))
    run = logistic.run(100, values={"r": rates})
    np.testing.assert_allclose(run["x"], np.transpose(orbit), rtol=1e-12)
    late = logistic.run(100, 5, burn_in=60, values={"r": rates})
    assert late.t.tolist() == [60, 70, 80, 90, 100] and np.array_equal(late["x"], run["x"][:, 60::10])
    np.testing.assert_allclose(late.summary("mean", "x"), np.mean(orbit[61:], axis=0), rtol=1e-12)
    assert np.array_equal(late.summary("min", "x"), run["x"][:, 60:].min(axis=1))
    assert np.array_equal(run.summary("peak_time", "x"), run["x"].argmax(axis=1))


def test_periods_and_exponents_of_the_logistic_map(logistic):
    run = logistic.run(40_000, 1, values={"r": [2.5, 3.2, 3.5, 3.83, 3.9, 4, 2]})
    assert run.summary("period").tolist() == [1, 2, 4, 3, 0, 0, 1]
    exponents = run.summary("lyapunov")
    assert exponents[:2] == pytest.approx([np.log(0.5), np.log(4 + 2 * 3.2 - 3.2**2) / 2], rel=1e-9)
    assert exponents[5] == pytest.approx(np.log(2), abs=1e-3)
    assert exponents[6] < -30  # superstable


def test_henons_exponent_and_the_flag_for_negative_states():
    model = Model.map({x: 1 - 1.4 * x**2 + y, y: 0.3 * x}, initial={x: 0.1, y: 0.1})
    with pytest.warns(RuntimeWarning, match="left the positive orthant"):
        sweep = symepi.compile(model).sweep(400_000, {x: [0.1]}, summaries=["lyapunov"])
    assert sweep["lyapunov"][0] == pytest.approx(0.4192, abs=0.003) and sweep.status[0] == "negative"


def test_steps_are_whole(logistic):
    assert logistic.run(3, 100).t.tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match="until must be a whole number"):
        logistic.run(2.5)
