"""Critical values against eigenvalues on both sides, and criticality against simulated orbits."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import symepi
from symepi.continuation import family
from symepi.continuation.diagram import Tracer
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.equilibria import solutions

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
MODELS = {
    "delayed_logistic": 'equations = """\nx[n+1] = r*x*(1 - y)\ny[n+1] = x\n"""',
    "ricker": 'equations = "x[n+1] = x*exp(r*(1 - x))"',
    "hard_flip": 'equations = "x[n+1] = 1 - r*(x - 1) - (x - 1)^3 + (x - 1)^2/2"',
    "saturated_map": """infected = ["I"]
equations = '''
S[n+1] = S + 0.94 - 0.0001*S - 0.1*S*I/(1 + alpha1*S + 0.01*I)
I[n+1] = I + 0.1*S*I/(1 + alpha1*S + 0.01*I) - 1.2001*I
'''""",
    "lorenz": 'equations = """\ndx/dt = 10*(y - x)\ndy/dt = x*(r - z) - y\ndz/dt = x*y - 8/3*z\n"""',
    "brusselator": 'equations = """\ndx/dt = 2 - (b + 1)*x + x^2*y\ndy/dt = b*x - x^2*y\n"""',
    "ivlev": 'equations = """\ndx/dt = x*(1 - x/K) - y*(1 - exp(-x))\ndy/dt = y*(1/2 - exp(-x))\n"""',
    "allee_map": 'equations = "x[n+1] = x^2*exp(r - x)"',
    "closed_sirs": """infected = ["I"]
totals = ["S + I + R = N"]
values = { N = 1 }
equations = '''
dS/dt = -beta*S*I^2 + R/10
dI/dt = beta*S*I^2 - I
dR/dt = I - R/10
'''""",
}
CASES = {
    "logistic_map": ("r", 0, 4, ["transcritical", "flip"]),
    "rosenzweig_macarthur": ("K", 0, 10, ["transcritical", "hopf"]),
    "delayed_logistic": ("r", 0.5, 3, ["transcritical", "neimark-sacker"]),
    "ricker": ("r", 0, 3, ["flip"]),
    "hard_flip": ("r", 0.5, 1.5, None),
    "saturated_map": ("alpha1", 0, 0.1, ["neimark-sacker", "transcritical"]),
    "lorenz": ("r", 2, 30, ["hopf"]),
    "brusselator": ("b", 0, 9, ["hopf"]),
    "ivlev": ("K", 0, 9, ["transcritical", "hopf"]),
    "allee_map": ("r", 0, 4, ["fold", "flip"]),
    "closed_sirs": ("beta", 1, 200, ["fold", "hopf"]),
    "tb_reinfection": ("beta", 0, 1, ["fold", "transcritical"]),
}


@cache
def traced(name):
    model = symepi.loads(MODELS[name]) if name in MODELS else symepi.load(EXAMPLES / f"{name}.toml")
    parameter, low, high, _ = CASES[name]
    result = symepi.bifurcations(model, {parameter: (low, high)}, budget=40)
    assert result.diagram, result.analysis.derivation.remarks
    return model, result


def point_of(name, kind):
    return next(point for point in traced(name)[1].diagram.points if point.kind == kind)


class Numeric:
    """The model in floats, with a total put in place of the last state."""

    def __init__(self, name):
        model = traced(name)[0]
        parameter, self.discrete = model.symbol(CASES[name][0]), model.kind == "map"
        self.states = model.states[: len(model.states) - len(model.totals)]
        rhs = sp.Matrix(model.rhs[: len(self.states)])
        for total in model.totals:
            rhs = rhs.subs(model.states[-1], total.value - total.sum + model.states[-1])
        rhs = rhs.subs({p: v for p, v in model.values.items() if p != parameter})
        self.f = sp.lambdify([self.states, parameter], list(rhs))
        self.jacobian = sp.lambdify([self.states, parameter], rhs.jacobian(self.states))

    def change(self, x, p):
        return np.array(self.f(x, p)) - self.discrete * np.asarray(x)

    def state(self, point):
        return np.array([point.state[s] for s in self.states])

    def rest(self, point, p):
        return fsolve(self.change, self.state(point), (p,), xtol=1e-13, full_output=True)[0]

    def growth(self, x, p):
        """Of the eigenvalue nearest to the border, and that eigenvalue."""
        rates = [(abs(z) - 1 if self.discrete else z.real, z) for z in np.linalg.eigvals(self.jacobian(x, p))]
        return min(rates, key=lambda pair: abs(pair[0]))


@pytest.mark.parametrize("name", CASES)
def test_eigenvalues_cross_at_each_critical_value(name):
    numeric, points = Numeric(name), traced(name)[1].diagram.points
    assert CASES[name][3] in (None, [point.kind for point in points])
    for point in points:
        x, step = numeric.state(point), 1e-6 * point.value
        rate, z = numeric.growth(x, point.value)
        assert abs(numeric.change(x, point.value)).max() < 1e-9 * (1 + abs(x).max())
        assert abs(rate) < 1e-9
        if point.frequency:
            assert point.frequency == pytest.approx(abs(np.angle(z) if numeric.discrete else z.imag))
        if point.kind not in ("fold", "branch point"):
            before, after = (
                numeric.growth(numeric.rest(point, p), p)[0] for p in point.value + np.array([-step, step])
            )
            assert before * after < 0
            assert point.transversality == pytest.approx((after - before) / (2 * step), rel=1e-3)


@pytest.mark.parametrize("name", ["allee_map", "closed_sirs", "tb_reinfection"])
def test_a_fold_has_two_equilibria_at_the_distance_that_its_normal_form_gives(name):
    numeric, point = Numeric(name), point_of(name, "fold")
    step = -1e-7 * point.value * np.sign(point.coefficient * point.transversality)
    x, distance = numeric.state(point), math.sqrt(-step * point.transversality / point.coefficient)
    null = np.linalg.svd(numeric.jacobian(x, point.value) - numeric.discrete * np.eye(len(x)))[2][-1]
    ends = [fsolve(numeric.change, x + k * distance * null, (point.value + step,), xtol=1e-11) for k in (-2, 2)]
    assert np.linalg.norm(ends[0] - ends[1]) == pytest.approx(2 * distance, rel=1e-2)


@pytest.mark.parametrize("name", CASES)
def test_arcs_are_equilibria_with_the_right_stability(name):
    numeric, diagram = Numeric(name), traced(name)[1].diagram
    for arc in diagram.arcs:
        for k in range(1, len(arc.values) - 1, 7):
            x, p = np.array([arc.states[s][k] for s in numeric.states]), arc.values[k]
            z = np.linalg.eigvals(numeric.jacobian(x, p))
            assert abs(numeric.change(x, p)).max() < 1e-7 * (1 + abs(x).max())
            assert arc.stable == ((abs(z) - 1 if numeric.discrete else z.real).max() < 0)


def cubic_of_orbit(name, kind, size, steps):
    """At the critical value, 1/|z|^2 changes at the rate -2*Re(c) for the normal form z' = i*w*z + c*z*|z|^2."""
    numeric, point = Numeric(name), point_of(name, kind)
    x, p = numeric.state(point), point.value
    eigenvalues, vectors = np.linalg.eig(numeric.jacobian(x, p))
    k = np.argmin(abs(eigenvalues - numeric.growth(x, p)[1]))
    orbit = [x + size * vectors[:, k].real]
    if numeric.discrete:
        for _ in range(steps):
            orbit.append(numeric.f(orbit[-1], p))
        times = np.arange(steps + 1)
    else:
        times = np.linspace(0, steps, 4001)
        orbit = solve_ivp(
            lambda _, y: numeric.f(y, p), times[[0, -1]], orbit[0], "DOP853", times, rtol=1e-11, atol=1e-13
        ).y.T
    z = np.linalg.solve(vectors, (np.array(orbit) - x).T)[k]
    weights = np.hanning(len(z) // 2)  # a window, to average the oscillation away
    early, late = (np.average(abs(part[: len(weights)]) ** -2.0, weights=weights) for part in (z, z[-len(weights) :]))
    return -(late - early) / (times[-len(weights)] - times[0]) / 2


@pytest.mark.parametrize(
    ("name", "kind", "size", "steps", "criticality"),
    [
        ("logistic_map", "flip", 1e-3, 4000, "supercritical"),
        ("ricker", "flip", 3e-3, 4000, "supercritical"),
        ("allee_map", "flip", 3e-3, 4000, "supercritical"),
        ("hard_flip", "flip", 3e-3, 4000, "subcritical"),
        ("delayed_logistic", "neimark-sacker", 3e-3, 8000, "supercritical"),
        ("saturated_map", "neimark-sacker", 0.1, 40000, "subcritical"),
        ("rosenzweig_macarthur", "hopf", 0.03, 1500, "supercritical"),
        ("brusselator", "hopf", 0.01, 300, "supercritical"),
        ("ivlev", "hopf", 0.02, 1000, "supercritical"),
        ("lorenz", "hopf", 0.2, 60, "subcritical"),
        ("closed_sirs", "hopf", 3e-4, 1500, None),
    ],
)
def test_the_coefficient_is_that_of_a_simulated_orbit(name, kind, size, steps, criticality):
    point, measured = point_of(name, kind), cubic_of_orbit(name, kind, size, steps)
    scale = {"flip": -1, "neimark-sacker": 1, "hopf": point.frequency}[kind]
    assert point.coefficient * scale == pytest.approx(measured, rel=0.03)
    assert point.criticality == ("supercritical" if measured < 0 else "subcritical")
    assert criticality in (None, point.criticality)


def test_known_critical_values_are_exact():
    assert point_of("logistic_map", "flip").exact == 3
    assert point_of("lorenz", "hopf").exact == sp.Rational(470, 19)
    assert point_of("brusselator", "hopf").exact == 5
    assert point_of("delayed_logistic", "neimark-sacker").frequency == pytest.approx(math.pi / 3)
    assert point_of("allee_map", "flip").value == pytest.approx(3 - math.log(3), abs=1e-14)
    assert [traced(name)[1].diagram.complete for name in ("lorenz", "ricker", "ivlev")] == [True, True, False]


def diagram_of(equations, **vary):
    return symepi.bifurcations(symepi.loads(f'equations = """\n{equations}\n"""'), vary).diagram


def test_a_window_far_narrower_than_any_grid_is_found():
    growth = "(1e-18 - (p - 0.7)^2)"
    diagram = diagram_of(f"dx/dt = {growth}*(x - 1) - (y - 1) - (x - 1)^3\ndy/dt = x - 1", p=(0, 2))
    assert [(p.kind, p.value) for p in diagram.points] == [("hopf", 0.699999999), ("hopf", 0.700000001)]
    assert diagram.complete


def test_real_eigenvalues_that_add_up_to_zero_are_no_hopf_point():
    diagram = diagram_of("dx/dt = (p - 1)*(x - 1) + 2*(y - 1)\ndy/dt = x - 1", p=(0, 2))
    assert (diagram.points, diagram.complete) == ((), True)


def test_a_centre_for_all_values_has_no_critical_points():
    diagram = diagram_of("dx/dt = p*x - x*y\ndy/dt = x*y - y", p=(0.5, 2))
    assert diagram.points == ()
    assert not any(arc.stable for arc in diagram.arcs)


@pytest.mark.parametrize(
    ("equations", "remark"),
    [
        ("x[n+1] = 1 - p*(y - 1) + (x - 1)^3\ny[n+1] = x", "1:4"),
        ("dx/dt = (p - 1)*(x - 1) - (y - 1)\ndy/dt = x - 1", "coefficient is 0"),
        ("dx/dt = (p - 1)^2*(x - 1) - (y - 1) - (x - 1)^3\ndy/dt = x - 1", "no speed"),
    ],
)
def test_a_degenerate_point_gets_no_criticality(equations, remark):
    (point,) = (p for p in diagram_of(equations, p=(0.5, 1.5)).points if p.branch == "interior" and p.frequency)
    assert (point.value, point.criticality) == (1, "degenerate")
    assert remark in point.remark


def test_a_kink_is_reported():
    model = symepi.load(EXAMPLES / "capped_treatment.toml")
    points = symepi.bifurcations(model, {"beta": (0, 0.03)}).diagram.points
    assert [point.kind for point in points] == ["fold", "transcritical", "border collision"]
    assert points[2].state[model.symbol("I")] == pytest.approx(1 / 0.8)  # where r*I = cap


def test_a_parameter_of_any_sign_is_followed_through_zero():
    model = symepi.loads('real = ["p"]\nequations = "dx/dt = p - (x - 2)^2"')
    (point,) = symepi.bifurcations(model, {"p": (-1, 1)}).diagram.points
    assert (point.kind, point.value, point.transversality, point.coefficient) == ("fold", 0, 1, -1)


def test_the_stability_map_agrees_with_the_known_borders():
    model = symepi.loads('equations = """\nx[n+1] = a*x*(1 - x) - x*y\ny[n+1] = d*x*y\n"""')
    found = symepi.bifurcations(model, {"a": (0, 4.1), "d": (0, 5.3)}).stability_map
    side = len(found.cells)
    for j, i in np.ndindex(side, side):
        a, d = 4.1 * (i + 0.5) / side, 5.3 * (j + 0.5) / side
        trace, det = 2 - a / d, a - 2 * a / d  # at x = 1/d
        stable = {
            "trivial": a < 1,
            "boundary (x)": 1 < a < 3 and d * (1 - 1 / a) < 1,
            "interior": abs(trace) < 1 + det < 2 and a * (1 - 1 / d) > 1,
        }
        assert set(found.regions[found.cells[j][i]]) == {name for name, holds in stable.items() if holds}


def test_the_stability_map_shows_where_two_equilibria_are_stable():
    model = symepi.load(EXAMPLES / "sis_vaccine.toml")
    found = symepi.bifurcations(model, {"beta": (0, 8), "phi": (0.499, 0.501)}).stability_map
    row = [found.regions[cell] for cell in found.cells[len(found.cells) // 2]]
    assert [row[int(beta / 8 * len(row))] for beta in (3.1, 3.4, 4.3, 4.5)] == [
        ("disease-free",),
        *[("disease-free", "endemic")] * 2,
        ("endemic",),
    ]


@pytest.mark.parametrize("name", ["closed_sirs", "tb_reinfection", "delayed_logistic", "ivlev"])
@pytest.mark.exhaustive
def test_newtons_method_finds_what_elimination_does(name, monkeypatch):
    model, result = traced(name)
    monkeypatch.setattr(family, "_solutions", lambda face: solutions(face) if not face.support else None)
    span = result.diagram.range
    tracer = Tracer(family.Family(dynamics_of(model), [span.parameter]), span)
    list(tracer.steps())
    assert not tracer.record.complete
    for ours, theirs in zip(tracer.record.points, result.diagram.points, strict=True):
        assert (ours.kind, ours.criticality) == (theirs.kind, theirs.criticality)
        assert (ours.value, ours.coefficient) == pytest.approx((theirs.value, theirs.coefficient), rel=1e-12)
    assert sorted(arc.stable for arc in tracer.record.arcs) == sorted(arc.stable for arc in result.diagram.arcs)


def test_equations_that_do_not_come_down_to_one_unknown_are_followed():
    """With y = x, the fold is where x*exp(-x) is largest."""
    equations = "dx/dt = p*exp(y) - x + (y - x)*exp(x)\ndy/dt = exp(x) - exp(y) + x - y"
    (point,) = diagram_of(equations, p=(0.1, 1)).points[-1:]
    assert (point.kind, point.value) == ("fold", pytest.approx(1 / math.e, rel=1e-14))
