"""Rates that are series: their values against numpy's look-up and interpolation."""

import datetime
import operator

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symepi
from symepi import InputError, Model, loads, transforms
from symepi.model import sample
from symepi.model.stretches import long_piecewise

S, beta, b, t = sp.symbols("S beta b t")
SIR = "equations = '''\nS -> I: beta*S*I\nI -> R: gamma*I\n'''\n"
TIMES = 1990 + np.arange(120) / 4
VALUES = np.random.default_rng(0).integers(0, 5, len(TIMES)) / 10  # so that neighbours are often equal
PROBES = [1900, *TIMES, *(TIMES + 0.1), 2100]


def at(model, times):
    return [sample.value(model.definitions["beta"], {t: time}) for time in times]


def stepped(times):
    return VALUES[np.maximum(np.searchsorted(TIMES, times, side="right") - 1, 0)]


def has_rising_borders(formula):
    borders = [case.cond.rhs for case in formula.args[:-1] if case.cond.rel_op == "<" and case.cond.lhs == t]
    return len(borders) == len(formula.args) - 1 and borders == sorted(set(borders))


@pytest.mark.parametrize("interpolate", ["step", "linear"])
def test_a_file_beside_the_model_gives_the_rate_and_is_not_needed_once_saved(tmp_path, interpolate):
    (tmp_path / "data").mkdir()
    rows = "".join(
        f"{k};{time};{value}\n".replace(".", ",") for k, (time, value) in enumerate(zip(TIMES, VALUES, strict=True))
    )
    (tmp_path / "data/rates.csv").write_text("id;year;rate\n" + rows)
    table = f"[series.β]\nfile = 'data\\rates.csv'\ncolumn = 'rate'\ninterpolate = '{interpolate}'"
    (tmp_path / "model.toml").write_text(f"start = 1990\n{SIR}{table}", encoding="utf-8")
    model = symepi.load(tmp_path / "model.toml")
    expected = stepped(PROBES) if interpolate == "step" else np.interp(PROBES, TIMES, VALUES)
    assert at(model, PROBES) == pytest.approx(expected, abs=1e-9)
    assert has_rising_borders(model.definitions["beta"])
    assert "The series beta keeps its last value from t = 2019.75 on." in model.remarks
    (tmp_path / "data/rates.csv").unlink()
    symepi.save(model, tmp_path / "saved.toml")
    assert symepi.load(tmp_path / "saved.toml") == model
    assert "piecewise" not in (tmp_path / "saved.toml").read_text()


@pytest.mark.parametrize(
    "case",
    ["{value}, t < {end}", "{value}, {begin} <= t < {end}", "{value}, {end} > t", "{value}, (t - 1990)*4 < {count}"],
)
def test_a_long_piecewise_is_brought_to_rising_borders(case):
    rows = zip(VALUES, [0, *TIMES[1:]], TIMES[1:], strict=False)
    cases = [case.format(value=v, begin=begin, end=end, count=k) for k, (v, begin, end) in enumerate(rows, 1)]
    model = loads(f"S' = -beta*S\nbeta = piecewise({', '.join(cases)}, {VALUES[-1]})")
    assert at(model, PROBES) == pytest.approx(stepped(PROBES))
    assert has_rising_borders(model.definitions["beta"])


ORDERS = st.sampled_from([sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Eq, sp.Ne])
TESTS = st.builds(lambda order, slope, k: order(slope * t + 1, k), ORDERS, st.sampled_from([1, -2]), st.integers(-4, 4))
JOINED = st.builds(lambda join, *tests: join(*tests), st.sampled_from([operator.and_, operator.or_]), TESTS, TESTS)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 3), TESTS | JOINED | JOINED.map(sp.Not)), max_size=6))
def test_the_first_case_that_holds_counts(cases):
    cases = [*((sp.Integer(value), condition) for value, condition in cases), (sp.Integer(4), sp.true)]
    formula = long_piecewise(cases)
    for time in np.arange(-6, 6, 0.25):
        first = next(value for value, condition in cases if sample.value(condition, {t: time}))
        assert sample.value(formula, {t: time}) == int(first)


def test_a_series_is_shown_in_a_few_words():
    named = Model.ode({S: -beta * S}, series={beta: symepi.series(np.arange(100), every=7)})
    inline = Model.ode({S: -sp.Min(named.definitions[beta], b, evaluate=False) * S})
    for model in (named, inline):
        for text in (repr(model), str(symepi.analyze(model))):
            assert "a series in 100 pieces, from t = 7 to 693" in text
            assert len(text) < 600


def test_a_series_passes_through_sbml_with_its_start(tmp_path):
    pytest.importorskip("libsbml")
    model = Model.ode({S: -beta * S}, series={beta: symepi.series(VALUES, TIMES)}, start=1990)
    with pytest.warns(UserWarning, match="counts it from"):
        symepi.save(model, tmp_path / "model.xml")
    (rate,) = symepi.load(tmp_path / "model.xml").rhs
    assert [sample.value(rate, {S: -1, t: time - 1990}) for time in PROBES] == pytest.approx(stepped(PROBES))


def test_equal_steps_and_dates_count_from_the_start():
    days = [datetime.date(2020, 3, 8), np.datetime64("2020-03-15"), "2020-03-29"]
    dated = symepi.series([1, 2, 3], days, origin="2020-03-01", unit="week")
    model = Model.ode({S: -beta * S}, series={beta: dated}, start=10)
    assert at(model, [11.9, 12, 13.9, 14]) == [1, 2, 2, 3]
    assert any("keeps its first until t = 11, though time starts at 10" in remark for remark in model.remarks)
    model = loads(f"start = 10\n{SIR}series = {{ beta = {{ values = ['b', 'b/2'], every = 7 }} }}")
    assert model.definitions[beta] == sp.Piecewise((b, t < 17), (b / 2, True))
    assert at(transforms.euler(Model.ode({S: -beta * S}, series={beta: dated}, start=10), 0.5), [3, 4]) == [1, 2]


def test_a_gap_keeps_its_place_and_the_newest_may_come_first(tmp_path):
    (tmp_path / "gap.csv").write_text("beta\n1\nNA\n5\n")
    model = Model.ode({S: -beta * S}, series={beta: symepi.series(tmp_path / "gap.csv", every=1, interpolate="linear")})
    assert at(model, [1, 2]) == [3, 5]
    assert "In the series beta, the gaps on these lines are passed over: 3." in model.remarks
    assert symepi.series([2, 1], [7, 0]) == symepi.series([1, 2], [0, 7])


@pytest.mark.parametrize(
    "equations",
    [
        "S' = -beta(t)*vacc*S # a comment",
        r"\begin{align} \frac{dS}{dt} &= -\beta(t) \mathrm{vacc} S. \end{align}",
        r"$$\dot S = -\beta(t) vacc(t) S$$",
        "S[n+1] = -beta[n]*vacc*S[n]",
    ],
)
def test_a_series_may_be_written_with_its_time(equations):
    table = "{ values = [1, 2], every = 7 }"
    model = loads(f"equations = '''{equations}'''\nseries.beta = {table}\nseries.vacc = {table}")
    assert model.rhs == (-S * sp.Piecewise((1, t < 7), (2, True)) ** 2,)
    assert all("keeps its last value" in remark for remark in model.remarks)


def test_a_series_at_another_time_is_no_product(assert_refused):
    assert_refused(
        "series.beta = { values = [1, 2], every = 7 }\nequations = 'dS/dt = -beta(t - 5)*S'", "unsupported", "elay"
    )
    assert_refused(
        "equations = 'dS/dt = -beta*S; beta = 2'\nseries.beta = { values = [1, 2], every = 7 }", "duplicate", "series"
    )


def test_a_series_that_nothing_uses_earns_a_remark():
    model = loads(SIR + "[series.betta]\nvalues = [1, 2]\nevery = 7")
    assert "The series betta is not used: no equation has that name. Did you mean beta?" in model.remarks


@pytest.mark.parametrize(
    ("table", "code", "words"),
    [
        ("[1, 2]", "wrong-type", "every = 7"),
        ("{ every = 7 }", "missing-key", "`values` or `file`"),
        ("{ values = [1, 2] }", "missing-key", "`times` or `every`"),
        ("{ values = [1], every = 7 }", "bad-value", "two values"),
        ("{ values = [1, 2], every = 0 }", "bad-value", "above 0"),
        ("{ values = [0,18, 0,2], every = 7 }", "decimal-comma", "may mark decimals"),
        ("{ values = [1, nan], every = 7 }", "not-finite", "finite"),
        ("{ values = [1, 2], times = [0] }", "bad-value", "1 times, but 2 values"),
        ("{ values = [1, 2, 3], times = [51, 52, 1] }", "bad-data", "1 follows 52"),
        ("{ values = [1, 2], times = [2020-03-01, 2020-03-08] }", "missing-key", 'origin = "2020-03-01"'),
        ("{ values = [1, 2], times = [01/02/2020, 01/03/2020] }", "ambiguous", "two readings"),
        ("{ values = [1, 2], every = 7, interpolate = 'spline' }", "bad-value", "step, linear"),
    ],
)
def test_what_cannot_be_meant_is_refused(assert_refused, table, code, words):
    assert_refused(f"{SIR}series.beta = {table}", code, words)


def test_only_time_may_switch_many_cases(assert_refused):
    cases = ", ".join(f"{k}, S < {k}" for k in range(50))
    assert_refused(f"S' = piecewise({cases}, 0)", "too-large", "series in t")
    assert_refused(SIR + "series.I = { values = [1, 2], every = 1 }", "duplicate", "I ")
    with pytest.raises(InputError, match="option series="):
        Model.ode({S: -beta * S}, values={beta: symepi.series([1, 2], every=1)})
