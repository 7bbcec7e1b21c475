"""The pages' recomputed numbers, against derivations and scipy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from paper_checks.chinwenyi import paper as chinwenyi
from paper_checks.das_hsieh import paper as das_hsieh

pytestmark = pytest.mark.slow


def test_the_slow_spiral_has_the_modulus_derived_by_hand():
    """Without saturation, det = 1 - mu + (k - 1)*beta*I, with beta*I = beta*A/k - mu."""
    A, mu, beta, k = 0.94, 0.0001, 0.1, 1.0001
    modulus = np.sqrt(1 - mu + (k - 1) * (beta * A / k - mu))
    assert das_hsieh.CASES["3a"].point.growth == pytest.approx(modulus, abs=1e-12)


def test_the_diagram_agrees_with_a_search_on_the_eigenvalues():
    variation = das_hsieh.IN_ALPHA1
    border = das_hsieh.MAP.border(lambda alpha1: {**variation.case.values, "alpha1": alpha1}, 0.01, 0.06)
    assert variation.diagram.points[0].value == pytest.approx(border, rel=1e-8)


def test_the_second_moment_rate_is_that_of_the_moment_equations():
    (a, b), (c, d), sigma = (-0.1, -1.0), (0.09, -0.01), 0.5
    moments = [[2 * a + sigma**2, 2 * b, 0], [c, a + d, b], [0, 2 * c, 2 * d + sigma**2]]
    rate = das_hsieh.second_moment_rate(np.array([[a, b], [c, d]]), sigma)
    assert rate == pytest.approx(np.linalg.eigvals(moments).real.max())


@pytest.mark.parametrize("case", chinwenyi.CASES[chinwenyi.SID], ids=lambda case: case.label)
def test_the_peaks_are_those_of_the_printed_equations(case):
    def rhs(t, x, b):
        S, I, D = x
        return [0.1 * S * (1 - S / 500) - b * S * D + 0.001 * D, b * S * D - 0.017 * I, 0.011 * I - 0.008 * D]

    solution = solve_ivp(rhs, (0, 300), [200, 120, 20], args=(case.values["b"],), rtol=1e-9, dense_output=True)
    peak = solution.sol(np.linspace(0, 300, 30_001))[2].max()
    assert case.run().summary("peak", "D") == pytest.approx(peak, rel=1e-6)
