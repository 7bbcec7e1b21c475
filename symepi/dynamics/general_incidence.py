"""A model with unspecified functions: its linearisation, and its form as one incidence and linear flows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, POSITIVE, Signs, every, has_sign
from symepi.algebra.matrices import Matrix, solve_linear
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.budget import attempt
from symepi.dynamics.equations import Dynamics, dynamics_of
from symepi.dynamics.new_infections import new_infections
from symepi.dynamics.system import System
from symepi.dynamics.terms import features
from symepi.model import Model
from symepi.model.functions import UnspecifiedFunction, calls_in
from symepi.model.names import unused
from symepi.model.records import ByName
from symepi.model.stand_ins import with_formulas
from symepi.results.incidence import FunctionConstant


class OtherForm(Exception):
    """The model is not of the form that is needed. The message says why."""


@dataclass(frozen=True)
class LinearisedModel:
    """An ODE with the same infection-free solutions, and the same Jacobian at the one where `constants` are taken."""

    dynamics: Dynamics
    constants: tuple[FunctionConstant, ...]
    gains: ByName[sp.Expr]  # the new infections, with the functions in them


def linearised(model: Model) -> LinearisedModel:
    """Raises `OtherForm`.

    The totals, the idle states and the new infections are found with each call as the product of its arguments and a
    constant of its own. What cancels for every such constant cancels for every function.
    """
    if not model.infected or sp.Tuple(*model.rhs).has(sp.Piecewise, sp.Min, sp.Max, sp.Abs):
        raise OtherForm("an unspecified function is analysed only with infected states, and in equations without cases")
    calls = {c: sp.Dummy() for c in calls_in([*model.equations.values(), *model.definitions.values()], model.functions)}
    shape = dynamics_of(with_formulas(model, {call: sp.Mul(name, *call.args) for call, name in calls.items()}))
    back = {name: call / sp.Mul(*call.args) for call, name in calls.items()}
    gains = ByName((state, gain.xreplace(back)) for state, gain in new_infections(System(shape).pieces[0]).items())
    ode, constants = _with_constants(model, gains)
    rhs = tuple(rate for state, rate in zip(ode.states, ode.rhs, strict=True) if state in shape.states)
    return LinearisedModel(replace(shape, model=ode, rhs=rhs), constants, gains)


def _with_constants(model: Model, gains: ByName[sp.Expr]) -> tuple[Model, tuple[FunctionConstant, ...]]:
    """A function that vanishes with an infected state becomes a slope times that state, and any other a constant."""
    functions, absent = (
        {function.name: function for function in model.functions},
        dict.fromkeys(model.infected, sp.S.Zero),
    )
    taken = {*functions, *(s.name for s in (*model.states, *model.parameters, *model.definitions)), "R0"}
    formulas, constants, signs = {}, [], {}
    for call in calls_in([*model.equations.values(), *model.definitions.values()], model.functions):
        function, infected = functions[call.name], [k for k, state in enumerate(call.args) if state in absent]
        zero = next((k for k in infected if function.signs_at_zero(k) == {0}), None)
        by = None if zero is None else call.args[zero]
        taken.add(name := unused(f"{call.name}_{by or 0}", taken))
        constants.append(FunctionConstant(symbol := sp.Symbol(name), call, by))
        formulas[call] = symbol * (by or 1)
        # Near 0 a function that vanishes there has the sign of its slope.
        signs[symbol] = function.signs() & (function.signs((zero,)) | {0} if zero is not None else {-1, 0, 1}) | {0}
    ode = replace(
        with_formulas(model, formulas),
        new_infections=ByName((state, gain.xreplace(formulas)) for state, gain in gains.items()),
        nonnegative=(*model.nonnegative, *(symbol for symbol, own in signs.items() if -1 not in own)),
        real=(*model.real, *(symbol for symbol, own in signs.items() if -1 in own)),
    )
    for state, rate in zip(ode.states, ode.rhs, strict=True):
        if held := [c.call for c in constants if rate.xreplace(absent).has(c.symbol)]:
            raise OtherForm(f"{held[0]} is not stated to drop out of the equation of {state} without infection")
    return ode, tuple(constants)


@dataclass(frozen=True)
class IncidenceForm:
    """S' = supply - death*S + returns.x - incidence, and x' = shares*incidence - V x for the `others` x.

    `routes` has the part of the incidence that each infected state causes. In a closed population, S' has had a
    multiple of the total's gap added, which is 0 on its plane; `inflows` are the returns from before that.
    """

    system: System
    susceptible: sp.Symbol
    others: Sequence[sp.Symbol]
    routes: dict[sp.Symbol, sp.Expr]
    supply: Rat
    death: Rat
    returns: list[Rat]
    inflows: list[Rat]
    shares: list[Rat]
    V: Matrix

    @property
    def incidence(self) -> sp.Expr:
        return sp.Add(*self.routes.values())

    def times(self) -> list[Rat]:
        """The time that a new case spends in each of the other states."""
        return [row[0] for row in solve_linear(self.V, [[share] for share in self.shares])]


def incidence_form(model: Model, system: System) -> IncidenceForm:
    """`system` is that of the linearised model. Raises `OtherForm`."""
    ring, states = system.ring, system.states
    if len(system.totals) > 1:
        raise OtherForm("the model has several totals")
    sums = {total.sum: total.value for total in system.totals}
    rows = {s: features(f.xreplace(sums), states) for s, f in zip(model.states, model.rhs, strict=True) if s in states}
    contacts = list(dict.fromkeys(f for row in rows.values() for f in row if f != 1 and not f.is_Symbol))
    healthy = {s for contact in contacts for s in contact.free_symbols & {*states}} - {*model.infected}
    if len(healthy) != 1:
        raise OtherForm("the nonlinear terms do not hold exactly one uninfected state")
    (S,) = healthy
    others, routes = [state for state in states if state != S], dict[sp.Symbol, sp.Expr]()
    for contact in contacts:
        if len(causes := contact.free_symbols & {*others}) != 1 or not contact.has(S) or contact not in rows[S]:
            raise OtherForm(f"not every nonlinear term is a loss of {S} that one infected state causes")
        (cause,) = causes
        routes[cause] = routes.get(cause, 0) - rows[S][contact] * contact

    def rate(state: sp.Symbol, feature: sp.Expr) -> Rat:
        return ring.rat(rows[state].get(feature, 0))

    shares = [{-rate(state, contact) / rate(S, contact) for contact in contacts} for state in others]
    if any(len(alike) > 1 for alike in shares):
        raise OtherForm("the routes of infection lead to different states")
    if fed := [state for state in others if rate(state, S) or rate(state, sp.S.One)]:
        raise OtherForm(f"{fed[0]} has an inflow that needs no infection")
    supply, death, inflows = rate(S, sp.S.One), -rate(S, S), [rate(S, state) for state in others]
    returns = inflows
    if system.totals and not death:
        (total,) = system.totals
        supply, death = supply + ring.rat(total.value), ring.rat(total.sum.diff(S))
        returns = [inflow - ring.rat(total.sum.diff(state)) for inflow, state in zip(inflows, others, strict=True)]
    V = [[-rate(state, source) for source in others] for state in others]
    return IncidenceForm(system, S, others, routes, supply, death, returns, inflows, [s.pop() for s in shares], V)


class FunctionSigns:
    """Signs of formulas that hold the functions and their first derivatives, each of which becomes one variable."""

    def __init__(self, model: Model, system: System) -> None:
        self.model, self.system = model, system
        self.functions: dict[str, UnspecifiedFunction] = {function.name: function for function in model.functions}

    def at_zero(self, formula: sp.Expr, state: sp.Symbol) -> sp.Expr:
        """Where a state is 0, with each call that is stated to vanish there left out."""
        calls = (call for call in calls_in([formula], self.model.functions) if state in call.args)
        gone = {
            call: sp.S.Zero for call in calls if self.functions[call.name].signs_at_zero(call.args.index(state)) == {0}
        }
        return formula.xreplace(gone).xreplace({state: sp.S.Zero})

    def proves(
        self, formula: sp.Expr, wanted: Signs, on_edges: bool = False, concave_in: sp.Symbol | None = None
    ) -> bool:
        """For positive states or, `on_edges`, for all that are not negative.

        A function that is concave in a state, and not negative where that is 0, lies above the state times its slope.
        """
        variables, conditions = {}, list[tuple[sp.Expr, Signs]]()
        for call in calls_in([formula], self.model.functions):
            function = self.functions[call.name]
            for by in ((), *((k,) for k in range(len(call.args)))):
                variables[call.diff(call.args[by[0]]) if by else call] = variable = sp.Dummy()
                conditions.append((variable, function.signs(by) | ({0} if on_edges else set())))
            if concave_in in call.args:
                k = call.args.index(concave_in)
                if 1 not in function.signs((k, k)) and -1 not in function.signs_at_zero(k):
                    conditions.append((variables[call] - concave_in * variables[call.diff(concave_in)], NONNEGATIVE))
        system, dynamics = self.system, self.system.dynamics
        nonnegative = [*dynamics.model.nonnegative, *(system.states if on_edges else ())]
        known = {variable: signs for variable, signs in conditions if variable.is_Symbol}
        nonnegative += [variable for variable, signs in known.items() if signs == NONNEGATIVE]
        real = [
            *dynamics.real,
            *(variable for variable, signs in known.items() if signs not in (POSITIVE, NONNEGATIVE)),
        ]
        ring = Ring([*system.states, *system.symbols, *variables.values()], nonnegative, real)
        assumed = (ring.formula(assumption) for assumption in dynamics.model.assume)
        region = Region(ring, every(*assumed, *(has_sign(ring.rat(value), signs) for value, signs in conditions)))
        with attempt(1500):
            return bool(region.has_sign(ring.rat(formula.xreplace(variables)), wanted))
        return False
