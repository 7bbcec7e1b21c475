"""Invariant and attracting regions, against simulated orbits and the bounds that papers derive."""

import pytest
import sympy as sp

import symepi

pytestmark = pytest.mark.slow

ODES = [
    "seir",
    "virus",
    "cholera",
    "ross_macdonald",
    "rosenzweig_macarthur",
    "capped_treatment",
    "sis_vaccine",
]
MAPS = {
    "logistic": "x[n+1] = r*x*(1 - x)",
    "ricker": "x[n+1] = x*exp(r*(1 - x/K))",
    "euler": "S[n+1] = S + h*(A - d*S - b*S*I); I[n+1] = I + h*(b*S*I - (d + g)*I)",
    "host and vector": "x[n+1] = (1 - r)*x + a*y*(1 - x); y[n+1] = (1 - g)*y + c*x*(1 - y)",
    "predator": "x[n+1] = a*x*(1 - x) - b*x*y; y[n+1] = d*x*y",
    "escape": "S[n+1] = A + p*S*exp(-b*I); I[n+1] = p*S*(1 - exp(-b*I)) + p*q*I",
}


def slack(n, region):
    """The least distance from the walls of a region."""
    parts = region.args if isinstance(region, sp.And) else [region]
    distances = n.function([part.gts - part.lts for part in parts])
    return lambda p, x: min(distances(p, x))


@pytest.mark.parametrize("name", [*ODES, *MAPS])
def test_orbits_stay_in_the_region_and_reach_the_attracting_set(numerics, name):
    n = numerics(MAPS.get(name, name))
    result = symepi.wellposedness(n.model, budget=60)
    assert result.invariant or name in MAPS
    within, attracted = slack(n, result.region), slack(n, result.attracting)
    for p in n.draws(sp.And(result.requires, result.bounds_require), 8 if name in MAPS else 2):
        for x in n.inside(p, result.region, 20 if name in MAPS else 3):
            orbit = n.orbit(p, x, 20 if name in MAPS and not result.invariant else 1000)
            assert min(within(p, y) for y in orbit) > -1e-7
            assert attracted(p, orbit[-1]) > -1e-4


def test_the_population_of_sir_ends_below_its_carrying_level(numerics):
    n = numerics("dS/dt = A - b*S*I - mu*S; dI/dt = b*S*I - (mu + a + g)*I; dR/dt = g*I - mu*R")
    S, I, R, A, mu = sp.symbols("S I R A mu")
    assert symepi.wellposedness(n.model).attracting == (A / mu >= S + I + R).reversed


def test_the_logistic_map_keeps_the_unit_interval_up_to_four(numerics):
    result = symepi.wellposedness(numerics(MAPS["logistic"]).model)
    assert (result.invariant, result.requires) == (False, sp.Symbol("r") <= 4)


def test_the_term_that_breaks_positivity_is_named(numerics):
    n = numerics("dS/dt = A - b*S*I - mu*S; dI/dt = b*S*I - mu*I - c")
    result = symepi.wellposedness(n.model)
    (wall,) = (wall for wall in result.walls if not wall.holds)
    assert (result.invariant, wall.distance, wall.term, result.region) == (False, sp.Symbol("I"), -sp.Symbol("c"), None)
    at = {symbol: float(value) for symbol, value in wall.fails_at.items()}
    assert at[wall.distance] == 0
    assert n.rhs([at[p] for p in n.parameters], [at[s] for s in n.states])[1] < 0
    assert "-c" in result.report()


def test_a_share_that_is_not_assumed_below_one_is_asked_for(numerics):
    n = numerics("dS/dt = (1 - p)*A - b*S*I - mu*S; dI/dt = b*S*I - mu*I; dV/dt = p*A - mu*V")
    assert symepi.wellposedness(n.model).requires == (sp.Symbol("p") <= 1)


def test_growth_is_not_called_bounded(numerics):
    result = symepi.wellposedness(numerics("dS/dt = r*S - b*S*I; dI/dt = b*S*I - g*I").model)
    assert (result.invariant, result.attracting, len(result.not_bounded)) == (True, None, 2)


def test_noise_that_is_left_on_a_wall_breaks_positivity(numerics):
    result = symepi.wellposedness(numerics("dx = (a - x)*dt + s*dW1").model)
    assert result.invariant is False
    assert (result.walls[0].by_noise, result.walls[0].term) == (True, sp.Symbol("s"))


def test_noise_around_the_endemic_level_is_named_with_that_level(numerics):
    result = symepi.wellposedness(numerics("dI = I*(1 - I)*dt + s*(I - endemic(I))*dW1", infected=["I"]).model)
    assert result.walls[0].term == -sp.Symbol("s") * sp.Function("endemic")(sp.Symbol("I"))


def test_the_noisy_sis_model_stays_below_its_population(numerics):
    n = numerics("dI = I*(b*(N - I) - g)*dt + s*I*(N - I)*dW1")
    result, (I, N) = symepi.wellposedness(n.model), sp.symbols("I N")
    assert result.invariant
    assert result.attracting == (I <= N)


def test_equations_given_by_cases_are_reported_not_dropped():
    x, a = sp.symbols("x a")
    result = symepi.wellposedness(symepi.Model.ode({x: sp.Piecewise((a - x, x < 1), (-x, True))}))
    assert result.invariant is None
    assert "Not established" in result.report()
