"""The chances of extinction against iteration and simulation, and the threshold with noise against Ito's formula."""

import json
import math

import pytest
import sympy as sp

import symepi
from symepi.analysis.sections.extinction import extinction
from symepi.dynamics.branching import extinction_values

slow = pytest.mark.slow
HOSTS = "-> S: A; S -> : S; "


def model(equations, infected, values=None, keys=""):
    lines = equations.replace("; ", "\n")
    text = f"infected = {infected.split()}\n{keys}\nequations = '''\n{lines}\n'''"
    return symepi.loads(text).with_values(values or {})


def iterated(generating, size):
    q = [0.0] * size
    for _ in range(20_000):
        q = generating(*q)
    return q


def at(formula, values):
    return float(formula.subs({sp.Symbol(name): value for name, value in values.items()}))


def two_routes(A, b, c, p, s):
    return lambda E, I, J: [
        (p * s * I + (1 - p) * s * J + 1) / (s + 1),
        (b * A * E * I + 1) / (b * A + 1),
        (c * A * E * J + 2) / (c * A + 2),
    ]


# Each has its flows, its infected states, the generating functions, and values above and below the threshold.
PROCESSES = {
    "hosts and vectors": (
        HOSTS + "S -> I: b*S*V; I -> : I; -> V: c*I; V -> : m*V",
        "I V",
        lambda A, b, c, m: lambda I, V: [(c * I * V + 1) / (c + 1), (b * A * I * V + m) / (b * A + m)],
        [{"A": 3, "b": 1, "c": 2, "m": 4}, {"A": 3, "b": 1, "c": 1, "m": 4}],
    ),
    "two routes, with a square root": (
        HOSTS + "S -> E: S*(b*I + c*J); E -> I: p*s*E; E -> J: (1 - p)*s*E; E -> : E; I -> : I; J -> : 2*J",
        "E I J",
        two_routes,
        [{"A": 4, "b": 2, "c": 1, "p": 0.25, "s": 3}, {"A": 1, "b": 1, "c": 1, "p": 0.25, "s": 3}],
    ),
    "a strain that mutates, and a dead end": (
        HOSTS + "S -> I: b*S*I; I -> J: m*I; I -> H: I; S -> J: c*S*J; J -> : J; H -> : H",
        "I J H",
        lambda A, b, c, m: (
            lambda I, J, H: [(b * A * I * I + m * J + H) / (b * A + m + 1), (c * A * J * J + 1) / (c * A + 1), 1]
        ),
        [{"A": 1, "b": b, "c": c, "m": 0.5} for b in (1, 4) for c in (0.5, 3)],
    ),
}


@slow
@pytest.mark.parametrize("name", PROCESSES)
def test_formulas_and_values_are_the_least_fixed_point(name):
    flows, infected, generating, points = PROCESSES[name]
    result = extinction(model(flows, infected, points[0]))
    assert not result.unfinished and "line of one case" in result.report()
    for values in points:
        wanted = iterated(generating(**values), len(infected.split()))
        assert [at(result.probabilities[state], values) for state in infected.split()] == pytest.approx(wanted)
        assert result.requires.subs(values) == sp.true
        if values is points[0]:
            assert [result.values[state] for state in infected.split()] == pytest.approx(wanted, rel=1e-12)


@slow
def test_without_a_closed_form_the_values_still_match_the_chain():
    flows = (
        "S -> I: b*S*I/N + b*S*J/(2*N); T -> J: b*T*I/(4*N) + 2*b*T*J/N; I -> : I; J -> : J; -> S: N/50; S -> : S/50"
    )
    two = model(flows + "; -> T: N/50; T -> : T/50", "I J", {"b": 1, "N": 4000})
    two = two.with_values(initial={"S": 4000, "T": 4000, "I": 1, "J": 0})
    data = json.loads(extinction(two).report("json"))["extinction"]
    assert data["probabilities"] == {"I": None, "J": None} and data["from_initial"] == data["values"]["I"]
    wanted = iterated(lambda I, J: [(I * I + I * J / 4 + 1) / 2.25, (I * J / 2 + 2 * J * J + 1) / 3.5], 2)
    assert list(data["values"].values()) == pytest.approx(wanted)
    run = symepi.compile(two).run(25, 2, method="gillespie", paths=2000, seed=1)
    assert (run.summary("final_size", "J") < 200).mean() == pytest.approx(wanted[0], abs=0.04)


def test_values_at_the_threshold_and_of_lines_that_cannot_end():
    assert extinction_values([{(0, 0): 1.0, (): 1.0}]) == [1.0]
    assert 1 - extinction_values([{(0, 0): 1 + 1e-9, (): 1.0}])[0] == pytest.approx(1e-9, rel=1e-5)
    assert extinction_values([{(0, 0): 1.0, (): 0.0}, {(0,): 1.0, (): 3.0}, {}]) == [0, 0.75, 0]


@slow
def test_a_rate_that_may_be_0_is_a_proviso_and_the_values_do_without_it():
    flows = HOSTS + "S -> I: b*S*I; I -> : I; E -> I: s*E; E -> : E; S -> E: c*S*I"
    result = extinction(model(flows, "E I", {"A": 1, "b": 4, "s": 0, "c": 1}, 'nonnegative = ["s"]'))
    assert dict(result.values) == pytest.approx({sp.Symbol("E"): 1, sp.Symbol("I"): 0.25})
    assert result.requires.subs("s", 0) == sp.false


@slow
@pytest.mark.parametrize(
    ("equations", "infected", "remark"),
    [
        (HOSTS + "S -> I: b*S*I; I -> : I; -> I: m", "I", "no disease-free equilibrium"),
        (HOSTS + "S -> I: b*S*I; I -> : I + J; I -> J: I; J -> : 3*J", "I J", "at a rate that is set by another"),
        (HOSTS + "S -> I: b*S*I; I -> : I + 2; -> I: 2", "I", "goes on where there is no infection"),
        ("dS/dt = A - S - b*S*I; dI/dt = c*S*I - I", "I", "cannot be inferred"),
        ("I[n+1] = b*I*(1 - I)", "I", "in continuous time"),
        ("dS = (A - S - b*S*E)*dt; dE = (b*S*I - E)*dt + s*E*dW1; dI = (E - I)*dt", "E I", "not E times a rate"),
        ("dI = (b*I*(1 - I) - I)*dt + s*sqrt(I)*dW1", "I", "not I times a rate"),
    ],
)
def test_where_a_hypothesis_fails_nothing_is_given(equations, infected, remark):
    result = extinction(model(equations, infected))
    assert not (result.probabilities or result.values or result.almost_sure) and remark in " ".join(result.remarks)


@slow
def test_a_negative_rate_gives_no_values():
    result = extinction(model(HOSTS + "S -> I: (b - 1)*S*I; I -> : I", "I", {"A": 1, "b": 0.5}))
    assert not result.values and result.requires.subs("b", 0.5) == sp.false


@slow
def test_noise_in_transmission_gives_the_threshold_of_gray_and_others():
    values = {"b": 0.5, "N": 100, "g": 45, "s": 0.035}
    result = extinction(model("dI = (b*I*(N - I) - g*I)*dt + s*I*(N - I)*dW1", "I", values))
    (found,), (b, N, g, s, I) = result.almost_sure, sp.symbols("b N g s I")
    assert sp.simplify(found.number - (b * N / g - s**2 * N**2 / (2 * g))) == 0
    assert found.is_local and found.dies_out_at_values and found.value == pytest.approx(0.975)
    assert found.region.subs({I: 101, N: 100}) == sp.false
    # Beyond s^2 = b/N the logarithm grows faster inside the region than at 0, so the proof must not claim it.
    assert [bool(found.global_requires.subs(values | {"s": size})) for size in (0.07, 0.071)] == [True, False]
    assert "mean square" in result.report()


@slow
def test_noise_on_every_state_is_met_by_time_averages():
    equations = "dS = (A - b*S*I - m*S)*dt + r*S*dW1; dI = (b*S*I - g*I)*dt + s*I*dW2"
    noisy = model(equations, "I", {"A": 2, "b": 0.6, "m": 1, "g": 1, "r": 0.5, "s": 1})
    (found,) = extinction(noisy).almost_sure
    assert not found.is_local and found.dies_out_at_values and found.value == pytest.approx(0.7)
    assert at(found.exponent, {"A": 2, "b": 0.6, "m": 1, "g": 1, "s": 1}) == pytest.approx(0.6 * 2 - 1 - 1 / 2)


@slow
@pytest.mark.parametrize(
    "equations",
    [
        "dI = I*(b + 5*I - I^2 - g)*dt + s*I*dW1",  # it grows fastest away from 0
        "dS = (1 - S)*dt + r*S*dW2; dI = I*(b*S^2 - g)*dt + s*I*dW1",  # the mean of S^2 is above 1
        "dS = (1 - S + 9*I)*dt + r*S*dW2; dI = I*(b*S - g)*dt + s*I*dW1",  # and here that of S
    ],
)
def test_extinction_from_any_start_is_not_claimed_where_it_can_fail(equations):
    found = extinction(model(equations, "I", {"b": 1, "g": 1, "s": math.sqrt(0.25)})).almost_sure
    assert all(each.global_requires is None and not each.dies_out_at_values for each in found)
