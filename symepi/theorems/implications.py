"""What follows from global stability. Linear stability does not: an eigenvalue may lie on the border."""

import sympy as sp

from symepi.facts import Fact, FactStore, NotApplicable, NotEstablished, Proof, theorem
from symepi.facts.propositions import (
    Absent,
    AtMostOne,
    DiseaseFreeAttracts,
    EndemicAttracts,
    Exists,
)
from symepi.model.kinds import MAP, ODE, SDE
from symepi.results.global_stability import StabilityResult

_NAME, _SOURCE, _KINDS = "global stability", "by definition", (ODE, MAP, SDE)


def _attractor(name: str, facts: FactStore) -> Fact[StabilityResult]:
    system = facts.workings.system
    if name == "disease-free":
        found = facts.require(DiseaseFreeAttracts())
    elif name == system.name(range(len(system.states))):
        found = facts.require(EndemicAttracts())
    else:
        raise NotApplicable("no global theorem is about such an equilibrium")
    if found.construction.equilibrium != name:
        raise NotApplicable("the attractor has another name")
    return found


def _takes_in(found: StabilityResult, positive: frozenset[sp.Symbol]) -> bool:
    """Whether the theorem covers every start on the plane of the totals at which these states are positive."""
    for part in sp.And.make_args(found.start):
        if part is sp.true or part.rel_op in ("==", ">="):
            continue
        if part.rel_op != ">" or positive.isdisjoint(part.lhs.free_symbols):
            return False
    return True


def _surely_present(name: str, facts: FactStore) -> frozenset[sp.Symbol]:
    """The states that are positive at every equilibrium of that name."""
    system = facts.workings.system
    supports = [{*face.support} for face in system.faces() if face.name == name]
    if system.doubtful:
        raise NotEstablished("some equilibria are in doubt")
    return frozenset(state for i, state in enumerate(system.states) if all(i in support for support in supports))


@theorem(_NAME, _SOURCE, concludes=Absent, kinds=_KINDS)
def no_room_for_infection(goal: Absent, facts: FactStore) -> Proof[None]:
    """An equilibrium with infection would be a solution that the disease-free point does not attract."""
    if goal.name not in ("endemic", "boundary") or not facts.workings.system.infected:
        raise NotApplicable("the equilibrium has no infection")
    found = facts.require(DiseaseFreeAttracts())
    if not _takes_in(found.construction, _surely_present(goal.name, facts)):
        raise NotEstablished("the equilibrium may lie outside the region of the global theorem")
    return Proof(None, [found.tree], found.condition, is_sharp=found.condition == (facts.workings.R0_symbol <= 1))


@theorem(_NAME, _SOURCE, concludes=AtMostOne, kinds=_KINDS)
def attractor_is_alone(goal: AtMostOne, facts: FactStore) -> Proof[None]:
    found = _attractor(goal.name, facts)
    present = _surely_present(goal.name, facts)
    if not _takes_in(found.construction, present):
        raise NotEstablished("another equilibrium may lie outside the region of the global theorem")
    if found.construction.if_exists and len(present) < len(facts.workings.system.states):
        raise NotEstablished("the global theorem says nothing where no equilibrium has every state positive")
    return Proof(None, [found.tree], found.condition)


@theorem(_NAME, _SOURCE, concludes=Exists, kinds=_KINDS)
def attractor_exists(goal: Exists, facts: FactStore) -> Proof[None]:
    found = _attractor(goal.name, facts)
    if found.construction.if_exists or goal.name == "disease-free":
        raise NotEstablished("the global theorem takes the equilibrium for granted")
    return Proof(None, [found.tree], found.condition)
