"""The theorems that a certificate cites: what each gives, where, and the hypotheses that symepi checked for it."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symepi.algebra.prover import Effort
from symepi.certifier.texts import Texts
from symepi.claims.context import ClaimContext
from symepi.claims.known import UsedFact, by_facts
from symepi.claims.statement import WITHOUT_INFECTION, Statement
from symepi.dynamics.definitions import written_out
from symepi.facts.propositions import Absent, AtMostOne, AtMostTwo, DiseaseFreeAttracts, ExactlyTwo, Exists
from symepi.results.global_stability import StabilityResult
from symepi.results.proofs import ProofStep
from symepi.theorems.uniform_persistence import Persistent

Citation = dict[str, Any]
ATTRACTS = "not exists or globally_stable"
_COUNTS = {
    Exists: "exists",
    Absent: "not exists",
    AtMostOne: "count <= 1",
    AtMostTwo: "count <= 2",
    ExactlyTwo: "count = 2",
}
_BY_LYAPUNOV = ("linear", "Volterra", "quadratic")


def citations(texts: Texts, context: ClaimContext, statement: Statement, effort: Effort) -> list[Citation]:
    """Those from which the claim, or a part of it, follows."""
    found: list[Citation] = []
    for used in (used for parts in statement.failures for used in by_facts(context, statement, parts, effort) or ()):
        # The checker has its own R0. Where the model has taken that name, the number has another and is written out.
        names = {name: value for name, value in used.analysis.names.definitions.items() if name.name != "R0"}
        special = (sp.Eq(name, value) for name, value in used.fixed.items() if name not in context.values)
        own = citation(
            texts, used.fact.tree, _conclusion(used, statement), sp.And(*special, used.fact.condition), names
        )
        own |= lyapunov_function(texts, used.fact.construction, names)
        found += [own] * (own not in found)
    return found


def _conclusion(used: UsedFact, statement: Statement) -> str:
    goal = used.fact.proposition
    if isinstance(goal, Persistent):
        return "not globally_stable" if used.way.globally_stable and statement.at in WITHOUT_INFECTION else "persistent"
    if isinstance(goal, DiseaseFreeAttracts) and used.way.persistent:
        return "not persistent"
    return _COUNTS.get(type(goal), ATTRACTS)  # type: ignore[arg-type]


def citation(
    texts: Texts, tree: ProofStep, gives: str, where: sp.Basic, names: Mapping[sp.Symbol, sp.Expr]
) -> Citation:
    return {
        "name": tree.by,
        "source": tree.source,
        "gives": gives,
        "where": texts.of(written_out(where, names)),
        "hypotheses": list(dict.fromkeys(_hypotheses(tree))),
    }


def _hypotheses(tree: ProofStep) -> Iterator[str]:
    for premise in tree.premises:
        yield premise.statement + f" (by {premise.by})" * bool(premise.by)
        yield from _hypotheses(premise)


def lyapunov_function(texts: Texts, result: object, names: Mapping[sp.Symbol, sp.Expr]) -> Citation:
    """Without the proof that it does not rise."""
    if not isinstance(result, StabilityResult) or result.method not in _BY_LYAPUNOV or result.function is None:
        return {}
    word = "disease_free" if result.equilibrium in WITHOUT_INFECTION else "endemic"
    stars = {star: sp.Symbol(f"{word}({state})") for state, star in result.stars.items()}
    at_rest = {name: value for name, value in names.items() if name not in stars}
    function, within = (texts.of(written_out(f, at_rest).xreplace(stars)) for f in (result.function, result.limit_set))  # type: ignore[union-attr]
    return {"lyapunov": {"function": function, "within": within}}
