"""Optimal control: Pontryagin's conditions, the solution, and the strategies that use only some of the controls."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import sympy as sp

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import ODE
from symepi.model.pontryagin import necessary_conditions, problem_in
from symepi.model.records import ByName
from symepi.simulate.options import real, whole
from symepi.simulate.progress import Progress, reporter
from symepi.studies.common import plain_model
from symepi.studies.control.kernel import NumericProblem
from symepi.studies.control.result import OptimalControl, Strategy
from symepi.studies.control.solver import ControlSolution, solve

_MOST_FOR_ALL_SUBSETS = 5


def control(
    model: Model,
    *,
    tolerance: float = 1e-6,
    starts: int = 4,
    strategies: bool = True,
    progress: bool | Progress = False,
) -> OptimalControl:
    """Derive and solve the model's control problem. `tolerance` is the relative error allowed in the least cost.

    With `strategies` it is also solved for each subset of the controls. The minimum is the best of the local ones that
    the `starts` lead to.
    """
    plain = replace(plain_model(model, "optimal control", (ODE,)), claims=())
    if not 1e-10 <= real("tolerance", tolerance) <= 0.01:
        raise InputError("bad-option", f"tolerance must lie between 1e-10 and 0.01, not {tolerance}")
    starts = whole("starts", starts, most=1000)
    conditions, declared = necessary_conditions(plain), problem_in(plain)
    remarks = []
    if sp.Tuple(*plain.rhs, declared.cost, declared.final_cost).has(sp.Min, sp.Max, sp.Abs):
        remarks.append("At a kink of min, max or abs the conditions need not hold, and the derivatives are one-sided.")
    try:
        problem = NumericProblem(plain)
    except InputError as error:
        if error.code != "missing-value":
            raise
        return OptimalControl(model, conditions, (), (f"The problem is not solved: {error.message}.",), tuple(remarks))

    subsets = list(_subsets(problem.controls)) if strategies else [tuple(problem.controls)]
    idle, solved = np.clip(0, problem.low, problem.high), dict[tuple[str, ...], ControlSolution]()
    with np.errstate(all="ignore"), reporter(progress, "solving") as report:
        for uses in subsets:
            report(len(solved), len(subsets))
            used = np.isin(problem.controls, uses)
            # The best strategy with fewer controls is a start too, so that one more never seems to cost more.
            fewer = sorted((found.run for some, found in solved.items() if {*some} < {*uses}), key=lambda run: run.cost)
            try:
                low, high = np.where(used, problem.low, idle), np.where(used, problem.high, idle)
                solved[uses] = solve(problem, low, high, tolerance, starts, fewer[:1] if len(uses) > 1 else ())
            except InputError as error:
                if used.all():
                    raise
                remarks.append(f"With {', '.join(uses) or 'no control'}, {error.message}.")
        report(len(subsets), len(subsets))
    found = tuple(_strategy(model, problem, uses, solution) for uses, solution in solved.items())
    return OptimalControl(model, conditions, found, tuple(_warnings(found)), tuple(remarks))


def _subsets(controls: list[str]) -> Iterator[tuple[str, ...]]:
    """Of many controls, only each alone and each left out."""
    for size in range(len(controls) + 1):
        if len(controls) <= _MOST_FOR_ALL_SUBSETS or not 1 < size < len(controls) - 1:
            yield from combinations(controls, size)


def _strategy(model: Model, problem: NumericProblem, uses: tuple[str, ...], solution: ControlSolution) -> Strategy:
    def by_name(names: list[str], rows: np.ndarray) -> ByName[np.ndarray]:
        return ByName(zip(map(model.symbol, names), rows.T, strict=True))

    run = solution.run
    paths = by_name(problem.controls, run.controls), by_name(problem.states, run.states)
    costates = by_name(problem.states, run.costates)
    return Strategy(uses, run.cost, solution.converged, solution.optimality, run.t, *paths, costates)


def _warnings(strategies: tuple[Strategy, ...]) -> Iterator[str]:
    *others, full = strategies
    if not full.converged:
        error, gap = full.optimality.cost_error, full.optimality.hamiltonian_gap
        yield (
            f"The solution did not converge to the tolerance. On the finest mesh its cost still changed by {error:.1g} "
            f"of itself, and the gap in the minimum condition was {gap:.1g} of it."
        )
    if unsettled := [" and ".join(other.uses) or "no control" for other in others if not other.converged]:
        yield f"These strategies did not converge to the tolerance: {'; '.join(unsettled)}."
    for state, path in full.states.items():
        if path[0] >= 0 and path.min() < -1e-3 * np.abs(path).max():
            yield f"Under the optimal control, {state} falls below 0. Nothing in the problem forbids that."
