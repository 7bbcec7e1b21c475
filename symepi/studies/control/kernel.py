"""A control problem in numbers: its compiled sweep, and its Hamiltonian along a solution."""

from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType

import numpy as np
import sympy as sp

from symepi import templating
from symepi.codegen.derivatives import jacobian
from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block
from symepi.errors import InputError
from symepi.model import TIME, Model
from symepi.model.control import costate
from symepi.model.pontryagin import necessary_conditions, problem_in
from symepi.simulate import cache
from symepi.studies.formulas import ArrayFunction, array_function, at_start, fixed_values


@dataclass(frozen=True)
class Trajectory:
    """A solution at the ends of its steps. Each array has a row for each time."""

    cost: float
    t: np.ndarray
    states: np.ndarray
    controls: np.ndarray
    costates: np.ndarray


@dataclass(frozen=True)
class _Generated:
    module: ModuleType
    parameters: tuple[str, ...]
    hamiltonian: ArrayFunction
    slopes_and_curvatures: ArrayFunction  # in each control


class NumericProblem:
    def __init__(self, model: Model) -> None:
        problem = problem_in(model)
        self.states, self.controls = [*map(str, model.states)], [*map(str, problem.bounds)]
        self._costates = [costate(state).name for state in model.states]
        formulas = sp.Tuple(*model.rhs, problem.cost, problem.final_cost)
        self.values = fixed_values(model, [formulas], [*self.states, *self.controls, TIME.name])
        fixed = [*problem.limits, *(at_start(state, model, ()) for state in model.states)]
        until, *numbers = array_function(fixed)(fixed_values(model, fixed)).tolist()
        self.span, self.initial = (float(model.start), until), np.array(numbers[2 * len(self.controls) :])
        self.low, self.high = np.reshape(numbers[: 2 * len(self.controls)], (-1, 2)).T
        if not (np.isfinite([until, *numbers]).all() and self.span[0] < until and (self.low <= self.high).all()):
            message = "at the model's values, until is not after the start, or a lower bound is above its upper bound"
            raise InputError("bad-value", message)
        self.breaks = [time for time in _breaks(formulas, model) if self.span[0] < time < until]
        self.is_autonomous = not formulas.has(TIME)
        self.generated = _generated(model)
        self._p = np.array([self.values[name] for name in self.generated.parameters], float)

    def sweep(self, mesh: np.ndarray, controls: np.ndarray, parts: int) -> tuple[float, np.ndarray]:
        """The cost of the controls at the mesh's nodes, with `parts` steps in each interval; and its gradient."""
        return self._sweep(mesh, controls, parts)[:2]

    def trajectory(self, mesh: np.ndarray, controls: np.ndarray, parts: int) -> Trajectory:
        cost, _, points, costates = self._sweep(mesh, controls, parts)
        cache.seal(self.generated.module)
        t = np.interp(np.arange(len(points)) / parts, np.arange(len(mesh)), mesh)
        return Trajectory(cost, t, points[:, : len(self.states)].copy(), points[:, len(self.states) :].copy(), costates)

    def _sweep(
        self, mesh: np.ndarray, controls: np.ndarray, parts: int
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        rows, size = (len(mesh) - 1) * parts + 1, len(self.states)
        stages, costates = np.empty((rows, 4, size + len(self.controls))), np.empty((rows, size))
        controls, gradient = np.ascontiguousarray(controls), np.empty(controls.shape)
        cost = self.generated.module.sweep(mesh, controls, parts, self.initial, self._p, stages, costates, gradient)
        return cost, gradient, stages[:, 0], costates

    def columns(self, run: Trajectory) -> dict[str, np.ndarray | float]:
        """For the functions in `generated`."""
        names = [*self.states, *self.controls, *self._costates, TIME.name]
        return self.values | dict(zip(names, (*run.states.T, *run.controls.T, *run.costates.T, run.t), strict=True))


def _breaks(formulas: sp.Basic, model: Model) -> list[float]:
    """The times at which a condition that is linear in t changes."""
    gaps = [(test.lhs - test.rhs).xreplace(dict(model.values)) for test in formulas.atoms(sp.Rel)]
    linear = [gap for gap in gaps if gap.diff(TIME).is_number and gap.diff(TIME) != 0]
    return sorted({float(-gap.xreplace({TIME: 0}) / gap.diff(TIME)) for gap in linear})


@lru_cache(maxsize=8)
def _generated(model: Model) -> _Generated:
    problem, conditions = problem_in(model), necessary_conditions(model)
    moving = [*model.states, *problem.bounds]
    rates = [*model.rhs, problem.cost]
    parameters = sorted(sp.Tuple(*rates, problem.final_cost).free_symbols - {*moving, TIME}, key=str)
    names = CodeNames([*moving, *parameters])
    weights = [*map(costate, model.states), sp.Symbol("weight of the cost")]
    source = (
        templating.environment("studies")
        .get_template("control.py.jinja")
        .render(
            states=[names.of[state] for state in model.states],
            controls=[names.of[control] for control in problem.bounds],
            parameters=[names.of[parameter] for parameter in parameters],
            weights=[names.add(weight, weight.name) for weight in weights],
            rates=block(rates, names),
            slopes=block(list(sp.Matrix([weights]) * jacobian(rates, moving)), names),
            final=block([*jacobian([problem.final_cost], model.states), problem.final_cost], names),
        )
    )

    def function(formulas: list[sp.Expr]) -> ArrayFunction:
        return array_function([model.expand(formula) for formula in formulas])

    laws = conditions.laws.values()
    derivatives = function([*(law.slope for law in laws), *(law.curvature for law in laws)])
    module = cache.load(cache.digest(source), lambda: source)
    return _Generated(module, tuple(map(str, parameters)), function([conditions.hamiltonian]), derivatives)
