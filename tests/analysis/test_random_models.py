"""Random compartment models, with every result held against numerics."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symepi

pytestmark = pytest.mark.slow

S, V, E, I, R = sp.symbols("S V E I R")


@st.composite
def models(draw):
    def maybe():
        return draw(st.booleans())

    rates = iter(sp.symbols("p1:20"))
    latent, immune, closed, kind = maybe(), maybe(), maybe() and maybe(), draw(st.sampled_from(["ode", "ode", "map"]))
    vaccinated = not latent and maybe()
    states = [S, *[V] * vaccinated, *[E] * latent, I, *[R] * immune]
    force = next(rates) * I / draw(st.sampled_from([1, sum(states), 1 + next(rates) * I]))
    first = E if latent else I
    flows = [(S, first, force * S), (I, R if immune else S, next(rates) * I)]
    flows += [(E, I, next(rates) * E)] * latent
    flows += [(S, V, next(rates) * S), (V, first, next(rates) * force * V), (V, S, next(rates) * V)] * vaccinated
    flows += [(R, S, next(rates) * R)] * (immune and (closed or maybe()))
    flows += [(R, I, next(rates) * R * I)] * (immune and not vaccinated and not latent and maybe())
    if closed:
        options = {"totals": [sp.Eq(sum(states), sp.Symbol("N"))]}
    else:
        death, options = next(rates), {}
        flows += [(None, S, next(rates)), *((state, None, death * state) for state in states)]
        flows += [(I, None, next(rates) * I)] * maybe()
    return symepi.Model.from_flows(flows, kind, infected=[E, I] if latent else [I], **options)


@settings(max_examples=16)
@given(models())
@pytest.mark.exhaustive
def test_results_agree_with_numerics(against_numerics, model):
    analysis = symepi.analyze(model, budget=120)
    assert analysis.unfinished == () and analysis.R0 is not None
    assert against_numerics(analysis) >= 3
