"""Fits are held against closed forms, and against profiles that scipy finds from its own runs and densities."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import symepi
from symepi import InputError
from symepi.studies.fit import optimum

pytestmark = pytest.mark.slow

DROP = stats.chi2.ppf(0.95, 1)
TIMES = np.arange(3.0, 46, 3)
STILL = "equations = 'dx/dt = 0'\ninitial = { x = 1 }\nvalues = { a = 1, b = 1 }\n"


def least(misfit, start):
    """Over positive values."""
    options = {"xatol": 1e-5, "fatol": 1e-7}
    return optimize.minimize(lambda z: misfit(*np.exp(z)), np.log(start), method="Nelder-Mead", options=options)


def assert_is_profile_interval(found, misfit, others):
    """`misfit` takes the quantity, and then the other unknowns."""
    best = least(misfit, [found.value, *others])
    assert found.value == pytest.approx(math.exp(best.x[0]), rel=1e-3)
    assert found.low < found.value < found.high
    for end in (found.low, found.high):
        assert least(lambda *rest, end=end: misfit(end, *rest), others).fun - best.fun == pytest.approx(DROP, abs=0.01)


def test_a_straight_line_has_the_intervals_of_regression():
    y = -2 + 0.3 * TIMES + np.random.default_rng(1).normal(size=15)
    model = symepi.loads("equations = 'dx/dt = a'\nreal = ['a', 'x0']\ninitial = {x = 'x0'}\nvalues = {a = -1, x0 = 0}")
    found, line = symepi.fit(model, {"t": TIMES, "y": y}, "a,x0", {"y": "x"}), stats.linregress(TIMES, y)
    reach = math.sqrt(13 * math.expm1(DROP / 15))  # in standard errors
    for name, value, error in (("a", line.slope, line.stderr), ("x0", line.intercept, line.intercept_stderr)):
        assert [*vars(found.estimates[name]).values()] == pytest.approx(
            value + reach * error * np.array([0, -1, 1]), 1e-4
        )
    residuals = y - line.intercept - line.slope * TIMES
    assert found.log_likelihood == pytest.approx(stats.norm.logpdf(residuals, 0, residuals.std()).sum())
    curve = pickle.loads(pickle.dumps(found)).curves["y"]
    assert curve.high[0] - curve.mean[0] == pytest.approx(1.96 * line.intercept_stderr * math.sqrt(13 / 15), 1e-3)


def test_incidence_with_a_gap_and_a_product_that_cannot_be_split(sir, sir_run):
    cases = np.random.default_rng(2).poisson(np.diff(sir_run(TIMES, 0.5, 0.2)[2])).astype(float)
    cases[[0, 4]] = np.nan
    found = symepi.fit(sir, {"t": TIMES, "new": cases}, "c,p,gamma", {"new": "increase(C)"}, "poisson", R0=False)

    def misfit(beta, gamma):
        return -2 * np.nansum(stats.poisson.logpmf(cases, np.diff(sir_run(TIMES, beta, gamma)[2])))

    assert (found.unidentifiable, found.rank, found.rank_is_exact) == (("c", "p"), 2, True)
    assert np.isnan([*vars(found.estimates["c"]).values()]).all()
    ((product, interval),) = found.combinations.items()
    assert str(product) == "c*p"
    assert_is_profile_interval(interval, misfit, [0.2])
    assert_is_profile_interval(found.estimates["gamma"], lambda gamma, beta: misfit(beta, gamma), [0.5])
    assert found.log_likelihood == pytest.approx(-misfit(interval.value, found.estimates["gamma"].value) / 2)


def test_r0_and_negative_binomial_noise(sir_text, sir_run):
    model = symepi.loads(sir_text.replace(" - u*S", "").replace('nonnegative = ["u"]', ""))
    ill = np.random.default_rng(3).negative_binomial(8, 8 / (8 + sir_run(TIMES, 0.5, 0.2)[1, 1:]))
    found = symepi.fit(model, {"t": TIMES, "ill": ill}, "c,gamma", {"ill": "I"}, "negative-binomial")

    def misfit(R0, gamma, k):
        return -2 * stats.nbinom.logpmf(ill, k, k / (k + sir_run(TIMES, R0 * gamma, gamma)[1, 1:])).sum()

    assert_is_profile_interval(found.R0, misfit, [0.2, 8])
    assert_is_profile_interval(found.dispersion["ill"], lambda k, R0, gamma: misfit(R0, gamma, k), [2.5, 0.2])
    wrong_noise = symepi.fit(model, {"t": TIMES, "ill": ill}, "c,gamma", {"ill": "I"}, "poisson", R0=False)
    assert "intervals are too narrow" in wrong_noise.warnings[0]


def test_two_series_an_initial_state_and_a_reporting_rate(sir, sir_run):
    def means(start, rho):
        run = sir_run(TIMES, 0.4, 0.15, start)
        return np.array([run[1, 1:], rho * np.diff(run[2])])

    data = np.random.default_rng(4).normal(means(2, 0.3), [[10], [1]])
    observe = {"ill": "I", "new": "rho*increase(C)"}
    found = symepi.fit(sir, {"t": TIMES, "ill": data[0], "new": data[1]}, "I,rho", observe, R0=False)

    def misfit(start, rho):
        return 15 * np.log(((means(start, rho) - data) ** 2).sum(axis=1)).sum()  # each series has its own variance

    assert_is_profile_interval(found.estimates["I"], misfit, [0.3])
    assert_is_profile_interval(found.estimates["rho"], lambda rho, start: misfit(start, rho), [2])
    assert float(found.model.initial["I"]) == pytest.approx(found.estimates["I"].value)
    assert float(found.model.values["rho"]) == pytest.approx(found.estimates["rho"].value)


def test_a_map():
    def orbit(r, x):
        return np.array([x := x * math.exp(r * (1 - x / 500)) for _ in range(20)])

    counts, model = np.random.default_rng(5).poisson(orbit(0.4, 6)), "x[n+1] = x*exp(r*(1 - x/500))\nr = 1\nx(0) = 1"
    found = symepi.fit(symepi.loads(model), {"n": range(1, 21), "y": counts}, "r,x", {"y": "x"}, "poisson")
    assert_is_profile_interval(found.estimates["r"], lambda *p: -2 * stats.poisson.logpmf(counts, orbit(*p)).sum(), [6])
    with pytest.raises(InputError, match="1.5 is not a whole number"):
        symepi.fit(symepi.loads(model), {"n": [1, 1.5, 2], "y": [1, 2, 3]}, "r", {"y": "x"})


def test_the_time_of_an_event_is_estimated_by_differences():
    def means(day, b):
        return np.minimum(TIMES, day) + b * np.maximum(TIMES - day, 0)

    y = np.random.default_rng(6).normal(means(19.5, 0.3), 0.2)
    text = "equations = 'dx/dt = a'\ninitial = {x = 0}\nvalues = {a = 1, day = 10, b = 1, c = 1}\n"
    model = symepi.loads(text + "events = [{time = 'day', set = {a = 'b*c'}}]")
    found = symepi.fit(model, {"t": TIMES, "y": y}, "day,b,c", {"y": "x"})
    assert (found.unidentifiable, found.rank_is_exact, str(*found.combinations)) == (("b", "c"), False, "b*c")
    assert_is_profile_interval(found.estimates["day"], lambda *p: 15 * np.log(((means(*p) - y) ** 2).sum()), [0.3])


def test_an_interval_ends_at_a_bound_or_has_no_end():
    counts = {"t": [1, 2, 3, 4], "y": [0, 0, 0, 0]}
    found = symepi.fit(symepi.loads(STILL), counts, "a", {"y": "a"}, "poisson")
    assert (found.estimates["a"].low, found.estimates["a"].high) == (0, pytest.approx(DROP / 8, 1e-3))
    assert "is at its bound" in found.warnings[0]

    counts["y"] = [9, 10, 8, 10]
    found = symepi.fit(symepi.loads(STILL), counts, "a", {"y": "10*a/(1 + a)"}, "poisson")
    assert (found.estimates["a"].value, found.estimates["a"].high) == (pytest.approx(37 / 3, 1e-3), math.inf)
    assert "No upper bound on a" in found.warnings[0]
    for model, bounds in ((STILL + "assume = ['a < 20']", {}), (STILL, {"a": (0, 20)})):
        model = symepi.loads("outputs = ['a']\n" + model)
        found = symepi.fit(model, counts, "a", {"y": "10*a/(1 + a)"}, "poisson", bounds=bounds)
        assert found.estimates["a"].high == 20


def test_an_interval_spans_two_optima_that_fit_alike():
    y = np.random.default_rng(7).normal(100 * (np.exp(-0.05 * TIMES) + np.exp(-0.3 * TIMES)), 0.2)
    model = symepi.loads(STILL)
    found = symepi.fit(model, {"t": TIMES, "y": y}, "a,b", {"y": "100*(exp(-a*t/8) + exp(-b*t/8))"})
    for name in "ab":
        assert 0.39 < found.estimates[name].low < 0.41 and 2.3 < found.estimates[name].high < 2.5
    assert "Other values" in found.warnings[0]


def test_what_acts_too_late_for_the_series_is_not_called_unidentifiable():
    data = {"t": TIMES, "y": np.where(TIMES < 20, 5, 50)}
    found = symepi.fit(symepi.loads(STILL), data, "a,b", {"y": "a + b*(1 + tanh(20*(t - 20)))/2"}, "poisson")
    assert (found.unidentifiable, found.estimates["b"].value) == ((), pytest.approx(45, 1e-4))


def test_a_models_own_r0_gets_its_interval():
    model = symepi.loads(STILL.replace("'dx/dt = 0'", "['dx/dt = 0', 'R0 = a^2']"))
    found = symepi.fit(model, {"t": [1, 2], "y": [3, 5]}, "a", {"y": "a"}, "poisson")
    assert [*vars(found.R0).values()] == pytest.approx(np.square([*vars(found.estimates["a"]).values()]), 1e-4)


def test_years_are_not_taken_in_silence_for_times_since_the_start():
    found = symepi.fit(symepi.loads(STILL), {"year": [1990, 1991], "y": [3, 5]}, "a", {"y": "a"}, "poisson")
    assert "long after the model's start" in found.warnings[0]


def test_data_without_noise_gives_the_truth(sir, sir_run):
    data = {"t": TIMES, "ill": sir_run(TIMES, 0.5, 0.2)[1, 1:]}
    found = symepi.fit(sir, data, "c,p,gamma", {"ill": "I"}, R0=False)
    assert found.converged
    assert [*vars(found.estimates["gamma"]).values()] == pytest.approx([0.2] * 3, 1e-6)


def test_a_fit_that_did_not_converge_says_so_and_has_no_intervals(monkeypatch):
    monkeypatch.setattr(optimum, "_STEPS", 1)
    monkeypatch.setattr(optimum, "_LAST_STEPS", 1)
    found = symepi.fit(symepi.loads(STILL), {"t": [1, 2], "y": [900, 950]}, "a", {"y": "a"}, "poisson", starts=1)
    assert not found.converged and "did not converge" in str(found)
    assert np.isnan([found.estimates["a"].low, found.estimates["a"].high]).all()


@pytest.mark.parametrize(
    ("y", "estimate", "formula", "message"),
    [
        ([1, 2.5, 3], "a", "a", "2.5 is not a count"),
        ([1, -2, 3], "a", "a", "-2 is not a count"),
        ([1, None, 3], "a,b", "a*b", "2 values, which is too few"),
        ([None] * 3, "a", "a", "has no values"),
        ([1, 2, 3], "a", "a*z", "in what y observes: the model has no z"),
        ([1, 2, 3], "z", "a", "the model has no z"),
        ([1, 2, 3], "a", "log(-a)", "no value at the first guess"),
    ],
)
def test_what_is_refused(y, estimate, formula, message):
    with pytest.raises(InputError, match=message):
        symepi.fit(symepi.loads(STILL), {"t": [1, 2, 3], "y": y}, estimate, {"y": formula}, "poisson")


def test_a_kind_that_is_not_listed_is_refused():
    with pytest.raises(InputError, match="fit does not support models of the kind sde"):
        symepi.fit(symepi.loads("dx = -a*x*dt + x*dW"), {}, "a", {"y": "x"})
