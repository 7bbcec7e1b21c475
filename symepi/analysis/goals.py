"""What an analysis sets out to do, from the quick and needed to the costly and optional."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial

from symepi.algebra.prover import Effort
from symepi.analysis import refine
from symepi.analysis.entry import Findings
from symepi.analysis.inequalities import Test
from symepi.analysis.stability import Stability
from symepi.analysis.study import Study
from symepi.budget import attempt
from symepi.budget.scheduler import Task

Tasks = Iterator[Task[Hashable]]
ROUNDS = 3
_NEEDED = 3000  # units for the first try at anything that the report would otherwise list as unfinished


def essentials(study: Study) -> Tasks:
    if study.lacks_R0:  # everything else is written in terms of it, so it is worth waiting for
        yield Task("the infection-free equilibria and R0", study.infection_free, 5 * _NEEDED, None)
    yield from _linearisations(study)
    yield Task("the Jacobian", study.write_jacobian, _NEEDED, None)
    if not study.all_faces_seen:
        yield Task("the search for further equilibria", study.list_faces, _NEEDED, study.starts)
    for face in sorted(study.unsolved, key=lambda face: len(face.support)):
        yield Task(face.label, partial(study.solve, face), 2 * _NEEDED, face)
    if study.unlisted:
        yield Task("the conditions to exist", study.list_solutions, 4 * _NEEDED, tuple(study.unlisted))
    yield from _linearisations(study)
    for findings in (findings for findings in study.findings if findings.stability):
        if findings.factors is None:
            yield Task(f"the spectrum at {findings.label}", findings.write_spectrum, _NEEDED, findings.stability)
        if study.model.traits.stochastic:
            yield Task(f"the second moments at {findings.label}", findings.add_noise, _NEEDED, findings.stability)
    yield Task("the results at the model's values", study.evaluate, _NEEDED, tuple(study.sites))
    if study.all_faces_seen and not study.unsolved:  # until then it cannot be told what the formulas miss
        yield Task("the equilibria on the edges", study.search_edges, _NEEDED, tuple(study.sites))


def _linearisations(study: Study) -> Tasks:
    for findings in study.findings:
        if findings.has_derivative and (findings.stability is None or findings.stability.inequalities.missing):
            yield Task(f"the stability of {findings.label}", partial(study.linearise, findings), _NEEDED, findings)


def first_proofs(study: Study) -> Tasks:
    """Failing values are sought before any costly proof."""
    for findings in study.findings:
        restate = partial(refine.in_invasion_numbers, findings, study.findings, study.threshold, study.write)
        yield Task(f"invasion numbers for {findings.label}", restate, 1500, findings, tries=1)
    yield from _for_open_tests(study, "a shorter form of", Stability.restate, 250)
    yield from _for_open_tests(study, "a counterexample to", partial(Stability.search, rounds=3), 1500)
    yield from _for_open_tests(study, "a proof of", partial(Stability.prove, effort=Effort.QUICK), 2000)
    if threshold := study.threshold:
        for findings in (findings for findings in study.findings if findings.site.face.name == "endemic"):
            compare = partial(refine.below_threshold, findings, threshold, study.write)
            yield Task(f"whether {findings.label} needs R0 > 1", compare, 5000, findings, tries=1)


def further_proofs(study: Study) -> Tasks:
    yield from _for_open_tests(study, "a longer search against", _longer_search, 2000)
    for findings in (findings for findings in study.findings if findings.stability):
        shorten = partial(refine.shorten, findings)
        yield Task(f"shorter conditions at {findings.label}", shorten, 8000, findings.stability, tries=1)
    yield from _for_open_tests(study, "a full proof of", _full_proof, 10_000)


def _longer_search(stability: Stability, test: Test) -> None:
    with attempt() as search:
        stability.search(test, 25)
    test.is_searched = search.is_whole


def _full_proof(stability: Stability, test: Test) -> None:
    with attempt() as proof:
        stability.prove(test, Effort.FULL)
    test.condition = replace(test.condition, searched=test.is_searched and proof.is_whole)


def _for_open_tests(study: Study, aim: str, step: Callable[[Stability, Test], None], work: float) -> Tasks:
    for findings in study.findings:
        yield from _for_open_tests_at(findings, aim, step, work)


def _for_open_tests_at(findings: Findings, aim: str, step: Callable[[Stability, Test], None], work: float) -> Tasks:
    if stability := findings.stability:
        for test in stability.open_tests():
            name = f"{aim} condition {stability.tests.index(test) + 1} at {findings.label}"
            # Once the point is known to be unstable somewhere, dropping one more inequality is worth less.
            worth = min(work, 1000) if stability.can_fail else work
            yield Task(name, partial(step, stability, test), worth, test, tries=1)
