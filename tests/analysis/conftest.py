"""An oracle that knows only the model's equations, scipy's root finder and numpy's eigenvalues."""

import itertools
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import least_squares

import symepi

EXAMPLES = Path(__file__).parents[2] / "examples"


class Oracle:
    def __init__(self, model, values):
        self.model, self.values, self.discrete = model, values, model.kind == "map"
        rhs = sp.Matrix(model.rhs).xreplace(values)
        totals = sp.Matrix([(t.sum - t.value).xreplace(values) for t in model.totals])
        rest = [*(rhs - sp.Matrix(model.states) if self.discrete else rhs), *totals]
        self._rest, self._rhs = (sp.lambdify([model.states], list(f), "numpy", dummify=True) for f in (rest, rhs))
        self.plane = np.eye(len(model.states))
        if model.totals:
            self.plane = np.array(sp.Matrix.hstack(*totals.jacobian(model.states).nullspace()), float)

    def rest(self, x):
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.array(self._rest(x), float), nan=1e9, posinf=1e9, neginf=1e9)

    def eigenvalues(self, x):
        steps = np.diag(1e-6 * (x + 1e-2))
        columns = [(np.array(self._rhs(x + h), float) - self._rhs(x - h)) / (2 * h.sum()) for h in steps]
        return np.linalg.eigvals(np.linalg.pinv(self.plane) @ np.array(columns).T @ self.plane)

    def margin(self, x):
        found = self.eigenvalues(x)
        return (abs(found) - 1 if self.discrete else found.real).max()

    def equilibria(self, rng):
        """Some of the isolated ones; it may miss others."""
        size = len(self.model.states)
        for face in map(np.array, itertools.product([False, True], repeat=size)):
            if not face.any() or abs(self.rest(face * rng.uniform(1, 2, size))[:size][~face]).sum() > 1e-12:
                continue

            def residual(u, face=face):
                x = np.zeros(size)
                x[face] = np.exp(u)
                return np.append(self.rest(x)[:size][face] / x[face], self.rest(x)[size:])

            for _ in range(3):
                fit = least_squares(residual, rng.normal(0, 1, face.sum()), bounds=(-9, 9), gtol=1e-14, max_nfev=60)
                if fit.cost < 1e-20 and np.linalg.svd(fit.jac)[1].min() > 1e-4:
                    x = np.zeros(size)
                    x[face] = np.exp(fit.x)
                    yield x


def _roots(equilibrium, values):
    if equilibrium.root is None:
        return [{}]
    symbol, equation = equilibrium.root.symbol, equilibrium.root.equation.xreplace(values)
    if equation.is_polynomial(symbol):
        found = sp.Poly(equation, symbol).nroots(n=30, maxsteps=500)
        return [{symbol: z} for z in found if z.is_real]
    f, grid = sp.lambdify(symbol, equation, "mpmath"), np.logspace(-6, 4, 300)
    brackets = [pair for pair in itertools.pairwise(grid) if f(pair[0]) * f(pair[1]) < 0]
    return [{symbol: sp.nsolve(equation, symbol, pair, solver="bisect", verify=False)} for pair in brackets]


def _number(formula, at):
    """NaN where a formula has no value."""
    value = sp.N(formula.xreplace(at), 30)
    return complex(value) if value.is_finite else complex("nan")


def _holds(condition, at):
    if isinstance(condition, sp.Rel):
        gap = _number(condition.lhs - condition.rhs, at)
        return abs(gap.imag) < 1e-20 and np.isfinite(gap) and bool(sp.Rel(gap.real, 0, condition.rel_op))
    return bool(condition.func(*(_holds(part, at) for part in condition.args)) if condition.args else condition)


def _draw(model, rng, zeros):
    while True:
        values = {p: sp.Rational(f"{10 ** rng.uniform(-0.7, 0.7):.4g}") for p in model.parameters}
        values |= dict.fromkeys(zeros, sp.S.Zero)
        if all(a.xreplace(values) for a in model.assume):
            return values


def _check(analysis, draws=3, zeros=()):
    """Hold every point, condition and polynomial, and R0, against numerics. Returns how many points were seen."""
    model, rng, seen = analysis.model, np.random.default_rng(1), 0
    assert not [remark for remark in analysis.derivation.remarks if "stopped early" in remark]
    for values in (_draw(model, rng, zeros) for _ in range(draws)):
        oracle, listed = Oracle(model, values), []
        for equilibrium in (e for e in analysis.equilibria if e.point and e.feasible is not None):
            for at in (values | root for root in _roots(equilibrium, values)):
                if _holds(equilibrium.feasible, at):
                    listed.append(x := np.array([_number(equilibrium.point[s], at).real for s in model.states]))
                    _check_point(oracle, equilibrium, x, at)
        listed += [[float(v.xreplace(values)) for v in c.point.values()] for c in analysis.derivation.corners]
        edges = [edge for edge in analysis.derivation.edges if {*edge.where} <= {*zeros}]
        for edge in (edge for edge in edges if edge.point and not edge.free and _holds(edge.feasible, values)):
            listed.append(x := np.array([_number(edge.point[s], values).real for s in model.states]))
            assert x.min() >= 0 and abs(oracle.rest(x)).max() < 1e-8 * (1 + x.max())
        is_whole = not analysis.unfinished and all(edge.point for edge in edges)
        for x in oracle.equilibria(rng) if is_whole else ():
            assert any(np.allclose(x, other, rtol=1e-4) for other in listed), f"missing {x} at {values}"
        if analysis.R0 is not None and np.isfinite(_number(analysis.R0, values)):
            F, V = (np.array(m.xreplace(values).evalf(), float) for m in (analysis.F, analysis.V))
            assert _number(analysis.R0, values) == pytest.approx(abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())
        seen += len(listed)
    return seen


def _check_point(oracle, equilibrium, x, at):
    assert x.min() >= 0 and abs(oracle.rest(x)).max() < 1e-8 * (1 + x.max())
    present, support = (
        {s for s, value in zip(oracle.model.states, x, strict=True) if value},
        {*equilibrium.entry.support},
    )
    assert present == support or (oracle.model.nonnegative and present < support)  # as V is 0 without vaccination
    if equilibrium.stable is not None and abs(margin := oracle.margin(x)) > 1e-6:
        assert _holds(equilibrium.stable, at) == (margin < 0)
    if (polynomial := equilibrium.characteristic_polynomial) is not None:
        given = [_number(c, at) for c in polynomial.all_coeffs()]
        assert given == pytest.approx(np.poly(oracle.eigenvalues(x)), rel=1e-4, abs=1e-6 * max(map(abs, given)))
    sizes = abs(oracle.eigenvalues(x))
    kinds = {"sink": sizes.max() < 1, "source": sizes.min() > 1, "saddle": sizes.min() < 1 < sizes.max()}
    for name, condition in equilibrium.regions.items():
        assert _holds(condition, at) == kinds.get(name, False), name


@pytest.fixture(scope="session")
def against_numerics():
    return _check


@pytest.fixture(scope="session")
def oracle():
    return Oracle


@pytest.fixture(scope="session")
def example():
    return cache(lambda name: symepi.analyze(symepi.load(EXAMPLES / f"{name}.toml"), budget=120))


@pytest.fixture(scope="session")
def analysed():
    """The analysis of equations given as text, one to a line or between semicolons."""

    def run(equations, infected="", more="", budget=120):
        lines = "\n".join(line.strip() for line in equations.replace(";", "\n").splitlines())
        text = f'infected = {infected.split()}\nequations = """\n{lines}\n"""\n{more}'
        return symepi.analyze(symepi.loads(text), budget=budget)

    return run
