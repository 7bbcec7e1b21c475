"""The words about all solutions. Each truth is a textbook theorem, or is derived in the comment beside it."""

import pytest
import sympy as sp

import symepi
from symepi import InputError
from symepi.analysis.context import ModelContext
from symepi.analysis.goals import reach_equilibria
from symepi.analysis.local_facts import state_existence
from symepi.budget import attempt
from symepi.facts.propositions import AboutEquilibria
from symepi.theorems.feasibility import plainly


def model(equations, infected="I", **keys):
    lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
    return f"infected = {infected.split()!r}\n{lines}equations = '''\n{equations}\n'''\n"


SIR = model("S' = A - beta*S*I - mu*S\nI' = beta*S*I - (gamma + mu)*I\nR' = gamma*I - mu*R\nN = S + I + R")
SIS = model("S' = gamma*I - beta*S*I/N\nI' = beta*S*I/N - gamma*I", totals=["S + I = N"])
SIS_MAP = model(
    "S[n+1] = S - beta*S*I + gamma*I\nI[n+1] = I + beta*S*I - gamma*I", totals=["S + I = 1"], assume=["gamma < 1"]
)
VACCINE = model(  # the endemic points are the roots of a quadratic, and the bifurcation can be backward
    "S' = A - beta*S*I - (phi + mu)*S + gamma*I\nV' = phi*S - s*beta*V*I - mu*V\n"
    "I' = beta*(S + s*V)*I - (gamma + mu)*I",
    assume=["s < 1"],
)
ROOT = model("S' = A - beta*S*sqrt(I) - mu*S\nI' = beta*S*sqrt(I) - mu*I")
STRAINS = model("S' = A - b*S*I - c*S*J - mu*S\nI' = b*S*I - mu*I\nJ' = c*S*J - mu*J", "I J")
SHARES = model("x' = a*y*(1 - x) - r*x\ny' = c*x*(1 - y) - g*y", "x y")  # Ross and Macdonald
VOLTERRA = ["L = S - endemic(S)*log(S) + w*(I - endemic(I)*log(I))"]
ENDEMIC, FREE = {"at": "endemic"}, {"at": "disease-free"}

CLAIMS = [
    (SIR, "unique iff R0 > 1", ENDEMIC, "proved"),
    (SIR, "unique iff R0 >= 1", ENDEMIC, "refuted"),
    (SIR, "count = 0 if R0 <= 1", ENDEMIC, "proved"),
    (SIR, "count >= 1", ENDEMIC, "refuted"),
    (SIR, "globally_stable iff R0 <= 1", FREE, "proved"),
    (SIR, "globally_stable iff R0 < 1", FREE, "refuted"),  # it is at R0 = 1 too
    (SIR, "globally_stable if R0 < 2", FREE, "refuted"),
    (SIR, "globally_stable", ENDEMIC, "proved"),
    (SIR, "not globally_stable", ENDEMIC, "refuted"),
    (SIR, "persistent iff R0 > 1", {}, "proved"),
    (SIR, "persistent if R0 > 1/2", {}, "refuted"),
    (SIR, "not persistent", {}, "refuted"),
    (SIR, "persistent", {"values": {"A": 1, "beta": 1, "gamma": 1, "mu": 1}}, "refuted"),  # R0 = 1/2
    (SIR, "persistent", {"values": {"A": 1, "beta": 3, "gamma": 1, "mu": 1}}, "proved"),
    (SIR, "rate(L) <= 0", {"let": ["w = 1", *VOLTERRA]}, "proved"),
    (SIR, "rate(L) < 0", {"let": ["w = 1", *VOLTERRA]}, "refuted"),  # it is 0 at S = endemic(S)
    (SIR, "rate(L) <= 0", {"let": ["w = 1.001", *VOLTERRA]}, "refuted"),
    (SIR, "rate(L) >= 0", {"let": ["w = 1", *VOLTERRA]}, "refuted"),
    (SIR, "rate(S - disease_free(S)*log(S) + I) <= 0 if R0 <= 1", {}, "proved"),
    (SIR, "rate(S - disease_free(S)*log(S) + I) <= 0", {}, "refuted"),
    (SIR, "rate(N) = A - mu*N", {}, "proved"),
    (SIR, "endemic(S) < disease_free(S)", {}, "proved"),
    (SIR, "endemic(S) > 0", {"values": {"A": 1, "beta": 1, "gamma": 1, "mu": 1}}, "vacuous"),
    (SIR, "invariant(N <= A/mu)", {}, "proved"),
    (SIR, "invariant(N < A/mu)", {}, "proved"),
    (SIR, "invariant(N = A/mu)", {}, "proved"),
    (SIR, "invariant(I > 0)", {}, "proved"),
    (SIR, "invariant(N <= K) if K >= A/mu", {"let": ["K = beta"]}, "proved"),
    (SIR, "invariant(N <= beta)", {}, "refuted"),
    (SIR, "invariant(S >= A/mu)", {}, "refuted"),
    (SIR, "invariant(S^2 + I^2 <= 1)", {}, "refuted"),
    (SIR, "invariant(S <= 1)", {"values": {"A": 2, "beta": 1, "gamma": 1, "mu": 1}}, "refuted"),
    (SIR, "index(R0, A) = 1 and diff(diff(R0, beta), beta) = 0", {}, "proved"),
    (SIR, "index(R0, mu) = -1", {}, "refuted"),
    (SIR, "diff(I, beta) = mu/beta^2", ENDEMIC, "proved"),  # I = A/(gamma + mu) - mu/beta
    (SIR, "index(endemic(S), beta) = -1 and index(disease_free(S), mu) = -1", {}, "proved"),
    (SIR, "rounds_to(index(R0, mu), -1.33)", {"values": {"A": 1, "beta": 1, "gamma": 2, "mu": 1}}, "proved"),
    (SIR, "rounds_to(index(R0, mu), -1.330)", {"values": {"A": 1, "beta": 1, "gamma": 2, "mu": 1}}, "refuted"),
    (SIS, "rate(I) <= 0 if R0 <= 1", {}, "proved"),  # only within the total
    (SIS, "diff(endemic(I), N) = 1 - 1/R0", {}, "proved"),
    (SIS, "invariant(I <= endemic(I))", {}, "proved"),
    (SIS, "invariant(I <= endemic(I)/2)", {}, "refuted"),
    (SIS_MAP, "globally_stable if beta < 1 + gamma", ENDEMIC, "proved"),
    (SIS_MAP, "globally_stable if beta < 3 + gamma", ENDEMIC, "refuted"),  # the period doubles at 2 + gamma
    (SIS_MAP, "rate(I) = (beta*(1 - I) - gamma)*I", {}, "proved"),
    (SIS_MAP, "invariant(I <= 1/2 or I >= 1)", {}, "refuted"),
    (VACCINE, "globally_stable if R0 < 1", FREE, "refuted"),
    (VACCINE, "globally_stable if R0 < 1", FREE | {"given": ["phi > mu"]}, "refuted"),
    (VACCINE, "count <= 1", ENDEMIC, "refuted"),
    (VACCINE, "count <= 2", ENDEMIC, "proved"),
    (SHARES, "globally_stable if R0 <= 1", FREE | {"region": ["x <= 1", "y <= 1"]}, "proved"),
    (SHARES, "globally_stable", {"at": "trivial"}, "refuted"),
    (STRAINS, "diff(R0, b) = A/mu^2 if b > c", {}, "proved"),
    (STRAINS, "diff(R0, b) = A/mu^2", {}, "refuted"),
]
# Neither of these may be given: each rests on a hypothesis that fails here.
TRAPS = [
    (ROOT, "invariant(I <= 0)", {}, "proved"),  # solutions are not unique, and one leaves
    (SIR, "invariant(I <= 0)", {}, "refuted"),
    (SIR, "invariant((S - 1)^2 <= 0)", {}, "proved"),  # the rate of the square is 0 on the wall, yet S moves
    (SIR, "invariant(R <= 0)", {}, "proved"),  # it fails only on the edge of the orthant
    (SIR, "invariant(S <= 0)", {}, "proved"),
    (VACCINE, "globally_stable if R0 < 1", FREE | {"region": ["I <= 0"]}, "refuted"),  # no endemic point is a start
    (STRAINS, "persistent if R0 > 1", {}, "refuted"),  # one strain may die out, but their sum does not
]


def verdict(text, says, keys, budget=60):
    return symepi.check(symepi.loads(text), says, budget=budget, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(("text", "says", "keys", "expected"), CLAIMS, ids=[claim[1] for claim in CLAIMS])
def test_the_verdict(text, says, keys, expected):
    found = verdict(text, says, keys)
    assert found.verdict == expected, found.reason
    assert not any("internal error" in remark for remark in found.remarks)


@pytest.mark.slow
@pytest.mark.parametrize(("text", "says", "keys", "wrong"), TRAPS, ids=[claim[1] for claim in TRAPS])
def test_a_failed_hypothesis_gives_no_verdict(text, says, keys, wrong):
    assert verdict(text, says, keys, budget=8).verdict != wrong


def test_a_counterexample_has_the_state_at_which_the_function_rises():
    found = verdict(SIR, "rate(L) <= 0", {"let": ["w = 2", *VOLTERRA]})
    A, beta, gamma, mu, S, I = (found.counterexample[name] for name in ("A", "beta", "gamma", "mu", "S", "I"))
    S_e, I_e = (gamma + mu) / beta, A / (gamma + mu) - mu / beta
    assert I_e > 0
    assert (1 - S_e / S) * (A - beta * S * I - mu * S) + 2 * (I - I_e) * (beta * S - gamma - mu) > 0
    assert any("A function that does not rise" in remark for remark in found.remarks)


def test_a_counterexample_lies_within_the_totals():
    found = verdict(SIS, "rate(I) <= 0", {}).counterexample
    assert found["S"] + found["I"] == found["N"]
    assert found["beta"] * found["S"] > found["gamma"] * found["N"]


def test_a_false_theorem_comes_with_a_true_one():
    found = verdict(SIR, "globally_stable if R0 < 2", FREE)
    assert any("globally stable if R0 <= 1" in remark for remark in found.remarks)


def test_a_models_own_names_shadow_the_words():
    text = model("S' = count - rate*S*I - S\nI' = rate*S*I - index*I")
    assert verdict(text, "R0 = rate*count/index", {}).verdict == "proved"


def test_a_region_is_saved(tmp_path):
    text = SIR + "[[claims]]\nat = 'disease-free'\nregion = ['N <= A/mu']\nsays = 'globally_stable if R0 < 1'\n"
    symepi.save(symepi.loads(text), tmp_path / "saved.toml")
    assert symepi.load(tmp_path / "saved.toml").claims[0].region == ("N <= A/mu",)


@pytest.mark.parametrize(
    ("says", "keys", "cause"),
    [
        ("unique", {}, "needs an equilibrium"),
        ("count = 1", {}, "needs an equilibrium"),
        ("globally_stable", {}, "needs an equilibrium"),
        ("R0 < 1", {"region": ["S < 1"]}, "narrows the starts"),
        ("invariant(S <= 1) iff A <= mu", {}, "only be a conclusion"),
        ("not invariant(S <= 1)", {}, "only be a conclusion"),
        ("invariant(S <= 1) if I < 1", {}, "all states in a region"),
        ("invariant(S <= 1 or I <= 1)", {}, "joined by `and`"),
        ("invariant(S <= 1)", ENDEMIC, "without `at`"),
        ("rate(abs(S - 1)) <= 0", {}, "may have no derivative"),
        ("rate(trace) <= 0", {}, "cannot be followed"),
        ("diff(R0, S) = 0", {}, "takes a parameter"),
        ("diff(det, beta) = 0", {}, "cannot be differentiated"),
        ("stable if endemic(S) > 1", {}, "cannot stand beside"),
        ("rounds_to(R0, beta)", {}, "as it is printed"),
    ],
)
def test_a_word_out_of_place(says, keys, cause):
    with pytest.raises(InputError, match=cause):
        verdict(SIR, says, keys)


def test_no_theorem_for_odes_is_applied_to_an_sde():
    sde = symepi.loads(model("dS = (A - beta*S*I - mu*S)*dt\ndI = (beta*S*I - mu*I)*dt + s*I*dW"))
    for says in ("persistent", "rate(I) <= 0", "invariant(I <= 1)"):
        with pytest.raises(InputError, match="ODE or a map"):
            symepi.check(sde, says)


def test_a_region_may_be_given_in_sympy():
    S, A, mu = sp.symbols("S A mu")
    assert verdict(SIR, "globally_stable if R0 < 1", FREE | {"region": [A / mu >= S]}).verdict == "proved"


@pytest.mark.slow
def test_a_fact_holds_no_name_that_only_its_entry_knows():
    """Carriers give birth to carriers. The endemic point's condition is long, and its entry abbreviates it."""
    equations = """lambda = beta*(I + eps*C + eta*T)
        S' = mu*w*(1 - nu*C) + psi*V - lambda*S - (mu0 + g3)*S
        L' = lambda*S - (mu0 + sigma)*L
        I' = sigma*L - (mu0 + g1)*I
        C' = mu*w*nu*C + q*g1*I - (mu0 + mu1 + g2 + tau)*C
        T' = tau*C - (mu0 + g4)*T
        R' = g2*C + (1 - q)*g1*I + g4*T - mu0*R
        V' = mu*(1 - w) + g3*S - (mu0 + psi)*V"""
    analysis = ModelContext(symepi.loads(model(equations, "L I C T", assume=["q < 1", "w < 1", "nu < 1"])))
    with attempt(9000):
        reach_equilibria(analysis)
        for findings in analysis.findings:  # as when there is no work left to shorten it
            findings.existence = plainly(findings.equilibrium)
        state_existence(analysis.facts, analysis.findings)
    facts = [fact for fact in analysis.facts if isinstance(fact.proposition, AboutEquilibria)]
    known = {*analysis.model.parameters, *analysis.names.definitions}
    assert facts and all(fact.condition.free_symbols <= known for fact in facts)
