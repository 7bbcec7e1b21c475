"""A value in cases, as papers print it, is that of the first row whose condition holds."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symepi import InputError, loads

x, t, a, b, p, K, T = sp.symbols("x t a b p K T")
BLOCKS = [
    r"\begin{cases} ax, & 0 \le x \le K, \\ b, & x > K. \end{cases}",
    r"\begin{dcases} ax & \text{if } x \leq K \\[1ex] b & \text{otherwise.} \end{dcases}",
    r"\begin{cases} b & \text{if $K < x$,} \\ ax & \mbox{if $x \le K$.} \\ \end{cases}",
    r"\begin{cases} ax, \quad x \in [0, K]; \\ b, \quad x \in (K, +\infty) \end{cases}",
    r"\begin{cases} ax & \text{for } x \ge 0 \text{ and } x \le K \\ b & else \end{cases}",
    r"\begin{cases} 0, & x = 0 \\ ax, & 0 < x \le K \\ \max(b, b), & K < x \end{cases}",
    "\\left\\{\n\\begin{array}{ll}\n  ax, &\n  x \\le K \\\\\n  b, & x > K\n\\end{array}\n\\right.",
]
USES = [
    r"\dot x = -x + 2 BLOCK",
    "\\dot x = -x + 2\nBLOCK",
    r"\begin{cases} \dot x = -x + 2h \\ h = BLOCK \end{cases}",
    "\\begin{align} \\dot x &= -x + 2f(x), \\\\ f(x) &=\nBLOCK \\end{align}",
    r"\dot x = \left(BLOCK\right) \cdot 2 - x",
]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("block", BLOCKS)
def test_a_treatment_that_saturates(block, use):
    rate = loads(use.replace("BLOCK", block)).rhs[0].subs({a: 3, b: 5, K: 2})
    assert [rate.subs(x, k) for k in range(4)] == [0, 5, 10, 7]


def test_a_lockdown_in_cases():
    model = loads(
        r"""\dot x = \beta(t) x \\ \beta(t) = \begin{cases}
        a, & 0 < t < T \\ \frac{a}{2}, & T \le t < 2T \\ b, & t \ge 2T \end{cases}"""
    )
    rate = model.rhs[0].subs({x: 1, a: 4, b: 3, T: 10})
    assert [rate.subs(t, k) for k in (0, 9, 10, 19, 20, 99)] == [4, 4, 2, 2, 3, 3]


def test_a_block_of_equations_after_a_value_is_no_value():
    model = loads("a = 2\n\\begin{cases} \\dot x &= -a x, & t > 0 \\\\ \\dot p &= x \\end{cases}")
    assert (model.rhs, dict(model.values)) == ((-a * x, x), {a: 2})


BORDERS = st.sampled_from(["0", "1", "2"])
SIGNS = st.sampled_from(["<", "<="])
CONDITIONS = st.one_of(
    st.builds("x {} {}".format, st.sampled_from(["<", "<=", ">", ">=", "=="]), BORDERS),
    st.builds(lambda k, *signs: "{} {} x {} {}".format(k, *signs, k + 1), st.integers(0, 1), SIGNS, SIGNS),
)


@settings(max_examples=400)
@given(st.lists(CONDITIONS, min_size=1, max_size=4))
@pytest.mark.exhaustive
def test_cases_without_an_otherwise_are_taken_only_where_one_always_holds(conditions):
    try:
        rate = loads(f"x' = piecewise({', '.join(f'{k}, {c}' for k, c in enumerate(conditions))})").rhs[0]
    except InputError as error:
        assert "otherwise" in error.hint
        return
    for value in (sp.Rational(k, 2) for k in range(7)):
        holding = [k for k, condition in enumerate(conditions) if eval(condition, {"x": value})]
        assert [rate.subs(x, value)] == holding[:1]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (r"a & t < T \\ b & t > T", "no case holds at this border"),
        (r"a & t \le 10 \\ b & t \ge 11", "beyond this border"),
        (r"a & t < T \\ b & T \le t \le 2T", "beyond this border"),
        (r"a & 0 < x \le K \\ b & x > K", "least values"),
        (r"a & x < K \\ b & t \ge T", "always holds"),
        (r"a \\ b & t > T", "not a value and its condition"),
        (r"a & \text{otherwise} \\ b & t > T", "not a value and its condition"),
        (r"a & t < T", "two rows"),
        (r"a & t < T, x > K \\ b & \text{otherwise}", "cannot stand here"),
        (r"a & 2t \in (0, 1) \\ b & \text{otherwise}", "needs a name"),
        (r"\begin{cases} a & x < K \\ b & x \ge K \end{cases} & t < T \\ 0 & t \ge T", "within cases"),
    ],
)
def test_cases_with_a_gap_or_a_fault_are_refused(rows, words):
    with pytest.raises(InputError, match=words) as caught:
        loads(f"\\dot x = -h\nh = \\begin{{cases}} {rows} \\end{{cases}}")
    assert caught.value.place.line == 2


def test_a_vector_is_not_read_as_a_difference():
    with pytest.raises(InputError, match="only cases"):
        loads(r"\dot x = \begin{pmatrix} a \\ -b \end{pmatrix}")


@pytest.mark.parametrize(
    ("interval", "assume", "may_be_zero"),
    [
        ("(0, 1)", (p < 1,), ()),
        ("[0, 1]", (p <= 1,), (p,)),
        ("[0, ∞)", (), (p,)),
        (r"\left(a, \infty\right)", (a < p,), ()),
    ],
)
def test_an_interval_is_an_assumption(interval, assume, may_be_zero):
    model = loads(f"x' = a - p x, p ∈ {interval}")
    assert (model.assume, tuple(model.nonnegative)) == (assume, may_be_zero)
