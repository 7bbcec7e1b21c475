"""An equilibrium with infection needs R0 > 1, where infection spreads less at it than at the disease-free point.

Hypotheses: F - V has no negative entry off its diagonal, and (F - V)*x >= 0 for the infected states x of the
equilibrium, with some row above 0 in an irreducible block that no other feeds.
Conclusion: R0 > 1, since that block's positive left eigenvector shows its Perron root to be positive.
"""

from collections.abc import Callable

from symepi.algebra.logic import NONNEGATIVE, POSITIVE, Signs
from symepi.algebra.matrices import blocks
from symepi.algebra.minimise import stripped
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.provisos import point_exists
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import Face
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import Absent
from symepi.model.kinds import MAP, ODE, SDE
from symepi.theorems.van_den_driessche_watmough import IsThreshold


@theorem(
    "the Perron-Frobenius theorem",
    "Berman and Plemmons 1994, chapter 2",
    concludes=Absent,
    kinds=(ODE, MAP, SDE),
    share=1 / 3,
)
def perron_frobenius(goal: Absent, facts: FactStore) -> Proof[None]:
    is_threshold = facts.require(IsThreshold())
    threshold, system = is_threshold.construction, facts.workings.system
    faces = [face for face in system.faces() if face.name == goal.name]
    spreads_less_at_all = False
    with attempt(300):  # it holds at a glance, or not at all
        spreads_less_at_all = goal.name == "endemic" and all(outgrows(f, f.region.signs, threshold) for f in faces)
    if system.doubtful or not spreads_less_at_all:
        raise NotEstablished("infection is not known to spread less at the point than without infection")
    spreads_less = checked("infection spreads less at the point than at the disease-free one", "the signs of the terms")
    return Proof(None, [is_threshold.tree, spreads_less], (threshold.symbol <= 1) & is_threshold.condition)


@theorem("the signs of the equations", "by elimination", concludes=Absent, kinds=(ODE, MAP, SDE), share=0.8)
def by_signs(goal: Absent, facts: FactStore) -> Proof[None]:
    """Where infection can spread more than without it, the equations of the equilibrium may still give R0 > 1."""
    is_threshold, system = facts.require(IsThreshold()), facts.workings.system
    if goal.name not in ("endemic", "boundary") or system.is_large or system.doubtful:
        raise NotApplicable("the equations are too large, or have no infection")
    threshold = is_threshold.construction
    if threshold.equilibrium.solution.branch.free or stripped(point_exists(threshold), system.admissible) is not True:
        raise NotEstablished("the point of R0 is not known to exist")
    above, methods = threshold.formula(POSITIVE), []
    for face in (face for face in system.faces() if face.name == goal.name):
        if not (proof := face.region.where(threshold.requires).proves(above)):
            raise NotEstablished("the equations are not known to need R0 > 1")
        methods.append(checked(f"at each of {face.label}, R0 > 1", proof.method))
    return Proof(None, [is_threshold.tree, *methods], (threshold.symbol <= 1) & is_threshold.condition)


def outgrows(face: Face, signs_of: Callable[[Rat], Signs], threshold: ReproductionNumber) -> bool:
    """Whether the hypotheses hold at every equilibrium on the face."""
    ring, infected = face.system.ring, face.system.infected
    always = (
        threshold.equilibrium.feasible is True
        or stripped(threshold.equilibrium.feasible, face.system.admissible) is True
    )
    if (
        not (threshold.radius.nonnegative and always and {*infected} <= {*face.support})
        or threshold.equilibrium.solution.branch.free
    ):
        return False
    growth = threshold.growth
    rows = [sum((g * ring.gen(i) for g, i in zip(row, infected, strict=True)), ring.zero) for row in growth]
    signs = [signs_of(row - face.equations[i]) for row, i in zip(rows, infected, strict=True)]
    links = [[ring.signs(g) == POSITIVE for g in row] for row in growth]
    return all(s <= NONNEGATIVE for s in signs) and any(
        {signs[k] for k in b} >= {POSITIVE} and _is_source(b, growth) for b in blocks(links)
    )


def _is_source(block: list[int], matrix: list[list[Rat]]) -> bool:
    return not any(entry for i in block for j, entry in enumerate(matrix[i]) if j not in block)
