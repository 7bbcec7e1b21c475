"""For each hypothesis of the theorems on bifurcations, indices, final sizes and steps: a model in which it fails.

Each expected value is derived in the test's docstring, or comes from integration.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symepi
from symepi.algebra.borders import border
from symepi.report.analysis.context import Context
from symepi.report.bifurcations import blocks

pytestmark = pytest.mark.slow

HOSTS = "dS/dt = A - m*S - b*S*I; "


def model_of(equations, infected=("I",), **keys):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{name} = {json.dumps(entry)}" for name, entry in value.items()) + "}"
        return json.dumps(value)

    header = "".join(f"{key} = {toml(value)}\n" for key, value in {"infected": list(infected), **keys}.items())
    return symepi.loads(f'{header}equations = """\n{equations.replace(";", chr(10))}\n"""')


def at(condition, **values):
    return bool(condition.subs({sp.Symbol(name): sp.S(value) for name, value in values.items()}))


def text(result):
    return " ".join(result.report().split())


def verdict(model, says, place, values=None):
    return symepi.check(model, says, at=place, values=values).verdict


def test_where_a_vanishes_with_a_parameter_the_higher_terms_decide():
    """At c = 0 the branch is g/b = 1 + (w - 1)*I^2 - w*I^3; at c > 0 it starts as 1 - c*I/b."""
    model = model_of("dI/dt = b*I*(1 - I)*(1 + I + w*I^2) - g*I - c*I^2", nonnegative=["c"])
    result = symepi.bifurcations(model)
    found = [at(result.backward, c=c, w=w) for c, w in ((0, 2), (0, 1), (0, "1/2"), (1, 2))]
    assert found == [True, False, False, False]
    assert result.directions[0].undecided == sp.false
    assert result.directions[0].backward_at["c"] == 0
    assert verdict(model, "backward(b) iff c = 0 and w > 1", "trivial") == "proved"


def test_where_a_changes_its_sign_the_border_is_decided_too():
    """With all else at 1 the branch is b = (1 + c*I)/(1 - I - c*I^2), which at c = -1 starts as 1 - I^2."""
    result = symepi.bifurcations(model_of(HOSTS + "dI/dt = b*S*I - g*I - c*I^2", real=["c"]))
    assert [at(result.backward, A=1, g=1, m=1, c=c) for c in (-2, -1, "-1/2")] == [True, True, False]


def test_a_branch_that_is_vertical_at_a_parameter_of_zero_is_not_backward():
    """An endemic point has b = g + c*I, so R0 >= 1."""
    model = model_of("dI/dt = b*I - g*I - c*I^2", nonnegative=["c"], new_infections={"I": "b*I"})
    assert symepi.bifurcations(model).backward == sp.false


def test_what_the_terms_leave_open_is_not_decided():
    """At c = 0 the sign of d decides, in the sixth order."""
    equations = "dI/dt = b*I*(1 - c*I + d*I^5 - I^6) - g*I"
    model = model_of(equations, nonnegative=["c"], real=["d"], new_infections={"I": "b*I"})
    result = symepi.bifurcations(model)
    assert (result.backward, result.unfinished) == (None, ())
    assert [at(result.directions[0].undecided, c=c, d=1) for c in (0, 1)] == [True, False]
    assert "never backward" not in text(result)
    for says in ("not backward(b)", "backward(b) if c = 0"):
        assert verdict(model, says, "trivial") == "supported"
    assert verdict(model, "forward(b) if c > 0", "trivial") == "proved"


@pytest.mark.parametrize("kink", ["max(K - S, 0)", "abs(K - S)", "(K - min(S, K))"])
def test_on_a_kink_the_case_that_the_branch_enters_decides(kink):
    """S falls along the branch, where g/b = K + (c - 1)*(K - S)."""
    model = model_of(f"dS/dt = m*(K - S) - b*S*I; dI/dt = b*I*(S + c*{kink}) - g*I")
    result = symepi.bifurcations(model)
    assert [at(result.backward, c=c) for c in (2, 1, "1/2")] == [True, False, False]
    assert verdict(model, "backward(b) iff c > 1", "disease-free") == "proved"


def test_the_disease_free_point_may_lie_in_either_case():
    """With g = m = M = 1 and A = 2, the first-order terms give 1/R0 = 1 + (c - 1/2)*I."""
    result = symepi.bifurcations(model_of(HOSTS + "dI/dt = b*S*I*(1 + c*I*max(S - M, 0)) - g*I"))
    found = [at(result.backward, g=1, m=1, M=1, A=A, c=c) for A, c in ((2, 1), (2, "1/4"), ("1/2", 9))]
    assert found == [True, False, False]


def test_nothing_is_said_where_another_case_takes_over_the_linearisation():
    """At h = 0 nobody is treated, though R0 counts on it."""
    result = symepi.bifurcations(model_of(HOSTS + "dI/dt = b*S*I - g*I - min(r*I, h)", nonnegative=["h"]))
    assert result.backward is None
    assert [at(result.directions[0].undecided, h=h) for h in (0, 1)] == [True, False]


@pytest.mark.parametrize(("sign", "expected"), [("-", sp.false), ("+", None)])
def test_without_a_second_derivative_only_the_equilibria_themselves_can_tell(sign, expected):
    """An endemic point has b*S = g + c*sqrt(I), which needs R0 > 1; or g - c*sqrt(I), which is backward."""
    result = symepi.bifurcations(model_of(HOSTS + f"dI/dt = b*S*I - g*I {sign} c*I^(3/2)"))
    assert (result.backward, result.directions) == (expected, ())


def test_two_strains_that_always_cross_together_get_no_direction():
    """Each alone is forward, but with I = J the branch is backward for a large k."""
    first, second = "b*S*I*(1 + k*J)", "b*S*J*(1 + k*I)"
    equations = f"dS/dt = 1 - S - {first} - {second}; dI/dt = {first} - I; dJ/dt = {second} - J"
    result = symepi.bifurcations(model_of(equations, "IJ"))
    assert (result.backward, result.directions) == (None, ())
    assert "not simple" in text(result)


@pytest.mark.parametrize(("force", "is_open"), [("b*y", False), ("b*y*(1 + 2*y)", True)])
def test_patches_that_fall_apart(force, is_open):
    """At m = 0 each patch has a threshold of its own, which the formulas for the pair do not describe."""
    equations = f"dx/dt = (x/2 + m*y)*(1 - x) - x; dy/dt = ({force} + m*x)*(1 - y) - y"
    result = symepi.bifurcations(model_of(equations, "xy", nonnegative=["m"]), budget=60)
    assert at(result.directions[0].undecided, m=0, b=1) == is_open
    assert (result.backward == sp.false) != is_open


def test_the_null_vectors_do_not_divide_by_a_share_that_may_be_zero():
    force = "b*S*(I + J)"
    equations = f"dS/dt = 1 - S - {force}; dE/dt = {force} - (1 + p)*E; dI/dt = E - I; dJ/dt = p*E - J"
    (direction,) = symepi.bifurcations(model_of(equations, "EIJ", nonnegative=["p"])).directions
    assert direction.backward == sp.false
    assert sp.Tuple(*direction.right.values()).subs({"p": 0, "b": 1}) == (-1, 1, 1, 0)


def test_the_provisos_of_the_direction_are_stated():
    """R0 divides by g - q; and at m = 0 every S is at rest."""
    model = model_of("dS/dt = m*(K - S) - b*S*I; dI/dt = b*S*I + q*I - g*I", nonnegative=["m"])
    result = symepi.bifurcations(model)
    found = [at(result.directions[0].requires, g=1, q=q, m=m) for q, m in (("1/2", 1), (2, 1), ("1/2", 0))]
    assert found == [True, False, False]
    assert "values for which" in text(result)


def test_a_disease_free_point_that_may_be_unstable_by_itself():
    """Its own eigenvalue is 1 - K/A; and in the second model, 1."""
    model = model_of("dS/dt = S*(S/A - 1)*(1 - S/K) - b*S*I; dI/dt = b*S*I - I", disease_free={"S": "K"})
    (direction,) = symepi.bifurcations(model).directions
    assert [at(direction.settles, A=1, K=K) for K in (2, "1/2")] == [True, False]
    model = model_of("dS/dt = S*(S - 1)*(2 - S) - b*S*I; dI/dt = b*S*I - I", disease_free={"S": 1})
    assert symepi.bifurcations(model).directions == ()


def test_a_threshold_that_no_values_reach_is_not_always_backward():
    model = model_of("dI/dt = b*I*(1 + 2*I)*(1 - I) - g*I", assume=["b > g"])
    result = symepi.bifurcations(model)
    assert result.backward != sp.true
    assert "No admissible values take R0 through 1" in text(result)


def test_a_pair_on_the_axis_beside_a_zero_root_is_seen():
    found = border([sp.S.One, 0, 4, 0], False, "pair")
    assert (found.zero, found.above / found.below) == (0, 4)


def test_two_pairs_on_the_axis_are_not_taken_for_none():
    """A Lotka-Volterra chain has a first integral, and all four eigenvalues on the imaginary axis."""
    chain = "dx/dt = x*(a - y); dy/dt = y*(x - z - 1); dz/dt = z*(y - u - 1); du/dt = u*(z - 1)"
    result = symepi.bifurcations(model_of(chain, ()))
    assert all(result.analysis.equilibria[crossing.entry].name != "interior" for crossing in result.crossings)
    assert "fails for all values at the interior" in text(result)


def test_a_hopf_point_on_a_kink_has_no_criticality():
    """The term 9*u*abs(u) feeds small cycles, so it is not supercritical, whatever the cube says."""
    model = model_of("dx/dt = (p - 1)*(x - 1) - (y - 1) - (x - 1)^3 + 9*(x - 1)*abs(x - 1); dy/dt = x - 1", ())
    assert [c.supercritical for c in symepi.bifurcations(model).crossings if c.kind == "hopf"] == [None]
    assert verdict(model, "supercritical", "interior", {"p": 1}) == "supported"


def test_a_parameter_at_its_kink_is_not_transversal():
    model = model_of("x[n+1] = min(r, 3)*x*(1 - x)", ())
    assert verdict(model, "transversal(r)", "interior", {"r": 3}) == "supported"


def test_a_branch_that_lies_on_a_kink_is_not_called_stable():
    """x = 1 attracts from above, and repels from below."""
    diagram = symepi.bifurcations(model_of("dx/dt = -p*abs(x - 1)", ()), {"p": (1, 2)}).diagram
    assert (diagram.arcs, diagram.complete) == ((), False)


def test_an_eigenvalue_that_only_touches_zero_gives_no_direction():
    model = model_of("dx/dt = -(p - 1)^2*x + x^2 - x^3", ())
    (point,) = (p for p in symepi.bifurcations(model, {"p": (0.9, 1.1)}).diagram.points if p.branch == "trivial")
    assert (point.value, point.criticality) == (1, "degenerate")


def test_a_critical_point_at_a_parameter_of_zero_is_not_missed():
    result = symepi.bifurcations(model_of("dx/dt = p*x - x^2", (), nonnegative=["p"]), {"p": (0, 1)})
    assert [(point.kind, point.value) for point in result.diagram.points] == [("transcritical", 0)]
    late = replace(result._record, diagram=replace(result.diagram, points=(), complete=False, cut_short=True))
    said = repr([vars(block) for block in blocks(late, Context(result.analysis.model, result.analysis.derivation))])
    assert "cut short" in said
    assert "no critical point" not in said


@pytest.mark.parametrize(("q", "holds"), [(2, False), (0.5, True)])
def test_the_proviso_of_the_indices_is_stated_and_tested(q, holds):
    """R0 = b*A/(m*(g - q)), whose index in q is q/(g - q)."""
    model = model_of(HOSTS + "dI/dt = b*S*I + q*I - g*I", values={"A": 1, "m": 1, "b": 0.5, "g": 1, "q": q})
    result = symepi.sensitivity(model)
    assert (at(result.requires, g=1, q=q), result.holds_at_values) == (holds, holds)
    assert result.R0["q"].value == (1 if holds else None)
    assert "provided that g > q" in text(result)
    values = {critical.parameter.name: critical.values for critical in result.critical}
    assert (values["b"], values["g"]) == ((0.5,) * holds, (q + 0.5,))


@pytest.mark.parametrize(
    "keys",
    [
        {"nonnegative": ["b"], "values": {"A": 1, "m": 1, "b": 0, "g": 1, "y": 0.5}},  # R0 is 0
        {"values": {"A": 1, "m": 1, "b": 1, "g": 1, "y": 2}},  # the disease-free point has S = -1
    ],
)
def test_an_R0_that_is_zero_or_has_no_point_has_no_indices(keys):
    result = symepi.sensitivity(model_of("dS/dt = A - y - m*S - b*S*I; dI/dt = b*S*I - g*I", **keys))
    assert [index.value for index in result.R0.values()] == [None] * 5


def test_R0_has_no_indices_where_another_case_takes_over():
    """At h = 0 the infected leave at the rate g + z, but R0 divides by g."""
    values = {"A": 1, "m": 1, "b": 1, "g": 1, "z": 1, "h": 0}
    model = model_of(HOSTS + "dI/dt = b*S*I - g*I - z*max(I - h, 0)", nonnegative=["h"], values=values)
    assert symepi.sensitivity(model).holds_at_values is False


def test_a_critical_value_at_which_R0_is_not_defined_is_not_given():
    """At q = 0, R0 = 2 for every p > 0, and 0/0 at p = 0."""
    model = model_of(
        "dI/dt = 2*p/(p + q)*I*(1 - I) - I",
        nonnegative=["p", "q"],
        values={"p": 1, "q": 0},
        new_infections={"I": "2*p/(p + q)*I*(1 - I)"},
    )
    assert [c.values for c in symepi.sensitivity(model).critical if c.parameter.name == "p"] == [()]


def test_an_underflow_is_no_critical_value():
    """R0 = 2*(1 + p)*exp(-p) is 1 once. Floats take the equation for 0 where both its exponentials vanish."""
    equations = "dI/dt = 2*(1 + p)*exp(-3*p/2)*I*(1 - I) - exp(-p/2)*I"
    (critical,) = symepi.sensitivity(model_of(equations, values={"p": 1})).critical
    assert critical.values == pytest.approx([brentq(lambda p: 2 * (1 + p) * np.exp(-p) - 1, 0, 9)])


def test_an_endemic_level_on_a_kink_has_no_index_there():
    """I = 1/2 = h, where the slope in b is 1/4 from below and less from above."""
    model = model_of("dI/dt = b*I*(1 - I) - I - I*max(I - h, 0)", values={"b": 2, "h": 0.5})
    result = symepi.sensitivity(model)
    assert {index.value for level in result.endemic for index in level.indices.values()} == {None}
    assert "border of two cases" in text(result)


def test_the_attack_rate_leaves_out_those_who_escape():
    equations = "S -> I: b*S*I; S -> R: v*S*I; I -> R: g*I"
    model = model_of(equations, totals=["S + I + R = N"], disease_free={"S": "N", "R": 0})
    attack_rate = symepi.sensitivity(model).final_size.attack_rate
    gap = sp.lambdify(attack_rate.lhs, (attack_rate.lhs - attack_rate.rhs).subs({"b": 1, "v": 2, "g": 1, "N": 3}))

    def rates(_, y):
        S, I, _ = y
        return -3 * S * I, S * I - I, S * I

    ever = solve_ivp(rates, (0, 200), [3, 1e-9, 0], rtol=1e-10, atol=1e-16).y[2, -1]
    assert brentq(gap, 0.01, 1) == pytest.approx(ever / 3, rel=1e-6)


@pytest.mark.parametrize("q", [0.2, 0.3])
def test_an_infection_that_never_dies_out_uses_up_the_susceptible(q):
    """I never falls, so S decays at least exponentially."""
    equations = "dS/dt = -b*S*I; dI/dt = b*S*I + q*I - g*I"
    model = model_of(equations, values={"b": 0.5, "g": 0.2, "q": q}, initial={"S": 1, "I": 0.001})
    result = symepi.sensitivity(model)
    assert (result.final_size.holds_at_values, result.final_size.values["S"]) == (False, 0)
    assert "does not apply" in text(result)


def test_a_group_that_the_infection_never_reaches_has_no_outbreak():
    forces = "S*(2*I + c*J)", "U*(c*I + 2*J)"
    equations = "dS/dt = -{0}; dU/dt = -{1}; dI/dt = {0} - I; dJ/dt = {1} - J".format(*forces)
    model = model_of(equations, "IJ", nonnegative=["c"], values={"c": 0}, initial={"S": 1, "U": 1, "I": 0.01, "J": 0})
    values = symepi.sensitivity(model).final_size.values
    assert values["U"] == 1
    assert values["S"] == pytest.approx(brentq(lambda S: np.log(S) + 2 * (1.01 - S), 0.01, 0.9))


@pytest.mark.parametrize("section", [symepi.sensitivity, symepi.bifurcations])
def test_results_of_the_drift_say_so(section):
    result = section(model_of("dS = (-b*S*I)*dt - (s*S*I)*dW1; dI = (b*S*I - g*I)*dt + (s*S*I)*dW1"))
    assert any("drift" in remark for remark in result.remarks)
    assert section is symepi.bifurcations or "drift, without the noise. The infection dies out" in text(result)


def test_the_mickens_scheme_beside_a_state_of_zero():
    """Near I = 0 a step multiplies I by (1 + h*b*S)/(1 + h*r), which is below 1 for all h if R0 is."""
    result = symepi.discretisation(model_of(HOSTS + "dI/dt = b*S*I - min(r*I, 1)"))
    assert all(steps.mickens in (None, sp.true) for steps in result.equilibria if steps.equilibrium == "disease-free")
    result = symepi.discretisation(model_of(HOSTS + "dI/dt = b*S*I - r*(1 - exp(-I))"))
    assert result.equilibria[0].mickens == sp.true


def test_the_step_at_the_models_values_suits_every_stable_point():
    """The stable points are 1 and 4, with the slopes -3 and -6."""
    result = symepi.discretisation(model_of("dx/dt = c - x^3 + 7*x^2 - 14*x", (), values={"c": 8}))
    assert [steps.euler_value for steps in result.equilibria] == [pytest.approx(1 / 3)]
