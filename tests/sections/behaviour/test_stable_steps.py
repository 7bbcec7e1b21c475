"""The largest stable steps, against the eigenvalues of the schemes themselves."""

import math

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi.analysis.sections.discretisation import euler_borders

pytestmark = pytest.mark.slow


def radius(scheme, values, point):
    """The spectral radius of a map's Jacobian, by central differences."""
    step = sp.lambdify([scheme.states], [f.xreplace(values) for f in scheme.rhs], "math", dummify=True)
    columns = [np.subtract(step(point + d), step(point - d)) / 2e-6 for d in 1e-6 * np.eye(len(point))]
    return abs(np.linalg.eigvals(np.transpose(columns))).max()


@pytest.mark.parametrize("name", ["sir", "das_hsieh", "rosenzweig_macarthur"])
def test_the_schemes_are_stable_just_where_it_is_said(numerics, name):
    n = numerics(name)
    result = symepi.discretisation(n.model, budget=60)
    h = result.step
    euler, mickens = symepi.transforms.euler(n.model, h), symepi.transforms.mickens(n.model, h)
    assert result.equilibria
    for steps in result.equilibria:
        equilibrium = result.analysis.equilibria[steps.entry]
        point = n.function([equilibrium.point[s] for s in n.states])
        largest, condition = n.function(0 if steps.euler is None else steps.euler), n.function(steps.mickens, [h])
        for p in n.draws(sp.And(equilibrium.feasible, equilibrium.stable), 6):
            x, values = np.array(point(p), float), dict(zip(n.parameters, p, strict=True))
            if max(map(len, steps.factors)) <= 3:
                below, above = (radius(euler, values | {h: largest(p, x) * scale}, x) for scale in (0.98, 1.02))
                assert below < 1 < above
            for size in (0.1, 3.0, 100.0):
                assert bool(condition(p, x, [size])) == (radius(mickens, values | {h: size}, x) < 1)


@pytest.mark.parametrize("name", ["seir", "rosenzweig_macarthur"])
def test_the_steps_at_the_models_values(numerics, name):
    model = numerics(name).model
    model = model.with_values({"K": model.values["K"] / 2}) if name != "seir" else model
    result = symepi.discretisation(model, budget=60)
    (steps,) = (steps for steps in result.equilibria if steps.euler_value)
    (point,) = (p for p in result.analysis.derivation.numbers.points if p.entry == steps.entry)
    x, h = np.array(list(point.state.values())), result.step
    for scheme, largest in (
        (symepi.transforms.euler, steps.euler_value),
        (symepi.transforms.mickens, steps.mickens_value),
    ):
        sizes = [1.0, 1000.0] if largest == math.inf else [0.98 * largest, 1.02 * largest]
        stable = [radius(scheme(model, h), {**model.values, h: size}, x) < 1 for size in sizes]
        assert stable == [True, largest == math.inf]


@pytest.mark.parametrize("roots", [(-1, -2, -7), (-5, -0.1 + 2j, -0.1 - 2j), (-1 + 1j, -1 - 1j, -0.2 + 3j, -0.2 - 3j)])
def test_the_least_zero_of_the_borders_is_the_limit_of_the_eigenvalues(roots):
    h, names = sp.Symbol("h"), sp.symbols(f"c1:{len(roots) + 1}")
    values = dict(zip(names, np.poly(roots).real[1:], strict=True))
    borders = [sp.Poly(border.xreplace(values), h).all_coeffs() for border in euler_borders([sp.S.One, *names], h)]
    zeros = np.concatenate([np.roots(np.array(border, float)) for border in borders])
    expected = min(-2 * z.real / abs(z) ** 2 for z in roots)
    assert min(z.real for z in zeros if abs(z.imag) < 1e-7 and z.real > 0) == pytest.approx(expected)


def test_a_map_has_no_schemes(numerics):
    assert "ordinary differential equations" in symepi.discretisation(numerics("logistic_map").model).report()
