"""Results that hold on a border too: R0 = 1 for several strains, and indices that are never 0."""

import numpy as np
import pytest
import sympy as sp

import symepi

pytestmark = pytest.mark.slow
HOSTS = "-> S: A; S -> : mu*S; "
STAGED = HOSTS + "; ".join(
    f"S -> E{k}: b{k}*S*I{k}; E{k} -> I{k}: s{k}*E{k}; E{k} -> : mu*E{k}; I{k} -> : g{k}*I{k}" for k in (1, 2)
)


def model(equations, infected, keys=""):
    lines = equations.replace("; ", "\n")
    return symepi.loads(f"infected = {infected.split()}\n{keys}\nequations = '''\n{lines}\n'''")


@pytest.mark.parametrize(
    ("equations", "infected", "is_closed"),
    [
        (HOSTS + "S -> I: a*S*I; S -> J: b*S*J; I -> : c*I; J -> : d*J", "I J", True),
        (STAGED, "E1 I1 E2 I2", True),
        (STAGED + "; I1 -> I2: m*I1", "E1 I1 E2 I2", True),  # one mutates into the other
        (STAGED.replace("s2*E2", "z*E2"), "E1 I1 E2 I2", False),  # at z = 0 the second strain falls apart
        # Where b = d, J stays at any level below K.
        (HOSTS + "S -> I: a*S*I; I -> : c*I; dJ/dt = b*J*K/max(J, K) - d*J - J*I", "I J", False),
    ],
)
def test_several_strains_die_out_at_the_threshold(equations, infected, is_closed):
    keys = 'nonnegative = ["z"]' * ("z" in equations)
    found = (
        symepi.global_stability(model(equations, infected, keys)).analysis.derivation.sections["global"].disease_free
    )
    assert (found.condition == (sp.Symbol("R0") <= 1)) == is_closed


CARRIERS = HOSTS + (
    "S -> E: b*S*(I + h*C + e*T); E -> I: s*E; E -> : mu*E; I -> C: k*I; I -> T: r*I; I -> : (mu + d)*I; "
    "C -> R: c*C; C -> : mu*C; T -> R: u*T; T -> : mu*T; R -> : mu*R; R -> S: w*R"
)


def test_an_index_is_strict_unless_a_parameter_at_zero_cuts_its_state_off():
    indices = symepi.sensitivity(model(CARRIERS, "E I C T", 'nonnegative = ["e"]')).R0
    assert [indices[name].sign for name in "dchue"] == ["< 0", "< 0", "> 0", "<= 0", ">= 0"]


def test_a_large_model_has_its_own_parameter_and_null_vectors():
    """Two groups in closed populations, so that the lumped equations are scaled by the groups' sizes."""
    group = (
        "S{k} -> E{k}: S{k}*(a{k}*I1 + c{k}*J2); E{k} -> I{k}: s{k}*E{k}; I{k} -> J{k}: g{k}*I{k}; J{k} -> S{k}: w*J{k}"
    )
    totals = 'totals = ["S1 + E1 + I1 + J1 = 1", "S2 + E2 + I2 + J2 = 2"]'
    subject = model("; ".join(group.format(k=k) for k in (1, 2)), "E1 I1 J1 E2 I2 J2", totals)
    (direction,) = symepi.bifurcations(subject, budget=120).directions
    assert direction.parameter in subject.parameters

    values = {p: sp.Rational(k + 1, 20) for k, p in enumerate(subject.parameters) if p != direction.parameter}
    values[direction.parameter] = direction.critical.subs(values)
    infected = list(subject.infected)
    rates = sp.Matrix([subject.rhs[subject.states.index(state)] for state in infected])
    growth = rates.jacobian(infected).subs({"S1": 1, "S2": 2})
    v, w = (
        np.array([float(sp.S(vector.get(s, 0)).subs(values)) for s in infected])
        for vector in (direction.left, direction.right)
    )
    matrix, slope = (np.array(m.subs(values), float) for m in (growth, growth.diff(direction.parameter)))
    assert np.allclose(matrix @ w, 0) and np.allclose(v @ matrix, 0) and v.any() and w.any()
    assert float(direction.b.subs(values)) == pytest.approx(v @ slope @ w)
