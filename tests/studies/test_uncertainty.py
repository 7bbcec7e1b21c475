import json
import math

import numpy as np
import pytest
from scipy import stats

import symepi
from symepi import InputError
from symepi.studies.uncertainty import indices

PLAIN = symepi.loads(
    "equations = 'dx/dt = -(a + b + c)*x'\nreal = ['a', 'b', 'c']\ninitial = { x = 1 }\nvalues = {c = 0}"
)
UNIT = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


def test_the_indices_of_ishigamis_function_are_the_exact_ones():
    found = symepi.uncertainty(
        PLAIN, "sin(a) + 7*sin(b)^2 + c^4*sin(a)/10", dict.fromkeys("abc", (-np.pi, np.pi)), seed=1
    )
    alone, both = [(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0], 8 * np.pi**8 / 22500
    for name, first, total in zip("abc", alone, [alone[0] + both, alone[1], both], strict=True):
        for index, part in ((found.sobol_first[name], first), (found.sobol_total[name], total)):
            assert index.low <= part / (sum(alone) + both) <= index.high < index.low + 0.12
    assert found.not_monotone == ("a", "b", "c")
    assert "not monotone in a, b, c" in str(found)


def test_prcc_is_the_correlation_of_the_residuals_of_the_ranks():
    found = symepi.uncertainty(PLAIN, "exp(3*a)*(1 + c)/(1 + b)", UNIT, samples=256, seed=2)
    ranks, response = stats.rankdata([*found.points.values()], axis=1), stats.rankdata(found.values)
    for i, name in enumerate("abc"):
        others = np.column_stack([np.ones(512), *np.delete(ranks, i, axis=0)])
        residuals = [y - others @ np.linalg.lstsq(others, y, rcond=None)[0] for y in (ranks[i], response)]
        assert found.prcc[name].value == pytest.approx(np.corrcoef(residuals)[0, 1], abs=1e-10)
    assert found.not_monotone == ()


@pytest.mark.slow
def test_the_intervals_cover_the_truth_for_independent_draws():
    chance, hits = np.random.default_rng(0), np.zeros(2)
    for _ in range(200):
        a, b = chance.random((2, 2, 256))
        mixed = np.array([2 * b[0] + a[1], 2 * a[0] + b[1]])
        found = indices.sobol(2 * a[0] + a[1], 2 * b[0] + b[1], mixed)
        hits += [low < 0.8 < high for _, low, high in (rows[0] for rows in found)]
    assert ((hits > 180) & (hits < 199)).all()


def test_one_input_may_explain_everything():
    found = symepi.uncertainty(PLAIN, "-a^3", UNIT, samples=100, seed=1)
    assert [found.prcc[name].value for name in "abc"] == pytest.approx([-1, 0, 0], abs=1e-4)
    assert found.samples == 128
    assert symepi.uncertainty(PLAIN, "a", {"a": (0, 1)}, seed=1).sobol_total["a"].value == pytest.approx(1, abs=0.01)


def test_a_constant_has_no_indices():
    found = symepi.uncertainty(PLAIN, "(a + 1)^2 - a^2 - 2*a", UNIT, samples=16, seed=1)
    assert json.loads(found.report("json"))["prcc"]["a"] == {"value": None, "low": None, "high": None}
    assert "has no indices" in str(found)


def test_a_logarithmic_range_and_a_broken_assumption():
    model = symepi.loads("equations = 'dx/dt = -p*x'\nassume = ['p < 1']")
    found = symepi.uncertainty(model, "p", {"p": (0.001, 10, "log")}, seed=1)
    assert found.distribution.median == pytest.approx(0.1, rel=0.01)
    assert found.remarks == ("25% of the points break the model's assumption p < 1.",)


@pytest.mark.slow
def test_the_chance_that_r0_exceeds_one():
    model = symepi.loads("infected = I\nS -> I: beta*S*I/N\nI -> R: gamma*I\nN = 100\nS(0) = 99\nI(0) = 1\nR(0) = 0")
    found = symepi.uncertainty(model, "R0", {"beta": (0, 1), "gamma": (0.5, 1)}, seed=3)
    assert found.values == pytest.approx(found.points["beta"] / found.points["gamma"])  # with all 100 susceptible
    assert found.above_one.low < 0.25 < found.above_one.high < 0.27
    assert found.distribution.mean == pytest.approx(math.log(2), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "scaled"), [("S + I + R = N", True), ("N = S + I + R", False)])
def test_r0_follows_the_size_of_a_closed_population(size, scaled):
    model = symepi.loads(
        f"infected = I\nS -> I: b*S*I/{1 if scaled else 'N'}\nI -> R: I\n{size}\nS(0) = 9\nI(0) = 1\nR(0) = 0"
    )
    found = symepi.uncertainty(model, "R0", {"b": (1, 2), "N" if scaled else "S": (5, 15)}, samples=16)
    assert found.values == pytest.approx(found.points["b"] * found.points.get("N", 1))


@pytest.mark.slow
def test_the_endemic_level_has_a_value_only_where_it_exists():
    model = symepi.loads("infected = I\nS -> I: b*S*I\nI -> S: I\nS(0) = 9\nI(0) = 1")
    found = symepi.uncertainty(model, "endemic(I)", {"b": (1, 2), "S": (5, 15)}, samples=16)
    assert found.values == pytest.approx(found.points["S"] + 1 - 1 / found.points["b"])
    with pytest.raises(InputError, match="has no value at"):
        symepi.uncertainty(model, "endemic(I)", {"b": (0, 0.2)}, samples=16)


@pytest.mark.exhaustive
def test_an_r0_without_a_closed_form_is_the_spectral_radius():
    rates = [f"I{i}' = (1 - I{i})*(b{i}*I{i} + m*I{i % 3 + 1}) - I{i}" for i in (1, 2, 3)]
    model = symepi.loads("\n".join([*rates, "infected = I1, I2, I3", "b2 = 0.5", "b3 = 0.7"]))
    found = symepi.uncertainty(model, "R0", {"b1": (0.1, 1), "m": (0.1, 1)}, samples=16, seed=1)
    for b1, m, value in zip(*found.points.values(), found.values, strict=True):
        assert value == pytest.approx(abs(np.linalg.eigvals([[b1, m, 0], [0, 0.5, m], [m, 0, 0.7]])).max())


@pytest.mark.slow
def test_summaries_of_states_and_of_formulas():
    vary = {"a": (0.1, 1), "b": (0, 1), "x": (1, 2)}
    found = symepi.uncertainty(PLAIN, "mean(x^2) + max(x) + min(final(x), 9)", vary, until=2, samples=16, seed=1)
    rate, x = found.points["a"] + found.points["b"], found.points["x"]
    assert found.values == pytest.approx(x**2 * (1 - np.exp(-4 * rate)) / (4 * rate) + x + x * np.exp(-2 * rate))


@pytest.mark.slow
def test_a_state_is_studied_over_time():
    found = symepi.uncertainty(PLAIN, "log(x)", {"a": (0, 1), "b": (0, 2)}, until=3, points=3, seed=1)
    assert [one.t for one in found.over_time] == [1, 2, 3]
    for one in found.over_time:
        assert one.distribution.mean == pytest.approx(-1.5 * one.t, rel=1e-3)
        assert one.sobol_first["b"].value == pytest.approx(0.8, abs=0.01)


@pytest.mark.exhaustive
def test_a_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    request = {"of": "final(x)", "vary": UNIT, "until": 1, "samples": 64, "seed": 5}
    with (
        distributed.LocalCluster(scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        remote = symepi.uncertainty(PLAIN, **request, client=client)
    assert remote.report("json") == symepi.uncertainty(PLAIN, **request).report("json")


@pytest.mark.parametrize(
    ("of", "vary", "message"),
    [
        ("log(a - 0.5)", UNIT, "has no value at .* points, such as a = "),
        ("peak(x)", UNIT, "needs a run"),
        ("a*aa", UNIT, "the model has no aa"),
        ("a*b", {"a": (0, 1)}, "there is no value for b"),
        ("a", {"a": (1, 1)}, "must rise"),
        ("a", {"a": (0, 1, 5)}, "its low and its high end"),
        ("a", {"a": (0, 1, "log")}, "must lie above 0"),
        ("peak(final(x))", UNIT, "takes one formula"),
    ],
)
def test_what_is_refused(of, vary, message):
    with pytest.raises(InputError, match=message):
        symepi.uncertainty(PLAIN, of, vary, samples=16)


def test_random_paths_are_refused():
    with pytest.raises(InputError, match="does not support models of the kind sde"):
        symepi.uncertainty(symepi.loads("dx = -a*x*dt + x*dW\nx(0) = 1"), "final(x)", {"a": (0, 1)}, until=1)
