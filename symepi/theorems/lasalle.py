"""LaSalle's invariance principle, for the equilibrium with every state positive.

Hypotheses: a function is positive but at the equilibrium, grows without bound towards the edge and towards infinity,
never rises along solutions, and stays level on no other orbit.
Conclusion: the equilibrium is stable, and attracts every solution on which the function is finite.

The function may be one on a plane that solutions only approach. The result then carries over if the infection persists,
since a limit set that meets the basin of a stable equilibrium is that equilibrium (Thieme 1992).
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import POSITIVE, Formula, conjuncts, every, has_sign
from symepi.budget import attempt
from symepi.dynamics.domain import Domain
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.facts import Fact, FactStore, NotApplicable, NotEstablished, Proof, checked, theorem
from symepi.facts.propositions import EndemicAttracts, Proposition
from symepi.model.calculus import has_kink
from symepi.model.kinds import ODE, SDE
from symepi.results.global_stability import StabilityResult, Step
from symepi.results.proofs import ProofStep
from symepi.theorems.birkhoff import limit_facts
from symepi.theorems.comparison_principle import populations
from symepi.theorems.goh import goh, with_populations
from symepi.theorems.invariant_region import regions_of
from symepi.theorems.reduced_system import Interior, InteriorExists, LyapunovProof, reduced, stars
from symepi.theorems.uniform_persistence import PERSISTS, Persistent
from symepi.theorems.volterra_lyapunov import Volterra

_NAME, _SOURCE = "LaSalle's invariance principle", "LaSalle 1976, chapter 2"
_NO_FUNCTION = "no Volterra function, quadratic function or Dulac multiplier was found that has a sign"


@dataclass(frozen=True)
class HasLyapunovFunction(Proposition[LyapunovProof]):
    """On some planes, for the parameters of a domain. It may take the logarithm of the `positive` states alone."""

    domain: Domain
    planes: tuple[LinearBound, ...]
    positive: frozenset[int]
    words = "a function is least at the equilibrium, and falls along every other orbit"


def _with_signs(found: LyapunovProof) -> Proof[LyapunovProof]:
    premises = [
        checked("its weights are positive", "their signs at the equilibrium"),
        checked("its derivative is never positive", "the sign of each term", found.derivative),
        checked("the derivative stays 0 on no other orbit", "the equations"),
    ]
    return Proof(found, premises, formulas=(found.function,))


@theorem("a Volterra function", "Guo, Li and Shuai 2006", concludes=HasLyapunovFunction, kinds=(ODE, SDE), share=0.8)
def volterra_function(goal: HasLyapunovFunction, facts: FactStore) -> Proof[LyapunovProof]:
    interior = Interior(goal.domain)
    for refilled in (False, True)[: 1 + bool(goal.planes)]:
        with suppress(ZeroDivisionError):
            found = Volterra(interior, goal.planes, refilled).proof()
            if found and goal.positive >= {*found.positive}:
                return _with_signs(found)
    raise NotEstablished(_NO_FUNCTION)


@theorem("Goh's function", "Goh 1977", concludes=HasLyapunovFunction, kinds=(ODE, SDE))
def goh_function(goal: HasLyapunovFunction, facts: FactStore) -> Proof[LyapunovProof]:
    field, interior = facts.drift, Interior(goal.domain)
    for reduction in reduced(field, goal.planes, goal.domain):
        for form in with_populations(field, reduction, populations(field)):
            if (found := goh(interior, form)) and goal.positive >= {*found.positive}:
                return _with_signs(found)
    raise NotEstablished(_NO_FUNCTION)


@theorem(_NAME, _SOURCE, concludes=EndemicAttracts, kinds=(ODE, SDE), share=0.6)
def lasalle(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    return _by_function(facts, True)


@theorem(f"{_NAME}, off the edges", _SOURCE, concludes=EndemicAttracts, kinds=(ODE, SDE), share=0.6)
def lasalle_off_the_edges(goal: EndemicAttracts, facts: FactStore) -> Proof[StabilityResult]:
    """With no parameter at 0, and with the shares that keep the states non-negative."""
    ring, invariant = facts.drift.ring, regions_of(facts).invariant
    loose = [v for v in facts.workings.system.parameters if v in ring.orthant.nonnegative]
    requires = every(*(has_sign(ring.gen(v), POSITIVE) for v in loose), not invariant or invariant.domain.requires)
    if requires is True:
        raise NotApplicable("no parameter may be 0")
    return _by_function(facts, requires)


def _by_function(facts: FactStore, requires: Formula) -> Proof[StabilityResult]:
    """On the plane of the totals or, failing that, on the one that solutions only approach."""
    field, regions = facts.drift, regions_of(facts)
    if found := _on_totals(facts, list(conjuncts(requires))):
        function, domain = found
        positive = function.construction.positive
        start = sp.And(*(state > 0 for state in field.named(positive)), *limit_facts(regions.orthant))
        if not _has_kink(field, {*field.indices} - {*positive}):
            return _proof(facts, function, domain, start, [])
        if (stays := every(*(wall.requires for wall in regions.walls))) is not False:
            signs = (state >= 0 for i, state in enumerate(field.states) if i not in positive)
            return _proof(facts, function, domain.assuming(stays), sp.And(start, *signs), [])

    persistent = facts.prove(Persistent())
    if not isinstance(persistent, Fact) or not persistent.construction.limits.relaxing:
        raise NotEstablished(_NO_FUNCTION)
    limits, persists = persistent.construction.limits, persistent.construction
    domain = persists.domain.assuming(requires)
    function = facts.require(HasLyapunovFunction(domain, limits.domain.planes, persists.present))
    last = Step("A limit set that meets the basin of a stable equilibrium is that equilibrium.")
    return _proof(facts, function, domain, persists.start, [persistent.tree], (limits.step(domain), PERSISTS, last))


def _on_totals(facts: FactStore, required: list[Formula]) -> tuple[Fact[LyapunovProof], Domain] | None:
    """A function on the plane of the totals, without those of the requirements that it can do without."""
    field, orthant = facts.drift, regions_of(facts).orthant

    def under(conditions: list[Formula]) -> tuple[Fact[LyapunovProof], Domain] | None:
        domain = orthant.assuming(*conditions) if conditions else orthant
        function = facts.prove(HasLyapunovFunction(domain, field.totals, frozenset(field.indices)))
        return (function, domain) if isinstance(function, Fact) else None

    found = under(required)
    for part in list(required) if found and len(required) > 1 else ():
        with attempt(1000, share=1 / 6):
            fewer = [other for other in required if other is not part]
            if wider := under(fewer):
                found, required = wider, fewer
    return found


def _has_kink(field: VectorField, free: Collection[int]) -> bool:
    """Whether one of these states stands in an expression such as abs(x), which the ring reads for x >= 0 alone."""
    return has_kink(sp.Tuple(*field.context.model.rhs), *field.named(free))


def _proof(
    facts: FactStore,
    function: Fact[LyapunovProof],
    domain: Domain,
    start: sp.Basic,
    premises: list[ProofStep],
    lifting: tuple[Step, ...] = (),
) -> Proof[StabilityResult]:
    field, found, workings = facts.drift, function.construction, facts.workings
    above = workings.R0_symbol > 1
    exists = sp.Or(*(fact.condition for fact in facts.known(InteriorExists())))
    premises = [function.tree, *premises, *(fact.tree for fact in facts.known(InteriorExists()))]
    persistent = facts.prove(Persistent()) if exists == sp.false else None
    if isinstance(persistent, Fact) and len(persistent.construction.present) == len(field.states):
        # A persistent system in a bounded convex set has an equilibrium there.
        exists, domain = above, domain.assuming(persistent.construction.domain.requires)
        premises += [persistent.tree] * (persistent.tree not in premises)
    if workings.threshold and exists.has(workings.R0_symbol):
        domain = domain.assuming(workings.threshold.requires)  # else R0 may divide by 0, as where nobody leaves
    result = StabilityResult(
        equilibrium=field.system.name(field.indices),
        condition=sp.And(
            sp.true if exists == sp.false else exists, above if lifting else True, domain.written_requirement()
        ),
        if_exists=exists == sp.false,
        start=start,
        method=found.method,
        function=found.function,
        derivative=found.derivative,
        limit_set=sp.And(*field.limits(found.planes, "==")),
        stars=stars(field),
        steps=(*lifting[:1], *found.steps, *lifting[1:]),
    )
    return Proof(result, premises, result.condition)
