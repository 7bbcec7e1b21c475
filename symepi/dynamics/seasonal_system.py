"""A periodic model without infection, and its F(t) and V(t), at given values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.dynamics.delayed_jacobians import within_plane
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.new_infections import new_infections
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.susceptible import all_susceptible
from symepi.dynamics.system import Piece
from symepi.dynamics.terms import is_linear
from symepi.model import TIME, Model
from symepi.model.calculus import jacobian
from symepi.model.periods import mean_rates, waves_of
from symepi.model.records import ByName

_SAMPLES = 4096  # of a period


class NoThreshold(Exception):
    """The message says why, in words for a report."""


def in_floats(matrix: sp.MatrixBase, variables: list[sp.Symbol]) -> Callable[..., np.ndarray]:
    """The matrix as a function of numbers or arrays, whose axes come first in the result."""
    safe = {variable: sp.Dummy() for variable in variables}  # no name of the user's gets into the code
    entries = sp.lambdify(list(safe.values()), list(matrix.xreplace(safe)), "numpy")

    def function(*point: np.ndarray | float) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = np.broadcast_arrays(point[0], *entries(*point))[1:]
        return np.moveaxis(np.array(found, float), 0, -1).reshape(*np.shape(point[0]), *matrix.shape)

    return function


def _steady(model: Model, rates: list[sp.Expr]) -> Model:
    definitions = ByName((name, body) for name, body in model.definitions.items() if not model.expand(body).has(TIME))
    equations = ByName(zip(model.states, rates, strict=True))
    return replace(model, equations=equations, definitions=definitions, flows=(), outputs=(), period=None)


def mean_model(model: Model) -> Model | None:
    """The mean equations, where they have the model's R0 and its stability without infection, for all values.

    That is so with one infected state and no season without infection: then I' = (f(t) - v(t)) I, and R0 is the mean
    of f over that of v (Wang and Zhao 2008, lemma 2.2).
    """
    clear = dict.fromkeys(model.infected, sp.S.Zero)
    if len(clear) != 1 or model.new_infections or (rates := mean_rates(model)) is None:
        return None
    if any(rate.xreplace(clear).has(TIME, sp.nan, sp.zoo) for rate in model.rhs):
        return None
    if model.rhs[model.states.index(model.infected[0])].xreplace(clear) != 0:
        return None
    return replace(_steady(model, rates), _other_parameters=model.parameters)


def frozen(model: Model, period: float) -> tuple[Model, dict[sp.Symbol, sp.Expr]]:
    """The model with a parameter for each periodic coefficient, whose value is its mean; and what each stands for."""
    names: dict[sp.Expr, sp.Symbol] = {}
    states, taken = {*model.states}, {s.name for s in (*model.states, *model.parameters, *model.definitions)}

    def named(coefficient: sp.Expr) -> sp.Expr:
        if not coefficient.has(TIME):
            return coefficient
        return -name(-coefficient) if _mean(coefficient, model, period) < 0 else name(coefficient)

    def name(coefficient: sp.Expr) -> sp.Symbol:
        free = (f"season{k}" for k in range(len(names), 10**6) if f"season{k}" not in taken)
        taken.add(names.setdefault(coefficient, sp.Symbol(next(free))).name)
        return names[coefficient]

    def fixed(node: sp.Basic) -> sp.Basic:
        if not node.has(TIME):
            return node
        if not node.has(*states) and isinstance(node, sp.Expr):
            return named(node)
        if node.is_Mul:
            steady, rest = node.as_independent(TIME, *states, as_Add=False)
            coefficient, shape = rest.as_independent(*states, as_Add=False)
            return steady * named(coefficient) * sp.Mul(*map(fixed, sp.Mul.make_args(shape)))
        return node.func(*map(fixed, _collected(node, states) if node.is_Add else node.args))

    steady = _steady(model, [fixed(rate) for rate in model.rhs])
    gains = ByName((state, fixed(gain)) for state, gain in model.new_infections.items())
    means = {symbol: sp.Rational(f"{_mean(body, model, period):.13g}") for body, symbol in names.items()}
    steady = replace(steady, new_infections=gains, values=ByName({**model.values, **means}))
    return replace(steady, _other_parameters=model.parameters), {symbol: body for body, symbol in names.items()}


def _collected(total: sp.Expr, states: set[sp.Symbol]) -> list[sp.Expr]:
    """b*S*I - c*cos(t)*S*I is one incidence. Linear terms stay apart, so that each transfer keeps its counterpart."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in total.args:
        coefficient, shape = term.as_independent(*states, as_Add=False)
        groups.setdefault(shape, []).append(coefficient)
    terms = []
    for shape, parts in groups.items():
        joined = any(part.has(TIME) for part in parts) and (shape == 1 or not is_linear(shape, states))
        terms += [sp.Mul(sp.Add(*parts), shape)] if joined else [part * shape for part in parts]
    return terms


def _mean(coefficient: sp.Expr, model: Model, period: float) -> float:
    function = in_floats(sp.Matrix([coefficient.xreplace(dict(model.values))]), [TIME])
    samples = function((np.arange(_SAMPLES) + 0.5) * period / _SAMPLES)
    if not np.isfinite(samples).all():
        raise NoThreshold(f"{coefficient} has no value at some times")
    return float(samples.mean()) if abs(samples.mean()) > 1e-13 * abs(samples).max() else 0.0


@dataclass(frozen=True)
class SeasonalSystem:
    """In t and the `uninfected` states that the totals leave free. `guess` is the point of the averaged model."""

    period: sp.Expr
    cycles: int  # of the quickest wave in a period
    uninfected: list[sp.Symbol]
    states: dict[sp.Symbol, sp.Expr]  # every uninfected state, in terms of those
    guess: dict[sp.Symbol, sp.Expr]
    rates: sp.Matrix
    F: sp.Matrix
    V: sp.Matrix
    averaged_R0: float | None

    @cached_property
    def slopes(self) -> sp.Matrix:
        return sp.Matrix(jacobian(list(self.rates), self.uninfected))

    @cached_property
    def is_constant(self) -> bool:
        """Whether the guess is a solution at all times, exactly."""
        return all(sp.expand(rate.xreplace(self.guess)) == 0 for rate in self.rates)


def without_infection(dynamics: Dynamics, piece: Piece) -> tuple[dict[sp.Symbol, sp.Expr], sp.Matrix, sp.Matrix]:
    """The rates of the uninfected states there, and F and V. Raises `NoThreshold`."""
    gains, infected = new_infections(piece), list(dynamics.infected)
    rates, clear = dict(zip(dynamics.states, dynamics.rhs, strict=True)), dict.fromkeys(infected, sp.S.Zero)
    is_held = any(total.sum.xreplace(clear).free_symbols.isdisjoint(rates) for total in dynamics.totals)
    if is_held or any(sp.expand(rates[x].xreplace(clear)) != 0 for x in infected):
        raise NoThreshold("the infected states do not stay at 0")
    F = jacobian([gains[x] for x in infected], infected).xreplace(clear)
    V = jacobian([gains[x] - rates[x] for x in infected], infected).xreplace(clear)
    return {x: rate.xreplace(clear) for x, rate in rates.items() if x not in clear}, F, V


def seasonal_system(
    model: Model, period: sp.Expr, threshold: ReproductionNumber, seasons: Mapping[sp.Symbol, sp.Expr]
) -> SeasonalSystem:
    """`threshold` is that of the frozen model. Raises `NoThreshold`."""
    system = threshold.equilibrium.system
    dynamics, means = system.dynamics, system.dynamics.values
    if len(system.pieces) > 1:
        raise NoThreshold("the equations have cases that depend on the states")
    free = all_susceptible(threshold, means) if threshold.equilibrium.solution.branch.free else {}
    point = {system.states[i]: system.ring.expr(v).xreplace(means | (free or {})) for i, v in threshold.point.items()}
    if not all(value.is_number and value.is_nonnegative for value in point.values()):
        raise NoThreshold("the values do not fix one feasible state without infection")
    clear = dict.fromkeys(dynamics.infected, sp.S.Zero)
    rates, F, V = without_infection(dynamics, threshold.equilibrium.face.piece)
    totals = [replace(total, sum=total.sum.xreplace(clear).xreplace(means)) for total in dynamics.totals]
    kept, basis = within_plane(healthy := list(rates), totals, ())
    uninfected = [healthy[i] for i in kept]
    shifts = basis * sp.Matrix(len(kept), 1, [x - point[x] for x in uninfected])
    states = {x: point[x] + shift for x, shift in zip(healthy, shifts, strict=True)}
    values = {p: value for p, value in means.items() if p not in seasons}

    def in_time(matrix: sp.MatrixBase) -> sp.Matrix:
        return sp.Matrix(matrix.xreplace(clear).xreplace(seasons).xreplace(states).xreplace(values))

    period = abs(period.xreplace(values))
    frequencies = [abs(w.xreplace(values)) for w in (waves_of(model) or {}).values()]
    return SeasonalSystem(
        period,
        max(1, round(float(max(frequencies) * period / (2 * sp.pi)))),
        uninfected,
        states,
        {x: point[x] for x in uninfected},
        in_time(sp.Matrix(len(kept), 1, [rates[x] for x in uninfected])),
        in_time(F),
        in_time(V),
        _radius(F.xreplace(point).xreplace(means), V.xreplace(point).xreplace(means)),
    )


def _radius(F: sp.MatrixBase, V: sp.MatrixBase) -> float | None:
    try:
        return float(abs(np.linalg.eigvals(np.array(F, float) @ np.linalg.inv(np.array(V, float)))).max())
    except (TypeError, np.linalg.LinAlgError):
        return None
