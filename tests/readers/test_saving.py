"""What is written reads back as the same formula or model."""

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symepi import InputError, Model, load, save
from symepi.cli import main
from symepi.model import Claim, endemic
from symepi.readers.formula import Builder, parse_condition, parse_expression
from symepi.readers.syntax import parse_tree
from symepi.readers.unparse import formula_text

S, I, N, R0, a, b, e, p, t, x = sp.symbols("S I N R0 a b e p t x")


def grown(inner):
    pair = st.tuples(inner, inner)
    return st.one_of(
        pair.map(lambda u: u[0] + u[1]),
        pair.map(lambda u: u[0] - 2 * u[1]),
        pair.map(lambda u: u[0] * u[1]),
        pair.map(lambda u: u[0] / (1 + u[1] ** 2)),
        st.tuples(st.sampled_from([S, e, a + b]), st.sampled_from([-2, sp.Rational(-1, 2), sp.Rational(2, 3), -a])).map(
            lambda u: u[0] ** u[1]
        ),
        pair.map(lambda u: sp.Min(*u)),
        pair.map(lambda u: sp.Piecewise((u[0], (t < 2) | (a >= 1)), (u[1], True))),
        inner.map(sp.cos),
    )


expressions = st.recursive(st.sampled_from([S, I, a, b, e, t, sp.Rational(-3, 7), sp.exp(-a * I)]), grown, max_leaves=6)
POINT = {S: 0.3, I: 1.7, a: 0.9, b: 2.3, e: 0.4, t: 2.5}


def value(expression):
    return float(expression.subs(POINT))


@given(expressions)
def test_a_formula_reads_back(expression):
    assert value(parse_expression(formula_text(expression))) == pytest.approx(value(expression))


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (1 - p, "1 - p"),
        (-a / (2 * b), "-a/(2*b)"),
        (a * x**2 + b * x + p, "a*x^2 + b*x + p"),
        ((-2) ** a * sp.Rational(2, 3) ** b, "(-2)^a*(2/3)^b"),
        (1 / sp.sqrt(a), "1/sqrt(a)"),
        (sp.E + sp.I, "exp(1) + sqrt(-1)"),
        (sp.Gt(1, R0), "1 > R0"),
        (sp.Eq(a, b) & ((a < 1) | sp.Ne(b, 2)), "a = b and (a < 1 or b != 2)"),
        (sp.true, "true"),
    ],
)
def test_how_formulas_are_printed(formula, text):
    assert formula_text(formula) == text
    assert (parse_expression if isinstance(formula, sp.Expr) else parse_condition)(text) == formula


def test_the_tree_of_a_claim_keeps_what_sympy_would_cancel():
    tree = parse_tree("not stable only if 0 < J[1,2] ~ coeff(2) or x/x = 1", functions=["coeff"], matrices=["J"])
    chain, equality = tree.parts[1].parts
    assert [tree.kind, tree.parts[0].kind, tree.parts[1].kind] == ["only if", "not", "or"]
    assert (chain.operators, [part.kind for part in chain.parts]) == (("<", "~"), ["number", "index", "call"])
    builder = Builder()
    assert (builder.condition(equality), builder.domain) == (sp.true, [("nonzero", x)])


@given(
    st.sampled_from(["ode", "map", "sde"]),
    expressions,
    expressions,
    st.text(max_size=12),
    st.fractions(max_denominator=1000),
)
@pytest.mark.slow
def test_a_model_reads_back(tmp_path, kind, first, second, words, number):
    options = {"name": words + "\\beta\nu", "infected": [I], "values": {p: number}, "real": [p], "initial": {S: 1 - p}}
    options |= {"definitions": {N: S + I}, "events": [(3, {p: p / 2})], "assume": [p < 1], "outputs": [N]}
    options["claims"] = [Claim("stable", note=words, let=("k = 1",), until=sp.Integer(2))]
    noise = [{S: p * (S - endemic(S)), I: first}] * (kind == "sde")
    model = getattr(Model, kind)({S: first / N, I: p * second}, *[noise] * (kind == "sde"), **options)
    save(model, tmp_path / "model.toml")
    again = load(tmp_path / "model.toml")
    for key in (*options, "kind", "states", "parameters"):
        assert getattr(again, key) == getattr(model, key)
    for old, new in zip([*model.rhs, *model.diffusion], [*again.rhs, *again.diffusion], strict=True):
        assert value((new - old).subs({endemic(S): 2, p: 0.6})) == pytest.approx(0, abs=1e-9)


def test_latex_names_are_saved_in_plain_spelling(tmp_path):
    save(Model.ode({x: -sp.Symbol(r"\beta_{1}", positive=True) * x}), tmp_path / "model.toml")
    assert load(tmp_path / "model.toml").rhs == (-sp.Symbol("beta_1") * x,)


@pytest.mark.parametrize("rate", [sp.Symbol("a b"), sp.Symbol("if"), sp.pi, sp.cos(sp.Symbol("pi")), sp.Symbol('"""')])
def test_what_would_read_back_otherwise_is_not_written(tmp_path, rate):
    with pytest.raises(InputError) as caught:
        save(Model.ode({x: rate * x}), tmp_path / "model.toml")
    assert (caught.value.code, list(tmp_path.iterdir())) == ("cannot-save", [])


def test_convert_applies_transforms_and_values(tmp_path):
    (tmp_path / "sis.txt").write_text("S -> I: a S I\nI -> S: b I\nS(0) = 9, I(0) = 1")
    arguments = ["--remove", "S", "--euler", "p", "--set", "p=0.1", "--set", "a=2", "-o", str(tmp_path / "out.toml")]
    assert main(["convert", str(tmp_path / "sis.txt"), *arguments]) == 0
    model = load(tmp_path / "out.toml")
    assert (model.kind, dict(model.values)) == ("map", {a: 2, p: sp.Rational(1, 10), N: 10})
    assert sp.expand(model.rhs[0] - (I + p * (a * (N - I) * I - b * I))) == 0
