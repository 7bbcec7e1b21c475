"""The lower branch's instability, against eigenvalues in floats."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi.analysis.goals import reach_equilibria
from symepi.analysis.local_facts import state_stability
from symepi.budget import attempt
from symepi.facts.propositions import LowerBranchUnstable

REINFECTION = "-> S: 1; S -> : S; S -> E: b*S*I; E -> I: k*E + p*b*E*I; E -> : E; I -> : (1 + g)*I"
TREATMENT = "-> S: A; S -> : S; S -> I: b*S*I; I -> : I + r*I/(1 + a*I)"
CLOSED = "S -> I: b*S*I; S -> V: f*S; V -> S: V; V -> I: s*b*V*I; I -> S: g*I"


def lower_branch(analysed, equations, infected="I", **keys):
    subject = analysed(equations.replace("; ", "\n"), infected, **keys)
    context = subject.context
    with attempt(30_000):
        reach_equilibria(context)
        (entry,) = (k for k, f in enumerate(context.findings) if f.equilibrium.face.name == "endemic")
        context.prove_lower_branch(findings := context.findings[entry])
        state_stability(context.facts, findings, entry)
    return subject, findings.record(sp.Symbol("x")), context.facts.known(LowerBranchUnstable(findings.label, entry))


@pytest.mark.parametrize(
    ("equations", "infected", "keys", "values"),
    [
        (REINFECTION, "E I", {}, {"b": 30, "k": 0.01, "p": 5, "g": 1}),
        (TREATMENT, "I", {}, {"A": 10, "b": 0.8, "r": 10, "a": 5}),
        (CLOSED, "I", {"totals": ["S + I + V = 1"]}, {"b": 150, "f": 50, "s": 0.2, "g": 33}),
        ("I[n+1] = I + h*(b*I*(1 - I)*(1 + c*I) - I)", "I", {}, {"b": 0.8, "c": 4, "h": 0.1}),
    ],
)
def test_the_least_root_has_a_real_unstable_eigenvalue(analysed, equations, infected, keys, values):
    subject, entry, (fact,) = lower_branch(analysed, equations, infected, **keys)
    assert fact.condition == entry.lower_unstable and subject.holds(fact.condition, values)
    names, x, model = subject.context.names, entry.root.symbol, subject.model
    R0 = {subject.context.R0_symbol: subject.context.threshold.value}

    def at_values(formula):
        return names.expand(formula.xreplace(R0)).subs({sp.Symbol(name): v for name, v in values.items()})

    roots = sorted(z.real for z in np.roots(sp.Poly(at_values(entry.root.equation), x).all_coeffs()) if z.real > 0)
    assert len(roots) == 2
    changes = sp.Matrix([at_values(model.traits.change(f, s)) for f, s in zip(model.rhs, model.states, strict=True)])
    point = {state: at_values(value).subs(x, roots[0]) for state, value in entry.point.items()}
    assert max(map(abs, changes.subs(point))) < 1e-9 and min(point.values()) > 0
    eigenvalues = np.linalg.eigvals(np.array(changes.jacobian(model.states).subs(point), float))
    assert any(z.imag == 0 and z.real > 1e-6 for z in eigenvalues)


@pytest.mark.parametrize(
    "equations",
    [
        "dI/dt = b*I*(1 - I) - I",  # a closed form
        "dI/dt = b*I*exp(-I) - I - I^2",  # no polynomial
    ],
)
def test_without_a_polynomial_nothing_is_said(analysed, equations):
    assert lower_branch(analysed, equations)[2] == ()


def test_nothing_is_said_where_another_state_decides_the_determinant(analysed):
    """The equilibria have y = c and the usual two values of I. But y repels, which turns the determinant's sign."""
    equations = "dI/dt = b*I*(1 - I)*(1 + y*I) - I; dy/dt = y - c"
    assert lower_branch(analysed, equations)[2] == ()
    assert lower_branch(analysed, equations.replace("y - c", "c - y"))[2] != ()


@pytest.mark.slow
def test_a_large_model_reports_it():
    analysis = symepi.analyze(symepi.load(Path(__file__).parents[2] / "examples/research/leaky_vaccine.toml"))
    assert "the one at the least root is unstable" in " ".join(analysis.report().split())
    assert any("real eigenvalue is unstable" in tree.statement for tree in analysis.derivation.proofs)
