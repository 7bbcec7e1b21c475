"""Proofs of a claim from the store of facts, which the analysis shares.

A fact says that a word, such as `exists`, has some truth wherever a condition on the parameters holds. So each way in
which the words could make the claim false needs values at which all facts against that way fail. None may be left.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, every
from symepi.algebra.prover import Effort
from symepi.algebra.shorten import length
from symepi.analysis.context import ModelContext
from symepi.analysis.goals import reach_equilibria
from symepi.analysis.refine import below_threshold
from symepi.budget import attempt
from symepi.claims import propositions
from symepi.claims.context import ClaimContext
from symepi.claims.radius import R0_SYMBOL
from symepi.claims.reading import Reading
from symepi.claims.starts import covers_starts, has_interior
from symepi.claims.statement import (
    COUNT,
    LONG_RUN,
    WITHOUT_INFECTION,
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    Leaf,
    Not,
    Parts,
    Quantity,
    Statement,
    Unknown,
    Word,
    changed,
    counts,
    is_long_run,
    leaves,
    terms,
)
from symepi.dynamics.definitions import written_out
from symepi.facts import Fact
from symepi.facts.propositions import (
    AboutEquilibria,
    Absent,
    AtMostOne,
    AtMostTwo,
    DiseaseFreeAttracts,
    EndemicAttracts,
    ExactlyTwo,
    Exists,
    Proposition,
)
from symepi.theorems.invariant_basin import AttractsRegion
from symepi.theorems.uniform_persistence import Persistent

_THRESHOLD = sp.Dummy("R0")  # R0 in the condition of a fact
_Case = tuple[ModelContext, Mapping[sp.Symbol, sp.Expr]]
_MANY = 3  # stands for this count and all above it


@dataclass(frozen=True)
class _Way:
    """Truths for the words. `count` is that of the claim's equilibria."""

    count: int
    globally_stable: bool
    persistent: bool


@dataclass(frozen=True)
class UsedFact:
    """A fact of an analysis, which is that of the special case in which some parameters are `fixed`."""

    fact: Fact
    analysis: ModelContext = field(compare=False)
    fixed: Mapping[sp.Symbol, sp.Expr] = field(compare=False)
    way: _Way = field(compare=False)  # that it rules out


def by_facts(context: ClaimContext, statement: Statement, parts: Parts, effort: Effort) -> list[UsedFact] | None:
    """The facts by which some conditions never hold together."""
    found = [leaf for part in parts for leaf in leaves(part)]
    is_about_existence = statement.at and (statement.is_read_where_absent or statement.uses("R0"))
    if not context.model.autonomous or not (is_about_existence or any(map(is_long_run, found))):
        return None
    used: list[UsedFact] = []
    for way in _ways(statement, found):
        left = tuple(_in_parameters(part, True, way, statement) for part in parts)
        if (steps := _excluded(context, statement, left, way, found, effort)) is None:
            return None
        used += [step for step in steps if step not in used]
    return used


def _uses(found: list[Leaf], name: str) -> bool:
    return any(isinstance(leaf, Word) and leaf.name == name for leaf in found)


def _ways(statement: Statement, found: list[Leaf]) -> Iterator[_Way]:
    """Unless it counts them, a claim at an equilibrium asks nothing where there is none."""
    numbers = list(range(_MANY + 1 if any(map(counts, found)) else 2))
    numbers = [n for n in numbers if n or statement.is_read_where_absent] if statement.at else [1]
    truths = ((False, True) if _uses(found, name) else (False,) for name in LONG_RUN)
    return itertools.starmap(_Way, itertools.product(numbers, *truths))


def _in_parameters(condition: Condition, truth: bool, way: _Way, statement: Statement) -> Condition:
    """What is left of a condition. A part that is about the states may have whichever truth suits it."""
    if isinstance(condition, Not):
        inner = _in_parameters(condition.part, not truth, way, statement)
        return not inner if isinstance(inner, bool) else Not(inner)
    if isinstance(condition, Joined):
        return Joined(condition.is_and, tuple(_in_parameters(part, truth, way, statement) for part in condition.parts))
    if isinstance(condition, bool):
        return condition
    if isinstance(condition, Word):
        if condition.name == "globally_stable" and not way.count:
            return not truth  # of no point, it has neither truth
        known = {"exists": way.count > 0, "globally_stable": way.globally_stable, "persistent": way.persistent}
        return known.get(condition.name, truth)
    if counts(condition):
        if way.count == _MANY:  # any count from here on
            return _for_many(condition, truth)
        count = {COUNT: sp.Integer(way.count)}
        left, right = (replace(term, value=term.value.xreplace(count)) for term in terms(condition))
        condition = Compare(left, condition.operator, right)
    formulas = [formula for term in terms(condition) for formula in (term.value, *(value for _, value in term.domain))]
    symbols = sp.Tuple(*formulas).free_symbols
    at_point = symbols & ({*statement.quantities} - {R0_SYMBOL} | {*statement.states})
    return truth if at_point else condition


def _for_many(comparison: Compare, truth: bool) -> bool:
    """Its truth if that is the same for all large counts, as for count < 1.5; else whichever suits."""
    gap = comparison.left.value - comparison.right.value
    if comparison.operator in ("<", "<=", ">", ">=") and (gap - COUNT).is_Rational and (gap - COUNT) > -_MANY:
        return comparison.operator.startswith(">")
    return truth


def _excluded(
    context: ClaimContext, statement: Statement, parts: Parts, way: _Way, found: list[Leaf], effort: Effort
) -> list[UsedFact] | None:
    if _never(context, statement, parts, Effort.GLANCE, by_name=True):
        return []
    for analysis, fixed in _analyses(context, parts):
        against: list[tuple[UsedFact, Condition]] = []
        for fact in _facts_against(analysis, statement, way, found, effort):
            used = UsedFact(fact, analysis, fixed, way)
            for enough in sorted(sp.Or.make_args(fact.condition), key=length):
                with attempt(300):
                    fails = Not(_condition(analysis, enough))
                    if _never(context, statement, (*parts, fails), Effort.GLANCE, by_name=True):
                        return [used]
                    against.append((used, fails))
        everything = (*parts, *(condition for _, condition in against))
        for by_name in (True, False) if against else ():
            with attempt(share=1 / 3):
                if _never(context, statement, everything, effort, by_name):
                    return list(dict.fromkeys(used for used, _ in against))
    return None


def _analyses(context: ClaimContext, parts: Parts) -> Iterator[_Case]:
    """First that of the special case which hypotheses such as `epsilon = 1`, or the claim's values, single out."""
    general = context.general.context
    general.threshold_alone()
    fixed = {p: value for p, value in context.values.items() if p in general.model.parameters}
    for part in (part for part in parts if isinstance(part, Compare) and part.operator == "="):
        for name, value in itertools.permutations((part.left.value, part.right.value)):
            if name in general.model.parameters and value.is_Rational:
                fixed[name] = value
    if fixed and not context.values:
        yield from _special(general, fixed)
    yield general, {}
    if fixed and context.values:
        yield from _special(general, fixed)


def _special(general: ModelContext, fixed: Mapping[sp.Symbol, sp.Expr]) -> Iterator[_Case]:
    """The claim's R0 is the general one, so the special case is of use only if it has the same, and the same states."""
    if any(value.xreplace(fixed).has(sp.zoo, sp.nan) for value in general.model.rhs):
        return
    special = general.special_case(fixed)
    if special.has_same_R0(general, fixed):
        yield special, fixed


def _facts_against(
    analysis: ModelContext, statement: Statement, way: _Way, found: list[Leaf], effort: Effort
) -> Iterator[Fact]:
    """Those that are known already come first."""
    goals = list(_goals_against(analysis, statement, way, found))
    # A small model is soon solved, and the theorems then say more. A large one waits until they have failed.
    solves_at = 2 if analysis.is_large and EndemicAttracts() not in goals else 0
    seen = set()
    for depth, goal in itertools.product(range(3 + (effort == Effort.FULL)), goals):
        with attempt(share=2 / 3):
            if depth == solves_at and isinstance(goal, AboutEquilibria | EndemicAttracts):
                reach_equilibria(analysis)
            if depth:
                analysis.facts.prove(goal, thoroughly=depth == 3)
        for fact in analysis.facts.known(goal):
            if id(fact) not in seen and _speaks_of_the_claim(fact, analysis, statement, way):
                seen.add(id(fact))
                yield fact


def _goals_against(analysis: ModelContext, statement: Statement, way: _Way, found: list[Leaf]) -> Iterator[Proposition]:
    at, system = statement.at, analysis.system
    if at and at not in WITHOUT_INFECTION:
        yield Absent(at) if way.count else Exists(at)
        yield from [AtMostOne(at)] * (way.count > 1)
        yield from [AtMostTwo(at)] * (way.count > 2)
        yield from [ExactlyTwo(at)] * (way.count != 2 and any(map(counts, found)))
    elif at and not way.count:
        yield Exists(at)
    if _uses(found, "globally_stable") and not way.globally_stable:
        if at in WITHOUT_INFECTION:
            yield DiseaseFreeAttracts()
            yield from [AttractsRegion(statement.region)] if statement.region else []
        elif at == system.name(range(len(system.states))):
            yield EndemicAttracts()
    if way.globally_stable and at in WITHOUT_INFECTION:
        yield Persistent()
    if _uses(found, "persistent"):
        yield DiseaseFreeAttracts() if way.persistent else Persistent()


def _speaks_of_the_claim(fact: Fact, analysis: ModelContext, statement: Statement, way: _Way) -> bool:
    """A global theorem has to cover the starts that the word does."""
    goal = fact.proposition
    if isinstance(goal, Persistent):
        if way.globally_stable and statement.at in WITHOUT_INFECTION:  # then starts beside it, in any region, leave it
            return _has_positive_starts(analysis, fact.construction.start, replace(statement, region=()))
        return covers_starts(analysis, fact.construction.start, statement, positive=True)
    if isinstance(goal, DiseaseFreeAttracts) and way.persistent:  # it is enough that some positive starts die out
        return not statement.region and _has_positive_starts(analysis, fact.construction.start, statement)
    if isinstance(goal, DiseaseFreeAttracts | AttractsRegion | EndemicAttracts):
        result, is_endemic = fact.construction, isinstance(goal, EndemicAttracts)
        if result.equilibrium != statement.at or (result.if_exists and not _is_interior(analysis, result.equilibrium)):
            return False
        return covers_starts(analysis, result.start, statement, positive=is_endemic)
    return True


def _has_positive_starts(analysis: ModelContext, start: sp.Basic, statement: Statement) -> bool:
    return has_interior(analysis.system) and covers_starts(analysis, start, statement, positive=True)


def _is_interior(analysis: ModelContext, name: str) -> bool:
    """Whether each equilibrium of that name has every state positive."""
    system = analysis.system
    return all(len(face.support) == len(system.states) for face in system.faces() if face.name == name)


def _condition(analysis: ModelContext, formula: sp.Basic) -> Condition:
    """A fact's condition as a claim would have it."""
    if isinstance(formula, sp.And | sp.Or):
        return Joined(isinstance(formula, sp.And), tuple(_condition(analysis, part) for part in formula.args))
    if isinstance(formula, sp.Not):
        return Not(_condition(analysis, formula.args[0]))
    if not isinstance(formula, sp.Rel):
        return formula == sp.true
    names = {**analysis.names.definitions, analysis.R0_symbol: _THRESHOLD}
    left, right = (ClaimTerm(written_out(side, names), side) for side in formula.args)
    return Compare(left, formula.rel_op.replace("==", "="), right)


def _never(context: ClaimContext, statement: Statement, parts: Parts, effort: Effort, by_name: bool) -> bool:
    """`by_name` takes R0 for any number that is not negative, which needs none of its formula."""
    domain = context.absent
    if by_name:
        domain.ring.variable(_THRESHOLD, NONNEGATIVE)
        meanings = {R0_SYMBOL: ClaimTerm(_THRESHOLD, R0_SYMBOL)} if R0_SYMBOL in statement.quantities else {}
    else:
        try:
            parts, meanings = _with_formula(context, statement, parts)
        except Unknown:
            return False
    reading = Reading(statement, domain, meanings)
    formula = every(*(reading.formula(part, True) for part in parts))
    return propositions.is_contradictory(formula) or bool(domain.region.where(formula).is_empty(effort))


def _with_formula(
    context: ClaimContext, statement: Statement, parts: Parts
) -> tuple[Parts, dict[sp.Symbol, ClaimTerm]]:
    """With each comparison of R0 in polynomial form. Raises `Unknown`."""
    if not any(
        term.value.has(_THRESHOLD, R0_SYMBOL) for part in parts for leaf in leaves(part) for term in terms(leaf)
    ):
        return parts, {}
    if R0_SYMBOL in context.model.parameters:
        raise Unknown("the model has an R0 of its own")

    def with_own_name(leaf: Leaf) -> Leaf:
        assert isinstance(leaf, Compare)
        left, right = (replace(term, value=term.value.xreplace({_THRESHOLD: R0_SYMBOL})) for term in terms(leaf))
        return Compare(left, leaf.operator, right)

    named = tuple(changed(part, with_own_name) for part in parts)
    alone = Statement(True, given=named, quantities={R0_SYMBOL: Quantity("R0")}, tolerance=statement.tolerance)
    prepared = context.prepared(alone, for_proof=True)
    return prepared.given, context.meanings(prepared)


def values_below_threshold(context: ClaimContext) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Those at which the analysis has an endemic point although R0 < 1. They refute many a claim."""
    analysis = context.general.context
    reach_equilibria(analysis)
    for findings in (findings for findings in analysis.findings if findings.equilibrium.face.name == "endemic"):
        if analysis.threshold and findings.below_threshold is None and (findings, "below") not in analysis.tried:
            below_threshold(findings, analysis.threshold, analysis.write)
            analysis.tried.add((findings, "below"))
        yield from [dict(findings.below_threshold)] if findings.below_threshold else []
