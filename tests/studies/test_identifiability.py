"""Each expected answer follows from a symmetry of the equations, or from their solution."""

from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi.readers.unparse import formula_text
from symepi.studies.fit.combinations import combinations
from symepi.studies.fit.identifiability import series_test
from symepi.studies.fit.observing import observed
from symepi.studies.fit.sensitivities import ObservedSystem, with_sensitivities
from symepi.studies.fit.taylor import NoSeries, first_terms, precision
from symepi.studies.fit.unknowns import Coordinates, unknowns_of

SIR = "S' = -beta*S*I\nI' = beta*S*I - (gamma + mu)*I\nC' = beta*S*I\nR' = gamma*I"
SIR += "\nS(0) = 99\nI(0) = 1\nC(0) = 0\nR(0) = 0"


def system_of(text, names, outputs):
    model = symepi.loads(text + "\nreported = rho*t")
    model = model.with_values(dict.fromkeys(model.parameters, 0.3) | dict(model.values))
    model, formulas = observed(model, dict(enumerate(outputs)))
    return ObservedSystem.of(model, list(formulas.values()), names)


@pytest.mark.parametrize(
    ("text", "names", "outputs", "hidden", "fixed"),
    [
        (SIR, "beta gamma I", ["I"], "", []),
        (SIR, "beta gamma mu", ["I"], "gamma mu", ["gamma + mu"]),
        (SIR, "beta gamma mu", ["I", "R"], "", []),
        (SIR, "beta C", ["increase(C)"], "C", []),
        (SIR, "beta C", ["C"], "", []),
        (SIR, "beta rho", ["rho*increase(C)"], "", []),  # the known initial state sets the scale
        (SIR, "beta gamma rho S I", ["rho*I"], "beta rho S I", ["beta*I", "rho*I", "S/I"]),  # S and I may be scaled
        (SIR.replace("I(0) = 1", "I(0) = 0"), "beta S", ["S"], "beta", []),  # without a case, nothing happens
        ("x' = -a*(1 - b)*x\nx(0) = 1", "a b", ["x"], "a b", ["a*(1 - b)"]),
        ("x' = exp(-a*b*x) + c*sin(t)\nx(0) = 1", "a b c", ["x"], "a b", ["a*b"]),
        ("x' = a*x^b\nx(0) = 2", "a b", ["x"], "", []),
        ("x[n+1] = a*x/(b + c*x)\nx(0) = 1", "a b c", ["x"], "a b c", ["a/c", "b/c"]),
        ("x' = y\ny' = z\nz' = w\nw' = a*t^3\nx(0) = 0\ny(0) = 0\nz(0) = 0\nw(0) = 0", "a", ["x"], "", []),
    ],
)
def test_the_rank_and_the_combinations(text, names, outputs, hidden, fixed):
    names = tuple(names.split())
    system = system_of(text, names, outputs)
    space = Coordinates(unknowns_of(system.model, names, {}, []))
    test = series_test(SimpleNamespace(system=system, names=names, coordinates=space, series=outputs))
    assert test.by_series and test.unidentifiable == hidden.split()
    assert test.rank == len(names) - len(hidden.split()) + len(fixed)
    assert [*map(formula_text, combinations(test, system, {}))] == fixed


@pytest.mark.parametrize("rate", ["a*x*(1 - x)", "a*exp(-x) + sqrt(x + t)"])
def test_the_terms_are_those_of_repeated_differentiation(rate):
    system = system_of(f"x' = {rate}\nx(0) = 1/4", ("a",), ["x"])
    x, a, t = sp.symbols("x a t")
    with precision(4):
        found = first_terms(with_sensitivities(system, ("a",)), {a: sp.Rational(3, 2)}, 4)
    derivative = x
    for k in range(4):
        expected = [(part / sp.factorial(k)).subs({x: 0.25, a: 1.5, t: 0}) for part in (derivative, derivative.diff(a))]
        assert [float(terms[k]) for terms in found] == pytest.approx(np.array(expected, float))
        derivative = derivative.diff(x) * system.model.rhs[0] + derivative.diff(t)


@pytest.mark.parametrize("rate", ["sqrt(x)", "1/x", "log(x)", "log(x - 1)"])
def test_there_is_no_series_where_the_rate_is_not_analytic(rate):
    with precision(3), pytest.raises(NoSeries):
        first_terms(system_of(f"x' = {rate}\nx(0) = 0", (), ["x"]), {}, 3)
