"""The point of a continuum of infection-free states at which everybody is susceptible.

In a closed population any mix of the susceptible and the recovered is at rest, and R0 depends on the mix. Its number
is given for the mix that its definition has in mind. This is a choice of convention, so floats may guide it.
"""

from collections.abc import Collection, Iterator, Mapping

import sympy as sp

from symepi.dynamics.populations import linked_states
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import System
from symepi.model import Model, sample

States = list[sp.Symbol]
Values = Mapping[sp.Symbol, sp.Expr]


def all_susceptible(threshold: ReproductionNumber, values: Values) -> dict[sp.Symbol, sp.Expr] | None:
    """A number for each free state of the point of R0; None where the values and the initial state do not fix one."""
    system = threshold.equilibrium.system
    point = {system.states[i]: system.ring.expr(value).xreplace(values) for i, value in threshold.point.items()}
    free = [system.states[i] for i in threshold.equilibrium.solution.branch.free]
    susceptible = [state for state in _susceptible_states(threshold) if point[state] != 0]
    for wish in _wishes(system, susceptible, values):
        gap = sp.expand(wish.xreplace(point))
        unknown = next((state for state in free if gap.diff(state).is_number and gap.diff(state) != 0), None)
        if unknown is not None:  # else the continuum leaves no choice here
            solved = {unknown: -gap.xreplace({unknown: 0}) / gap.diff(unknown)}
            narrowed = {state: sp.expand(value.xreplace(solved)) for state, value in point.items()}
            if all(narrowed[state] != 0 for state in susceptible if wish != state):
                point = narrowed
    if susceptible and all(point[state].is_number and point[state].is_nonnegative for state in free):
        return {state: point[state] for state in free}
    return None


def susceptible_groups(model: Model, susceptible: Collection[sp.Symbol]) -> Iterator[tuple[States, States]]:
    """For each population that has some of the susceptible states: those, and all its states."""
    for places in linked_states(model, model.states):
        group = [model.states[i] for i in sorted(places)]
        if members := [state for state in group if state in susceptible]:
            yield members, group


def _susceptible_states(threshold: ReproductionNumber) -> list[sp.Symbol]:
    """The uninfected states that lose members by meeting the infected."""
    system = threshold.equilibrium.system
    jacobian = threshold.equilibrium.face.piece.jacobian
    probe = sample.points([*system.states, *system.symbols], 1)[0] | dict.fromkeys(system.dynamics.infected, 1e-9)
    return [
        state
        for i, state in enumerate(system.states)
        if i not in system.infected
        and any(jacobian[i, j].has(state) and sample.value(jacobian[i, j], probe) < -1e-7 for j in system.infected)
    ]


def _wishes(system: System, susceptible: list[sp.Symbol], values: Values) -> Iterator[sp.Expr]:
    """Linear functions of the states that should be 0, the most important first."""
    model = system.dynamics.model
    yield from (state for state in system.states if state not in susceptible)
    start = {state: value.xreplace(values) for state, value in model.initial.items()}
    for members, group in susceptible_groups(model, susceptible):
        if all(state in start for state in group):
            yield sp.Add(*members) - sp.Add(*(start[state] for state in group))
            # Several susceptible classes keep the proportions in which they start.
            largest = max(members, key=lambda state: sample.value(start[state], {}))
            for state in members:
                yield state if start[state] == 0 else state * start[largest] - largest * start[state]
