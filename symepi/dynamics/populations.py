"""The groups of states between which individuals move."""

import sympy as sp

from symepi.dynamics.system import System
from symepi.model import Model
from symepi.model.flows import flows_of


def linked_states(model: Model, states: tuple[sp.Symbol, ...]) -> list[frozenset[int]]:
    """The places of some states, in groups that transfers among these states join, by their first members."""
    places = {state: i for i, state in enumerate(states)}
    groups = {i: frozenset({i}) for i in places.values()}
    for flow in flows_of(model):
        if flow.source in places and flow.target in places:
            joined = groups[places[flow.source]] | groups[places[flow.target]]
            groups |= dict.fromkeys(joined, joined)
    return sorted({*groups.values()}, key=min)


def populations(system: System) -> list[frozenset[int]]:
    """Those of more than one state."""
    return [group for group in linked_states(system.dynamics.model, system.states) if len(group) > 1]
