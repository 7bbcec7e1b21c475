"""An equilibrium with infection exists where R0 > 1, with no equation solved.

Hypotheses: the changes g are smooth on a compact convex set of states and point into it; no infection appears from
none; the disease-free point is the only equilibrium without infection; and R0 > 1.

With a small inflow, g + e*(c - x) has a zero inside the set by Brouwer's theorem, and as e goes to 0 these zeros gather
at an equilibrium. Were that the disease-free point, a block of F - V that grows would have to decline at those zeros.
So the equilibrium has infection. It is endemic if none can have only some of the infected states.
"""

from collections.abc import Iterable

import sympy as sp

from symepi.algebra.logic import POSITIVE, ZERO, has_sign
from symepi.algebra.prover import Region
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import Face
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Exists
from symepi.model.kinds import MAP, ODE, SDE
from symepi.theorems.birkhoff import LimitSets
from symepi.theorems.disease_free_convergence import threshold_of, threshold_requires
from symepi.theorems.picard_lindelof import is_smooth, keeps_off_poles
from symepi.theorems.van_den_driessche_watmough import IsThreshold


@theorem("Brouwer's theorem, for a saturated equilibrium", "Hofbauer 1990", concludes=Exists, kinds=(ODE, MAP, SDE))
def saturated_equilibrium(goal: Exists, facts: FactStore) -> Proof[None]:
    field, system = facts.drift, facts.workings.system
    if goal.name != "endemic" or len(system.pieces) > 1 or not is_smooth(field):
        raise NotApplicable("the theorem is about an endemic point of smooth equations")
    threshold, is_threshold, limit_sets = threshold_of(field), facts.require(IsThreshold()), facts.require(LimitSets())
    domain = limit_sets.construction.start.assuming(threshold_requires(field))
    if not keeps_off_poles(domain):
        raise NotEstablished("solutions may approach a point at which the equations have no value")

    others = [face for face in system.faces() if face.name != "endemic"]
    loose = [v for v in system.parameters if v in field.ring.orthant.nonnegative]
    # At 0, a parameter may cut an infected state off. That state is then absent, and the point is not called endemic.
    for narrowed in (domain, domain.assuming(*(has_sign(field.ring.gen(v), POSITIVE) for v in loose)))[
        : 1 + bool(loose)
    ]:
        if not system.doubtful and _hold_no_other(others, threshold, narrowed.parameters):
            alone = checked(
                "the disease-free point is the only equilibrium that lacks an infected state", "elimination"
            )
            condition = sp.And(threshold.symbol > 1, is_threshold.condition, narrowed.written_requirement())
            return Proof(None, [is_threshold.tree, limit_sets.tree, alone], condition)
    raise NotEstablished("there may be another equilibrium at which an infected state is absent")


def _hold_no_other(faces: Iterable[Face], threshold: ReproductionNumber, parameters: Region) -> bool:
    """Whether every equilibrium on the faces is the point of R0, for all of these parameters."""
    ring = parameters.ring
    for face in faces:
        region = face.region.where(parameters.constraints)
        gaps = [(ring.gen(i) if i in face.support else ring.zero) - value for i, value in threshold.point.items()]
        if face.name == "disease-free":
            if not all(not gap or region.has_sign(gap, ZERO) for gap in gaps):
                return False
        elif not region.is_empty():
            return False
    return True
