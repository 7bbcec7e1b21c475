"""What an analysis sets out to do, from the quick and needed to the costly and optional."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial

from symepi.algebra.prover import Effort
from symepi.analysis import refine
from symepi.analysis.context import ModelContext
from symepi.analysis.entry import Findings
from symepi.analysis.stability import Stability
from symepi.budget import attempt
from symepi.budget.scheduler import Task
from symepi.theorems.routh_hurwitz import Test

Tasks = Iterator[Task[Hashable]]
ROUNDS = 3
_NEEDED = 3000  # units for the first try at anything that the report would otherwise list as unfinished


def essentials(context: ModelContext) -> Tasks:
    if context.lacks_R0:  # everything else is written in terms of it, so it is worth waiting for
        yield Task("the infection-free equilibria and R0", context.infection_free, 5 * _NEEDED, None)
    yield from _linearisations(context)
    yield Task("the Jacobian", context.write_jacobian, _NEEDED, None)
    yield from _equilibria(context)
    yield from _linearisations(context)
    for findings in (findings for findings in context.findings if findings.stability):
        if findings.factors is None and not findings.has_no_polynomial:
            yield Task(f"the spectrum at {findings.label}", findings.write_spectrum, _NEEDED, findings.stability)
        if context.model.traits.stochastic:
            yield Task(f"the second moments at {findings.label}", findings.add_noise, _NEEDED, findings.stability)
    yield Task("the results at the model's values", context.evaluate, _NEEDED, tuple(context.equilibria))
    if context.has_all_equilibria:  # until then it cannot be told what the formulas miss
        yield Task("the equilibria on the edges", context.search_edges, 600, tuple(context.equilibria))


def _equilibria(context: ModelContext) -> Tasks:
    if not context.all_faces_seen:
        yield Task("the search for further equilibria", context.list_faces, _NEEDED, context.starts)
    for face in sorted(context.unsolved, key=lambda face: len(face.support)):
        yield Task(
            face.label,
            partial(context.solve, face),
            _NEEDED if context.is_large else 2 * _NEEDED,
            face,
            3 - context.is_large,
        )
    if context.unlisted:
        yield Task("the conditions to exist", context.list_solutions, 4 * _NEEDED, tuple(context.unlisted))


def reach_equilibria(context: ModelContext) -> None:
    """For a caller with a schedule of its own: the equilibria and the facts on their existence, each tried once."""
    context.threshold_alone()
    for task in _equilibria(context):
        if (task.name, task.subject) not in context.tried:
            with attempt(task.work, share=2 / 3) as step:
                task.run()
            if not step.could_use_more or step.cost > _NEEDED / 2:
                context.tried.add((task.name, task.subject))
    context.state_local_facts()


def _linearisations(context: ModelContext) -> Tasks:
    for findings in context.findings:
        if findings.has_derivative and (findings.stability is None or findings.stability.inequalities.missing):
            yield Task(f"the stability of {findings.label}", partial(context.linearise, findings), _NEEDED, findings)


def first_proofs(context: ModelContext) -> Tasks:
    """Failing values are sought before any costly proof."""
    for findings in context.findings:
        restate = partial(refine.in_invasion_numbers, findings, context.findings, context.threshold, context.write)
        yield Task(f"invasion numbers for {findings.label}", restate, 1500, findings, tries=1)
    # The sections wait for these, so however many inequalities are open, they share one allowance.
    count = sum(len(findings.stability.open_tests()) for findings in context.findings if findings.stability)
    part = (500 if context.is_large else 2000) / max(count, 1)
    yield from _for_open_tests(context, "a shorter form of", Stability.restate, min(250, part))
    yield from _for_open_tests(context, "a counterexample to", partial(Stability.search, rounds=3), min(1500, part))
    yield from _for_open_tests(context, "a quick proof of", partial(Stability.prove, effort=Effort.QUICK), part)
    for findings in context.findings:
        if findings.stability and findings.stability.wide_tests:
            search = partial(findings.stability.search_wide, rounds=4)
            yield Task(f"unstable values for {findings.label}", search, 700, findings.stability, tries=1)
    if threshold := context.threshold:
        for findings in (findings for findings in context.findings if findings.equilibrium.face.name == "endemic"):
            compare = partial(refine.below_threshold, findings, threshold, context.write)
            yield Task(f"whether {findings.label} needs R0 > 1", compare, 1000, findings, tries=2 - context.is_large)
            if _may_have_lower_branch(findings):
                prove = partial(context.prove_lower_branch, findings)
                yield Task(f"the lower branch of {findings.label}", prove, 800, findings, tries=1)
    endemic = [findings for findings in context.findings if findings.equilibrium.face.name == "endemic"]
    if context.threshold and context.has_all_equilibria and len(endemic) == 1:
        count_roots = partial(refine.count_by_facts, endemic[0], context.facts)
        yield Task(f"whether R0 > 1 is enough for {endemic[0].label}", count_roots, 1500, endemic[0], tries=1)


def _may_have_lower_branch(findings: Findings) -> bool:
    """Whether there can be several roots, and not only above the threshold."""
    existence, counts = findings.existence, findings.existence.counts
    is_alone = bool(counts) and all(max(count.counts) < 2 for count in counts)
    return not (findings.equilibrium.solution.is_closed_form or existence.needs_threshold or is_alone)


def further_proofs(context: ModelContext) -> Tasks:
    if context.is_large:  # no more is gained at any price
        return
    yield from _for_open_tests(context, "a proof of", partial(Stability.prove, effort=Effort.QUICK), 2000)
    yield from _for_open_tests(context, "a longer search against", _longer_search, 2000)
    for findings in (findings for findings in context.findings if findings.stability):
        shorten = partial(refine.shorten, findings)
        yield Task(f"shorter conditions at {findings.label}", shorten, 8000, findings.stability, tries=1)
    yield from _for_open_tests(context, "a full proof of", _full_proof, 10_000)


def _longer_search(stability: Stability, test: Test) -> None:
    with attempt() as search:
        stability.search(test, 25)
    test.is_searched = search.is_whole


def _full_proof(stability: Stability, test: Test) -> None:
    with attempt() as proof:
        stability.prove(test, Effort.FULL)
    test.condition = replace(test.condition, searched=test.is_searched and proof.is_whole)


def _for_open_tests(context: ModelContext, aim: str, step: Callable[[Stability, Test], None], work: float) -> Tasks:
    for findings in context.findings:
        if not (stability := findings.stability):
            continue
        for test in stability.open_tests():
            name = f"{aim} condition {stability.tests.index(test) + 1} at {findings.label}"
            # Once the point is known to be unstable somewhere, dropping one more inequality is worth less.
            worth = min(work, 1000) if stability.can_fail else work
            yield Task(name, partial(step, stability, test), worth, test, tries=1)
