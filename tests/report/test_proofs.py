"""What a referee needs: the steps of a proof, and its conclusion among the first results."""

from pathlib import Path

import pytest
import sympy as sp

import symepi

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["das_hsieh", "seirs"])
def test_a_certificate_can_be_replayed_with_sympy(name):
    """The substitution makes each quantity a polynomial with positive coefficients, of the inequality's own sign."""
    analysis = symepi.analyze(symepi.load(EXAMPLES / f"{name}.toml"), budget=120)
    endemic = analysis.equilibrium("endemic").entry
    names = {**analysis.derivation.definitions, **endemic.definitions, **endemic.working}
    shown = [c for c in endemic.conditions if c.certificate and c.certificate.cases[0].quantity is not None]
    assert any(condition.certificate.cases[0].substitution for condition in shown)
    for condition in shown:
        (case,) = condition.certificate.cases
        assert min(sp.Poly(case.quantity).coeffs()) > 0
        if name == "das_hsieh":  # there the point needs no second equation to write the inequality
            gap = condition.inequality.gts - condition.inequality.lts
            while gap.free_symbols & names.keys():
                gap = gap.xreplace(names)
            above, below = sp.fraction(sp.cancel(gap.subs(case.substitution) / case.quantity))
            assert min(sp.Poly(above * below * sp.Dummy()).coeffs()) > 0
    assert "The equations of the point and the assumptions give" in analysis.report()


def test_a_global_theorem_settles_stability_and_uniqueness_in_the_headline():
    report = symepi.analyze(symepi.load(EXAMPLES / "sir.toml"), budget=120, sections=["global"]).report()
    headline = " ".join(report.partition("\nModel\n")[0].split())
    assert "The endemic point is globally asymptotically stable if R0 > 1" in headline
    assert "The disease-free point is globally asymptotically stable if R0 <= 1" in headline
    assert headline.count("the only equilibrium there") == 2
