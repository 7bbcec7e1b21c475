"""Markov chains against their master equations, which are solved here from rates written out by hand."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad, solve_ivp

import symepi
from symepi import InputError
from symepi.cli import main

pytestmark = pytest.mark.slow

PATHS = 40_000
SIR = """
infected = ["I"]
equations = '''
S -> I: beta*S*I/(S + I + R)
I -> R: gamma*I
'''
values = { beta = 0.9, gamma = 0.4 }
initial = { S = 11, I = 1, R = 0 }
"""


def sir_jumps(beta=0.9, size=12):
    return lambda t, s, i, r: [((-1, 1, 0), beta * s * i / size), ((0, -1, 1), 0.4 * i)]


def master(jumps, law, start, until, then=lambda x: x):
    """The law at `until`, from that at `start`. `jumps(t, *x)` lists changes and rates; `then` is an event."""

    def moves(t, x):
        return [(then(tuple(np.add(x, change).tolist())), rate) for change, rate in jumps(t, *x) if rate > 0]

    states = list(law)
    for x in states:
        found = {y for t in np.linspace(start, until, 7) for y, _ in moves(t, x)}
        states += sorted(found - set(states))
    index = {x: k for k, x in enumerate(states)}

    def change(t, p):
        flow = np.zeros(len(p))
        for x, k in index.items():
            for y, rate in moves(t, x):
                flow[k] -= rate * p[k]
                flow[index[y]] += rate * p[k]
        return flow

    first = [law.get(x, 0.0) for x in states]
    last = solve_ivp(change, (start, until), first, rtol=1e-6, atol=1e-10).y[:, -1]
    return dict(zip(states, last, strict=True))


def fits(samples, law):
    """Pearson's test at the level 1e-4, with the rare outcomes pooled. None may be impossible."""
    outcomes, counts = np.unique(np.transpose(samples), axis=0, return_counts=True)
    seen = dict(zip(map(tuple, outcomes.tolist()), counts, strict=True))
    assert seen.keys() <= law.keys()
    total = counts.sum()
    common = [x for x, chance in law.items() if chance * total > 10]
    observed, expected = [seen.get(x, 0) for x in common], [law[x] * total for x in common]
    rest = max(total - sum(expected), 1.0)
    statistic = sum((o - e) ** 2 / e for o, e in zip(observed, expected, strict=True))
    statistic += (total - sum(observed) - rest) ** 2 / rest
    return stats.chi2.sf(statistic, len(common)) > 1e-4


def at(run, point=-1):
    return [run[state][:, point] for state in run.model.states]


def simulator(text):
    return symepi.compile(symepi.loads(text))


def exact(text, until, points=2, **options):
    return simulator(text).run(until, points, **{"method": "gillespie", "paths": PATHS, "seed": 1} | options)


def test_the_joint_law_at_each_reported_time_is_the_master_equations():
    run = exact(SIR, 6, 3)
    middle = master(sir_jumps(), {(11, 1, 0): 1}, 0, 3)
    assert fits(at(run, 0), {(11, 1, 0): 1}) and fits(at(run, 1), middle)
    assert fits(at(run), master(sir_jumps(), middle, 3, 6))
    assert not fits(at(run), master(sir_jumps(0.95), {(11, 1, 0): 1}, 0, 6)), "the test has power"
    assert run.methods == ("gillespie",) and np.array_equal(run.steps, 11 - at(run)[0] + at(run)[2])


def test_a_seed_gives_the_same_paths_however_the_work_is_divided():
    one, many = exact(SIR, 6, 2, paths=9000, threads=1), exact(SIR, 6, 7, paths=9000, threads=3)
    assert np.array_equal(at(one), at(many))
    assert np.array_equal(at(exact(SIR, 6, paths=3)), np.array(at(one))[:, :3])
    assert not np.array_equal(at(one), at(exact(SIR, 6, paths=9000, seed=2)))
    sweep = simulator(SIR).sweep(6, {"beta": [0.9] * 3}, method="gillespie", paths=3000, seed=1, summaries="final")
    assert np.array_equal(sweep["final", "R"].ravel(), at(one)[2])
    assert np.array_equal(pickle.loads(pickle.dumps(one)).summary("final", "R"), at(one)[2])


def test_the_summaries_of_a_pure_death_process_have_their_known_laws():
    request = {"method": "gillespie", "paths": PATHS, "seed": 3, "initial": {"I": 3}}
    sweep = simulator(SIR).sweep(8, {"beta": [0.0, 0.9]}, **request)
    times, over = sweep["extinction_time"][0], (1 - math.exp(-0.4 * 8)) ** 3
    assert stats.binomtest(int(np.isfinite(times).sum()), PATHS, over).pvalue > 1e-4
    assert stats.kstest(times[times < np.inf], lambda t: (1 - np.exp(-0.4 * t)) ** 3 / over).pvalue > 1e-4
    assert sweep["mean", "I"][0].mean() == pytest.approx(3 * (1 - math.exp(-3.2)) / 3.2, rel=0.015)
    assert np.array_equal(sweep["final_size", "I"], 14 - sweep["final", "S"]) and "final_size(S)" not in list(sweep)
    assert np.array_equal(np.isfinite(sweep["extinction_time"]), sweep["final", "I"] == 0)
    assert (sweep["peak", "I"][0] == 3).all() and (sweep["peak_time", "I"][0] == 0).all()
    late = simulator(SIR).sweep(8, {"beta": [0.0]}, burn_in=2, **request)
    assert late["extinction_time"].min() == 2
    assert late["final_size", "I"].mean() == pytest.approx(3 * math.exp(-0.8), rel=0.02)


def test_a_seasonal_rate_is_not_held_between_jumps():
    text = """equations = "dI/dt = beta*(1 - a*cos(2*pi*t/4))*I*(N - I)/N - gamma*I"
        infected = ["I"]\nvalues = { beta = 0.7, a = 1, gamma = 0.2, N = 15 }\ninitial = { I = 1 }"""

    def jumps(t, i):
        return [((1,), 0.7 * (1 - math.cos(math.pi * t / 2)) * i * (15 - i) / 15), ((-1,), 0.2 * i)]

    assert fits(at(exact(text, 7)), master(jumps, {(1,): 1}, 0, 7))  # the rate touches 0
    with pytest.warns(RuntimeWarning, match="negative rate"):  # and here it dips below, between two jumps
        run = exact(text, 4.5, paths=300, start=3.5, values={"a": 1.002, "gamma": 0})
    assert (run.status == "negative").all()


RATES = {
    "30*exp(-100*(t - 70)^2)": lambda t: 30 * math.exp(-100 * (t - 70) ** 2),
    "2/(1 + (t - 40)^4)": lambda t: 2 / (1 + (t - 40) ** 4),
    "piecewise(9, sin(t) > 0.9999, 0)": lambda t: 9 * (math.sin(t) > 0.9999),
    "max(0, cos(t/3))^200 + abs(sin(t))/50": lambda t: max(0, math.cos(t / 3)) ** 200 + abs(math.sin(t)) / 50,
    "sqrt(t)*log(1 + t)/1000 + 2^(-t)": lambda t: math.sqrt(t) * math.log(1 + t) / 1000 + 2**-t,
    "piecewise(0, t < 30, t/100, t < 35, 0)": lambda t: t / 100 * (30 <= t < 35),
}


@pytest.mark.exhaustive
def test_arrivals_are_poisson_whatever_shape_their_rate_has():
    flows = "\n".join(f"-> X{k}: {rate}" for k, rate in enumerate(RATES))
    starts = ", ".join(f"X{k} = 0" for k in range(len(RATES)))
    run = exact(f"equations = '''\n{flows}\n'''\ninitial = {{ {starts} }}", 100, paths=5000)
    grid = (np.arange(100_000) + 0.5) / 1000
    for counts, rate in zip(at(run), RATES.values(), strict=True):
        mean = sum(map(rate, grid.tolist())) / 1000
        assert fits([counts], {(k,): stats.poisson.pmf(k, mean) for k in range(60)})


def test_events_at_times_and_on_states_change_the_law_as_they_should():
    events = """events = [
        { time = 2, set = { I = "I + 2" } },
        { when = "I >= 4", set = { beta = "beta/3" } },
    ]"""

    def jumps(t, s, i, r, times):
        return [((*change, 0), rate) for change, rate in sir_jumps(0.9 / 3 ** (times // 2), s + i + r)(t, s, i, r)]

    def turned(x):  # twice the number of firings, and 1 more while the condition holds
        s, i, r, times = x
        return s, i, r, times + 3 if i >= 4 and times % 2 == 0 else times - 1 if i < 4 and times % 2 else times

    before, after, law = master(jumps, {(11, 1, 0, 0): 1}, 0, 2, turned), {}, {}
    for (s, i, r, times), chance in before.items():
        after[x] = after.get(x := turned((s, i + 2, r, times)), 0) + chance
    for (*x, times), chance in master(jumps, after, 2, 5, turned).items():
        law[key] = law.get(key := (*x, times // 2), 0) + chance
    run = exact(SIR + events, 5)
    assert fits([*at(run), np.rint(np.log(0.9 / run["beta"][:, -1]) / math.log(3))], law)


def test_an_event_whose_condition_moves_with_time_fires_once_at_each_turn():
    text = """equations = "X -> : k*last*X"\nvalues = { k = 0, last = 0 }\ninitial = { X = 0 }
        events = [{ when = "cos(t) > 0.9997", set = { X = "X + 1", last = "t" } }]"""
    run = exact(text, 100, paths=2)
    assert (run["X"][:, -1] == 15).all()
    assert run["last"][:, -1] == pytest.approx(30 * math.pi - math.acos(0.9997), abs=1e-8)


def test_an_event_rounds_by_chance_and_keeps_the_total():
    text = SIR + 'events = [{ time = 1, set = { S = "(1 - p)*S", R = "R + p*S" } }]'
    text = text.replace("gamma = 0.4", "gamma = 0, p = 0.3").replace("0.9", "0")
    assert fits(at(exact(text, 2)), {(8, 1, 3): 0.7, (7, 1, 4): 0.3})
    with pytest.warns(RuntimeWarning, match="negative rate or count.*an event sets S to -11 at t = 1"):
        run = exact(text, 2, 5, values={"p": 2})
    assert (run.status == "negative").all() and np.isnan(run["S"][:, 2:]).all() and (run["S"][:, 1] == 11).all()


def test_a_series_is_followed_exactly():
    values = [0, 3, 0, 0.5, 2, 0, 0, 1, 4, 0]
    model = symepi.loads("-> X: r\nX(0) = 0")
    x, r = model.states[0], model.parameters[0]
    model = symepi.Model.from_flows([(None, x, r)], series={r: symepi.series(values, range(10))}, initial={x: 0})
    run = symepi.compile(model).run(10, 2, method="gillespie", paths=PATHS, seed=1)
    assert fits(at(run), {(k,): stats.poisson.pmf(k, sum(values)) for k in range(60)})


def test_nobody_leaves_an_empty_state_and_an_empty_population_is_no_fault():
    """By leaps at first, and by exact steps once few are left."""
    text = """equations = "S -> I: b*S*I/(S + I)\\nS -> : v\\nI -> : g*I + c/(I + 2) - c/2"
        values = { b = 1, v = 300, g = 1, c = 0 }\ninitial = { S = 3000, I = 5 }"""
    run = exact(text, 60, 30, paths=200, method="tau-leap")
    assert (run.status == "ok").all() and run["S"].min() == run["I"].min() == 0 and not np.any(at(run))


def test_failed_paths_are_marked_and_explained():
    with pytest.warns(RuntimeWarning, match=r"3 of 6 runs came to a negative rate.*rate of I -> R is -0.4 at t = 0"):
        run = exact(SIR, 6, paths=3, values={"gamma": [0.4, -0.4]})
    assert run.status.tolist() == [["ok"] * 3, ["negative"] * 3] and np.isnan(run["I"][1, :, -1]).all()
    with pytest.warns(RuntimeWarning, match="ran out of steps"):
        run = exact(SIR, 60, paths=100, max_steps=5)
    assert np.array_equal(run.status == "ok", exact(SIR, 60, paths=100).steps <= 5)
    with pytest.warns(RuntimeWarning, match=r"give no number.*1/X in the rate of -> Y has no value"):
        exact('equations = "X -> Y: X\\n-> Y: 1/X"\ninitial = { X = 1, Y = 0 }', 50, paths=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": {"I": 0.5}}, "counts individuals, but I starts at 0.5"),
        ({"initial": {"I": [1, -2]}}, "I starts at -2"),
        ({"rtol": 1e-3}, "rtol is an option for .* run as a Markov chain"),
        ({"dt": 0.1}, "an exact path has no step"),
        ({"method": "gilespie", "paths": None}, "Did you mean gillespie"),
        ({"method": "taylor"}, "The method gillespie runs it"),
    ],
)
def test_what_does_not_fit_a_chain_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        exact(SIR, 1, **options)


def test_a_start_that_is_whole_but_for_rounding_is_taken_and_a_varied_one_is_checked():
    assert (exact(SIR, 1, paths=50, initial={"I": 0.07 * 100})["I"][:, 0] == 7).all()
    with pytest.raises(InputError, match="I starts at 10.5"):
        simulator(SIR).sweep(1, {"I": [7, 10.5]}, method="gillespie")


def test_leaps_keep_the_mean_and_the_variance_of_a_growing_population():
    """Kendall's moments of a linear birth-death process, with a seasonal birth rate."""
    text = """equations = "-> I: b*(1 + cos(3*t)/2)*I\\nI -> : d*I"\ninfected = ["I"]
        values = { b = 1.5, d = 0.5 }\ninitial = { I = 1 }"""

    def growth(t):
        return math.exp(t + 0.25 * math.sin(3 * t))

    turnover = quad(lambda t: (2 + 0.75 * math.cos(3 * t)) / growth(t), 0, 9, limit=200)[0]
    run = exact(text, 9, method="tau-leap", paths=4000, initial={"I": 200})
    assert run["I"][:, -1].mean() == pytest.approx(200 * growth(9), rel=0.008)
    assert run["I"][:, -1].var() == pytest.approx(200 * growth(9) ** 2 * turnover, rel=0.09)
    assert run.steps.max() < 2000 and (run["I"] % 1 == 0).all()
    with pytest.warns(RuntimeWarning, match="blew up"):
        exact(text, 90, method="tau-leap", paths=2, initial={"I": 200})


def test_leaps_follow_a_single_case_among_many_births_and_deaths():
    """S is Poisson at equilibrium. I is a birth-death process, whose line ends with the chance d/b."""
    text = """equations = "-> S: 50000\\nS -> : S/2\\n-> I: 2*I\\nI -> : I"\ninfected = ["I"]
        initial = { S = 100000, I = 1 }"""
    run = exact(text, 6, method="tau-leap", paths=4000)
    s, i = at(run)
    assert s.mean() == pytest.approx(1e5, abs=20) and s.var() == pytest.approx(1e5, rel=0.08)
    assert (i == 0).mean() == pytest.approx(0.5, abs=0.03) and i.min() == 0 and run.steps.max() < 10_000


@pytest.mark.parametrize("mean", [0.3, 7, 12, 400, 1e11])
def test_the_numbers_of_jumps_in_a_leap_are_poisson(mean):
    text = 'equations = "-> X: r\\n-> Y: 1000"\nvalues = { r = 1 }\ninitial = { X = 1e14, Y = 1e14 }'
    run = exact(text, 2, method="tau-leap", values={"r": mean})
    assert (run.steps == 1).all()
    counts, law = run["X"][:, -1] - 1e14, stats.poisson(2 * mean)
    spread = law.cdf(counts - 1) + np.random.default_rng(0).random(PATHS) * (law.cdf(counts) - law.cdf(counts - 1))
    assert stats.kstest(spread, "uniform").pvalue > 1e-4


@pytest.mark.exhaustive
def test_a_leap_stops_short_of_an_event_and_of_a_full_population():
    text = """equations = "dI/dt = b*I*(N - I)/N - g*I - z*seen*I"\ninfected = ["I"]\ninitial = { I = 100 }
        values = { b = 1, g = 0.0001, N = 20000, seen = 0, z = 0 }
        events = [{ when = "I >= 9000", set = { seen = "I" } }]"""
    run = exact(text, 30, method="tau-leap", paths=300)
    assert (run.status == "ok").all() and (run["seen"][:, -1] == 9000).all() and run.steps.mean() < 5000
    assert (20000 - run["I"][:, -1]).mean() == pytest.approx(2, abs=0.4)


@pytest.mark.exhaustive
def test_the_commands_run_a_chain(tmp_path, capsys):
    (path := tmp_path / "sir.toml").write_text(SIR)
    chain = ["--until", "6", "--method", "gillespie", "--paths", "50", "--seed", "1"]
    assert main(["simulate", str(path), *chain, "--bands"]) == 0
    assert capsys.readouterr().out.startswith("t,mean(S),q05(S)")
    assert main(["sweep", str(path), *chain, "--vary", "beta=0.5,1", "--plot", str(tmp_path / "sweep.png")]) == 0
    assert "final_size(I),extinction_time,status" in capsys.readouterr().out
    assert main(["simulate", str(path), *chain, "--initial", "S=10.5"]) == 2
    assert "sir.toml: a Markov chain counts individuals, but S starts at 10.5" in capsys.readouterr().err
    assert main(["generate", str(path), "--chain"]) == 0
    assert "JUMPS = ({'S': -1, 'I': 1}, {'I': -1, 'R': 1})" in capsys.readouterr().out
