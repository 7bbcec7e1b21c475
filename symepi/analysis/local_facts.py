"""What the analysis has found of each equilibrium, stated as facts, so that global theorems and claims can use it."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import NONZERO, POSITIVE, Formula, every, has_sign
from symepi.algebra.minimise import minimised
from symepi.algebra.rational import Rat
from symepi.analysis.entry import Findings
from symepi.dynamics.definitions import written_out
from symepi.dynamics.naming import Writer
from symepi.dynamics.system import System
from symepi.facts import FactStore, Proof, checked
from symepi.facts.propositions import (
    AboutEquilibria,
    Absent,
    AtMostOne,
    AtMostTwo,
    ExactlyTwo,
    Exists,
    LinearlyStable,
    LowerBranchUnstable,
)
from symepi.results.proofs import ProofStep
from symepi.theorems import descartes, jury, lower_branch, routh_hurwitz
from symepi.theorems.reduced_system import InteriorExists

_SOLVED, _BY_HAND = "solving the equations", "by substitution"


def state_existence(facts: FactStore, found: Sequence[Findings]) -> None:
    """The list of equilibria leaves out special values of the parameters, so nothing is said to be absent."""
    size = len(facts.workings.system.states)
    for name in dict.fromkeys(findings.equilibrium.face.name for findings in found):
        namesakes = [findings for findings in found if findings.equilibrium.face.name == name]
        _state(facts, Exists(name), [step for findings in namesakes for step in _ways_to_exist(facts, findings)])
    interior = [findings for findings in found if len(findings.equilibrium.face.support) == size]
    _state(facts, InteriorExists(), [step for f in interior for step in _ways_to_exist(facts, f, strictly=True)])


def _state(facts: FactStore, goal: Exists | InteriorExists, ways: list[ProofStep]) -> None:
    if ways:
        condition = sp.Or(*(way.condition for way in ways))
        facts.add(goal, Proof(None, ways, condition, is_sharp=condition in _plain(facts)), _SOLVED, _BY_HAND)


def _plain(facts: FactStore) -> tuple[sp.Basic, ...]:
    return sp.true, facts.workings.R0_symbol > 1


def _ways_to_exist(facts: FactStore, findings: Findings, strictly: bool = False) -> list[ProofStep]:
    """Conditions on the parameters alone, each of which is enough. `strictly`: with all of its support positive."""
    equilibrium, existence, workings = findings.equilibrium, findings.existence, facts.workings
    ways = []
    if equilibrium.solution.is_closed_form and findings.point is not None:
        values = equilibrium.solution.branch.values
        positive = every(*(has_sign(values[i], POSITIVE) for i in equilibrium.lax)) if strictly else True
        extra = workings.write.condition(minimised(positive, equilibrium.by_parameters, 300))
        condition = sp.And(existence.feasible.xreplace(dict(findings.point)), extra)
        ways.append(ProofStep(f"{findings.label} is feasible", "the signs of its formulas", condition=condition))
    elif not (strictly and equilibrium.lax):
        for count in (count for count in existence.counts if 0 not in count.counts):
            statement = f"the equation of {findings.label} has a feasible root"
            ways.append(ProofStep(statement, count.method, condition=count.condition, source=descartes.SOURCE))
    known = {*workings.system.symbols, workings.R0_symbol}
    ways = [replace(way, condition=_in_shared_names(way.condition, findings)) for way in ways]
    return [way for way in ways if findings.names.expand(way.condition).free_symbols <= known]


def _in_shared_names(condition: sp.Basic, findings: Findings) -> sp.Basic:
    """A fact is read outside its entry, where the entry's own abbreviations mean nothing."""
    return written_out(condition, findings.names.definitions)


def nowhere_zero(system: System, values: Sequence[Rat], write: Writer) -> sp.Basic | None:
    """A condition on the parameters that is enough for none of the values to be 0 among positive states."""
    ring, conditions = system.ring, list[Formula]()
    for value in (value for value in values if 0 in system.admissible.signs(value)):
        loose = sorted(value.variables & ring.orthant.nonnegative - ring.atoms.keys())
        off_the_edges = every(*(has_sign(ring.gen(v), POSITIVE) for v in loose))
        if not ring.depends(value) & ring.unknowns:
            conditions.append(has_sign(value, NONZERO))
        elif loose and 0 not in system.admissible.where(off_the_edges).signs(value):
            conditions.append(off_the_edges)
        else:
            return None
    return write.condition(every(*conditions))


def state_counts(facts: FactStore, namesakes: Sequence[Findings], completeness: sp.Basic) -> None:
    """How many there can be, where the elimination is known to have lost none."""
    name, R0 = namesakes[0].equilibrium.face.name, facts.workings.R0_symbol
    if any(f.equilibrium.solution.branch.free or f.point is None for f in namesakes):
        return
    complete = ProofStep("the formulas give every such equilibrium", "elimination", condition=completeness)

    def state(goal: AboutEquilibria, condition: sp.Basic, step: ProofStep) -> None:
        if condition != sp.false:
            condition = _in_shared_names(condition, namesakes[0])
            proof = Proof(None, [complete, step], condition & completeness, is_sharp=completeness == sp.true)
            facts.add(goal, proof, _SOLVED, _BY_HAND)

    if all(findings.existence.needs_threshold for findings in namesakes):
        state(Absent(name), R0 <= 1, checked("each of them needs R0 > 1", "the signs of its formulas"))
    (findings, *others), solution = namesakes, namesakes[0].equilibrium.solution
    if others:
        return
    if solution.is_closed_form:
        state(AtMostOne(name), sp.true, checked("they come down to one closed form", "elimination"))
        return
    by_signs = ProofStep("the roots of its equation are counted", descartes.DESCARTES, source=descartes.SOURCE)
    if descartes.never_vanishes(solution):
        counts = findings.existence.counts
        state(AtMostOne(name), sp.Or(*(count.condition for count in counts if max(count.counts) <= 1)), by_signs)
        state(AtMostTwo(name), sp.Or(*(count.condition for count in counts if max(count.counts) <= 2)), by_signs)
        state(ExactlyTwo(name), sp.Or(*(count.condition for count in counts if count.counts == (2,))), by_signs)


def state_stability(facts: FactStore, findings: Findings, entry: int) -> None:
    """The criterion is exact, and each of its inequalities is a premise: proved, restated, or kept as it is."""
    if findings.lower_branch:
        goal = LowerBranchUnstable(findings.label, entry)
        facts.add(goal, findings.lower_branch, lower_branch.NAME, lower_branch.SOURCE)
    if not findings.stability or (stable := findings.stability.stable) is None:
        return
    premises = [checked("the equations have a Jacobian at the point", "their form")]
    for condition in (test.condition for test in findings.stability.tests):
        kept = condition.inequality if condition.restated is None else condition.restated
        premises.append(
            ProofStep(
                statement="an inequality of the criterion holds",
                by=condition.method,
                formulas=(condition.inequality,),
                condition={"always": sp.true, "never": sp.false}.get(condition.status, kept),
                is_necessary=True,
                certificate=condition.certificate,
            )
        )
    criterion = jury if facts.workings.system.discrete else routh_hurwitz
    proof = Proof(None, premises, stable, is_necessary=True)
    facts.add(LinearlyStable(findings.label, entry), proof, criterion.NAME, criterion.SOURCE)
