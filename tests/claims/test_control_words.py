"""The right formulas were derived by hand from H = cost + the sum of costate(x)*rhs(x)."""

import pytest
import sympy as sp

import symepi

TEXT = """
infected = ["I"]
equations = '''
dS/dt = A - beta*S*I/N - (mu + u)*S
dI/dt = beta*S*I/N - (mu + v)*I
N = S + I
'''
[control]
bounds = { u = [0, 1], v = [0, 1] }
cost = "I + exp(-r*t)*B*u^2/2 + v"
until = 50
"""
CLAIMS = {
    "rate(costate(S)) = (costate(S) - costate(I))*beta*I^2/N^2 + (mu + u)*costate(S)": "proved",
    "rate(costate(S)) = (costate(S) - costate(I))*beta*I/N + (mu + u)*costate(S)": "refuted",  # holds N constant
    "rate(costate(I)) = (costate(S) - costate(I))*beta*S^2/N^2 + (mu + v)*costate(I)": "refuted",  # lacks the cost
    "optimal(u) = exp(r*t)*costate(S)*S/B": "proved",
    "optimal(u) = costate(S)*S/B": "refuted",
    "optimal(u) >= 0": "refuted",  # a costate may be negative
    "optimal(u) > 0 iff costate(S) > 0": "proved",
    "u*costate(S)^2 <= costate(S)^2": "proved",  # a control is within its bounds
    "u*costate(S)^2 > 0 if costate(S) > 0": "refuted",  # which it may reach
    "hamiltonian = I + exp(-r*t)*B*u^2/2 + v + costate(S)*rhs(S) + costate(I)*rhs(I)": "proved",
    "R0 = beta/(mu + v)": "proved",  # the other claims of a file are read as ever
}


@pytest.mark.slow
def test_the_verdicts():
    verdicts = symepi.check(symepi.loads(TEXT + "".join(f"[[claims]]\nsays = '{says}'\n" for says in CLAIMS)))
    assert {verdict.claim.says: verdict.verdict for verdict in verdicts} == CLAIMS
    assert verdicts[5].counterexample["costate(S)"] < 0
    assert "lacks the term -1" in verdicts[2].correction.difference
    assert "costate" in verdicts.report("html")


@pytest.mark.slow
def test_the_formulas_of_a_study_can_be_claimed():
    model = symepi.loads(TEXT)
    claim = sp.Eq(sp.Symbol("rate(costate(I))"), symepi.control(model).adjoints["I"])
    assert symepi.check(model, claim).verdict == "proved"


@pytest.mark.parametrize(
    ("text", "says", "at", "message"),
    [
        (TEXT, "optimal(v) = 0", None, "not quadratic"),
        (TEXT, "optimal(mu) = 0", None, "optimal takes a control"),
        (TEXT, "costate(N) = 0", None, "costate takes a state"),
        (TEXT, "costate(S) = 0", "endemic", "not at an equilibrium"),
        (TEXT.partition("[control]")[0], "hamiltonian = 0", None, "has no control problem"),
    ],
)
def test_what_has_no_meaning_is_refused(text, says, at, message):
    with pytest.raises(symepi.InputError, match=message):
        symepi.check(symepi.loads(text), says, at=at)
