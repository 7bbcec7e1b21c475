"""The global theorems of the special case in which nobody dies of the disease, so that each population settles."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.algebra.polynomials import terms
from symepi.analysis.context import ModelContext
from symepi.analysis.goals import reach_equilibria
from symepi.budget import attempt
from symepi.dynamics.definitions import formulas_in, needed
from symepi.dynamics.populations import populations
from symepi.facts import Fact
from symepi.facts.propositions import DiseaseFreeAttracts, EndemicAttracts, Proposition
from symepi.model.renaming import renamed
from symepi.results.global_stability import StabilityResult


def disease_deaths(context: ModelContext) -> list[sp.Symbol]:
    """The parameters by which the infected leave a population faster than the healthy; none if that is unclear."""
    field, found = context.facts.drift, set[int]()
    for members in populations(context.system):
        change = sum((field.rates[i] for i in members), field.ring.zero)
        healthy = [i for i in members if i not in context.system.infected]
        if not healthy or not field.is_affine(change):
            continue
        for excess in (change.derivative(min(healthy)) - change.derivative(i) for i in members):
            monomials = [monomial for monomial, coefficient in terms(excess.num) if coefficient > 0]
            if len(monomials) < len(excess.num) or any(sum(monomial) != 1 for monomial in monomials):
                return []
            found |= excess.variables
    return [field.ring.meanings[v] for v in sorted(found)] if found <= {*context.system.parameters} else []


def theorems_without_deaths(
    context: ModelContext, goals: list[Proposition[StabilityResult]]
) -> Iterator[StabilityResult]:
    """Those of the goals that are proved there with R0 as the threshold."""
    if not goals or not (deaths := disease_deaths(context)):
        return
    case = dict.fromkeys(deaths, sp.S.Zero)
    special = context.special_case(case)
    if not special.has_same_R0(context, case):
        return
    for goal in goals:
        fact = None
        with attempt(share=0.6):
            if isinstance(goal, EndemicAttracts) and not special.is_large:
                reach_equilibria(special)
            fact = special.facts.prove(goal)
        if isinstance(fact, Fact) and (fact.is_sharp or not isinstance(goal, DiseaseFreeAttracts)):
            found = _adopted(replace(fact.construction, proof=fact.tree), special, context, case)
            yield replace(found, condition=sp.And(found.condition, *(sp.Eq(p, 0) for p in deaths)))


def _adopted(
    found: StabilityResult, special: ModelContext, context: ModelContext, case: dict[sp.Symbol, sp.Expr]
) -> StabilityResult:
    """In the names of the whole analysis. One that means the same in the special case is kept."""
    names, changed = context.names, {special.R0_symbol: context.R0_symbol}
    own = {name: value for name, value in special.names.definitions.items() if name != special.R0_symbol}
    for name, value in needed(own, formulas_in(found)).items():
        value = value.xreplace(changed)
        same = (known for known, body in names.definitions.items() if body.xreplace(case) == value)
        changed[name] = next(same, None) or names.define(value, name.name.rstrip("0123456789"), numbered=True)
    changed |= {star: names.reserved(f"{state}_star") for state, star in found.stars.items()}
    return renamed(found, changed)
