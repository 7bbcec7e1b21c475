"""Poles, roots and tied parameters, each at the smallest input that shows it."""

import pytest
import sympy as sp

import symepi

a, b = sp.symbols("a b")


def model(*lines, infected=(), **keys):
    head = "".join(f"{key} = {value}\n" for key, value in {"infected": list(infected), **keys}.items())
    return symepi.loads(head + 'equations = """\n' + "\n".join(lines) + '\n"""')


def verdict(of, says, **keys):
    return symepi.check(of, says, budget=60, **keys).verdict


PLAIN = model("x' = a + n - (b + r^2)*x", nonnegative=["n"], real=["r"])


def test_a_pole_inside_an_atom_does_not_make_a_claim_vacuous():
    assert verdict(PLAIN, "a > 0 if n = 0 or exp(-1/n) > 1") == "proved"


def test_a_pole_inside_an_atom_hides_no_counterexample():
    assert verdict(PLAIN, "a^3 != 2 and exp(-1/(a^3 - 2)^2) < 1") != "proved"


def test_tied_parameters_lose_no_equilibrium():
    tied = model("x' = x*(p - x)", "y' = y*(1 - q - x)", assume=["p + q = 1"])
    assert "interior" in [e.name for e in symepi.analyze(tied).equilibria]


def test_a_root_loses_no_equilibrium():
    rooted = model("x' = x*(sqrt(a) - x)", "y' = y*(a - x^2)")
    assert "interior" in [e.name for e in symepi.analyze(rooted).equilibria]


def test_an_equilibrium_at_a_root_is_not_denied():
    rooted = model("x' = x*(sqrt(a) - x)", "y' = y*(a - x^2)")
    assert verdict(rooted, "exists", at="interior", values={"a": 2}) != "refuted"


def test_an_equilibrium_where_a_maximum_is_0_is_listed():
    imports = model("S' = 1 - S*I - S", "I' = max(0, a - b) + S*I - 2*I", infected=["I"])
    (free,) = [e for e in symepi.analyze(imports).equilibria if e.name == "disease-free"]
    assert free.feasible.subs({a: 1, b: 2}) and not free.feasible.subs({a: 2, b: 1})


@pytest.mark.parametrize("rate", ["sqrt(x - a)", "log(x - a)"])
def test_no_equilibrium_lies_where_the_equation_has_no_value(rate):
    assert "trivial" not in [e.name for e in symepi.analyze(model(f"x' = x*({rate} - b)")).equilibria]


def test_a_minimum_without_a_value_stops_nothing():
    found = symepi.analyze(model("x' = min(a, sqrt(n - 1)) - x", nonnegative=["n"]))
    assert not any("error in symepi" in remark for remark in found.derivation.remarks)


def test_a_power_is_not_inverted_where_its_exponent_is_0():
    assert verdict(model("x' = a - x^p", nonnegative=["p"]), "exists", at="interior") != "proved"


def test_the_feasible_set_leaves_out_an_exponent_of_0():
    (found,) = symepi.analyze(model("x' = a - x^p", nonnegative=["p"])).equilibria
    assert not found.feasible.subs({"p": 0, "a": 2})


def test_an_equilibrium_exists_only_where_a_root_in_the_equations_is_real():
    trivial = symepi.analyze(model("x' = x*(sqrt(x + b - a) - 1)")).equilibrium("trivial")
    assert [trivial.feasible.subs({a: 1, b: value}) for value in (2, sp.S.Half)] == [True, False]
