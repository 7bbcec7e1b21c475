"""The necessary conditions of Pontryagin's principle for a model's control problem, in the form of a paper.

For an ODE x' = f(x, u, t) without events, a fixed last time and a free end, let H = cost + costate . f. If f and the
costs are continuously differentiable in x, an optimal control minimises H at almost every time, where each costate
obeys costate' = -dH/dx and ends at d(final cost)/dx (Lenhart and Workman 2007, chapters 1, 8 and 12).
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import sympy as sp

from symepi.errors import InputError
from symepi.model.calculus import jacobian
from symepi.model.control import ControlProblem, costate
from symepi.model.core import Model
from symepi.model.kinds import ODE, require_kind
from symepi.model.limits import is_series, substituted
from symepi.model.records import ByName

_SHORT = 60  # operations in a derivative that is worth putting over one denominator


@dataclass(frozen=True)
class ControlLaw:
    """What H says of one control."""

    slope: sp.Expr  # dH/du; the switching function, if the curvature is 0
    curvature: sp.Expr  # NaN where H has a kink in the control
    optimal: sp.Expr | None  # the u at which the slope is 0, before it is clipped; None unless H is quadratic in u


@dataclass(frozen=True)
class NecessaryConditions:
    """The formulas hold costate(S), and those of the model's definitions that hold no control."""

    hamiltonian: sp.Expr
    adjoints: ByName[sp.Expr]  # the rate of each state's costate
    transversality: ByName[sp.Expr]  # its value at the last time
    laws: ByName[ControlLaw]


def problem_in(model: Model) -> ControlProblem:
    """The model's control problem, if the principle holds for it in the form above."""
    if (problem := model.control) is None:
        hint = 'Add a table [control] with bounds = { u = [0, 0.9] }, cost = "I + B*u^2/2" and until = 50.'
        raise InputError("missing-key", "the model has no control problem", hint)
    require_kind(model.traits, (ODE,), "optimal control")
    if model.events:
        hint = "For a change at a given time, write piecewise(a, t < 30, b) in the equations."
        raise InputError("unsupported", "optimal control does not support events", hint)
    for cases in sp.Tuple(*model.rhs, problem.cost, problem.final_cost).atoms(sp.Piecewise):
        if is_series(cases):
            raise InputError("unsupported", "optimal control does not support a long series")
        if any(case.cond.has(*model.states, *problem.bounds) for case in cases.args):
            message = "optimal control does not support cases that depend on a state or a control"
            raise InputError("unsupported", message, "The costates may jump there. Write a smooth formula.")
    return problem


@lru_cache(maxsize=8)
def necessary_conditions(model: Model) -> NecessaryConditions:
    """For a model in plain symbols."""
    problem = problem_in(model)
    controlled = {name: model.expand(name) for name in model.definitions if model.expand(name).has(*problem.bounds)}
    rates = {state: substituted(rate, controlled) for state, rate in model.equations.items()}
    # A flow leaves one state and enters another, so it is written once, times the difference of their costates.
    weights = {problem.cost: sp.S.One}
    for state, rate in rates.items():
        for number, term in (part.as_coeff_Mul() for part in sp.Add.make_args(rate)):
            weights[term] = weights.get(term, sp.S.Zero) + number * costate(state)

    @cache
    def derivative(formula: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """By the chain rule through the definitions, so that N keeps its name."""
        names = [name for name in model.definitions if formula.has(name)]
        direct, *outer = jacobian([formula], [variable, *names])
        return direct + sum(
            d * derivative(model.definitions[name], variable) for d, name in zip(outer, names, strict=True)
        )

    def slope(variable: sp.Symbol, sign: int) -> sp.Expr:
        by_rate: dict[sp.Expr, sp.Expr] = {}
        for term, weight in weights.items():
            whole = derivative(term, variable)
            for number, rate in map(_signed, sp.Add.make_args(whole) if term == problem.cost else [_short(whole)]):
                by_rate[rate] = by_rate.get(rate, sp.S.Zero) + sign * number * weight
        return sp.Add(*(weight * rate for rate, weight in by_rate.items()))

    costates = [costate(state) for state in model.states]
    return NecessaryConditions(
        hamiltonian=problem.cost + sp.Add(*(costate(state) * rate for state, rate in rates.items())),
        adjoints=ByName((state, slope(state, -1)) for state in model.states),
        transversality=ByName((state, derivative(problem.final_cost, state)) for state in model.states),
        laws=ByName((control, _law(slope(control, 1), control, costates)) for control in problem.bounds),
    )


def _short(formula: sp.Expr) -> sp.Expr:
    return sp.together(formula) if formula.is_Add and sp.count_ops(formula) < _SHORT else formula


def _signed(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Its sign and the rest. A bare number is all sign, so that it is multiplied out."""
    if formula.is_Number:
        return formula, sp.S.One
    negative = all(term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(formula))
    return (sp.S.NegativeOne, -formula) if negative else (sp.S.One, formula)


def _law(slope: sp.Expr, control: sp.Symbol, costates: list[sp.Symbol]) -> ControlLaw:
    (curvature,) = jacobian([slope], [control])
    if any(case.cond.has(control) for cases in slope.atoms(sp.Piecewise) for case in cases.args):  # as of min(u, 1/2)
        return ControlLaw(slope, sp.nan, None)
    if curvature == 0 or curvature.has(control):
        return ControlLaw(slope, curvature, None)
    terms = sp.Add.make_args(slope.xreplace({control: sp.S.Zero}))
    return ControlLaw(slope, curvature, sp.Add(*(_negated(term, costates) for term in terms)) / curvature)


def _negated(term: sp.Expr, costates: list[sp.Symbol]) -> sp.Expr:
    """With the minus sign inside a difference of costates, if there is one."""
    for factor in sp.Mul.make_args(term):
        if factor.is_Add and factor.has(*costates) and term.as_coeff_Mul()[0] > 0:
            return sp.Mul(-factor, term / factor)
    return -term
