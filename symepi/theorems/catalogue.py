"""The theorems that the store tries, in this order: for each goal the sharpest and cheapest come first."""

from typing import Any

from symepi.facts import Theorem
from symepi.theorems import (
    almost_sure_extinction,
    birkhoff,
    branching_extinction,
    cooperative_endemic,
    coppel,
    hofbauer_saturated_equilibrium,
    implications,
    invariant_region,
    kamke_comparison,
    lasalle,
    li_muldowney,
    lumped_equilibria,
    perron_frobenius,
    poincare_bendixson,
    shuai_van_den_driessche,
    uniform_persistence,
    van_den_driessche_watmough,
)

THEOREMS: tuple[Theorem[Any], ...] = (
    van_den_driessche_watmough.next_generation,
    invariant_region.nagumo,
    invariant_region.gronwall,
    almost_sure_extinction.logarithm,
    branching_extinction.least_fixed_point,
    birkhoff.birkhoff,
    shuai_van_den_driessche.linear_function,
    kamke_comparison.kamke,
    uniform_persistence.acyclic_boundary,
    lasalle.volterra_function,
    lasalle.goh_function,
    lasalle.lasalle,
    poincare_bendixson.poincare_bendixson,
    cooperative_endemic.cooperative,
    lasalle.lasalle_off_the_edges,
    poincare_bendixson.poincare_bendixson_under_a_condition,
    li_muldowney.compound_matrices,
    coppel.coppel,
    poincare_bendixson.bendixson_dulac,
    lumped_equilibria.lumping,
    perron_frobenius.perron_frobenius,
    perron_frobenius.by_signs,
    hofbauer_saturated_equilibrium.saturated_equilibrium,
    implications.no_room_for_infection,
    implications.attractor_is_alone,
    implications.attractor_exists,
    implications.attractor_is_stable,
)
