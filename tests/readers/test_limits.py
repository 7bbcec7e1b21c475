"""Input past the limits is refused, and no input gives another error than ours."""

import contextlib
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symepi import InputError, Model, load, loads
from symepi.readers.formula import parse_condition, parse_expression

DOUBLING = "\n".join(f"a{k + 1} = a{k}*(b + a{k})" for k in range(25))
CALLING = "\n".join(f"f{k + 1}(y) = f{k}(y)*f{k}(y + 1)" for k in range(25))
TOO_LARGE = [
    *(f"x' = {right}" for right in ("9^9^9", "x^10000", "(x^1000)^1000", "1e999999999", "9" * 5000, "((2x)^999)^999")),
    *(f"x' = {right}" for right in ("exp(exp(exp(9)))", "exp(10^9*log(9))", "2^(x + 10^9)", "(10^300)^(sqrt(2)*999)")),
    *(f"x' = {right}" for right in ("(" * 10_000 + "x" + ")" * 10_000, "-" * 10_000 + "x", "x^" * 10_000 + "x")),
    "x' = " + "\\frac{1}{" * 10_000 + "x" + "}" * 10_000,
    "x' = min(" + ", ".join(f"a{k}" for k in range(500)) + ")",
    "x' = piecewise(1, " + " + ".join(f"piecewise(1, x > a{k}, 0)" for k in range(30)) + " > 3, 0)",
    "x' = " + "x" * 10_000,
    "x' = " + "x + " * 300_000 + "x",
    "equations = '''x' = c\nc = b^b\nb = a^a\na = 9'''",
    "x' = x*a^a^a\na = 9",
    f"x' = a25\n{DOUBLING}",
    f"x' = f25(x)\nf0(y) = y + 1\n{CALLING}",
    "\n".join(f"x{k}' = 1" for k in range(1001)),
    "x_i' = 1, i = 1, ..., 999999999",
    "x_i' = ∑_j ∑_k ∑_l x_j x_k x_l, i = 1, ..., 1000",
    "x' = 1; a_ijkl = 1; i, j, k, l = 1, ..., 1000",
    "x' = piecewise(" + ", ".join(f"{k}, {k} <= x < {k + 1}" for k in range(300)) + ", 0)",
    "equations = " + "[" * 10_000,
]


@pytest.mark.slow
def test_input_past_the_limits_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    pytest.importorskip("resource")
    for number, text in enumerate(TOO_LARGE):
        (tmp_path / f"{number:02}.txt").write_text(text)
    script = """
import pathlib, resource, sys, symepi
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        print(symepi.load(path) and "loaded")
    except symepi.InputError as error:
        print(error.code)
"""
    result = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["too-large"] * len(TOO_LARGE)


def test_a_large_real_model_is_within_the_limits():
    stages = "\n".join(f"I{k} -> I{k + 1}: g{k}*I{k}" for k in range(200))
    force = " + ".join(f"b{k}*I{k}" for k in range(200))
    assert len(loads(f"S -> I0: S*({force})\n{stages}").states) == 202


WORDS = r"""
S I e t n d dt dW pi x_n β ₁ ² 0 1 2 0.5 1e3 + - * / ^ ( ) ( ) [ ] { } , = < > ' : -> ; | # % & $ . _ ~
exp( log( sqrt( abs( min( piecewise( endemic( tanh( f( (t) [n] [n+1] and or not if true
\frac \sqrt \dot \beta \\ \left \mathrm{d} \text{ \begin{align} _{ ^{ \hat
"""
HEADS = ["\nS' = ", "\nI[n+1] = ", "\ndS = ", "\nf(x) = ", "\nS(0) = ", "\nk = ", " ", "\n"]
soup = st.lists(st.sampled_from([*WORDS.split(), *HEADS]), max_size=12).map("".join)
formulas = st.recursive(
    st.sampled_from(["S", "I", "e", "t", "pi", "a", "0", "1", "2", "0.5", "-1", "dt", "dW"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *(f"({{}} {sign} {{}})" for sign in "+-*/^ "),
                *(f"{name}({{}})" for name in ("exp", "log", "sqrt", "abs", "sin", "tan", "endemic")),
                *("min({}, {})", "max({}, {})", "piecewise({}, {} < {}, 1)", "piecewise({}, {} = {}, S)"),
            ]
        ),
        *[inner] * 3,
    ),
    max_leaves=12,
)
FILE = """infected = ["I"]
equations = \"\"\"
S' = -b*S*I
I' = b*S*I
\"\"\"
assume = ["b < 1"]
totals = ["S + I = N"]
new_infections = { I = "b*S*I" }
[values]
b = 0.5
[[events]]
time = 1
set = { b = 0.1 }
[[claims]]
says = "stable"
until = 2
"""


def is_model_or_refused(read, text):
    try:
        return isinstance(read(text), Model)
    except InputError as error:
        return bool(str(error))


@settings(max_examples=400)
@given(soup | st.text(max_size=20) | formulas)
@pytest.mark.slow
def test_any_formula_gives_a_result_or_our_error(text):
    for parse in (parse_expression, parse_condition):
        with contextlib.suppress(InputError):
            assert parse(text).free_symbols is not None
    assert is_model_or_refused(loads, text)
    assert is_model_or_refused(loads, "S' = " + text)


@settings(max_examples=150)
@given(
    st.sampled_from(["S' = {}\nI' = {}", "S[n+1] = {}\nI[n+1] = {}", "dS = {}*dt + {}*dW", "S -> I: {}\na = {}"]),
    formulas,
    formulas,
)
def test_any_system_gives_a_model_or_our_error(form, first, second):
    assert is_model_or_refused(loads, form.format(first, second))


@settings(max_examples=400)
@given(st.integers(0, len(FILE)), st.integers(0, 9), st.text("\"'“[]{}=,.#\n\\ 1aβ\0", max_size=3) | soup | formulas)
def test_any_damage_to_a_file_gives_a_model_or_our_error(start, length, insert):
    assert is_model_or_refused(loads, FILE[:start] + insert + FILE[start + length :])


INDEXED = r"""
x_i x_j x_{i-1} x_{i+1,j} x^i x^{(1)} x_n x_{n-1} x(t) x(t-1) a_{ij} i j n 0 1 2 + - / ^ ( ) = , ; \\ & \dots \ne <
\sum_j \sum_{j=1}^n \sum_{j=i}^{i-1} \sum_{i,j} i=1,2 j=h,v i=1,...,n n=2 n=0 \in [ \{ \} \infty -> : \text{otherwise}
\begin{cases} \end{cases} \left\{\begin{array}{l}
"""
indexed_soup = st.lists(st.sampled_from(INDEXED.split()), max_size=10).map(" ".join)


@settings(max_examples=500)
@given(
    st.sampled_from(["", r"\dot x_i =", r"\dot x^i =", "x(t) =", r"\dot x = \begin{cases}"]), indexed_soup, indexed_soup
)
def test_any_mixture_of_indices_and_cases_gives_a_model_or_our_error(head, first, second):
    assert is_model_or_refused(loads, f"{head} {first}\n{second}")


PASTED = r"""
x t a_1 a_3 + - = ( ) [ ] { } ^ , & \\ $$ \quad (2) (t) (t-T) \dots \text{word} \text{(} \Theta \mathbf{1} _{t>T}
\prod_{j=1}^2 a_j ^0 ^{(1)} ^+ \varphi \phi \hat \sin \approx dW \dot{y}
"""


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PASTED.split()), max_size=8).map(" ".join))
def test_any_mixture_of_asides_labels_and_dots_gives_a_model_or_our_error(text):
    assert is_model_or_refused(loads, rf"\dot x = {text}")


@given(st.binary(max_size=30))
def test_any_bytes_give_a_model_or_our_error(tmp_path, data):
    (path := tmp_path / "model").write_bytes(data)
    assert is_model_or_refused(load, path)
