"""The groups of states between which individuals move."""

from symepi.dynamics.system import System
from symepi.model.flows import flows_of


def populations(system: System) -> list[frozenset[int]]:
    """Those of more than one state, by their first members."""
    places = {state: i for i, state in enumerate(system.states)}
    groups = {i: frozenset({i}) for i in places.values()}
    for flow in flows_of(system.dynamics.model):
        if flow.source in places and flow.target in places:
            joined = groups[places[flow.source]] | groups[places[flow.target]]
            groups |= dict.fromkeys(joined, joined)
    return sorted((group for group in {*groups.values()} if len(group) > 1), key=min)
