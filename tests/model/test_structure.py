"""What is read off the equations: flows, infected states and likely slips."""

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symepi import Model, loads
from symepi.model.flows import flows_of


def flows(text, named=False):
    return {(str(flow.source), str(flow.target)): flow.rate for flow in flows_of(loads(text), named)}


S, E, I, b, f, g, m, p, force = sp.symbols("S E I b f g m p lambda")


def test_a_loss_that_arrives_in_shares():
    found = flows(
        "S' = -lambda S\nE' = p lambda S\nI' = (1 - p) lambda S - (g + m) I\nR' = (1 - f) g I\nlambda = b I", True
    )
    assert found == {
        ("S", "E"): p * force * S,
        ("S", "I"): sp.Mul(1 - p, force, S),
        ("I", "R"): sp.Mul(1 - f, g, I),
        ("I", "None"): I * (f * g + m),
    }


def test_the_flows_of_a_map_with_survival_and_escape():
    found = flows("S[n+1] = p*S*exp(-b*I)\nI[n+1] = p*S*(1 - exp(-b*I)) + (1 - g)*I")
    assert found == {("S", "None"): S * (1 - p), ("S", "I"): p * S * (1 - sp.exp(-b * I)), ("I", "None"): g * I}


def test_a_count_of_cases_is_not_where_the_infected_go():
    assert {*flows("C' = b*S*I\nS' = -b*S*I\nI' = b*S*I - g*I")} == {("None", "C"), ("S", "I"), ("I", "None")}


ends = st.sampled_from([S, E, I, None])
factors = st.lists(
    st.sampled_from([b, p, 1 - p, g + m, b - m, 2, S, I, 1 - I, 1 / (1 + I), 1 - sp.exp(-I)]), max_size=3
)


@given(st.lists(st.tuples(ends, ends, factors).filter(lambda x: x[0] != x[1]), min_size=1, max_size=5), st.booleans())
def test_the_flows_add_up_to_the_equations(transfers, steps):
    kind = "map" if steps else "ode"
    declared = Model.from_flows([(source, target, sp.Mul(*parts)) for source, target, parts in transfers], kind)
    found = flows_of(getattr(Model, kind)(declared.equations, infected=declared.states[:1]))
    point = {symbol: sp.Float(0.2 + k / 7) for k, symbol in enumerate((S, E, I, b, g, m, p))}
    for state, rate in declared.equations.items():
        change = sum(flow.rate * ((flow.target == state) - (flow.source == state)) for flow in found)
        assert float((change + state * int(steps) - rate).xreplace(point)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        ("S' = -b*S*I/N\nE' = b*S*I/N - k*E\nI' = k*E - g*I\nR' = g*I\nN = S + E + I + R", "E I"),
        ("x' = s - d*x - b*x*v\ny' = b*x*v - a*y - p*y*z\nv' = k*y - u*v\nz' = c*y*z - h*z", "y v"),
        ("X' = A - m*X - b*X*Y\nY' = b*X*Y - (m + v)*Y\nZ' = v*Y - m*Z", "Y"),
        ("S' = A - b*S*I1 - c*S*I2\nI1' = b*S*I1 - m*I1\nI2' = c*S*I2 - m*I2", "I1 I2"),
        ("x' = a*y*(1 - x) - r*x\ny' = b*x*(1 - y) - g*y", "x y"),
        ("I' = b*I*(N - I) - g*I", "I"),
        ("S' = A - b*S*I\nI' = b*S*I - d*I\nQ' = d*I - e*Q\nR' = e*Q", "I Q"),
        ("S' = r*S*(1 - S) - b*S*I - a*S*P\nI' = b*S*I - c*I\nP' = a*S*P - d*P", "I"),
        ("S[n+1] = A + p*S*exp(-b*I)\nI[n+1] = p*S*(1 - exp(-b*I))", "I"),
        ("x' = x - x*y\ny' = x*y - y", ""),
        ("N' = r*N*(1 - N/K) - a*N*P/(1 + h*N)\nP' = e*a*N*P/(1 + h*N) - m*P", ""),
        ("x' = r*x - a*x*y\nj' = a*x*y - m*j\ny' = m*j - d*y", ""),
        ("x' = x*(1 - x - a*y)\ny' = y*(1 - y - b*x)", ""),
        ("S' = D*(S0 - S) - m*S*x/(a + S)\nx' = m*S*x/(a + S) - D*x", ""),
        ("H[n+1] = r*H*exp(-a*P)\nP[n+1] = c*H*(1 - exp(-a*P))", ""),
        ("x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z", ""),
        ("J' = b*A - m*J - c*J*A\nA' = m*J - d*A", ""),
        ("J' = b*A*(1 - J/K) - m*J\nA' = m*J - d*A", ""),
        ("x[n+1] = r*x*(1 - x)", ""),
        ("infected = []\nequations = '''S' = -S*I\nI' = S*I'''", ""),
    ],
)
def test_infected_states_are_inferred_only_where_it_is_clear(text, infected):
    model = loads(text)
    assert " ".join(map(str, model.infected)) == infected
    assert any("Taken as infected" in remark for remark in model.remarks) == bool(infected)


SIR = """infected = ["I"]
equations = '''
S' = Lambda - beta*S*I/N - mu*S
I' = beta*S*I/N - (gamma + mu)*I
R' = gamma*I - mu*R
'''
assume = ["gamma < 1"]
values = { Lambda = 1, beta = 2, N = 3, mu = 4, gamma = 0.5 }
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mu*R", "Mu*R", "Mu and mu are different"),
        ("mu*R", "muR", "write mu*R"),
        ("R' = gamma", "R' = gama", "gama has no value. Is it a slip for gamma?"),
        ("R' = gamma", "R' = delta", "I loses I*gamma, but R gains I*delta"),
        ("R' = gamma*I", "R' = gamma*S", "I loses I*gamma, but R gains S*gamma"),
        ("I' = beta*S*I/N", "I' = beta*S*I", "S loses I*S*beta/N, but I gains I*S*beta"),
        ("I' = beta", "I' = alpha", "but I gains I*S*alpha/N"),
        (
            "beta = 2",
            "betta = 2",
            "The value of betta is not used: the model has no such parameter. Did you mean beta?",
        ),
        ("beta = 2", "beta = 2, S = 9", "belongs in `initial`"),
        ("mu = 4", "mu = 0", "List it in `nonnegative`"),
        ("gamma = 0.5", "gamma = 2", "break the assumption gamma < 1"),
        ("R' = gamma*I - mu*R", "R -> : mu", "Is R*mu meant?"),
    ],
)
def test_slips_are_remarked_on(old, new, words):
    assert any(words in remark for remark in loads(SIR.replace(old, new)).remarks)


@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), ("I' = beta", "I' = exp(-mu)*beta"), ("Lambda -", "Lambda*(S + I + R) -"), ("gamma", "lambda")],
)
def test_sound_models_get_no_remark(old, new):
    assert loads(SIR.replace(old, new)).remarks == ()


def test_slips_can_be_silenced():
    assert loads("slips = false\n" + SIR.replace("I' = beta", "I' = alpha")).remarks == ()
