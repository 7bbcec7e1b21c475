"""Delays and Caputo derivatives in files and in Python, and what refuses them."""

import pytest
import sympy as sp

import symepi
from symepi.model.delays import delayed

S, I, t, tau, alpha = sp.symbols("S I t tau alpha")
COOKE = "dS/dt = A - b*S*I(t - tau) - m*S\ndI/dt = b*S*I(t - tau) - k*I"
CAPUTO = "D^alpha S = A - b*S*I - m*S\nD^alpha I = b*S*I - k*I"


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("I' = -I(t - tau)", -delayed(I, tau)),
        (r"\dot I = I^2\left(t - 2\tau\right)", delayed(I, 2 * tau) ** 2),
        ("I' = N(t - tau)\nN = t*I + I(t - 1)", (t - tau) * delayed(I, tau) + delayed(I, tau + 1)),
        ("I' = f(I(t - 1))\nf(x) = x/(1 + x)", delayed(I, 1) / (1 + delayed(I, 1))),
    ],
)
def test_delays_are_read_and_saved(text, rate, tmp_path):
    model = symepi.loads(text)
    assert (model.kind, model.rhs) == ("dde", (rate,))
    symepi.save(model, tmp_path / "model.toml")
    assert symepi.load(tmp_path / "model.toml") == model


@pytest.mark.parametrize(
    ("left", "order"),
    [
        ("D^alpha S", alpha),
        ("D^0.6 S", sp.Rational(3, 5)),
        (r"{}_0^C D_t^{\alpha} S(t) &", alpha),
        (r"\frac{d^\alpha S}{dt^\alpha}", alpha),
    ],
)
def test_caputo_derivatives_are_read_and_saved(left, order, tmp_path):
    model = symepi.loads(f"{left}= -S")
    assert (model.kind, model.order, model.rhs) == ("fractional", order, (-S,))
    symepi.save(model, tmp_path / "model.toml")
    assert symepi.load(tmp_path / "model.toml") == model


def test_both_kinds_in_python():
    x = sp.Function("I")
    assert symepi.Model.ode({x(t): -x(t - tau)}).rhs == (-delayed(I, tau),)
    assert symepi.Model.ode({S: -S}, order=alpha) == symepi.loads("D^alpha S = -S")


def test_parameters_may_have_the_names_of_the_new_keys():
    model = symepi.loads('equations = "x\' = period*order*history"\n[values]\nperiod = 2\norder = 3\nhistory = 1')
    assert model.kind == "ode" and len(model.values) == 3


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("y' = 1\nx' = x(t + 1)", 2, "advanced argument"),
        ("x' = x(t - tau)\ntau = -1", 2, "cannot be negative"),
        ("x' = x(t - x)", 1, "depends on a state"),
        ("x' = x(t - sin(t))", 1, "depends on time"),
        ("x' = k(t - 1)*x\nk = 2", 1, "not the earlier value of a state"),
        ("D^a x = x(t - 1)", 1, "kind fractional"),
        ("D^a x = y\nD^b y = x", 2, "the same"),
        ("D^a x = y\ny' = x", 2, "not of fractional order"),
        ("D^1.5 x = x", 1, "at most 1"),
        (r"{}^{ABC}_0 D_t^\alpha x = x", 1, "only Caputo"),
        ('equations = "x\' = -x"\nhistory = { x = 1 }', 2, "has none"),
        ('equations = "x\' = -x(t - 1)"\nevents = [{ time = 1, set = { x = 2 } }]', 2, "cannot have events"),
        ('equations = "x\' = cos(2*pi*t)*x"\nperiod = 1.5', 2, "does not have the period"),
        ("equations = '''\nx' = -x\ny' = x(t - 1)'''\ntotals = ['x + y = N']", 4, "not conserved"),
    ],
)
def test_bad_input_names_its_line_and_cause(text, line, cause):
    with pytest.raises(symepi.InputError, match=cause) as caught:
        symepi.loads(text)
    assert caught.value.place.line == line


@pytest.mark.parametrize("text", [COOKE, CAPUTO])
@pytest.mark.parametrize(
    "use",
    [
        symepi.wellposedness,
        symepi.global_stability,
        symepi.sensitivity,
        symepi.bifurcations,
        symepi.control,
        lambda model: symepi.transforms.euler(model),
        lambda model: symepi.check(model, "persistent"),
        lambda model: symepi.check(model, "rate(S + I) <= A"),
        lambda model: symepi.check(model, "invariant(S <= A/m)"),
        lambda model: symepi.check(model, "hopf", at="endemic"),
        lambda model: symepi.check(model, "saddle", at="endemic"),
        lambda model: symepi.check(model, "stable"),
    ],
)
def test_methods_for_odes_refuse_them(text, use):
    with pytest.raises(symepi.InputError):
        use(symepi.loads(text))


def test_a_gamma_distributed_delay_is_a_chain():
    first, second = sp.symbols("Z1_1 Z1_2")
    model = symepi.transforms.stages(symepi.loads("I' = -S*I(t - tau)^2"), 2)
    assert model.rhs == (-S * second, 2 * (I**2 - first) / tau, 2 * (first - second) / tau)
    with pytest.raises(symepi.InputError, match="two times"):
        symepi.transforms.stages(symepi.loads("I' = I(t - 1)*I(t - 2)"), 2)
