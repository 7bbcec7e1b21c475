"""Claims where a word or a formula has no plain meaning: none may be proved for that reason."""

import pytest

import symepi


def model(*equations, keys=""):
    return symepi.loads("\n".join(['infected = ["I"]', keys, 'equations = """', *equations, '"""']))


SUSCEPTIBLES = "dS/dt = A - mu*S - beta*S*I"
SIR = model(SUSCEPTIBLES, "dI/dt = beta*S*I - gamma*I")
ROOT = model("dS/dt = A - mu*S - beta*S*sqrt(I)", "dI/dt = beta*S*sqrt(I) - gamma*I")
CAPPED = model(SUSCEPTIBLES, "dI/dt = beta*S*I - gamma*I - min(r*I, cap)")
KINKED = model("dS/dt = mu*(K - S) - c*max(K - S, 0) - beta*S*I", "dI/dt = beta*S*I - gamma*I")


def verdict(subject, says, **keys):
    return symepi.check(subject, says, budget=90, **keys)


@pytest.mark.parametrize("says", ["stable", "exists and stable", "exists and unstable", "not saddle", "eigenvalue(-1)"])
def test_no_word_is_proved_where_there_is_no_jacobian(says):
    found = verdict(ROOT, says, at="disease-free")
    assert found.undecided and "no derivative" in found.reason


def test_a_conclusion_without_a_value_is_not_proved_beside_one_with():
    assert verdict(ROOT, "exists and trace < 0", at="disease-free").verdict == "vacuous"
    assert verdict(SIR, "S > 0 and log(I) > 5", at="disease-free").verdict == "vacuous"


def test_one_side_of_a_border_decides_nothing():
    """The side S >= K is stable for R0 < 1. From below, S moves away if c > mu."""
    assert verdict(KINKED, "stable if beta*K < gamma and c > mu", at="disease-free").undecided


def test_a_border_at_special_values_is_left_out_only_by_the_claim():
    """Below the cap the model is an SIR model, whose endemic point is stable. At r*I = cap it has no Jacobian."""
    assert verdict(CAPPED, "stable if r*I < cap", at="endemic").verdict == "proved"
    assert verdict(CAPPED, "stable if r*I <= cap", at="endemic").undecided
    values = {"A": 4, "mu": 1, "beta": 1, "gamma": 1, "r": 1, "cap": 1}  # I = 1
    assert verdict(CAPPED, "stable if I = 1", at="endemic", values=values).undecided


def test_a_guard_does_not_hide_growth():
    guarded = model(SUSCEPTIBLES, "dI/dt = piecewise(beta*S*I, I > 0, 0) - gamma*I")
    assert verdict(guarded, "stable", at="disease-free").verdict == "refuted"
    assert verdict(guarded, "stable iff beta*A < mu*gamma", at="disease-free").verdict == "proved"


@pytest.mark.parametrize(
    ("noise", "keys", "given", "expected"),
    [
        ("sigma", "", [], "refuted"),
        ("sigma*S", "", [], "refuted"),
        ("sigma*I", "", [], "proved"),
        ("sigma", 'nonnegative = ["sigma"]', ["sigma = 0"], "proved"),
    ],
)
def test_mean_square_stability_needs_noise_that_vanishes(noise, keys, given, expected):
    """With the noise sigma*I, d(I^2) = (2*(beta*S - gamma) + sigma^2)*I^2*dt to first order."""
    noisy = model("dS = (A - mu*S - beta*S*I)*dt", f"dI = (beta*S*I - gamma*I)*dt + {noise}*dW1", keys=keys)
    says = "mean_square_stable if 2*(beta*A/mu - gamma) + sigma^2 < 0"
    assert verdict(noisy, says, at="disease-free", given=given).verdict == expected


def test_noise_with_no_slope_is_not_linearised():
    noisy = model("dS = (A - mu*S - beta*S*I)*dt", "dI = (beta*S*I - gamma*I)*dt + sigma*sqrt(I)*dW1")
    assert verdict(noisy, "mean_square_stable if R0 < 1", at="disease-free").undecided


@pytest.mark.parametrize(
    ("says", "expected"),
    [
        ("abs(beta - gamma)^mu > 0", "refuted"),
        ("0 < (beta - gamma)^mu", "refuted"),
        ("abs(beta - gamma)^mu >= 0", "proved"),
        ("abs(beta - gamma)^(-mu) > 0", "proved"),  # it has no value at beta = gamma
        ("abs(beta - gamma)^(mu - 1) = 0 if beta = gamma", "refuted"),  # 0^0 is 1
    ],
)
def test_powers_of_zero(says, expected):
    assert verdict(SIR, says).verdict == expected


@pytest.mark.parametrize(
    ("says", "expected"),
    [
        ("log(abs(beta - gamma)) > 5", "refuted"),
        ("abs(beta - gamma)^mu < 1", "refuted"),
        ("piecewise(log(beta - gamma) - beta, beta > gamma, 1) < 0", "refuted"),
        ("beta <= gamma or log(beta - gamma) < beta", "proved"),  # log(x) < x
    ],
)
@pytest.mark.slow
def test_a_function_in_one_case_does_not_rule_out_the_others(says, expected):
    assert verdict(SIR, says).verdict == expected


def test_a_claim_means_the_disease_free_point_that_the_model_names():
    """Without infection S = A is unstable and S = K stable."""
    equations = "dS/dt = r*S*(S/A - 1)*(1 - S/K) - beta*S*I", "dI/dt = beta*S*I - m*I"
    both, named = (model(*equations, keys=f'assume = ["A < K"]\n{k}') for k in ("", 'disease_free = { S = "K" }'))
    says = "stable iff beta*K < m"
    assert [verdict(each, says, at="disease-free").verdict for each in (both, named)] == ["refuted", "proved"]
    values = {"r": 1, "A": 1, "K": 2, "beta": 1, "m": 3}
    assert verdict(named, "stable and S = 2", at="disease-free", values=values).verdict == "proved"
