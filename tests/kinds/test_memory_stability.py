"""Stability with delays and of fractional order, against what is known in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from flint import arb, arb_mat
from scipy.special import lambertw

import symepi
from symepi.algebra.exact import Undecided
from symepi.algebra.quasipolynomials import QuasiPolynomial
from symepi.budget import Price, charge
from symepi.claims.memory_turns import CheckMethod, in_turns
from symepi.claims.verdict import OUT_OF_TIME, Verdict
from symepi.dynamics.delayed_infections import steady_model
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.exact_points import points_at
from symepi.model import Claim
from symepi.theorems.argument_principle import roots_in_sector
from symepi.theorems.mccluskey import volterra_functional

HUTCHINSON = "dN/dt = r*N*(1 - N(t - tau)/K)\nr = 0.6\nK = 100\ntau = 2"
COOKE = "infected = I\ndS/dt = A - b*S*I(t - tau) - m*S\ndI/dt = b*S*I(t - tau) - k*I"
LATENT = """infected = E, I
dS/dt = A - b*S*I - m*S
dE/dt = b*S*I - b*exp(-m*tau)*S(t - tau)*I(t - tau) - m*E
dI/dt = b*exp(-m*tau)*S(t - tau)*I(t - tau) - k*I"""
VECTORS = """infected = I, Y
S' = A - b*S*Y(t - t1) - m*S
I' = b*S*Y(t - t1) - k*I
X' = B - c*X*I - n*X
Y' = c*exp(-n*t2)*X(t - t2)*I(t - t2) - n*Y"""
POWERS = """infected = E, I
D^q S = A^q - b^q*S*I - m^q*S
D^q E = b^q*S*I - (m^q + s^q)*E
D^q I = s^q*E - (m^q + g^q)*I"""
SPIRAL = "D^alpha x = (x - 1) - 2*(y - 1)\nD^alpha y = 2*(x - 1) + (y - 1)"  # eigenvalues 1 +- 2i
slow = pytest.mark.slow


def scalar(a, b, delay):
    return QuasiPolynomial([arb(0), arb(delay)], [arb_mat([[a]]), arb_mat([[b]])])


@pytest.mark.parametrize(("a", "b", "delay"), [(0, -1, 1.5), (0, -1, 1.6), (0, -1, 30), (-1, 2, 9), (0.3, -0.5, 0.1)])
def test_roots_and_their_count_agree_with_lamberts_function(a, b, delay):
    exact = [a + lambertw(b * delay * math.exp(-a * delay), k) / delay for k in range(-50, 51)]
    assert roots_in_sector(scalar(a, b, delay)) == sum(z.real > 0 for z in exact)
    assert scalar(a, b, delay).roots()[0].real == pytest.approx(max(z.real for z in exact))


def test_a_root_on_the_border_is_not_counted():
    for f in (scalar(-1, 1, 1), scalar(0, -1, arb.pi() / 2)):
        with pytest.raises(Undecided):
            roots_in_sector(f)


@pytest.mark.parametrize("seed", range(8))
def test_the_count_in_matignons_sector(seed):
    matrix, order = np.random.default_rng(seed).normal(size=(5, 5)), 0.3 + seed / 10
    expected = (abs(np.angle(np.linalg.eigvals(matrix))) < order * math.pi / 2).sum()
    assert roots_in_sector(QuasiPolynomial([arb(0)], [arb_mat(matrix.tolist())]), arb(order)) == expected


def test_a_delayed_incidence_is_a_new_infection():
    b, m, tau, S, I = sp.symbols("b m tau S I")
    gains = steady_model(symepi.loads(LATENT)).new_infections
    assert gains["I"] == b * sp.exp(-m * tau) * S * I and sp.expand(gains["E"] + gains["I"]) == b * S * I


@pytest.mark.parametrize(
    ("text", "applies"),
    [
        (COOKE, True),
        (LATENT, True),
        (COOKE.replace("I(t - tau)", "I(t - tau)/(1 + a*I(t - tau))"), True),
        (COOKE.replace("I(t - tau)", "I(t - tau)/(1 + a*I)"), False),
        (COOKE.replace("I(t - tau)", "I(t - tau)/(1 + a*I(t - tau)^2)"), False),
        (COOKE.replace("I(t - tau)", "I(t - tau)^2"), False),
        (COOKE.replace("A -", "A*S*(1 - S) -"), False),
        (COOKE.replace("A -", "A + g*I(t - tau) -"), False),
        (COOKE.replace("k*I", "k*I(t - tau)"), False),
        (COOKE.replace("m*S", "m*S(t - tau)"), False),
        (COOKE.replace("A - b*S*I(t - tau)", "A - b*S*I"), False),
        (COOKE + "\ndR/dt = I - R(t - tau)", False),
        (COOKE + "\ndR/dt = I + R", False),
        (VECTORS, True),
        (VECTORS.replace("X(t - t2)*I", "S(t - t2)*I"), False),
        (VECTORS.replace("B -", "B + S -"), False),
        (VECTORS.replace("c*X*I", "c*X*I/(1 + S)"), False),
        (VECTORS.replace("I(t - t2)", "I"), False),
    ],
)
def test_the_hypotheses_of_the_volterra_functional(text, applies):
    model = symepi.loads(text)
    proof = volterra_functional(model, model.states)
    assert (proof is not None and all(f.subs(dict.fromkeys(model.parameters, 1)) for f in proof.formulas)) == applies


@slow
@pytest.mark.parametrize(
    ("text", "says", "keys", "verdict"),
    [
        (LATENT, "R0 = b*exp(-m*tau)*A/(m*k)", {}, "proved"),
        (LATENT, "stable iff R0 < 1", {"at": "disease-free"}, "proved"),
        (COOKE, "stable", {"at": "endemic"}, "proved"),
        (COOKE, "globally_stable iff R0 <= 1", {"at": "disease-free"}, "proved"),
        (COOKE, "globally_stable", {"at": "disease-free"}, "refuted"),
        (COOKE.replace("k*I", "k*I(t - tau)"), "stable if R0 < 1", {"at": "disease-free"}, "refuted"),
        (HUTCHINSON, "stable", {"at": "interior"}, "refuted"),
        (HUTCHINSON, "globally_stable", {"at": "interior"}, "refuted"),
        (HUTCHINSON, "stable", {"at": "interior", "values": {"tau": 2.617}}, "proved"),
        (HUTCHINSON, "stable", {"at": "interior", "values": {"tau": 2.619}}, "refuted"),
        (HUTCHINSON, "globally_stable", {"at": "interior", "values": {"tau": 2}}, "supported"),
        ("x' = 1 - a*x - b*x(t - tau)", "stable if a > b", {"at": "interior"}, "proved"),
        (VECTORS, "globally_stable", {"at": "endemic"}, "proved"),
        (VECTORS, "globally_stable iff b*c*A*B*exp(-n*t2) <= m*n^2*k", {"at": "disease-free"}, "proved"),
        (HUTCHINSON, "stable if r*tau < 1.57", {"at": "interior"}, "proved"),
        (HUTCHINSON, "stable if r*tau < 1.58", {"at": "interior"}, "refuted"),
        # With a gain at present, the critical b*tau falls from pi/2 to 1 as a nears b.
        ("x' = a*(x - 1) - b*(x(t - tau) - 1)", "stable if a < b and b*tau < 1", {"at": "interior"}, "proved"),
        ("x' = 0.99*(x - 1) - (x(t - tau) - 1)", "stable if tau < 1.1", {"at": "interior"}, "refuted"),
        ("x' = 1 - a*x(t - u) - b*x(t - v) - c*x", "stable if c > a + b", {"at": "interior"}, "proved"),
        ("x' = 1 - a*x(t - u) - b*x(t - v) - c*x", "stable if c > a", {"at": "interior"}, "refuted"),
        ("x' = y - 1\ny' = 6 - 2*y - 3*x - x(t - tau)", "stable", {"at": "interior"}, "proved"),  # F = w^4 - 2 w^2 + 8
        (POWERS, "stable iff R0 < 1", {"at": "disease-free"}, "proved"),
        (POWERS, "R0 = A*b*s/(m*(m + s)*(m + g))", {}, "refuted"),
        (SPIRAL, "stable", {"at": "interior", "values": {"alpha": 0.70}}, "proved"),
        (SPIRAL, "stable", {"at": "interior", "values": {"alpha": 0.71}}, "refuted"),
        (SPIRAL, "unstable", {"at": "interior"}, "refuted"),
    ],
)
def test_claims(text, says, keys, verdict):
    assert symepi.check(symepi.loads(text), says, **keys).verdict == verdict


@slow
def test_the_critical_delays_of_hutchinsons_equation():
    found = symepi.bifurcations(symepi.loads(HUTCHINSON), {"tau": (0, 15)})
    assert [(p.kind, p.value, p.frequency) for p in found.diagram.points] == [
        ("hopf", pytest.approx((0.5 + 2 * k) * math.pi / 0.6), pytest.approx(0.6)) for k in range(2)
    ]
    point = found.analysis.equilibrium("interior")
    assert point.stable is None and point.eigenvalues == () and found.analysis.jacobian is None
    for form in ("text", "markdown", "latex", "html", "json"):
        assert "2.61799" in found.report(form)


@slow
def test_matignons_condition_and_the_critical_order():
    analysis = symepi.analyze(symepi.loads(SPIRAL + "\nalpha = 0.5"))
    critical, stable = 2 * math.atan(2) / math.pi, analysis.equilibrium("interior").stable
    assert analysis.derivation.memory.points[0].critical_order == pytest.approx(critical)
    assert [bool(stable.subs("alpha", critical + gap)) for gap in (-1e-3, 1e-3)] == [True, False]


@slow
def test_a_sum_that_only_the_ode_conserves():
    text = "S' = -b*S*I + g*I(t - tau)\nI' = b*S*I - g*I\nb = 2\ng = 1\ntau = 1\nS(0) = 1\nI(0) = 1"
    derivation = symepi.analyze(symepi.loads(text)).derivation
    assert derivation.numbers.points == () and derivation.numbers.R0 is None
    assert all(entry.stable is None for entry in derivation.entries)
    assert symepi.check(symepi.loads(text), "stable", at="endemic").undecided


def test_two_chances_of_survival_leave_the_endemic_point_in_place():
    dynamics = dynamics_of(symepi.loads("x' = 10*exp(-0.29)*(1 - x)*y - x\ny' = exp(-0.92)*x*(1 - y) - y"))
    a, b = 10 * math.exp(-0.29), math.exp(-0.92)
    expected = [(a * b - 1) / (b * (a + 1)), (a * b - 1) / (a * (b + 1))]
    assert [point.state for point in points_at(dynamics, {}).found] == [[0, 0], pytest.approx(expected)]


@slow
def test_a_short_delay_is_not_said_to_be_every_delay():
    report = str(symepi.analyze(symepi.loads("x' = 1 - x(t - 1)")))
    assert "is stable wherever it exists." in report and "every delay" not in report


def test_an_endless_method_starves_neither_a_claim_nor_another_method():
    def endless(_):
        while True:
            charge(Price.STEP, 1000)
            yield None

    def counting(turns):
        for _ in range(turns):
            charge(Price.STEP, 100)
            yield None
        yield replace(blank, verdict="proved", unfinished=False)

    blank = Verdict(Claim("one", "stable"), "supported", OUT_OF_TIME, unfinished=True)
    methods = [CheckMethod("endless", endless), CheckMethod("counting", counting)]
    decided = (k for (_, k), verdict in in_turns(methods, [10**9, 50, 5], [blank] * 3) if verdict)
    assert [next(decided), next(decided)] == [2, 1]
