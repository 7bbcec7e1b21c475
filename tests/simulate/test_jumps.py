"""Which Markov chain a model stands for."""

import pytest
import sympy as sp

import symepi
from symepi import InputError
from symepi.model.jumps import jumps_of
from symepi.readers.formula import parse_expression

READINGS = {
    "dS/dt = A - b*S*I - m*S; dI/dt = b*S*I - (g + m)*I": {
        "S -> I": "b*S*I",
        "-> S": "A",
        "S ->": "m*S",
        "I ->": "(g + m)*I",
    },
    "dI/dt = b*I*(N - I)/N - g*I": {"-> I": "b*I*(N - I)/N", "I ->": "g*I"},
    "dS/dt = m*(N - S) + w*(N - S - I) - b*S*I; dI/dt = b*S*I": {
        "-> S": "m*N + w*(N - S - I)",
        "S ->": "m*S",
        "S -> I": "b*S*I",
    },
    "dS/dt = r*S*(1 - S/K) - b*S*I; dI/dt = b*S*I": {"-> S": "r*S", "S ->": "r*S^2/K", "S -> I": "b*S*I"},
    "dS/dt = -(b - c)*S*I; dI/dt = (b - c)*S*I": {"S -> I": "(b - c)*S*I"},
    "dS/dt = A*(2 - cos(t)); dI/dt = -(g + m - a*sin(t))*I; dR/dt = (g - a*sin(t))*I": {
        "-> S": "A*(2 - cos(t))",
        "I -> R": "(g - a*sin(t))*I",
        "I ->": "m*I",
    },
    "dE/dt = -s*E; dI/dt = s*E - g*I; dC/dt = s*E": {"E -> I + C": "s*E", "I ->": "g*I"},
    "dE/dt = -s*E; dI/dt = s*E - g*I; dC/dt = p*s*E": {"E -> I + C": "p*s*E", "E -> I": "(1 - p)*s*E", "I ->": "g*I"},
    "dT/dt = -b*T*V; dI/dt = b*T*V; dV/dt = k*I - b*T*V": {"T + V -> I": "b*T*V", "-> V": "k*I"},
    "S -> I: b*S*(I + W); dW/dt = x*I - d*W; dC/dt = b*S*(I + W)": {
        "S -> I + C": "b*S*(I + W)",
        "-> W": "x*I",
        "W ->": "d*W",
    },
    "I -> : 2*I; -> I: 2*I; I -> : a*I": {"I ->": "(2 + a)*I", "-> I": "2*I"},
}


def model(equations, **keys):
    lines = [f"equations = '''\n{equations.replace('; ', chr(10))}\n'''", *(f"{k} = {v!r}" for k, v in keys.items())]
    return symepi.loads("\n".join(lines))


@pytest.mark.parametrize("equations", READINGS)
def test_equations_are_read_as_a_modeller_means_them(equations):
    found = {jump.arrow: jump.rate for jump in jumps_of(model(equations, infected=["I"]))}
    assert found.keys() == READINGS[equations].keys()
    for arrow, rate in READINGS[equations].items():
        assert sp.expand(found[arrow] - parse_expression(rate)) == 0


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("dN/dt = -a*N*P; dP/dt = e*a*N*P - m*P", r"N loses N\*P\*a and P gains N\*P\*a\*e"),
        ("dS/dt = -b*S*I; dI/dt = c*S*I - g*I", "in one jump or in two"),
        ("dI/dt = -d*I; dV/dt = n*d*I - c*V", "in one jump or in two"),
        ("dE/dt = -s*E; dI/dt = 2*s*E - g*I", r"E loses E\*s, but I gains 2\*E\*s"),
        ("dS/dt = r*S - h", "S loses h even when it is empty"),
        ("dx/dt = y; dy/dt = -x", "y loses x even when it is empty"),
        ("-> X: b*X; X -> : b*X", "b cancels out of the equations"),
        ("S[n+1] = r*S", "from a model of flows in continuous time"),
        ("dS = r*S*dt + s*S*dW1", "from a model of flows in continuous time"),
    ],
)
def test_what_has_no_one_reading_is_refused(equations, message):
    with pytest.raises(InputError, match=message):
        jumps_of(model(equations))


def test_an_sde_of_flows_has_their_chain():
    assert [str(jump) for jump in jumps_of(model("S -> I: b*S*I", kind="sde"))] == ["S -> I: I*S*b"]
