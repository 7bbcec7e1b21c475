"""Bifurcations, sensitivity and stable steps of awkward models, against root finding, differences and integration.

Set SYMEPI_DRAWS to try more models than the few that keep this quick.
"""

import os
import random
from functools import cache

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symepi

from .awkward import admissible_values, awkward_model

pytestmark = pytest.mark.slow

DRAWS = range(int(os.environ.get("SYMEPI_DRAWS", "0")))
SEEDS = DRAWS or (2, 7, 8, 14, 16)  # quick ones, each with statements to test
SIGNS = {"> 0": (1,), ">= 0": (0, 1), "< 0": (-1,), "<= 0": (-1, 0), "= 0": (0,), None: (-1, 0, 1)}
STEP = sp.Rational(1, 10**20)


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(120):
        yield


def number(formula, values):
    """None where the formula has no real value."""
    value = sp.sympify(formula).xreplace(values)
    value = value.evalf(120) if value.is_number else sp.nan
    return mp.mpf(value) if value.is_real else None


def holds(condition, values):
    try:
        return sp.sympify(condition).xreplace(values) == sp.true
    except TypeError:  # a comparison of what is not defined
        return False


def loaded(equations, infected, nonnegative, more=""):
    used = {parameter.name for parameter in symepi.loads(f'equations = """\n{equations}\n"""').parameters}
    keys = f"infected = {infected}\nnonnegative = {sorted(used & {*nonnegative})}"
    return symepi.loads(f'{keys}\n{more}\nequations = """\n{equations}\n"""')


def degenerate_model(seed):
    """One in which a is often 0, or the disease-free point lies on a kink."""
    rng = random.Random(seed)
    shapes = [
        "c*I",
        "-c*I",
        "d*I^2",
        "-d*I^2",
        "e*I^3",
        "-e*I^3",
        "k*max(1 - S, 0)",
        "k*max(S - 1, 0)",
        "-k*abs(S - 1)",
    ]
    shapes += ["k*I*max(S - M, 0)", "k*min(I, 1 - S)", "k*max(I - M, 0)", "-k*(1 - S)^2"]
    force = f"b*I*({rng.choice(['1', 'S'])} + {' + '.join(rng.sample(shapes, 2))})"
    equations = f"dS/dt = 1 - S - u*S*I\ndI/dt = {force} - I"
    return loaded(equations, ["I"], "cdekuM", f'new_infections = {{ I = "{force}" }}')


def closed_model(seed):
    """An epidemic without births, in which some may escape, and the infected may multiply."""
    rng = random.Random(seed)
    force, extra = rng.choice(["b*I", "b*(I + c*E)"]), rng.choice(["0", "q*I", "q*E"])
    equations = f"dS/dt = -S*{force}*{rng.choice(['1', '(1 + v)'])}\n"
    equations += f"dE/dt = S*{force} - k*E\ndI/dt = k*E + {extra} - g*I"
    return loaded(equations, ["E", "I"], "cqv")


class Subject:
    """A model with a section's result, and numerics that use nothing but the model's equations."""

    def __init__(self, model, section, seed):
        self.model, self.seed = model, seed
        self.result = section(self.model, budget=60)
        self.analysis = self.result.analysis
        derivation = self.analysis.derivation
        self.states, self.parameters = derivation.states, derivation.parameters
        self.rhs = [self.model.equations[s] for s in self.states]
        self.rhs = [self.model.expand(rate) for rate in self.rhs]
        self.laws = [total.sum - total.value for total in derivation.totals]
        self._rates = self.function(self.rhs)
        self._at_rest = self.function([*self.laws, *self.rhs[len(self.laws) :]])

    def function(self, formulas):
        compiled = sp.lambdify([self.states, self.parameters], formulas, [{"Min": min, "Max": max}, "mpmath"])
        return lambda x, values: compiled(x, [mp.mpf(sp.N(values[p], 120)) for p in self.parameters])

    def draws(self, count=12):
        rng = np.random.default_rng(self.seed)
        for _ in range(count):
            drawn = admissible_values(self.model, rng, self.parameters)
            yield {p: sp.Rational(f"{value:.6g}") for p, value in drawn.items()}

    def point(self, equilibrium, values):
        """A feasible one in closed form, off the borders of its case."""
        if equilibrium.point is None or equilibrium.root or sp.Tuple(*equilibrium.point.values()).has(*self.states):
            return None
        state = {s: equilibrium.point[s].xreplace(values) for s in self.states}
        x = [number(value, {}) for value in state.values()]
        if None in x or not holds(equilibrium.feasible, values | state):
            return None
        case = self.analysis.derivation.entries[self.analysis.equilibria.index(equilibrium)].case
        borders = (relation.lhs - relation.rhs for relation in case.atoms(sp.Rel))
        return None if any(number(border, values | state) == 0 for border in borders) else x

    def jacobian(self, function, x):
        """From the side of the positive states, and within the plane of a total."""
        step, here = mp.mpf(10) ** -40, function(x)
        moves = np.eye(len(x))[1:] - np.eye(len(x))[0] if self.laws else np.eye(len(x))
        moved = (function([value + step * int(d) for value, d in zip(x, move, strict=True)]) for move in moves)
        columns = [[float((a - b) / step) for a, b in zip(there, here, strict=True)] for there in moved]
        return np.transpose(columns)[len(self.laws) :]

    def eigenvalues(self, x, values):
        return np.linalg.eigvals(self.jacobian(lambda y: self._rates(y, values), x))

    def rest(self, x, values):
        return list(mp.findroot(lambda *y: self._at_rest(y, values), x, tol=1e-100))

    def branch(self, start, parameter, values):
        """The parameter's value at which an equilibrium beside the disease-free one has very few infected."""
        place, small = self.states.index(sp.Symbol("I")), mp.mpf(10) ** -12

        def residuals(p, *others):
            x = [s + small * d for s, d in zip(start, [*others[:place], 1, *others[place:]], strict=True)]
            return [rate / small for rate in self._at_rest(x, values | {parameter: sp.Float(p, 120)})]

        guess = [number(values[parameter], {}), *[mp.mpf(0)] * (len(start) - 1)]
        return mp.findroot(residuals, guess, tol=1e-150, maxsteps=60)[0]


@cache
def bifurcating(seed, draw):
    return Subject(draw(seed), symepi.bifurcations, seed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("draw", [awkward_model, degenerate_model])
def test_the_direction_is_that_of_the_branch(draw, seed):
    subject = bifurcating(seed, draw)
    assert DRAWS or subject.result.directions
    derivation = subject.analysis.derivation
    for direction in (
        d for d in subject.result.directions if d.critical is not None and (d.backward is not None or d.method)
    ):
        examples = [dict(direction.backward_at)] if direction.backward_at else []
        for values in (*examples, *subject.draws()):
            critical = direction.critical.xreplace(values)
            values = values | {direction.parameter: critical}  # noqa: PLW2901
            if not (critical.is_positive and holds(direction.requires, values)) or holds(direction.undecided, values):
                continue
            point = (derivation.next_generation.at[s].subs(derivation.definitions) for s in subject.states)
            start = [number(value, values) for value in point]
            found = subject.branch(start, direction.parameter, values)
            assert abs(found / number(critical, {}) - 1) < 1e-5
            gap = number(subject.analysis.R0 - 1, values | {direction.parameter: sp.Float(found, 120)})
            assert (gap < -1e-70) == (direction.backward is not None and holds(direction.backward, values)), values


@pytest.mark.parametrize("seed", SEEDS)
def test_eigenvalues_keep_off_the_border_where_that_is_said(seed):
    """And reach it at a critical value."""
    subject = bifurcating(seed, awkward_model)
    for crossing in (c for c in subject.result.crossings if c.critical):
        ((parameter, critical),), equilibrium = crossing.critical.items(), subject.analysis.equilibria[crossing.entry]
        for values in subject.draws():
            values = values | {parameter: critical.xreplace(values)}  # noqa: PLW2901
            if not values[parameter].is_positive or (x := subject.point(equilibrium, values)) is None:
                continue
            known = values | {s: equilibrium.point[s].xreplace(values) for s in subject.states}
            if holds(crossing.condition, known | {s: e.xreplace(known) for s, e in crossing.definitions.items()}):
                z = subject.eigenvalues(x, values)
                assert abs(z.real[z.imag > 0] if crossing.kind == "hopf" else z).min() < 1e-6 * (1 + abs(z).max())
    for crossing in (c for c in subject.result.crossings if c.condition == sp.false):
        for values in subject.draws():
            if (x := subject.point(subject.analysis.equilibria[crossing.entry], values)) is not None:
                z = subject.eigenvalues(x, values)
                kinds = [c for c in subject.result.crossings if c.entry == crossing.entry and c.condition != sp.false]
                if crossing.kind == "hopf" or not kinds:
                    assert (abs(z.real[z.imag > 1e-9] if crossing.kind == "hopf" else z) > 1e-13).all(), values


def check_index(index, expected, values):
    if (said := number(index.formula, values)) is not None:
        assert float(said) == pytest.approx(float(expected), rel=1e-8, abs=1e-12), values
    sign = 0 if abs(expected) < 1e-15 else mp.sign(expected)
    assert sign in SIGNS[index.sign], values
    assert index.positive_if is None or holds(index.positive_if, values) == (sign > 0), values


def elasticity(quantity, parameter, values):
    ahead, behind = (quantity(values | {parameter: values[parameter] * (1 + s)}) for s in (STEP, -STEP))
    return mp.log(ahead / behind) / (2 * number(STEP, {}))


@cache
def sensitive(seed):
    return Subject(awkward_model(seed), symepi.sensitivity, seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_indices_and_critical_values_of_R0(seed):
    subject = sensitive(seed)
    result, R0 = subject.result, subject.analysis.R0
    for values in (v for v in subject.draws(6) if result.R0 and holds(result.requires, v) and number(R0, v)):
        for parameter, index in result.R0.items():
            if index.formula is not None:
                check_index(index, elasticity(lambda v: number(R0, v), parameter, values), values)
        for critical in (c for c in result.critical if c.formula is not None and holds(c.attained, values)):
            there = values | {critical.parameter: critical.formula.xreplace(values)}
            assert there[critical.parameter] >= 0
            assert holds(result.requires, there)
            assert abs(number(R0, there) - 1) < 1e-30
            below = values[critical.parameter] < there[critical.parameter]
            assert not critical.control or (number(R0, values) < 1) == (bool(below) == (critical.control == "<"))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_indices_of_the_endemic_level(seed):
    subject = sensitive(seed)
    for level in subject.result.endemic:
        place, equilibrium = subject.states.index(level.of), subject.analysis.equilibria[level.entry]
        for values in subject.draws(6):
            if (x := subject.point(equilibrium, values)) is None:
                continue
            for parameter, index in ((p, index) for p, index in level.indices.items() if index.formula is not None):
                check_index(index, elasticity(lambda v: subject.rest(x, v)[place], parameter, values), values)  # noqa: B023


@pytest.mark.parametrize("seed", SEEDS)
def test_the_final_size_is_that_of_a_run(seed):
    subject = Subject(closed_model(seed), symepi.sensitivity, seed)
    found = subject.result.final_size
    for values in (v for v in subject.draws(4) if holds(found.requires, v)):
        total = next((values[t.value] for t in subject.analysis.derivation.totals), 1)
        x = np.array([9.0, *[1.0] * (len(subject.states) - 1)])
        x *= float(total) / x.sum()
        rates = sp.lambdify([subject.states], [rate.xreplace(values) for rate in subject.rhs])
        end = solve_ivp(lambda _, y: rates(y), (0, 1e4), x, "LSODA", rtol=1e-10, atol=1e-30).y[:, -1]  # noqa: B023
        known = {name: x[subject.states.index(s)] for s, name in found.initial.items()}
        known |= {name: end[subject.states.index(s)] for s, name in found.final.items()}
        for state, relation in found.relations.items():
            k = subject.states.index(state)
            assert end[k] == pytest.approx(
                x[k] * np.exp(-float(relation.xreplace(values | known))), rel=1e-5, abs=1e-12
            )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_schemes_are_stable_just_where_it_is_said(seed):
    subject = Subject(awkward_model(seed, noisy=False), symepi.discretisation, seed)
    h = subject.result.step
    for steps in subject.result.equilibria:
        equilibrium = subject.analysis.equilibria[steps.entry]
        scheme = symepi.transforms.mickens(subject.model, h) if steps.mickens is not None else None
        for values in subject.draws(6):
            if (x := subject.point(equilibrium, values)) is None or (
                z := subject.eigenvalues(x, values)
            ).real.max() > -1e-9:
                continue
            known = values | {s: equilibrium.point[s].xreplace(values) for s in subject.states}
            if steps.euler is not None and (largest := number(steps.euler, known)) is not None:
                assert abs(1 + 0.999 * float(largest) * z).max() < 1 < abs(1 + 1.001 * float(largest) * z).max()
            for size in (sp.Rational(1, 3), sp.S(50)) if scheme else ():
                following = subject.function([scheme.expand(scheme.equations[s]).subs(h, size) for s in subject.states])
                jacobian = subject.jacobian(lambda y: following(y, values), x)  # noqa: B023
                is_stable = abs(np.linalg.eigvals(jacobian)).max() < 1
                assert holds(steps.mickens, known | {h: size}) == is_stable, (values, size)
