"""Whether a global theorem covers the initial states that a claim is about."""

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, POSITIVE, every
from symepi.algebra.prover import Region
from symepi.analysis.context import ModelContext
from symepi.claims.statement import Statement
from symepi.dynamics.system import System


def covers_starts(analysis: ModelContext, start: sp.Basic, statement: Statement, positive: bool) -> bool:
    """The claim's starts lie within the totals and its `region`, with every state positive or none negative."""
    system = analysis.system
    ring, states = system.ring, range(len(system.states))
    orthant = (
        system.admissible.orthant if positive else system.admissible.orthant.where(dict.fromkeys(states, NONNEGATIVE))
    )
    totals = (sp.Eq(total.sum, total.value, evaluate=False) for total in system.totals)
    # To leave out an inequality only widens the starts.
    narrowing = (part for part in statement.region if part.free_symbols <= ring.index.keys())
    starts = Region(ring, every(system.admissible.constraints, *map(ring.formula, (*totals, *narrowing))), orthant)
    return bool(starts.proves(ring.formula(analysis.names.expand(start))))


def has_interior(system: System) -> bool:
    """Whether the totals surely leave room for starts with every state positive."""
    members = [total.sum.free_symbols for total in system.totals]
    if sum(map(len, members)) > len(set().union(*members)):
        return False  # totals that overlap may pin a state at 0
    for total in system.totals:
        value, weights = system.ring.rat(system.at_values(total.value)), total.sum.as_coefficients_dict().values()
        if not max(weights) > 0 or not system.admissible.has_sign(value, POSITIVE):
            return False
    return True
