"""Optional steps that make what is known of an equilibrium shorter or stronger."""

from collections.abc import Sequence
from dataclasses import replace

from symepi.algebra.logic import NEGATIVE
from symepi.algebra.polynomials import degree
from symepi.algebra.prover import Effort
from symepi.algebra.shorten import length
from symepi.analysis.entry import Findings
from symepi.budget import attempt
from symepi.dynamics.naming import Writer
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.witnesses import witness
from symepi.facts import Fact, FactStore
from symepi.facts.propositions import Exists
from symepi.results.analysis import RootCount
from symepi.theorems.feasibility import existence
from symepi.theorems.jury import regions


def in_invasion_numbers(
    findings: Findings, others: Sequence[Findings], threshold: ReproductionNumber | None, write: Writer
) -> None:
    """An equilibrium exists, as a rule, where those on the faces around it can be invaded: say it so."""
    equilibrium, known = findings.equilibrium, write.thresholds
    for other in others:
        if other.stability and {*other.equilibrium.face.support} < {*equilibrium.face.support}:
            for symbol, number in other.stability.inequalities.shared:
                write = write.with_comparison(symbol, number, equilibrium.system.admissible)
    if write.thresholds != known and equilibrium.solution.is_closed_form:
        anew = existence(equilibrium, threshold, write, Effort.QUICK, 200)
        findings.existence = min(findings.existence, anew, key=lambda found: length(found.feasible))


def below_threshold(findings: Findings, threshold: ReproductionNumber, write: Writer) -> None:
    """For an endemic point that is not known to need R0 > 1: values at which it does not, or a proof."""
    if findings.existence.needs_threshold or threshold.value in (None, 0) or threshold.equilibrium.solution.branch.free:
        return
    with attempt(2000):
        margins, below = threshold.radius.margins(), threshold.formula(NEGATIVE)
        findings.below_threshold = witness(
            findings.equilibrium, margins, list, True, 4 if findings.equilibrium.system.is_large else 10, below
        )
    if findings.below_threshold is None and not findings.equilibrium.system.is_large:
        anew = existence(findings.equilibrium, threshold, write, Effort.FULL, 2000)
        findings.existence = anew if anew.needs_threshold else findings.existence


def count_by_facts(findings: Findings, facts: FactStore) -> None:
    """Where the signs of the coefficients leave it open whether there is a root, other theorems may say."""
    branch, counts = findings.equilibrium.solution.branch, findings.existence.counts
    if branch.unknown is None or branch.free or branch.is_transcendental(findings.equilibrium.system.ring):
        return
    if any(0 not in count.counts for count in counts) or not isinstance(fact := facts.prove(Exists("endemic")), Fact):
        return
    some = RootCount(fact.condition, tuple(range(1, degree(branch.equation, branch.unknown) + 1)), fact.tree.by)
    if same := [count for count in counts if count.condition == fact.condition]:
        some = replace(some, counts=tuple(n for n in same[0].counts if n))
    findings.existence = replace(findings.existence, counts=(some, *(count for count in counts if count not in same)))


def shorten(findings: Findings) -> None:
    """Drop the inequalities that follow from the others, and find a map's regions."""
    stability = findings.stability
    assert stability
    with attempt(400):
        for test in (test for test in stability.tests if test.is_final and test.inputs):
            stability.restate(test)
        stability.drop_implied(100)
    if findings.equilibrium.system.discrete and (sink := stability.stable) is not None:
        findings.regions = regions(stability.inequalities, sink)
