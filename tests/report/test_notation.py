"""A typeset formula must mean what its expression means, however it is broken into lines."""

import re
import xml.etree.ElementTree as ET

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symepi.readers.formula import parse_expression
from symepi.report.document import Display, Document, Math
from symepi.report.maths.breaking import lines, typeset_width
from symepi.report.maths.mathml import mathml
from symepi.report.maths.notation import Notation
from symepi.report.maths.tex import tex
from symepi.report.render import render

a, b, c, x, y = SYMBOLS = sp.symbols("a b c x y")
POINT = dict(zip(SYMBOLS, map(sp.Float, (0.71, 1.37, 2.13, 0.43, 1.91)), strict=True))
NUMBERS = [sp.Rational(n) for n in ("2", "-1", "-3", "1/2", "-2/3", "3/10", "7/10000000", "12")]
POWERS = [sp.Rational(n) for n in ("2", "3", "-1", "-2", "1/2", "-1/2", "3/2")]


def combined(parts):
    several = st.lists(parts, min_size=2, max_size=4)
    return st.one_of(
        several.map(lambda terms: sp.Add(*terms)),
        several.map(lambda factors: sp.Mul(*factors)),
        several.map(lambda factors: sp.Mul(*factors, evaluate=False)),
        st.builds(lambda p, q: p / (q + a), parts, parts),
        st.builds(lambda p, q: p - q, parts, parts),
        st.builds(sp.Pow, parts, st.sampled_from([*POWERS, a, -b, a / b, a - b])),
        st.builds(lambda p: sp.exp(-p / 20), parts),
    )


EXPRESSIONS = st.recursive(st.sampled_from([*SYMBOLS, *SYMBOLS, *NUMBERS]), combined, max_leaves=18)


def value(expression):
    return complex(sp.N(expression.xreplace(POINT)))


def assert_same(text, expression):
    """`text` has its products spelt out or written side by side."""
    tokens = re.findall(r"\d+\.?\d*(?:e-\d+)?|exp|sqrt|\S", text)
    source = ""
    for before, token in zip(["(", *tokens], tokens, strict=False):
        adjacent = before not in ("exp", "sqrt", *"(+-*/^") and token not in ")+-*/^"
        source += "*" * adjacent + {"e": "exp(1)"}.get(token, token)
    assert value(sp.parse_expr(source.replace("^", "**"))) == pytest.approx(value(expression), rel=1e-8, abs=1e-12)


def usable(expression):
    return (
        not expression.has(sp.zoo, sp.nan, sp.I)
        and 1e-30 < abs(value(expression)) < 1e30
        and not value(expression).imag
    )


def from_tex(source):
    source = re.sub(r"\\(left|right|bigg[lr]|,)|^\{\}", "", source).replace(r"\times", "*").replace(r"\mathrm{e}", "e")
    while "{" in source:
        source = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", source)
        source = re.sub(r"(\^|\\sqrt)\{([^{}]*)\}", r"\1(\2)", source).replace(r"\mathbin{\wedge}", "^")
    return source.replace("\\", "")


def from_mathml(node):
    parts = [from_mathml(child) for child in node]
    forms = {"mfrac": "(({})/({}))", "msup": "{}^({})", "msqrt": "sqrt({})"}
    if node.tag in forms:
        return forms[node.tag].format(*parts)
    return " ".join(parts) or {"−": "-", "×": "*", "\u2062": "*"}.get(node.text, node.text or "")


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_text_reads_back_as_the_same_formula(expression):
    assume(usable(expression))
    text = render(Document(None, [Display(expression)], states=[y, x]), "text")
    assert value(parse_expression(" ".join(text.split()))) == pytest.approx(value(expression), rel=1e-8, abs=1e-12)


@settings(max_examples=200)
@given(EXPRESSIONS, st.sampled_from([9, 14, 1000]), st.booleans())
def test_tex_and_mathml_mean_the_same_however_broken(expression, width, stacked):
    assume(usable(expression))
    pieces = lines(Notation([y, x]).formula(expression, stacked), width, typeset_width)
    assert_same(" ".join(from_tex(tex(piece)) for piece in pieces), expression)
    assert_same(" ".join(from_mathml(ET.fromstring(mathml(piece))) for piece in pieces), expression)


@pytest.mark.parametrize(
    ("name", "typeset"),
    [
        ("beta_hv", r"\beta_{\mathit{hv}}"),
        ("alpha1", r"\alpha_{1}"),
        ("Lambda", r"\Lambda"),
        ("I1", "I_{1}"),
        ("S_H", "S_{H}"),
        ("Sh", "S_{h}"),
        ("I_h_star", r"I_{h}^{\ast}"),
        ("in", r"\mathit{in}"),
        ("num", r"\mathit{num}"),
        ("k_beta", r"k_{\beta}"),
        ("x_max_2", r"x_{\max,2}"),
        ("_a", r"\textit{\_a}"),
    ],
)
def test_names(name, typeset):
    assert tex(Notation().formula(sp.Symbol(name))) == typeset


@pytest.mark.parametrize(
    "pasted", [r"\tilde{\omega}", r"\bar{d}_{h}", r"\hat{\beta}_{1}^{\ast}", r"{\alpha'}", r"{\beta'}_{2}", r"\bar{S}"]
)
def test_a_name_is_typeset_as_it_was_pasted(pasted):
    box = Notation().formula(parse_expression(pasted))
    assert tex(box) == pasted
    assert not re.search("tilde|bar|hat|prime", "".join(ET.fromstring(mathml(box)).itertext()))


def test_different_names_never_look_the_same():
    notation = Notation()
    assert len({tex(notation.formula(s)) for s in sp.symbols("alpha1 alpha_1 S_h Sh")}) == 4


def test_parameters_precede_states_and_gains_precede_losses():
    S, I = sp.symbols("S I")
    formula = parse_expression("-I*(mu + gamma) + I*S*beta")
    assert tex(Notation([S, I]).formula(formula)) == r"\beta S I - (\gamma + \mu) I"


def test_a_polynomial_is_in_falling_powers():
    assert tex(Notation().formula(Math(c - b * x + a * x**2, unknown=x))) == "a x^{2} - b x + c"


def test_a_power_of_a_starred_state_has_brackets():
    notation = Notation([x])
    notation.mark = "*"
    assert tex(notation.formula(x**2)) == r"(x^{\ast})^{2}"


def test_conditions_keep_their_grouping():
    condition = sp.And(sp.Or(a > 1, b < 2), sp.Lt(3, c))
    assert render(Document(None, [Display(condition)]), "text").strip() == "c > 3 and (a > 1 or b < 2)"


def test_a_number_near_the_threshold_is_not_shown_as_one():
    assert [tex(Notation().formula(v)) for v in (0.9999999, 1.0, 1.23456789)] == ["0.9999999", "1", "1.23457"]


def test_a_power_of_a_parameter_named_e_does_not_read_as_exp():
    e = sp.Symbol("e")
    for power in (e**a, e**2, e**-a, e ** sp.Rational(3, 2)):
        assert parse_expression(render(Document(None, [Display(power)]), "text").strip()) == power


def test_an_enormous_formula_is_left_to_the_json():
    enormous = sp.Add(*(a**i * b for i in range(2, 2000)))
    assert "too long to print" in render(Document(None, [Display(enormous)]), "text")


def test_halves_share_a_line_unless_that_would_stack_fractions():
    assert tex(Notation().formula(a / 2 - b / 2)) == r"\frac{a - b}{2}"
    assert tex(Notation().formula(a / 2 + b / c / 2)) == r"\frac{a}{2} + \frac{b}{2 c}"
