"""Proofs that some conditions never hold together in a domain.

A claim is true iff its hypotheses and the denial of its conclusion never do, and vacuous iff its hypotheses never do.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.algebra import dominance
from symepi.algebra.charts import Chart
from symepi.algebra.criteria import criterion
from symepi.algebra.facts import atoms_of, facts
from symepi.algebra.logic import POSITIVE, Formula, every, has_sign, negation, size, variables_of
from symepi.algebra.matrices import submatrix, without_denominators
from symepi.algebra.prover import DECISION, Effort, Region, SignProof
from symepi.algebra.smt import satisfiable
from symepi.budget import attempt
from symepi.claims import means, propositions
from symepi.claims.abstraction import Abstract, abstractions
from symepi.claims.context import ClaimContext
from symepi.claims.domains import ClaimDomain, RoughDomain
from symepi.claims.existence import proves_existence
from symepi.claims.exponentials import with_one_exponential
from symepi.claims.free_states import stand_in
from symepi.claims.known import by_facts
from symepi.claims.reading import Reading
from symepi.claims.spectral import EigenvalueGroup
from symepi.claims.statement import (
    SPECTRAL,
    Condition,
    Not,
    Parts,
    Statement,
    Undefined,
    Unknown,
    Word,
    leaves,
    needs_jacobian,
)
from symepi.claims.words import BIFURCATIONS
from symepi.results.proofs import ProofStep
from symepi.theorems import mean_square_stability as mean_square

Methods = list[str]
_FEW = 4  # variables
IDENTITY = "exact cancellation, and the signs of coefficients"


class Prover:
    """Proofs about one statement. What is proved is kept, so that a later try with more effort goes on from there."""

    def __init__(self, context: ClaimContext, statement: Statement) -> None:
        self.context, self.statement = context, context.prepared(statement, for_proof=True)
        self.written, self.meanings = statement, context.meanings(self.statement)
        self._readings: dict[ClaimDomain, Reading] = {}
        self._proved: dict[tuple[Parts, ClaimDomain], Methods] = {}
        self.steps: list[ProofStep] = []  # the facts of the analysis that were used
        self._failed: set[tuple[Parts, ClaimDomain, Effort]] = set()
        self._abstract: dict[ClaimDomain, list[Abstract]] = {}

    def reading(self, domain: ClaimDomain) -> Reading:
        if domain not in self._readings:
            self._readings[domain] = Reading(self.statement, domain, self.meanings)
        return self._readings[domain]

    def use_facts(self, effort: Effort) -> bool:
        """Settle each implication that follows from what the analysis can prove. Says whether any did."""
        before = len(self._proved)
        written, prepared = self.written.failures, self.statement.failures
        for own, parts in zip(written, prepared, strict=True):
            tasks = [task for task in self._tasks(parts) if task not in self._proved]
            if tasks and (used := by_facts(self.context, self.written, own, effort)) is not None:
                steps = [each.fact.tree for each in used]
                self._proved |= {task: [step.by for step in steps] for task in tasks}
                self.steps += [step for step in steps if step not in self.steps]
        return len(self._proved) > before

    def proves_claim(self, effort: Effort) -> Methods | None:
        return self._all(self._claim_tasks(), effort)

    def _claim_tasks(self) -> list[tuple[Parts, ClaimDomain]]:
        tasks = [task for parts in self.statement.failures for task in self._tasks(parts)]
        if self.statement.claims_its_equilibrium:
            tasks.append(((), self.context.absent))  # an example claims its equilibrium too
        return sorted(tasks, key=lambda task: isinstance(task[1], RoughDomain))

    def is_nowhere_defined(self) -> bool:
        """Whether a conclusion holds only because it has no value, wherever the claim is read."""
        readings = [self.reading(domain) for domain in self.context.domains(self.statement.at)]
        for _, goal in self.statement.implications if readings else ():
            found = list(leaves(goal))
            if found and not any(reading.is_defined(leaf) for reading in readings for leaf in found):
                return True
        return False

    def lacks_jacobian(self) -> bool:
        """Whether all that stands in the way of a proof is a place where the equations have no Jacobian."""
        left = [task[1] for task in self._claim_tasks() if task not in self._proved]
        return bool(left) and all(isinstance(domain, RoughDomain) for domain in left)

    def proves_impossible(self, parts: Parts, effort: Effort) -> Methods | None:
        """For conditions as the claim has them."""
        alone = replace(self.written, left=True, right=True, given=parts)
        return self._all(self._tasks(self.context.prepared(alone, for_proof=True).given), effort)

    def _tasks(self, parts: Parts) -> list[tuple[Parts, ClaimDomain]]:
        absent = [self.context.absent] if self.statement.is_read_where_absent else []
        domains = self.context.domains(self.statement.at)
        rough = [domain.rough_part for domain in domains if _is_linearised(parts) and domain.rough_part]
        return [(parts, domain) for domain in (*domains, *absent, *rough)]

    def _all(self, tasks: Sequence[tuple[Parts, ClaimDomain]], effort: Effort) -> Methods | None:
        for task in (task for task in tasks if task not in self._proved):
            parts, domain = task
            methods = self._on_domain(parts, domain, effort) if domain.piece else self._where_absent(parts, effort)
            if methods is None:
                return None
            self._proved[task] = methods
        return [method for task in tasks for method in self._proved[task]]

    def _where_absent(self, parts: Parts, effort: Effort) -> Methods | None:
        context, at = self.context, self.statement.at
        assert at
        if (formula := _joint(self.reading(context.absent), parts)) is False:
            return []
        region = context.system.admissible.where(formula)
        return proves_existence([s for domain in context.domains(at) for s in context.listed(domain)], region, effort)

    def _views(self, domain: ClaimDomain, parts: Parts, effort: Effort) -> Iterator[ClaimDomain]:
        """The domain in several sets of variables, the likeliest first."""
        spectral = _has_word(parts, SPECTRAL)
        if effort and (self.statement.uses("coeff", "trace", "det", "J", "mean_square_stable") or spectral):
            if domain not in self._abstract and not self.statement.uses(*BIFURCATIONS):
                with attempt(share=1 / 4):
                    self._abstract[domain] = (
                        abstractions(self.reading(domain)) if len(self.statement.leaves) > 1 else []
                    )
            yield from self._abstract.get(domain, ())
        is_simple = domain.face is not None and domain.face.name in ("trivial", "disease-free")
        is_simple |= len(domain.system.parameters) < _FEW  # then z3 is quickest in the parameters alone
        if not is_simple:
            yield domain
        if solved := self.context.solved(domain):
            with suppress(Undefined, ZeroDivisionError):  # of the Jacobian; `Reading` deals with that
                if spectral:
                    self.context.apply_theorem(solved)
            yield solved
        if is_simple:
            yield domain

    def _on_domain(self, parts: Parts, domain: ClaimDomain, effort: Effort) -> Methods | None:
        if isinstance(domain, RoughDomain):
            return _never(self.reading(domain), parts, effort)
        if _is_linearised(parts) and not domain.has_jacobian:
            return []  # it is all in the rough part, which is a task of its own
        if parts and self._centres:
            with attempt(share=1 / 2), suppress(Undefined, ZeroDivisionError):
                reading = self.reading(domain)
                if means.by_means(
                    reading, _joint(reading, parts[:-1]), parts[-1], self._centres, max(effort, Effort.QUICK)
                ):
                    return [means.METHOD]
        for level in list(Effort)[: effort + 1]:
            if (parts, domain, level) in self._failed:
                continue
            views: Iterable[ClaimDomain] = self._views(domain, parts, level)
            views = list(views) if level else views  # at a glance, most claims never need the second
            whole = True
            for k, view in enumerate(views):
                is_last = level == effort and isinstance(views, list) and k + 1 == len(views)
                share = 1 / 5 if isinstance(view, Abstract) else 1 if is_last else 1 / 2
                with attempt(600 if isinstance(view, Abstract) and level < Effort.FULL else math.inf, share) as proof:
                    if (methods := self._in_view(parts, view, level)) is not None:
                        return methods
                whole &= not proof.stopped
            if whole and not level:
                self._failed.add((parts, domain, level))
        return None

    @cached_property
    def _centres(self) -> dict[sp.Symbol, sp.Expr]:
        """The equilibrium about which a Lyapunov function is likely to be written, by the names of the free states."""
        statement, model = self.statement, self.context.model
        if not statement.free_states or statement.has_borders or not model.infected or not model.autonomous:
            return {}
        free = {name: s for s, name in statement.free_states.items() if name in self.context.system.symbols}
        free = {
            name: state
            for name, state in free.items()
            if name == stand_in(state) and state in self.context.system.states
        }
        if statement.at:
            return dict(free)
        with suppress(Unknown):
            return {name: self.context.general.disease_free(model.states.index(s)).value for name, s in free.items()}
        return {}

    def _in_view(self, parts: Parts, domain: ClaimDomain, effort: Effort) -> Methods | None:
        reading, methods = self.reading(domain), None
        if isinstance(domain, Abstract):
            parts = tuple(map(domain.rewritten, parts))
            method = _decided(domain.region, _joint(reading, parts))
            return [*_criteria(domain, parts), method] if method else None
        if _joint(reading, tuple(part for part in parts if not _is_linearised((part,)))) is False:
            return [IDENTITY]
        if domain.system.is_large and _has_word(parts, SPECTRAL):
            with attempt(share=1 / 2), suppress(Undefined, ZeroDivisionError):
                for block in (block for block in domain.blocks if block not in domain.known):
                    if _is_dominant(domain, block, domain.region):
                        domain.known[block] = [EigenvalueGroup(None, False).settled(dominance.METHOD)]
        if parts and _denies_stability(parts[-1]):
            with attempt(share=0.6), suppress(Undefined, ZeroDivisionError):
                methods = _is_stable(domain, _joint(reading, parts[:-1]), effort)
        if methods is None:
            methods = _never(reading, parts, effort)
        return None if methods is None else [*_criteria(domain, parts), *methods]


def _joint(reading: Reading, parts: Parts, redundant: bool = False) -> Formula:
    formulas = []
    for part in parts:  # a hypothesis that fails spares the work on the rest
        if (formula := reading.formula(part, True, redundant)) is False:
            return False
        formulas.append(formula)
    return every(*formulas)


def _has_word(parts: Parts, names: Sequence[str]) -> bool:
    return any(isinstance(leaf, Word) and leaf.name in names for part in parts for leaf in leaves(part))


def _is_linearised(parts: Parts) -> bool:
    return any(needs_jacobian(leaf) for part in parts for leaf in leaves(part))


def _denies_stability(condition: Condition, truth: bool = True) -> bool:
    if isinstance(condition, Not):
        return _denies_stability(condition.part, not truth)
    return isinstance(condition, Word) and condition.name in SPECTRAL and (condition.name == "stable") != truth


def _criteria(domain: ClaimDomain, parts: Parts) -> Methods:
    """What turned the words into inequalities."""
    found = [mean_square.METHOD] if _has_word(parts, ["mean_square_stable"]) else []
    for mode in (m for modes in domain.known.values() for m in modes) if _has_word(parts, SPECTRAL) else ():
        if mode.method:
            found.append(mode.method)
        elif mode.polynomial and len(mode.polynomial) > 2:
            found.append(f"the {criterion(mode.discrete)} criterion")
    return found


def _never(reading: Reading, parts: Parts, effort: Effort) -> Methods | None:
    region = reading.domain.region
    if (whole := _joint(reading, parts, redundant=True)) is False:
        return [IDENTITY]
    if effort == Effort.GLANCE:
        with attempt(400, share=1 / 2):
            if method := _by_form(region, whole):
                return [method]
        if _count(whole) <= _FEW and size(whole) > 100:  # many cases in few variables: that is work for z3
            return None
    elif (_count(whole) <= _FEW or size(whole) < 60 * effort**2) and (
        method := _decided(region, _joint(reading, parts), 1 / 3)
    ):
        return [method]
    last = next((k for k in reversed(range(len(parts))) if reading.formula(parts[k], True) is not True), 0)
    hypotheses, denial = _joint(reading, parts[:last]), _joint(reading, parts[last:])
    region = region if hypotheses is True else region.where(hypotheses)
    if effort and (merged := with_one_exponential(denial, region.ring)) is not None:
        with attempt(share=1 / 2):
            if proof := region.proves(negation(merged), effort):
                return [proof.method]
    return [proof.method] if (proof := region.proves(negation(denial), effort)) else None


def _count(formula: Formula) -> int:
    return len(variables_of(formula))


def _decided(region: Region, formula: Formula, share: float = 1) -> str | None:
    """z3 on the whole formula: with few variables and many cases, that beats splitting it into charts."""
    with attempt(share=share):
        both = every(formula, region.constraints)
        both = Chart(region.orthant).simplified(every(both, facts(region.ring, atoms_of(region.ring, both))))
        if propositions.is_contradictory(both):
            return propositions.METHOD
        with attempt(share=1 / 2):
            if _count(both) <= 2 * _FEW and (answer := satisfiable(both, region.orthant)) is not None:
                return DECISION if answer is False else None
        charts = next(region.covers(Effort.GLANCE, formula))
        there = ((every(chart.formula(formula), chart.pending), chart.orthant) for chart in charts)
        if all(own is False or satisfiable(own, orthant) is False for own, orthant in there):
            return DECISION
    return None


def _by_form(region: Region, formula: Formula) -> str | None:
    """On a chart of the region, equal quantities become equal polynomials."""
    if propositions.is_contradictory(formula):
        return propositions.METHOD
    for charts in region.covers(Effort.GLANCE, formula) if size(formula) < 3000 else ():
        there = [(chart.formula(formula), chart.pending) for chart in charts]
        if all(own is False for own, _ in there):
            return IDENTITY
        if all(propositions.is_contradictory(every(*pair)) for pair in there):
            return propositions.METHOD
    return None


def _is_stable(domain: ClaimDomain, hypotheses: Formula, effort: Effort) -> Methods | None:
    """Block by block. What holds without hypotheses is kept in the domain, for every claim."""
    region, methods = domain.region if hypotheses is True else domain.region.where(hypotheses), list[str]()
    for block in domain.blocks:
        if block in domain.known and all(mode.margins == () for mode in domain.known[block]):
            continue
        if _is_dominant(domain, block, region):
            methods.append(dominance.METHOD)
            if hypotheses is True:
                domain.known[block] = [EigenvalueGroup(None, False).settled(dominance.METHOD)]
            continue
        for k, mode in enumerate(modes := domain.modes(block)):
            if not (proof := _lies_inside(mode, region, effort)):
                return None
            methods.append(proof.method)
            if hypotheses is True and mode.margins is None and mode.polynomial and len(mode.polynomial) > 3:
                modes[k] = mode.settled(f"the {criterion(mode.discrete)} criterion, {proof.method}")
    return methods


def _is_dominant(domain: ClaimDomain, block: tuple[int, ...], region: Region) -> bool:
    matrix, kept = domain.linearisation
    face = None if domain.solution else domain.face
    return face is not None and face.is_dominant(submatrix(matrix, block), [kept[k] for k in block], region.signs)


def _lies_inside(mode: EigenvalueGroup, region: Region, effort: Effort) -> SignProof | None:
    if mode.margins is not None or not mode.polynomial or len(mode.polynomial) < 4:
        return region.proves(mode.inside(True, False), effort)
    polynomial = mode.polynomial

    def goal(chart: Chart) -> Formula:
        """The determinants are formed on the chart, without denominators, where they are far smaller."""
        there = [chart.value(c) for c in polynomial]
        cleared, common = without_denominators(there)
        own = EigenvalueGroup(cleared if chart.orthant.plain_signs(common.num) == POSITIVE else there, mode.discrete)
        parts = []
        for quantity in own.each_quantity():
            parts.append(chart.simplified(has_sign(quantity, POSITIVE)))
            if parts[-1] is not True and effort == Effort.GLANCE:
                break
        return every(*parts) if parts[-1] is True or effort else False

    return region.proves_on_charts(goal, effort, *polynomial)
