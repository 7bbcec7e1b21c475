"""A kernel is straight-line code, loops over a tape, or a draft without numba. All give the same numbers."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import symepi
from symepi.simulate import loading
from symepi.simulate.once import run_once

pytestmark = pytest.mark.slow

SLIDING = """equations = '''
dS/dt = -b*S*I + w*(1 - S - I)
dI/dt = b*S*I - g*I
b = piecewise(beta/9, I > 0.1, beta)*(1 + cos(t)/5)
'''
values = { beta = 0.6, g = 0.1, w = 0.001 }\ninitial = { S = 0.99, I = 0.01 }"""
SIZE = 32


def ring(rate):
    """States on a ring, each of which passes on to the next."""
    x = sp.symbols(f"x:{SIZE}")
    return x, [(x[i], x[(i + 1) % SIZE], rate(x[i], i)) for i in range(SIZE)]


def test_a_draft_has_the_very_numbers_of_a_compiled_kernel(sir, monkeypatch):
    monkeypatch.setattr(loading, "is_cached", lambda model: False)
    draft, compiled = run_once(sir.model, 300, 31), sir.run(300, 31)
    assert (
        draft._module is not sir.module and np.array_equal(draft["I"], compiled["I"]) and draft.steps == compiled.steps
    )
    long = run_once(sir.model, 300, 31, max_step=0.004)
    assert long._module is sir.module and long["I"] == pytest.approx(compiled["I"], rel=1e-7)


@pytest.mark.exhaustive
def test_a_draft_slides_along_a_threshold():
    draft = run_once(symepi.loads(SLIDING), 80, 41)
    assert draft._module.__name__ == "symepi_draft" and draft.methods == ("taylor", "dopri5")
    assert draft["I"].max() == pytest.approx(0.1) and draft["I"][5:20] == pytest.approx(0.1)


def test_the_command_needs_no_numba_for_a_short_run(files, tmp_path, monkeypatch):
    monkeypatch.setenv("SYMEPI_CACHE", str(tmp_path))
    command = f"main(['simulate', {files['sir']!r}, '--until', '9', '--points', '2'])"
    script = f"import sys; from symepi.cli import main; {command}; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1] == "False"


def test_a_repeated_run_is_like_any_other(sir):
    given = {"values": {sp.Symbol("beta"): np.float64(0.7)}, "initial": {"I": 3}}
    general, _, repeated = (sir.run(50, 6, **own) for own in (given | {"threads": 1}, {}, given))
    assert type(repeated) is not type(general)
    for run in (repeated, pickle.loads(pickle.dumps(repeated))):
        assert all(np.array_equal(run[name], general[name]) for name in ("S", "I", "N", "beta"))
        assert (run.status, run.steps, run.methods, run.shape) == ("ok", general.steps, ("taylor",), ())
    repeated.t[:] = 0
    assert sir.run(50, 6).t[-1] == 50
    for values, message in [({"beta": np.inf}, "finite"), ({"bet": 1.0}, "Did you mean"), (3, "must map names")]:
        with pytest.raises(symepi.InputError, match=message):
            sir.run(50, 6, values=values)


@pytest.fixture(scope="module")
def large():
    k = sp.Symbol("k")
    x, flows = ring(
        lambda x, i: (k if i == 3 else 1) * x * sp.exp(-x / 9) / sp.sqrt(1 + x**2) * (2 + sp.sin(sp.Symbol("t")))
    )
    model = symepi.Model.from_flows(flows, values={k: 1}, initial={state: i % 3 for i, state in enumerate(x)})

    def rates(t, x, k):
        out = np.where(np.arange(SIZE) == 3, k, 1) * x * np.exp(-x / 9) / np.sqrt(1 + x**2) * (2 + np.sin(t))
        return np.roll(out, 1) - out

    return symepi.compile(model), rates


@pytest.mark.parametrize(
    ("method", "k"), [("taylor", 2), pytest.param("rosenbrock", 1e5, marks=pytest.mark.exhaustive)]
)
def test_a_large_model_is_solved_by_loops(large, method, k):
    simulator, rates = large
    run = simulator.run(5, 6, values={"k": k}, method=method, rtol=1e-8, atol=1e-10)
    wanted = solve_ivp(rates, (0, 5), np.arange(SIZE) % 3.0, "LSODA", run.t, args=(k,), rtol=1e-11, atol=1e-13).y
    np.testing.assert_allclose([run[state] for state in simulator.model.states], wanted, rtol=1e-6, atol=1e-9)
    assert run.steps < 2000 and all(name.endswith("taped") for name in simulator.module._KERNELS)


def test_a_large_models_jacobian_is_that_of_its_rates(large):
    simulator, rates = large
    x = np.linspace(0.1, 2, SIZE)
    wanted = np.transpose([rates(0.3, x + 1e-30j * step, 4).imag * 1e30 for step in np.eye(SIZE)])
    np.testing.assert_allclose(simulator.module.jacobian(0.3, x, [4.0]), wanted, rtol=1e-12, atol=1e-15)


@pytest.mark.exhaustive
def test_a_large_chain_has_the_means_of_its_linear_equations():
    x, flows = ring(lambda x, i: (1 + i % 4) * x)
    model = symepi.Model.from_flows(flows, initial={state: 50 * (i == 0) for i, state in enumerate(x)})
    run = symepi.compile(model).run(3, 2, method="gillespie", paths=4000, seed=1)
    rates = np.diag(1.0 + np.arange(SIZE) % 4)
    means = 50 * expm(3 * (np.roll(rates, 1, axis=0) - rates))[:, 0]
    np.testing.assert_allclose([run.mean(state)[-1] for state in x], means, atol=0.2)
