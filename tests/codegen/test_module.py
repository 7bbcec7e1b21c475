"""The generated module as a user meets it."""

import ast
import os
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symepi
from symepi import Model
from symepi.codegen import generate

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
S, I, r, sigma = sp.symbols("S I r sigma")
MODELS = {
    "ode": Model.ode({S: -r * S * I, I: r * S * I - I}, values={r: 2}, initial={S: 0.9, I: 0.1}),
    "map": Model.map({S: r * S * (1 - S)}, values={r: 3.2}, initial={S: 0.1}),
    "sde": Model.sde({S: r * S, I: -I}, {S: sigma * S, I: 3}, values={r: 1, sigma: 0.5}, initial={S: 1, I: 1}),
}


def test_the_papers_modules_are_current():
    refresh = runpy.run_path(str(ROOT / "generated" / "refresh.py"))
    wanted, present = refresh["wanted"](), refresh["present"]()
    stale = sorted(path.name for path in wanted | present if wanted.get(path) != present.get(path))
    assert wanted and not stale, "run: python generated/refresh.py"


@pytest.mark.parametrize("kind", MODELS)
def test_a_module_imports_only_numpy_and_numba(kind):
    nodes = list(ast.walk(ast.parse(generate(MODELS[kind]))))
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module.split(".")[0] for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported - sys.stdlib_module_names == {"numpy", "numba"}


def test_the_text_does_not_depend_on_the_process():
    path = ROOT / "benchmarks/simulation/models/ten_states.toml"
    command = [sys.executable, "-m", "symepi", "generate", path]
    other = subprocess.run(
        command, env=os.environ | {"PYTHONHASHSEED": "7"}, capture_output=True, text=True, check=True
    )
    assert other.stdout == generate(symepi.load(path))


def test_an_ode_module_serves_scipy_and_threads(standalone):
    module = standalone(MODELS["ode"])
    assert (module.STATES, module.PARAMETERS) == (("S", "I"), ("r",))
    options = {"args": (np.array([2.0]),), "jac": module.jacobian, "rtol": 1e-11, "atol": 1e-13}
    wanted = solve_ivp(module.rhs, (0, 10), [0.9, 0.1], "LSODA", np.linspace(0, 10, 11), **options).y
    np.testing.assert_allclose(module.simulate(10, 11).x, wanted, rtol=1e-8)
    with ThreadPoolExecutor(2) as pool:
        many = module.simulate(10, 11, {"r": np.full((30, 3), 2)}, pool=pool, chunk=7)
    np.testing.assert_allclose(many.x[:, 29, 2], wanted, rtol=1e-8)
    with pytest.raises(ValueError, match="unknown or missing.*rr"):
        module.simulate(10, values={"rr": 1})


def test_a_map_module_has_step_and_iterate(standalone):
    module = standalone(MODELS["map"])
    orbit = module.iterate(np.array([0.5]), np.array([3.0]), 2)
    assert orbit.tolist() == [[0.5], [0.75], [0.5625]]
    assert module.jacobian(0, np.array([0.25]), np.array([3.0])).tolist() == [[1.5]]


def test_an_sde_module_has_drift_and_diffusion(standalone):
    module, x, p = standalone(MODELS["sde"]), np.array([2.0, 5.0]), np.array([1.5, 0.25])
    assert module.drift(0.0, x, p).tolist() == [3, -5]
    assert module.diffusion(0.0, x, p).tolist() == [[0.5, 0], [0, 3]]


def test_constant_entries_and_huge_integers_give_floats(standalone):
    module = standalone(Model.ode({S: 2, I: 3 * 10**20 * S * I + 10**30}))
    found = module.rhs(0, np.array([1, 2]), np.empty(0)), module.jacobian(0, np.array([1, 2]), np.empty(0))
    assert [a.tolist() for a in found] == [[2, 6e20 + 1e30], [[0, 0], [6e20, 3e20]]]


def test_a_module_loaded_without_a_name_runs_twice(tmp_path):
    """numba cannot find such a module again when it reads its cache."""
    path = tmp_path / "model.py"
    path.write_text(generate(MODELS["map"]))
    script = f"import runpy; print(runpy.run_path({str(path)!r}, run_name='other')['simulate'](1).x[0, 1].round(9))"
    for _ in range(2):
        assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "0.288\n"


AWKWARD = ["in", "lambda", "np", "x", "p", "c", "k", "where", "abs", "range", "float", "out", "one", "u0", "u1", "_N"]
AWKWARD += ["β", "µ", "μ", "ﬁ", "fi", "a b", "a_b", "1st", "None", "__debug__", "c00000", "x_", "numba", "order", "now"]
AWKWARD += ['"""', "a\nimport os", "'); raise SystemExit #", "{{ 7*7 }}", "\\", "_product", "midway", "value", "感染"]


@pytest.mark.parametrize("shift", [0, 1])
def test_any_name_stays_the_users_own(standalone, shift):
    symbols = [sp.Symbol(name) for name in AWKWARD]
    states, rates = symbols[shift::2], symbols[1 - shift :: 2]
    equations = {s: -rate * s**2 * sp.exp(0 * s) for s, rate in zip(states, rates, strict=True)}
    title = "\"\"\"\nraise SystemExit\n''' \\"
    module = standalone(Model.ode(equations, name=title))
    assert title == module.NAME and list(module.STATES) == [s.name for s in states]
    values = {rate.name: 1.0 + i for i, rate in enumerate(rates)}
    p, x, wanted = [values[name] for name in module.PARAMETERS], [1.0] * len(states), 1.0 + np.arange(len(states))
    np.testing.assert_allclose(module.rhs.py_func(0, x, p), -wanted)
    series = module._series(0.0, x, module._constants(0.0, x, p), 2)
    np.testing.assert_allclose([terms[2] for terms in series], wanted**2)  # of 1/(1 + rate*t)
