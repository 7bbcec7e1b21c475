import numpy as np
import pytest
from scipy.integrate import odeint

import symepi

SIR = """
name = "An outbreak"
infected = ["I"]
nonnegative = ["u"]
equations = '''
dS/dt = -c*p*S*I/N - u*S
dI/dt = c*p*S*I/N - gamma*I
dC/dt = c*p*S*I/N
'''
values = { c = 8, p = 0.05, gamma = 0.15, N = 1000, u = 0, rho = 0.8 }
initial = { S = 995, I = 5, C = 0 }
"""


@pytest.fixture(scope="session")
def sir():
    return symepi.loads(SIR)


@pytest.fixture(scope="session")
def sir_text():
    return SIR


@pytest.fixture(scope="session")
def sir_run():
    """The states of that model by scipy, with beta for c*p."""

    def rates(x, t, beta, gamma):
        new = beta * x[0] * x[1] / 1000
        return -new, new - gamma * x[1], new

    def run(times, beta, gamma, start=5):
        return odeint(rates, [995, start, 0], np.append(0, times), (beta, gamma), rtol=1e-11, atol=1e-11).T

    return run
