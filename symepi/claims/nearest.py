"""For a false global theorem or Lyapunov function, the nearest thing that the theorems do prove."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symepi.analysis.goals import reach_equilibria
from symepi.budget import attempt
from symepi.claims.context import ClaimContext
from symepi.claims.numbers import Trial
from symepi.claims.statement import Word
from symepi.dynamics.definitions import written_out
from symepi.facts import Fact, Unproved
from symepi.facts.propositions import DiseaseFreeAttracts, EndemicAttracts, Proposition
from symepi.readers.unparse import formula_text
from symepi.results.global_stability import StabilityResult
from symepi.theorems.uniform_persistence import Persistent

_LONGEST = 400  # letters


def nearest_true(context: ClaimContext, trial: Trial) -> Iterator[str]:
    statement = trial.statement
    failed = {leaf.name for leaf, truth in trial.seen.items() if isinstance(leaf, Word) and not truth}
    is_lyapunov = any(name.name.startswith("rate(") for name in statement.names) and not statement.has_borders
    goal: Proposition[Any]
    if "persistent" in failed:
        goal, says = Persistent(), "the infection persists"
    elif statement.at == "endemic" and ("globally_stable" in failed or is_lyapunov):
        goal, says = EndemicAttracts(), "the endemic equilibrium is globally stable"
    elif "globally_stable" in failed or (is_lyapunov and statement.uses("disease_free")):
        goal, says = DiseaseFreeAttracts(), "the disease-free equilibrium is globally stable"
    else:
        return
    analysis = context.context
    fact: Fact[Any] | Unproved | None = None
    with attempt(share=0.8):
        analysis.threshold_alone()
        if isinstance(goal, EndemicAttracts):
            reach_equilibria(analysis)
        fact = analysis.facts.prove(goal)
    if not isinstance(fact, Fact):
        return
    result, names = fact.construction, {k: v for k, v in analysis.names.definitions.items() if k != analysis.R0_symbol}

    def text(formula: sp.Basic) -> str:
        return formula_text(written_out(formula, names))

    is_stability = isinstance(result, StabilityResult)
    where = " and it exists" * (is_stability and result.if_exists)
    starts = f", from starts with {text(result.start)}" * (result.start not in (None, sp.true))
    found = f"What is proved: {says} if {text(fact.condition)}{where}{starts}, by {fact.tree.by}."
    if len(found) <= _LONGEST:
        yield found
    if is_lyapunov and is_stability and (function := result.function) is not None and function.has(sp.log):
        stars = {star: sp.Symbol(f"{result.equilibrium.replace('-', '_')}({s})") for s, star in result.stars.items()}
        limit = f" where {text(result.limit_set)}" * (result.limit_set != sp.true)
        yield f"A function that does not rise{limit} is {text(function.xreplace(stars))}."
