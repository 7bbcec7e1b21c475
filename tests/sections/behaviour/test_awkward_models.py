"""What is said of awkward models, against integration by scipy at values that often have a parameter at 0."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.linalg import null_space

from symepi.analysis import analysis_of
from symepi.analysis.sections import Section
from symepi.results.global_stability import GlobalStability
from symepi.results.wellposedness import WellPosedness

from ..awkward import admissible_values, awkward_model

pytestmark = pytest.mark.slow

LONG = 20_000


class Trial:
    """A model at some values. States that only accumulate are left out, and orbits keep to the totals."""

    def __init__(self, analysis, rng):
        model, derivation = analysis.model, analysis.derivation
        self.analysis, self.rng, self.states = analysis, rng, derivation.states
        self.values = admissible_values(model, rng, derivation.parameters)
        rows = [model.states.index(state) for state in self.states]
        self.drift = self.function([model.rhs[k] for k in rows])
        self.noise = self.function([model.diffusion[k, 0] if model.noise else 0 for k in rows])
        self.planes = [sp.Eq(total.sum, total.value) for total in derivation.totals]
        sums = [[float(total.sum.diff(state)) for state in self.states] for total in derivation.totals]
        self.directions = null_space(np.array(sums or [[0.0] * len(rows)]))

    def function(self, formula):
        """Of the states. A division by 0 gives inf or nan, as it would for a user with numpy."""
        compiled = sp.lambdify([list(self.values), self.states], formula, "numpy", dummify=True)
        values = np.array([*self.values.values()])
        return lambda x: np.array(compiled(values, np.array(x, float)), float)

    def at(self, formula, x=None):
        return self.function(formula)(np.ones(len(self.states)) if x is None else x)

    def holds(self, condition, x=None):
        return condition is not None and bool(self.at(condition, x))

    def starts(self, region, count):
        """Points of a region and the totals: near the origin and far from it, and some with a state at 0."""
        inequalities = sp.And(*(part for part in sp.And.make_args(region) if not isinstance(part, sp.Eq)))
        allowed, found = self.function(inequalities), []
        sums = [(self.function(plane.lhs), self.at(plane.rhs)) for plane in self.planes]
        for _ in range(200):
            x = np.exp(self.rng.uniform(-4, 2.5, len(self.states))) * (self.rng.random(len(self.states)) > 0.15)
            for total, value in sums:
                x = x * value / total(x)
            if all(np.isclose(total(x), value) for total, value in sums) and np.isfinite(self.drift(x)).all():
                found += [x] * bool(allowed(x))
            if len(found) == count:
                break
        return found

    def orbit(self, x, until):
        """A column for each time. It ends early where it grows beyond all measure or turns clearly negative."""

        def escapes(_, y):
            return min(1e8 - np.abs(y).max(), y.min() + 1e-3)

        escapes.terminal = True
        return solve_ivp(lambda _, y: self.drift(y), (0, until), x, "LSODA", rtol=1e-8, atol=1e-13, events=escapes).y

    def end(self, x):
        """Of a long orbit. States that stay positive are followed by their logarithms, through any trough."""
        x = np.where((early := self.orbit(x, 0.1)[:, -1]) > 0, early, 0)
        alive = x > 0

        def point(logs):
            y = np.zeros(len(x))
            y[alive] = np.exp(np.clip(logs, -200, 200))
            return y

        def per_head(_, logs):
            return self.drift(y := point(logs))[alive] / y[alive]

        if not alive.any():
            return x
        return point(solve_ivp(per_head, (0, LONG), np.log(x[alive]), "LSODA", rtol=1e-8, atol=1e-8).y[:, -1])

    def slopes(self, function, x):
        """By differences, within the plane of the totals."""
        steps = self.directions.T * 1e-7
        return self.directions.T @ np.array([function(x + step) - function(x - step) for step in steps]).T / 2e-7

    def points(self, equilibrium):
        """The feasible points of one entry of the analysis."""
        if equilibrium.point is None or equilibrium.feasible is None or equilibrium.entry.free:
            return
        roots = [{}]
        if root := equilibrium.root:
            if not root.equation.is_polynomial(root.symbol):
                return
            zeros = np.roots(self.at(sp.Poly(root.equation, root.symbol).all_coeffs()))
            roots = [{root.symbol: zero.real} for zero in zeros if abs(zero.imag) < 1e-12]
        for extra in roots:
            self.values |= extra
            x = self.at([equilibrium.point[state] for state in self.states])
            rounded = ((x > 0) & (x < 1e-10)).any()  # a state that is 0 but for rounding may pass for positive
            if self.holds(equilibrium.feasible, x) and not rounded:
                yield x
            self.values = {symbol: value for symbol, value in self.values.items() if symbol not in extra}


def check_wellposedness(trial, result):
    """Each check yields the name of every statement that it could put to the test."""
    everywhere = sp.And(*(state >= 0 for state in trial.states))
    regions = [everywhere] * bool(result.invariant)
    if trial.holds(result.requires):
        regions.append(sp.And(*(part for part in sp.And.make_args(result.region) if part.has(*trial.states))))
    for region in dict.fromkeys(regions):
        slack = trial.function([part.gts - part.lts for part in sp.And.make_args(region)])
        for x in trial.starts(region, 3):
            assert min(slack(y).min() for y in trial.orbit(x, 30).T) > -1e-6, ("leaves", region, x)
            assert not trial.noise(x)[x == 0].any(), ("noise on a wall", x)
            yield "invariant"
    if not trial.holds(result.requires) or not trial.holds(result.bounds_require):
        return
    for x in trial.starts(regions[-1], 2):
        for bound in result.bounds:
            assert abs(trial.at([bound.total.diff(s) for s in trial.states]) @ trial.noise(x)) < 1e-9, ("noisy", bound)
        if result.attracting is not None:
            end = trial.orbit(x, 300)[:, -1]
            for part in sp.And.make_args(result.attracting):
                assert trial.at(part.lts, end) <= trial.at(part.gts) * 1.001 + 1e-4, ("does not attract", part, x)
            yield "attracting"


def check_global_stability(trial, result):
    R0, infected = trial.analysis.R0, [state in trial.analysis.model.infected for state in trial.states]
    if R0 is not None and 0.9 < trial.at(R0) < 1.1:  # too slow to follow
        return
    for theorem in (t for t in (result.disease_free, result.endemic) if t and trial.holds(t.condition)):
        points = [x for e in trial.analysis.equilibria if e.name == theorem.equilibrium for x in trial.points(e)]
        if theorem.if_exists and not any((x > 0).all() for x in points):
            continue
        nonnegative = sp.And(theorem.start, *(state >= 0 for state in trial.states))
        ends = [trial.end(x) for x in trial.starts(nonnegative, 3)]
        for end in ends:
            assert np.allclose(end, ends[0], rtol=2e-2, atol=1e-3), ("several ends", theorem.equilibrium, ends)
            assert np.abs(trial.drift(end)).max() < 1e-3, ("not at rest", theorem.equilibrium, end)
            assert (end[infected] > 1e-9).all() == (theorem is result.endemic), ("wrong end", theorem.equilibrium, end)
            yield theorem.method
    if result.no_cycles and trial.holds(result.no_cycles.condition):
        for x in trial.starts(sp.And(*(state > 0 for state in trial.states)), 3):
            assert np.abs(trial.drift(trial.end(x))).max() < 1e-3, ("a cycle", x)
            yield "no cycles"


def check_noise(trial, result):
    for bounds in result.noise:
        for x in trial.points(trial.analysis.equilibria[bounds.entry]):
            if trial.holds(bounds.sufficient, x):
                J, G = trial.slopes(trial.drift, x), trial.slopes(trial.noise, x)
                moments = np.kron(J, np.eye(len(J))) + np.kron(np.eye(len(J)), J) + np.kron(G, G)
                assert np.allclose(trial.noise(x), 0), ("noise at the point", x)
                assert np.linalg.eigvals(moments).real.max() < -1e-7, ("second moments", x)
                yield "noise"


def check_local_stability(trial):
    """A stable point takes back the non-negative solutions around it; no other has all eigenvalues negative."""
    for equilibrium in (e for e in trial.analysis.equilibria if e.stable is not None):
        for x in trial.points(equilibrium):
            if not np.isfinite(x).all() or not np.isfinite(trial.drift(x)).all():  # 0/0 in the model or the formula
                continue
            assert np.allclose(trial.drift(x), 0, atol=1e-7 * (1 + x.max() ** 3)), ("no equilibrium", x)
            growth = np.linalg.eigvals(trial.slopes(trial.drift, x)).real.max()
            if not trial.holds(equilibrium.stable, x):
                assert growth > -1e-5, ("stable after all", equilibrium.name, x)
                yield "unstable"
            elif abs(growth) > 1e-2:
                near = x + 1e-6 * (np.where(x > 0, trial.rng.normal(size=len(x)) * x, 1))
                near *= x.sum() / near.sum() if trial.planes else 1
                assert np.allclose(trial.orbit(near, 2000)[:, -1], x, rtol=1e-6, atol=1e-7), ("repels", x)
                yield "stable"


def put_to_the_test(seed, draws):
    analysis = analysis_of(awkward_model(seed), 60, ("wellposedness", "global"), None, sections_only=True)
    posed = Section("wellposedness", analysis, WellPosedness())
    behaviour = Section("global", analysis, GlobalStability())
    assert not any("error" in remark for remark in analysis.derivation.remarks)
    rng, tested = np.random.default_rng(seed), []
    with np.errstate(all="ignore"):
        for trial in (Trial(analysis, rng) for _ in range(draws)):
            try:
                tested += [*check_wellposedness(trial, posed), *check_global_stability(trial, behaviour)]
                tested += [*check_noise(trial, behaviour), *check_local_stability(trial)]
            except AssertionError as fault:
                raise AssertionError(f"at {trial.values}: {fault}") from None
    return tested


@pytest.mark.parametrize("seed", [1, 2, 4, 7, 8, 13, 15, 31, 37])
def test_statements_on_awkward_models_hold(seed):
    assert put_to_the_test(seed, draws=2)
