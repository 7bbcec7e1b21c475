"""The endemic point of a cooperative model, such as SIS in several groups or that of Ross and Macdonald.

Hypotheses: with the susceptible given by the totals, the infected states are cooperative and sublinear; the other
states follow them linearly; and the infection persists.
Conclusion: where R0 > 1 there is one endemic point, and it attracts every solution with infection.
"""

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE
from symepi.facts import FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import EndemicAttracts
from symepi.model.kinds import ODE, SDE
from symepi.results.global_stability import StabilityResult, Step
from symepi.theorems import monotone_systems
from symepi.theorems.birkhoff import limit_facts
from symepi.theorems.picard_lindelof import is_smooth
from symepi.theorems.reduced_system import reduced
from symepi.theorems.uniform_persistence import PERSISTS, Persistent


@theorem(monotone_systems.NAME, monotone_systems.SOURCE, concludes=EndemicAttracts, kinds=(ODE, SDE), share=0.5)
def cooperative(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    field = facts.drift
    if not field.system.infected or not is_smooth(field):
        raise NotApplicable("the theorem is about the infected states of smooth equations")
    persistent = facts.require(Persistent())
    persists, domain = persistent.construction, persistent.construction.domain
    if len(persists.present) < len(field.states):
        raise NotEstablished("some state is not known to persist")
    for reduction in reduced(field, domain.planes, domain):
        core = reduction.core(domain)
        left = (field.without(value, core) for value in reduction.eliminated.values())
        holds_zero = all(not field.inputs(value) and domain.sign(value) <= NONNEGATIVE for value in left)
        groups, rates = [[i] for i in core], [reduction.rates[i] for i in core]
        if holds_zero and monotone_systems.is_cooperative_and_sublinear(domain, groups, rates, field.indices):
            break
    else:
        raise NotEstablished("the infected states are not known to be cooperative and sublinear")

    names = ", ".join(map(str, field.named(core)))
    text = f"There the equations come down to {names}. Each helps the others, and their growth is sublinear."
    found = StabilityResult(
        equilibrium="endemic",
        condition=persistent.condition,
        start=persists.start,
        method="monotone",
        limit_set=sp.And(*limit_facts(domain)),
        steps=(persists.limits.step(domain), PERSISTS, Step(f"{text} So one equilibrium attracts all that persist.")),
    )
    signs = checked("the infected states are cooperative and sublinear", "the signs of their derivatives")
    return Proof(found, [persistent.tree, signs], found.condition)
