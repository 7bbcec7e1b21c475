"""For each hypothesis of a theorem on invariance or global stability, a model in which it fails."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symepi

pytestmark = pytest.mark.slow

ALLEE = "dS/dt = r*S*(S/A - 1)*(1 - S/K) - beta*S*I; dI/dt = beta*S*I - m*I"
SIR = "dS/dt = A - m*S - b*S*I; dI/dt = b*S*I - k*I"


def holds(condition, **values):
    """With the names that `values` lacks at 1."""
    return condition is not None and bool(condition.subs({s: values.get(s.name, 1) for s in condition.free_symbols}))


def text_of(result):
    return " ".join(result.report().split())


# Nagumo's theorem


@pytest.mark.parametrize(
    "equations",
    [
        "dx/dt = -sqrt(abs(x))",  # x = -t^2/4 starts at 0
        "dx/dt = -(x*y)^(1/4); dy/dt = -(x*y)^(1/4)",  # x = y = -t^2/4
        "dx = -x*dt + abs(x)^(1/4)*dW1",  # Girsanov's example
    ],
)
def test_a_wall_is_not_proved_without_uniqueness(numerics, equations):
    result = symepi.wellposedness(numerics(equations).model)
    assert (result.invariant, result.region, result.walls[0].not_lipschitz) == (None, None, True)
    assert "not Lipschitz" in text_of(result)


def test_a_cap_is_not_proved_without_uniqueness(numerics):
    result = symepi.wellposedness(numerics("dx/dt = x*sqrt(abs(1 - x))").model)  # a solution passes x = 1
    assert (result.invariant, result.attracting) == (True, None)


@pytest.mark.parametrize(
    "equations",
    [
        "dS/dt = A - m*S - b*S^q*I^p; dI/dt = b*S^q*I^p - k*I",  # no value among negative states
        "dS/dt = A - m*S - b*sqrt(S*I); dI/dt = b*sqrt(S*I) - k*I",  # one wall repels, and the root adds to the other
        "dx/dt = -sqrt(max(x, 0))",
        "dS = -b*S*I*dt - sqrt(b*S*I)*dW1; dI = (b*S*I - k*I)*dt + sqrt(b*S*I)*dW1",
    ],
)
def test_roots_that_let_no_solution_out_are_harmless(numerics, equations):
    assert symepi.wellposedness(numerics(equations).model).invariant


def test_a_saturated_loss_is_constant_where_its_half_point_is_zero(numerics):
    result = symepi.wellposedness(numerics(f"{SIR} - c*I/(a + I)", nonnegative=["a"]).model)
    assert (result.invariant, result.requires) == (None, sp.Symbol("a") > 0)


def test_a_saturated_gain_does_no_harm_where_its_half_point_is_zero(numerics):
    assert symepi.wellposedness(numerics("dx/dt = c*x/(a + x) - x", nonnegative=["a"]).model).invariant


def test_a_wall_holds_only_while_the_others_do(numerics):
    result = symepi.wellposedness(numerics("dx/dt = -c - x; dy/dt = x - y").model)  # y goes to -c
    assert "while the others do" in text_of(result)


def test_a_declared_total_is_a_proviso(numerics):
    n = numerics("dS/dt = m*(N - S - I) + g*I - b*S*I; dI/dt = b*S*I - g*I", totals=["S + I = N"])
    assert "no state negative and with S + I = N" in text_of(symepi.wellposedness(n.model))  # else S' < 0 at S = 0


# Bounds


def test_an_invariant_region_is_not_said_to_attract(numerics):
    result = symepi.wellposedness(numerics("dx/dt = x*(x - A)").model)  # above A, x blows up
    assert "Every solution that starts in that region is bounded" in text_of(result)


def test_an_allee_effect_is_bounded_by_its_capacity(numerics):
    result, (S, I, K) = symepi.wellposedness(numerics(ALLEE, assume=["A < K"]).model), sp.symbols("S I K")
    assert result.region == sp.And(S >= 0, I >= 0)
    assert (S <= K) in result.attracting.args


def test_a_sum_with_noise_is_not_bounded(numerics):
    n = numerics("dS = (g*I - b*S*I)*dt; dI = (b*S*I - g*I)*dt + s*I*dW1", infected=["I"])
    result = symepi.wellposedness(n.model)
    assert (result.invariant, result.bounds, result.attracting) == (True, (), None)


def test_a_total_that_leaks_is_not_said_to_stay():
    S, I, N, b, g, d = sp.symbols("S I N b g d")
    rates = {S: g * I - b * S * I, I: b * S * I - g * I - d * sp.Max(0, I - 100)}
    try:
        model = symepi.Model.ode(rates, infected=[I], totals=[sp.Eq(S + I, N)])
    except symepi.InputError as refusal:
        assert refusal.code == "not-conserved"
    else:
        assert not any(bound.conserved for bound in symepi.wellposedness(model).bounds)


def test_a_solution_that_ends_approaches_nothing(numerics):
    result = symepi.wellposedness(numerics("dx/dt = -x - x*y/(x + y)^2; dy/dt = -y - x*y/(x + y)^2").model)
    assert "unless it ends" in text_of(result)  # on the diagonal, x' = -x - 1/4 runs into 0/0
    assert not symepi.wellposedness(numerics(SIR).model).may_end


# Lyapunov functions


@pytest.mark.parametrize(("gain", "zero"), [("eta", {"eta": 0}), ("(eta + xi)", {"eta": 0, "xi": 0})])
def test_volterra_weights_do_not_divide_by_zero(numerics, gain, zero):
    """With no gain from R, (S, I) is a centre of Lotka and Volterra."""
    equations = f"dR/dt = b + g*I - d*R; dS/dt = a*S - beta*S*I; dI/dt = beta*S*I - m*I + {gain}*R"
    theorem = symepi.global_stability(numerics(equations, infected=[], nonnegative=[*zero]).model).endemic
    assert holds(theorem.condition, m=10)
    assert not holds(theorem.condition, m=10, **zero)


def test_the_endemic_theorem_needs_R0_to_have_a_value(numerics):
    n = numerics(SIR, infected=["I"], nonnegative=["k"])  # at k = 0, I grows for ever
    assert (sp.Symbol("k") > 0) in sp.And.make_args(symepi.global_stability(n.model).endemic.condition)


def test_a_kink_is_not_read_as_if_its_state_were_positive(numerics):
    """From y < -a, the second equation runs away; and the harvest c takes y below 0."""
    equations = "dx/dt = x*(1 - x); dy/dt = a*x - abs(y)"
    assert not holds(symepi.global_stability(numerics(equations).model).endemic.start, y=-5)
    assert not symepi.global_stability(numerics(f"{equations} - c").model).endemic.established


@pytest.mark.parametrize(
    ("equations", "reason"),
    [
        ("dS/dt = A - m*S; dI/dt = b*S*I - k*I + I^2", "bounded"),
        ("dS/dt = A - m*S - b*S*I - sqrt(S)*I; dI/dt = b*S*I - k*I", "regular"),
        ("dS/dt = A - m*S - b*S*I; dI/dt = b*S*I - (m + g)*I + w*R; dR/dt = g*I - (m + w)*R", "linearisation"),
        (ALLEE, "without infection"),
        ("dS/dt = A - m*S - b*S*I - c*I; dI/dt = b*S*I - k*I + I^2", "non-negative"),
    ],
    ids=["unbounded", "not Lipschitz", "relapse from outside", "two ends without infection", "negative states"],
)
def test_the_linear_function_needs_each_hypothesis(numerics, equations, reason):
    theorem = symepi.global_stability(numerics(equations, infected=["I"]).model).disease_free
    assert not theorem.established
    assert reason in theorem.reason


def test_R0_of_one_is_left_out_where_nothing_falls_there(numerics):
    """At R0 = 1, every point with I <= 1 is at rest."""
    equations = "dI/dt = b*I*(1 - max(0, I - 1)) - k*I"
    result = symepi.global_stability(numerics(equations, infected=["I"]).model)
    assert holds(result.disease_free.condition, b=sp.S.Half)
    assert not holds(result.disease_free.condition)


def test_stability_within_a_region_is_not_called_global(numerics):
    text = text_of(symepi.global_stability(numerics("euler_sir_map").model))
    assert "asymptotically stable within an invariant region" in text
    assert "globally asymptotically stable" not in text


# Dulac's criterion


@pytest.mark.parametrize("assume", [[], ["A < K"]])
def test_no_cycle_is_excluded_from_outside_an_invariant_region(numerics, assume):
    values, n = {"A": 1, "K": 2, "beta": 1, "r": 0.1, "m": 1.49}, numerics(ALLEE, infected=["I"], assume=assume)
    p = [values[parameter.name] for parameter in n.parameters]
    late = solve_ivp(lambda _, x: n.rhs(p, x), (0, 6000), [1.6, 0.01], t_eval=np.linspace(5900, 6000), rtol=1e-8).y
    assert np.ptp(late[0]) > 0.3
    found = symepi.global_stability(n.model).no_cycles
    assert bool(found) == bool(assume)
    if found:
        assert not holds(found.condition, **values)
        assert all(holds(found.limit_set, S=S, I=I, **values) for S, I in late.T)


# Noise


def test_a_lyapunov_matrix_does_not_divide_by_zero(numerics):
    """At e = 0, (x, y) is a centre."""
    equations = "dx = (x - 1 - (2 + e)*(y - 1))*dt; dy = (x - 1 - (1 + e)*(y - 1))*dt; dz = -z*dt + s*z*dW1"
    (bounds,) = symepi.global_stability(numerics(equations, infected=[], nonnegative=["e"]).model).noise
    assert holds(bounds.sufficient)
    assert not holds(bounds.sufficient, e=0)


@pytest.mark.parametrize(
    "equations",
    [
        "dx = (1 - x + 3*max(0, x - 1))*dt + s*(x - 1)*dW1",  # it repels to the right
        "dx = (1 - x + 3*min(0, x - 1))*dt + s*(x - 1)*dW1",  # and to the left
        "dx = (1 - x)*dt + s*dW1",
        "dx = (1 - x)*dt + s*sqrt(abs(x - 1))*dW1",
    ],
)
def test_noise_bounds_need_a_smooth_point_at_rest(numerics, equations):
    assert symepi.global_stability(numerics(equations).model).noise == ()


def test_noise_bounds_leave_out_the_values_that_put_the_point_on_a_kink(numerics):
    n = numerics("dx = (1 - x + 3*max(0, x - 1 - h))*dt + s*(x - 1)*dW1", nonnegative=["h"])
    (bounds,) = symepi.global_stability(n.model).noise
    assert holds(bounds.sufficient)
    assert not holds(bounds.sufficient, h=0)


def test_theorems_on_the_drift_say_so(numerics):
    result = symepi.global_stability(numerics("stochastic_sis").model)
    assert text_of(result).count("[proved] For the drift alone, it is") == 2
    assert "drift" in json.loads(result.report("json"))["global"]["remarks"][0]
