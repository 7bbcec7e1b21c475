"""Whether a global theorem covers the initial states that a claim is about."""

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, every
from symepi.algebra.prover import Region
from symepi.analysis.context import ModelContext
from symepi.claims.statement import Statement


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
