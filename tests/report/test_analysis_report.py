import json
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi.report.analysis import analysis_data, analysis_document
from symepi.report.analysis.solution import solution_plots
from symepi.report.data import json_text
from symepi.report.render import render
from symepi.results.analysis import Condition, Derivation, Hypothesis, Root, RootCount

S, I, x, R0, a1, beta = sp.symbols("S I x R0 a1 beta")


def words(analysis):
    return " ".join(render(analysis_document(analysis, False), "text").split())


def with_endemic(sir, **changes):
    free, endemic = sir._plain.entries
    sir._plain = replace(sir._plain, entries=(free, replace(endemic, **changes)))
    return sir


def test_the_answer_comes_first(sir):
    answer = words(sir).partition("Model =")[0]
    assert "R0 = beta*A/(mu*k1) where k1 = gamma + mu." in answer
    assert "disease-free: always exists, and is stable iff R0 < 1." in answer
    assert "endemic: exists iff R0 > 1, and is then always stable." in answer
    assert "R0 ~ 2; the endemic point is a stable focus" in answer


def test_the_derivation_follows_in_the_order_of_a_paper(sir):
    marks = ["dS/dt = A - mu*S - beta*S*I", "New infections", "V = k1", "Disease-free equilibrium"]
    marks += ["(lambda + mu)*(lambda + k1*(1 - R0))", "Endemic equilibrium", "lambda^2 + a1*lambda + a2"]
    marks += ["a1 = mu + beta*I", "Routh-Hurwitz", "positive coefficients", "-0.1 +/- 0.2i"]
    text = words(sir)
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("changes", "admission"),
    [
        ({"stable": None}, "its stability is not known"),
        ({"feasible": None}, "may or may not exist"),
        ({"point": None, "feasible": None, "stable": None}, "not solved"),
        ({"stable": a1 > 0, "conditions": (Condition(a1 > 0, "open", searched=True),)}, "neither a proof"),
        ({"stable": a1 > 0, "conditions": (Condition(a1 > 0, "open"),)}, "was cut short"),
    ],
)
def test_the_answer_admits_what_is_unknown(sir, changes, admission):
    assert admission in words(with_endemic(sir, **changes)).partition("Model =")[0]


def test_a_condition_that_can_fail_has_values_on_each_side(sir):
    condition = Condition(a1 > 0, "can fail", holds_at={beta: sp.Integer(2)}, fails_at={beta: sp.Rational(1, 10)})
    assert "holds at beta = 2. It fails at beta = 0.1." in words(with_endemic(sir, conditions=(condition,)))


def test_a_failed_hypothesis_is_in_the_answer(sir):
    generation = replace(sir._plain.next_generation, hypotheses=(Hypothesis("V is an M-matrix", False),))
    sir._plain = replace(sir._plain, next_generation=generation)
    assert "need not be a threshold" in words(sir).partition("Model =")[0]


def test_roots_are_counted_in_words(sir):
    counts = (RootCount(R0 > 1, (1,), "Descartes"), RootCount(R0 < 1, (0, 2), "Descartes"))
    text = words(with_endemic(sir, root=Root(x, beta * I, x**2 + a1 * x + 1 - R0, counts), feasible=x > 0))
    assert "exactly one if R0 > 1; none or two if R0 < 1" in text
    assert "x^2 + a1*x + 1 - R0 = 0" in text


def test_an_empty_derivation_says_so_in_every_format(sir):
    sir._plain = Derivation((S, I), sir.model.parameters, unfinished=("R0: the time budget ended",))
    for format in ("text", "markdown", "latex", "html"):
        report = render(analysis_document(sir, False), format)
        assert "equilibria were not found" in report and "the time budget ended" in report
    data = json.loads(json_text(analysis_data(sir)))
    assert data["R0"] is data["equilibria"] is data["jacobian"] is None


def test_json(sir):
    data = json.loads(json_text(analysis_data(with_endemic(sir, root=Root(x, beta * I, x - 1)))))
    assert (data["format"], data["kind"], data["states"]) == (1, "ode", ["S", "I"])
    assert data["definitions"] == {"k1": "gamma + mu"}
    free, endemic = data["equilibria"]
    assert (free["root"], free["feasible"], free["stable"], free["point"]["S"]) == (None, "true", "R0 < 1", "A/mu")
    assert {"symbol": "x", "is": "beta*I", "equation": "x - 1"}.items() <= endemic["root"].items()
    assert endemic["characteristic_polynomial"] == ["1", "a1", "a2"]
    assert data["numbers"]["points"][0]["eigenvalues"][0] == {"re": -0.1, "im": 0.2}


def test_json_defines_R0_under_its_other_name(sir):
    sir._plain = replace(sir._plain, R0_symbol=sp.Symbol("Rb"))
    data = json.loads(json_text(analysis_data(sir)))
    assert data["definitions"]["Rb"] == data["R0"]


def test_the_plotted_solution_is_the_logistic_curve():
    (plot,) = solution_plots(symepi.Model.ode({x: beta * x * (1 - x)}, values={beta: 2}, initial={x: 0.01}))
    t, shown = np.array(plot.series[0].x), np.array(plot.series[0].y)
    assert shown == pytest.approx(1 / (1 + 99 * np.exp(-2 * t)), rel=1e-4)
    assert shown[-1] > 0.98 and t[-1] < 10


def test_the_plotted_orbit_is_that_of_the_map():
    (plot,) = solution_plots(symepi.Model.map({x: x / 2}, initial={x: 8}))
    assert plot.series[0].y[:4] == [8, 4, 2, 1]


def test_a_solution_that_cannot_start_is_not_plotted():
    (note,) = solution_plots(symepi.Model.ode({x: 1 / x}, initial={x: 0}))
    assert "not plotted" in note.content[0]


def test_an_eigenvalue_on_the_border_is_not_called_unstable(sir):
    text = words(with_endemic(sir, stable=sp.false, eigenvalues=(sp.S.Zero,)))
    assert "never linearly stable" in text and "never stable" not in text


def test_long_coefficients_of_a_roots_equation_get_unused_names(sir):
    long = sp.expand((beta + R0 + 1) ** 4)
    text = words(with_endemic(sir, root=Root(x, I, sp.Add(long * x**2, beta * x, -R0))))
    assert "b2*x^2 + b1*x + b0 = 0" in text and "b0 = -R0 b1 = beta b2 = 1 +" in text


def test_the_roots_of_a_quadratic_are_one_formula(sir):
    roots = tuple(-a1 / 2 + sign * sp.sqrt(a1**2 - beta) / 2 for sign in (-1, 1))
    assert "lambda[1,2] = -a1/2 +/- sqrt(a1^2 - beta)/2" in words(with_endemic(sir, eigenvalues=roots))


def test_a_result_reports_itself_in_python(sir):
    analysis = symepi.analyze(sir.model)
    assert str(analysis).startswith("SIR\n") and analysis.report("html").startswith("<!DOCTYPE html>")
    assert json.loads(analysis.equilibrium("endemic").report("json"))["equilibrium"]["feasible"] == "R0 > 1"
    assert "$R_{0} < 1$" in analysis._repr_markdown_() and r"\beta S I" in sir.model._repr_markdown_()
    with pytest.raises(symepi.InputError, match="Did you mean latex"):
        analysis.report("LaTeX")


def test_a_long_polynomial_is_left_out_unless_a_condition_needs_it(sir):
    definitions = {a1: sp.expand((beta + R0 + S + I) ** 7)}
    with_endemic(sir, definitions=definitions, characteristic_polynomial=(sp.S.One, a1))
    assert "lambda + a1" in words(sir)
    assert "is long, and is not needed" in words(with_endemic(sir, conditions=()))
