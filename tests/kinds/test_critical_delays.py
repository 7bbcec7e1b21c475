"""Critical delays and stability switches, against characteristic equations that are written out here."""

import cmath
import math
from functools import partial

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq, newton

import symepi
from symepi.algebra.exact import Undecided
from symepi.algebra.quasipolynomials import QuasiPolynomial
from symepi.analysis.delay_diagram import delay_diagram
from symepi.continuation.root_scan import RootScan
from symepi.dynamics.delayed_jacobians import DelayedJacobians
from symepi.dynamics.equations import dynamics_of
from symepi.model.memory import memoryless
from symepi.results.bifurcations import Range
from symepi.theorems.root_counts import unstable_roots

pytestmark = pytest.mark.slow
SPRING = "x' = y - 1\ny' = -a*(y - 1) - b*(x - 1) - c*(x(t - tau) - 1)\na = 0.1\nb = 1\nc = 0.3\ntau = 1"
TAU = sp.Symbol("tau")


def linearised(text):
    model = symepi.loads(text)
    return DelayedJacobians(model, dynamics_of(memoryless(model)))


def span(low, high):
    return Range(TAU, sp.Rational(str(low)), sp.Rational(str(high)))


def scanned(text, low, high, count=None):
    linear = linearised(text)
    scan = RootScan(linear, linear.dynamics.values, count or partial(unstable_roots, linear))
    return list(scan.diagram(span(low, high)))[-1], scan.doubts


def spring(z, tau, c=0.3):
    return z * z + 0.1 * z + 1 + c * cmath.exp(-z * tau)


def drift(omega, tau, c=0.3):
    """Of the real part of the root, as the delay grows."""
    before, after = (newton(spring, 1j * omega, args=(tau + step, c), tol=1e-13) for step in (-1e-5, 1e-5))
    return (after - before).real / 2e-5


@pytest.mark.parametrize("sign", ["-", "+"])
def test_two_frequencies_in_closed_form(sign):
    model = symepi.loads(SPRING.replace("- c*", f"{sign} c*"))
    memory, c = symepi.analyze(model).derivation.memory, -float(f"{sign}0.3")
    (roots,), found = memory.functions[0].imaginary_roots, []
    for root in roots.frequencies:
        omega = float(root.omega.subs(model.values))
        delay = float(root.delay.subs(memory.frequency, omega).subs(model.values))
        assert (
            root.condition.subs(model.values)
            and 0 < delay < math.tau / omega
            and abs(spring(1j * omega, delay, c)) < 1e-12
        )
        assert (
            root.direction
            == np.sign(drift(omega, delay, c))
            == np.sign(roots.slope.subs(memory.frequency, omega).subs(model.values))
        )
        found.append((delay, omega, root.direction))
    listed = [(d.value, d.frequency, d.direction) for d in memory.points[0].critical_delays]
    assert np.array(listed) == pytest.approx(np.array(sorted(found))) and not roots.moves
    # Weak feedback has no crossing, and one that outweighs the spring has one frequency.
    for strength, expected in ((0.05, [False, False]), (2, [True, False])):
        assert [bool(r.condition.subs("c", strength).subs(model.values)) for r in roots.frequencies] == expected


def test_hutchinsons_critical_delay():
    functions = symepi.analyze(symepi.loads("N' = r*N*(1 - N(t - tau)/K)")).derivation.memory.functions
    (root,), r = functions[-1].imaginary_roots[0].frequencies, sp.Symbol("r")
    assert (root.omega, root.delay, root.condition, root.direction) == (r, sp.pi / (2 * r), True, 1)


def test_the_frequency_polynomial_and_the_scan_give_the_same_switches():
    exact, (scan, doubts) = delay_diagram(linearised(SPRING), span(0, 12)), scanned(SPRING, 0, 12)
    assert exact.complete and not scan.complete and not doubts and len(exact.points) == 5
    for point, other in zip(exact.points, scan.points, strict=True):
        assert abs(spring(1j * point.frequency, point.value)) < 1e-12 and other.value == pytest.approx(point.value)
        assert [point.transversality, other.transversality] == pytest.approx(
            [drift(point.frequency, point.value)] * 2, rel=1e-4
        )
    assert [arc.stable for arc in exact.arcs] == [arc.stable for arc in scan.arcs] == [True, False] * 3


@pytest.mark.parametrize(
    "text",
    [
        "x' = 1 - exp(-tau)*x(t - tau)",  # the coefficients move
        "x' = 1 - x(t - tau) - x(t - 1)/2",  # two lags
        "x' = 1 - x(t - tau^2)",
        "x' = y - 1\ny' = -2*(y - 1) - 5*(x - 1) - 4*(x(t - tau) - 1)",  # F = (w^2 - 3)^2
    ],
)
def test_where_the_theorem_does_not_give_every_crossing(text):
    with pytest.raises(Undecided):
        delay_diagram(linearised(text), span(0, 5))


@pytest.mark.parametrize(("gain", "high"), [(4.2705, 20), (6, 400)])
def test_a_window_between_two_samples(gain, high):
    """x' = -b x(t - tau) is unstable where b tau > pi/2. With b = gain*exp(-tau), the first window is 0.03 wide."""
    diagram, _ = scanned(f"x' = {gain}*exp(-tau)*(1 - x(t - tau))", 0, high)
    ends = [brentq(lambda tau: gain * tau * math.exp(-tau) - math.pi / 2, *side) for side in ((0, 1), (1, 9))]
    assert [(p.kind, p.value, p.transversality > 0) for p in diagram.points] == [
        ("hopf", pytest.approx(ends[0]), True),
        ("hopf", pytest.approx(ends[1]), False),
    ]


def test_a_window_on_a_short_branch():
    """N = 4 - tau has z + N exp(-z tau) = 0, and is gone before the second sample."""
    diagram, _ = scanned("N' = N*(4 - tau - N(t - tau))", 0, 500)
    gap = math.sqrt(4 - math.pi / 2)
    assert [(p.kind, p.value) for p in diagram.points] == [
        ("hopf", pytest.approx(2 - gap)),
        ("hopf", pytest.approx(2 + gap)),
        ("transcritical", pytest.approx(4)),
    ]


def test_a_root_that_the_collocation_loses_still_crosses(monkeypatch):
    monkeypatch.setattr(QuasiPolynomial, "roots", lambda _: [-1 + 0j, -2 + 0j])
    (point,) = scanned("x' = 1 - x(t - tau)", 0, 3)[0].points
    assert (point.kind, point.value, point.frequency) == ("hopf", pytest.approx(math.pi / 2), None)


def test_a_count_that_fails_is_reported():
    def count(*_):
        raise Undecided("too many")

    diagram, (doubt,) = scanned("x' = 1 - x(t - tau)", 0, 3, count)
    assert [p.value for p in diagram.points] == pytest.approx([math.pi / 2]) and "may be missing" in doubt
