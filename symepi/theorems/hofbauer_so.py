"""Uniform persistence of the infection in a map, where R0 > 1.

Hypotheses: solutions approach a compact set, on which the map is smooth; no infection appears from none, and none
vanishes in one step; without infection, solutions go to the disease-free point; and there the infected states are
multiplied by a non-negative, irreducible matrix, whose spectral radius is above 1 if R0 is.
Conclusion: the sum of the infected states ends up above a positive level. For near that point their sum, weighted by
the left Perron vector, grows in each step, so that the point attracts no solution with infection.
"""

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, POSITIVE
from symepi.algebra.matrices import blocks
from symepi.facts import FactStore, NotEstablished, Proof, checked, theorem
from symepi.model.kinds import MAP
from symepi.theorems.disease_free_convergence import (
    CONVERGES,
    disease_free_convergence,
    limits_at_threshold,
    threshold_of,
)
from symepi.theorems.uniform_persistence import Persistence, Persistent, require_smooth_at_threshold


@theorem("uniform persistence for maps", "Hofbauer and So 1989", concludes=Persistent, kinds=(MAP,), share=1 / 3)
def repelling_boundary(goal: Persistent, facts: FactStore) -> Proof[Persistence]:
    field = facts.drift
    threshold, (limits, limit_sets) = threshold_of(field), limits_at_threshold(facts)
    domain, infected = limits.domain, field.system.infected
    smooth = require_smooth_at_threshold(domain)
    step = [[domain.sign(e + int(i == j)) for j, e in enumerate(row)] for i, row in enumerate(threshold.growth)]
    links = [[int(signs == POSITIVE) for signs in row] for row in step]
    if not all(signs <= NONNEGATIVE for row in step for signs in row) or len(blocks(links)) > 1:
        raise NotEstablished("the infected states are not known to feed one another")
    if not all(limits.start.proves(field.x[i] + field.rates[i], POSITIVE, [i]) for i in infected):
        raise NotEstablished("the infection may vanish in one step")
    if disease_free_convergence(limits, domain, infected):
        raise NotEstablished("the population itself might die out")

    found = Persistence(limits, domain, frozenset(), limits.begins(sp.Add(*field.named(infected))))
    lasts = checked("the infected states feed one another, and none vanishes in one step", "their signs")
    return Proof(
        found, [limit_sets, smooth, lasts, CONVERGES], sp.And(threshold.symbol > 1, domain.written_requirement())
    )
