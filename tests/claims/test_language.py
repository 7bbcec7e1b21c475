import pytest
import sympy as sp

import symepi


@pytest.mark.parametrize(
    ("name", "says", "keys", "code", "words"),
    [
        ("sir", "stable if betta < 1", {"at": "endemic"}, "unknown-name", "Did you mean beta?"),
        ("sir", "stabel", {"at": "endemic"}, "unknown-name", "Did you mean stable?"),
        ("sir", "stable", {"at": "endemc"}, "unknown-name", "Did you mean endemic?"),
        ("sir", "R0 > 0", {"let": ["k = gama + mu"]}, "unknown-name", "Did you mean gamma?"),
        ("sir", "R0 > 0", {"values": {"bta": 1}}, "unknown-name", "Did you mean beta?"),
        ("sir", "a > 0", {"let": ["a = b", "b = a"]}, "circular", "in terms of itself"),
        ("sir", "a > 0", {"let": ["a = 1", "a = 2"]}, "duplicate", "twice"),
        ("sir", "J[3,1] = 0", {}, "bad-claim", "from 1 to 2"),
        ("sir", "rhs(beta) = 0", {}, "unknown-name", "takes a state"),
        ("sir", "exists", {}, "bad-claim", "needs an equilibrium"),
        ("sir", "mean_square_stable", {"at": "endemic"}, "bad-claim", "no noise"),
        ("sir", "R0", {}, "syntax", "is a value"),
        ("sir", "stable > 1", {}, "syntax", "is a condition"),
        ("sir", "peak(I) > 1", {}, "missing-value", "until"),
        ("sir", True, {}, "not-a-formula", "sympy.Eq"),
        ("logistic", "R0 > 1", {}, "bad-claim", "no infected states"),
        ("logistic", "stable", {"at": "endemic"}, "unknown-name", "interior"),
        ("seasonal", "stable", {"at": "interior"}, "bad-claim", "depend on time"),
    ],
)
def test_a_slip_is_an_error(models, name, says, keys, code, words):
    with pytest.raises(symepi.InputError) as caught:
        symepi.check(models[name], says, **keys)
    assert caught.value.code == code
    assert words in str(caught.value)


def test_names_of_the_model_and_of_the_claim_shadow_the_words(models):
    assert symepi.check(symepi.loads("dx/dt = trace - det*x"), "x = trace/det", at="interior").verdict == "proved"
    assert symepi.check(models["sir"], "R0 = 2", let={"R0": "1 + 1"}).verdict == "proved"


def test_a_claim_may_be_a_sympy_relation_in_the_callers_symbols():
    S, I, A, beta, k, R0 = sp.symbols("S I A beta k R0", positive=True)
    model = symepi.Model.ode({S: A - beta * S * I - S, I: beta * S * I - k * I}, infected=[I])
    assert symepi.check(model, sp.Eq(S, k / beta), at="endemic").verdict == "proved"
    assert symepi.check(model, sp.Implies(R0 < 1, I > 5), at="endemic").verdict == "vacuous"
    assert symepi.check(model, S < 0.5 * A, at="endemic", given=[R0 > 2], let={R0: beta * A / k}).verdict == "proved"
    result = symepi.check(model, sp.Eq(S, beta / k), at="endemic")
    assert set(result.counterexample) == {A, beta, k}
    assert result.correction.formula == k / beta
