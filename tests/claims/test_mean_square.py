"""The condition that `analyze` gives, against the eigenvalues of the Kronecker form of the moment equations."""

import numpy as np
import pytest
import sympy as sp

import symepi


@pytest.mark.parametrize(
    "noise",
    [
        ("s*x*dW1", "u*y*dW2"),  # each of rank one
        ("s*y*dW1", "-s*y*dW1 + u*x*dW2"),  # a transfer
        ("s*x*dW1", "u*y*dW1"),  # of rank two
    ],
)
@pytest.mark.exhaustive
def test_condition_agrees_with_the_second_moments(noise):
    model = symepi.loads(f"dx = (a*y - r*x)*dt + {noise[0]}\ndy = (b*x - g*y)*dt + {noise[1]}")
    condition = symepi.analyze(model, budget=60).equilibrium("trivial").mean_square_stable
    origin = dict.fromkeys(model.states, 0)
    drift = sp.Matrix(model.rhs).jacobian(model.states).subs(origin)
    slopes = [model.diffusion.col(k).jacobian(model.states) for k in range(model.diffusion.cols)]
    numbers = sp.lambdify(model.parameters, [drift, *slopes])
    rng, seen = np.random.default_rng(0), set()
    for _ in range(60):
        values = 10 ** rng.uniform(-0.7, 0.5, len(model.parameters))
        J, *Gs = numbers(*values)
        moments = np.kron(J, np.eye(2)) + np.kron(np.eye(2), J) + sum(np.kron(G, G) for G in Gs)
        decays = np.linalg.eigvals(moments).real.max() < 0
        assert bool(condition.subs(dict(zip(model.parameters, values, strict=True)))) == decays
        seen.add((bool(decays), bool(np.linalg.eigvals(J).real.max() < 0)))
    assert len(seen) == 3


def test_there_is_no_condition_where_the_noise_does_not_vanish(models):
    analysis = symepi.analyze(models["noisy"], budget=60)
    assert analysis.equilibrium("endemic").mean_square_stable is None
    assert analysis.equilibrium("disease-free").mean_square_stable is not None


def test_noise_about_the_endemic_point():
    """For I' = I*(a - I), the deviation decays at the rate a, and its square at 2*a - s^2."""
    model = symepi.loads("infected = ['I']\nequations = 'dI = I*(a - I)*dt + s*(I - endemic(I))*dW1'")
    a, s = sp.symbols("a s")
    condition = symepi.analyze(model).equilibrium("endemic").mean_square_stable
    assert [bool(condition.subs({a: 2, s: value})) for value in (1.99, 2, 2.01)] == [True, False, False]
