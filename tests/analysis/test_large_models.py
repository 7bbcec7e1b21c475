"""Models of the size that papers have. The short forms are held against numerics on the equations as they stand."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import fsolve

import symepi
from symepi.analysis.context import ModelContext
from symepi.analysis.goals import reach_equilibria
from symepi.analysis.numbers import numbers
from symepi.budget import attempt, meter

pytestmark = pytest.mark.slow
FOLDER = Path(__file__).parents[2] / "examples" / "research"
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))
R0 = sp.Symbol("R0")


@cache
def analysis_of(name):
    sections = ["bifurcations", "global", "sensitivity"]
    return symepi.analyze(symepi.load(FOLDER / f"{name}.toml"), budget=200, sections=sections)


def numerical_R0(model, values):
    """From F and V by differences, where new infections are the gains that hold a susceptible state."""
    healthy = [s for s in model.states if s not in model.infected]
    rates = dict(zip(model.states, (f.subs(values) for f in model.rhs), strict=True))
    free = dict.fromkeys(model.infected, 0)
    free |= sp.solve([rates[s].subs(free) for s in healthy], healthy, dict=True)[0]
    gains = [sum(t for t in sp.Add.make_args(rates[s]) if t.has(*healthy)) for s in model.infected]
    F, J = (sp.Matrix(part).jacobian(model.infected).subs(free) for part in (gains, [rates[s] for s in model.infected]))
    return max(abs(np.linalg.eigvals(np.array(F, float) @ np.linalg.inv(np.array(F - J, float)))))


@pytest.mark.parametrize("name", NAMES)
def test_the_equilibria_and_their_stability(name, against_numerics):
    assert analysis_of(name).derivation.lumped is not None
    assert against_numerics(analysis_of(name), draws=2) >= 2


@pytest.mark.parametrize("name", NAMES)
def test_the_indices_of_R0(name):
    analysis = analysis_of(name)
    model, indices = analysis.model, json.loads(analysis.report("json"))["sensitivity"]["R0"]
    values = dict(model.values)
    base = numerical_R0(model, values)
    assert float(analysis.R0.subs(values)) == pytest.approx(base)
    assert {*indices} == {p.name for p in analysis.R0.free_symbols} or {*indices} < {p.name for p in model.parameters}
    for p in model.parameters:
        moved = numerical_R0(model, values | {p: values[p] * sp.Rational(1_000_001, 1_000_000)})
        found = indices[p.name]["value"] if p.name in indices else 0
        assert found == pytest.approx((moved / base - 1) * 1e6, abs=1e-4)


def test_the_stages_and_balances_hold_at_an_equilibrium():
    analysis = analysis_of("carriers_and_water")
    model, derivation = analysis.model, analysis.derivation
    rates = sp.lambdify([model.states], [f.subs(model.values) for f in model.rhs])
    start = [float(x) for x in derivation.numbers.points[-1].state.values()]
    at = dict(zip(model.states, fsolve(rates, np.array(start) * 1.01, xtol=1e-13), strict=True)) | dict(model.values)
    for name, formula in derivation.definitions.items():
        at[name] = formula.subs(at)
    for state, formula in derivation.lumped.stages.items():
        assert float(formula.subs(at).subs(at)) == pytest.approx(at[state], rel=1e-6)


def test_deaths_are_the_cause_of_a_backward_bifurcation_in_host_and_vector():
    """Chitnis, Cushing and Hyman (2006) show this for standard incidence."""
    result = analysis_of("host_vector")._plain.sections["bifurcations"]
    assert result.backward not in (sp.false, None)
    assert [dict(case.where) for case in result.forward_cases] == [{sp.Symbol("delta"): 0}]


@pytest.mark.parametrize("name", ["host_vector", "leaky_vaccine"])
def test_the_vectors_at_the_threshold_are_the_whole_models(name):
    result = symepi.bifurcations(symepi.load(FOLDER / f"{name}.toml"), budget=200)
    model, (direction,) = result.analysis.model, result.directions
    values = dict(model.values)
    values[direction.parameter] = direction.critical.subs(values)
    J = sp.Matrix(model.rhs).jacobian(model.states).subs(dict(result.analysis.equilibrium("disease-free").point))
    w = sp.Matrix([direction.right[s] for s in model.states]).subs(values)
    v = sp.Matrix([[direction.left.get(s, 0) for s in model.states]]).subs(values)
    assert w.norm() * v.norm() > 0
    assert float((J.subs(values) * w).norm() + (v * J.subs(values)).norm()) == pytest.approx(0, abs=1e-12)


def test_mass_action_gives_both_global_theorems():
    """Guo, Li and Shuai (2008): one group with any linear stages."""
    result = analysis_of("carriers_and_water")._plain.sections["global"]
    assert (result.disease_free.condition, result.endemic.condition) == (R0 <= 1, R0 > 1)
    assert result.persistence.condition == (R0 > 1)


def test_the_report_is_short_unless_it_is_full():
    analysis = analysis_of("leaky_vaccine")
    brief, full = analysis.report(), analysis.report(full=True)
    assert 2 * len(brief.splitlines()) < len(full.splitlines())
    assert json.loads(analysis.report("json"))["jacobian"]


def test_a_face_that_resists_is_searched_in_floats():
    model = symepi.loads(
        "infected = ['I']\nvalues = { A = 6, beta = 1, mu = 1, gamma = 1 }\n"
        "equations = '''\nS' = A - beta*S*I - mu*S\nI' = beta*S*I - (gamma + mu)*I\n'''"
    )
    meter.start_job()
    context = ModelContext(model)
    with attempt(5000):
        reach_equilibria(context)
        found = numbers(context.system, context.equilibria, context.threshold, (), hard={(0, 1)})
    assert (found.R0, len(found.points)) == (pytest.approx(3), 1)
    assert "In floats, Newton's method finds the endemic equilibrium S = 2, I = 2: stable." in found.remarks
