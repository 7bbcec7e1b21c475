import json
import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy import integrate

import symepi
from symepi import InputError
from symepi.model.control import costate
from symepi.studies.control import solver

TWO = """
equations = '''
dS/dt = A - force*S - mu*S
dI/dt = force*S - (gamma + v)*I
force = (1 - u)*beta*I/N
N = S + I
'''
[control]
bounds = { u = [0, 0.5], v = [0, "most"] }
cost = "I/N + B*u^2/2 + B*u*v + D*v^2*I"
final_cost = "I^2/N"
until = 20
"""


def problem(rate, cost, bounds, until, start=1, more=""):
    table = f"[control]\nbounds = {{ u = {bounds} }}\ncost = '{cost}'\nuntil = {until}\n{more}"
    return symepi.loads(f"equations = 'dx/dt = {rate}'\ninitial = {{ x = {start} }}\n{table}")


def test_the_conditions_are_the_derivatives_of_the_hamiltonian():
    model = symepi.loads(TWO)
    found = symepi.control(model)
    H = model.control.cost + sum(costate(x) * rate for x, rate in zip(model.states, model.rhs, strict=True))
    assert sp.cancel(found.hamiltonian - H) == 0
    for x in model.states:
        assert sp.cancel(found.adjoints[x] + H.diff(x)) == 0
        assert sp.cancel(found.transversality[x] - model.control.final_cost.diff(x)) == 0
    for u in model.control.bounds:
        assert sp.cancel(H.diff(u).subs(u, found.optimal[u])) == 0
    assert found.cost is None and "there is no value for" in found.warnings[0]
    assert "where 2*D*I > 0" in str(found)  # the clipped formula is a minimum only there


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        ("x + B*u", "u_star = 0 where Phi_u > 0, and u_star = 1 where Phi_u < 0"),
        ("x - B*u^2", "is concave in u"),
        ("x + B*u^3", "at a bound or at a root of"),
        ("x + B*abs(u - 1/2)", "at a kink"),
    ],
)
def test_only_a_convex_quadratic_gets_the_clipped_formula(cost, words):
    report = " ".join(str(symepi.control(problem("-u*x", cost, [0, 1], 1))).split())
    assert words in report and "min(1, max(0" not in report


@pytest.mark.slow
def test_the_regulator_has_riccatis_solution():
    found = symepi.control(problem("u", "x^2 + u^2", [-5, 5], 2), tolerance=1e-8)
    t, x = found.solution.t, np.cosh(2 - found.solution.t) / math.cosh(2)
    assert found.cost == pytest.approx(math.tanh(2), 1e-7)
    assert found.solution.controls["u"] == pytest.approx(-np.tanh(2 - t) * x, abs=1e-3)
    assert found.solution.costates["x"] == pytest.approx(2 * np.tanh(2 - t) * x, abs=1e-4)
    assert [(one.uses, one.cost) for one in found.strategies[:1]] == [((), pytest.approx(2))]
    assert found.solution.converged and found.solution.optimality.hamiltonian_gap < 1e-7


@pytest.mark.slow
def test_a_fishery_has_a_singular_arc_between_two_bangs():
    """Wait until x = 1/2, hold it there with u = 1/2, and fish fully for the last two units of time."""
    model = problem("x*(1 - x) - u*x", "-u*x", [0, 1], 10, start=0.2)
    found = symepi.control(model)
    assert found.cost == pytest.approx(-(8 - math.log(4)) / 4 - math.log(2), 3e-6)
    assert np.interp([1, 5, 9.5], found.solution.t, found.solution.controls["u"]) == pytest.approx(
        [0, 0.5, 1], abs=0.03
    )
    x = sp.Symbol("x")
    assert found.optimal["u"] is None and sp.expand(found.switching["u"] + x + costate(x) * x) == 0


@pytest.mark.slow
def test_a_jump_in_time_and_a_final_cost():
    """From t = 0.7 on the control is constant, at -x(T), and x(T) = 1/(1 + 1.3)."""
    found = symepi.control(problem("u*piecewise(0, t < 0.7, 1)", "u^2", [-5, 5], 2, more="final_cost = 'x^2'"))
    assert found.cost == pytest.approx(1 / 2.3, 1e-6) and found.solution.converged


@pytest.mark.slow
def test_the_solution_has_its_cost_and_its_costates_by_another_integrator(monkeypatch):
    values = {"A": 20, "mu": 0.02, "beta": 0.6, "gamma": 0.1, "B": 0.3, "D": 0.02, "most": 0.3}
    model = symepi.loads(TWO).with_values(values, {"S": 950, "I": 50})
    found, names = symepi.control(model), [*model.states, *model.control.bounds]
    path = found.solution
    rates = sp.lambdify(names, [rate.subs(model.values) for rate in (*model.rhs, model.control.cost)])

    def cost_from(S):
        def moving(x, t):
            return rates(*x[:2], *(np.interp(t, path.t, u) for u in path.controls.values()))

        S, I, cost = integrate.odeint(moving, [S, 50, 0], [0, 20], rtol=1e-10, atol=1e-10, mxstep=10**5)[-1]
        return cost + I**2 / (S + I)

    assert found.cost == pytest.approx(cost_from(950), 1e-6)
    assert path.costates["S"][0] == pytest.approx((cost_from(951) - cost_from(949)) / 2, rel=1e-2, abs=1e-6)
    costs = {one.uses: one.cost for one in found.strategies}
    assert costs["u", "v"] < min(costs["u",], costs["v",]) and max(costs["u",], costs["v",]) < costs[()]

    monkeypatch.setattr(solver, "_ITERATIONS", 1)
    monkeypatch.setattr(solver, "_INTERVALS", [32, 64])
    cut_short = json.loads(symepi.control(model, strategies=False).report("json"))
    assert not cut_short["converged"] and "did not converge" in cut_short["warnings"][0]
    assert cut_short["optimality"]["hamiltonian_gap"] > 100 * path.optimality.hamiltonian_gap


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (replace(problem("u", "x", [0, 1], 1), control=None), "has no control problem"),
        (replace(problem("u", "x", [0, 1], 1), kind="map"), "does not support models of the kind map"),
        (problem("u", "x", [0, 1], 1, more="[[events]]\ntime = 0.5\nset = { x = 0 }"), "does not support events"),
        (problem("piecewise(u, x > 2, 0)", "x", [0, 1], 1), "cases that depend on a state"),
        (problem("u", "x", "[0, 'm']", 1, more="[values]\nm = -1"), "lower bound is above"),
    ],
)
def test_what_the_principle_does_not_cover_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        symepi.control(model)


def test_the_problem_is_saved_and_declared_in_python(tmp_path):
    model = symepi.loads(TWO)
    assert {"B", "D", "most"} <= {*map(str, model.parameters)}
    symepi.save(model, tmp_path / "again.toml")
    assert symepi.load(tmp_path / "again.toml") == model
    x, u, B = sp.symbols("x u B", positive=True)
    own = symepi.Model.ode({x: -u * x}, control={"bounds": {u: (0, 1)}, "cost": x + B * u**2 / 2, "until": 3})
    assert symepi.control(own).optimal[u] == costate(x) * x / B


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("{ u = [0, 0.5]", "{ w = [0, 0.5]", 9, "w, which is not a parameter of the equations"),
        ("[0, 0.5]", "[0, 0,5]", 9, "a lower and an upper bound"),
        ("[0, 0.5]", "[1, 0.5]", 9, "lower bound of u is above"),
        ('"most"', '"S"', 9, "depends on S"),
        ('"I^2/N"', '"u"', 11, "which is a control"),
        ("until = 20", "until = 0", 12, "not after the start"),
        ("until = 20", "", 8, "has no `until`"),
        ("until", "untill", 12, "not known here"),
    ],
)
def test_a_fault_in_the_table_names_its_line(old, new, line, message):
    with pytest.raises(InputError, match=message) as caught:
        symepi.loads(TWO.replace(old, new))
    assert caught.value.place.line == line
