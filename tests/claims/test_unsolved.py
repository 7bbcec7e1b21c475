"""Counterexamples at an equilibrium that is not solved for."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import fsolve

import symepi
from symepi.budget import attempt
from symepi.claims import unsolved
from symepi.claims.context import ClaimContext
from symepi.claims.language import statement_of
from symepi.model import Claim

pytestmark = pytest.mark.slow

# Each disease makes its carriers more open to the other, and those who have both pass on both.
TWO_DISEASES = """
infected = ["X", "Y", "Z"]
equations = '''
dS/dt = mu - (f + g + mu)*S
dX/dt = f*S - (k*g + a + mu)*X
dY/dt = g*S - (k*f + c + mu)*Y
dZ/dt = k*(g*X + f*Y) - (e + mu)*Z
f = b1*(X + Z)
g = b2*(Y + Z)
'''
"""


def candidates(text, says, at, monkeypatch):
    monkeypatch.setattr(ClaimContext, "has_solved", lambda *_: False)
    model = symepi.loads(text)
    with attempt(20_000):
        return model, next(unsolved.candidates(ClaimContext(model), statement_of(model, Claim(says, at=at))), None)
    raise AssertionError("it ran out of work")


@pytest.mark.parametrize(
    ("says", "at"), [("exists only if R0 > 1", "endemic"), ("globally_stable if R0 < 1", "disease-free")]
)
def test_two_diseases_persist_together_below_both_thresholds(says, at, monkeypatch):
    model, (values, point) = candidates(TWO_DISEASES, says, at, monkeypatch)
    b1, b2, a, c, mu = (values[name] for name in sp.symbols("b1 b2 a c mu"))
    assert b1 < a + mu and b2 < c + mu
    rates = sp.lambdify([model.states], [rate.subs(values) for rate in model.rhs])
    assert min(point.state) > 0
    assert fsolve(rates, np.array(point.state) * 1.0001, xtol=1e-12) == pytest.approx(point.state, rel=1e-6)


def test_none_is_found_against_a_true_claim(monkeypatch):
    sir = "infected = ['I']\nequations = '''\nS' = A - b*S*I - mu*S\nI' = b*S*I - k*I\n'''"
    assert candidates(sir, "exists only if R0 > 1", "endemic", monkeypatch)[1] is None
