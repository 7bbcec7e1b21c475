"""The exact condition for an equilibrium to be feasible, and the number of feasible roots."""

from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import (
    NONNEGATIVE,
    POSITIVE,
    every,
    has_sign,
    size,
)
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.prover import Effort
from symepi.algebra.shorten import length
from symepi.budget import attempt
from symepi.dynamics.equilibria import ROOT
from symepi.dynamics.naming import Writer
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.results.analysis import RootCount
from symepi.theorems.descartes import root_counts
from symepi.theorems.perron_frobenius import outgrows


@dataclass(frozen=True)
class Existence:
    feasible: sp.Basic
    needs_threshold: bool = False  # proved: feasible only where R0 > 1
    counts: tuple[RootCount, ...] = ()


def plainly(equilibrium: SymbolicEquilibrium) -> Existence:
    """The condition as it comes, with no proof: every state has its sign."""
    rest = Writer.plain(equilibrium.system.ring).condition(equilibrium.side_conditions)
    return Existence(sp.And(*map(equilibrium.sign_wanted, equilibrium.face.support), rest, equilibrium.face.piece.case))


def existence(
    equilibrium: SymbolicEquilibrium, threshold: ReproductionNumber | None, write: Writer, effort: Effort, work: float
) -> Existence:
    """The condition reduced by proofs of `work` units each."""
    infected = not {*equilibrium.system.infected}.isdisjoint(equilibrium.face.support)
    threshold = (
        threshold if infected and threshold and threshold.value != 0 and threshold.has_value_on(equilibrium) else None
    )
    if equilibrium.solution.is_closed_form:
        return _of_closed_form(equilibrium, threshold, write, effort, work)
    return _of_root(equilibrium, threshold, write, effort, work)


def _needs_threshold(
    equilibrium: SymbolicEquilibrium, threshold: ReproductionNumber, effort: Effort, work: float
) -> bool:
    with attempt(work):
        if outgrows(equilibrium.face, equilibrium.signs, threshold):
            return True
    with attempt(work):
        margins = threshold.radius.margins()
        goal = threshold.radius.comparison
        return bool(equilibrium.proves(margins, lambda taken: goal(taken, POSITIVE), effort))
    return False


def _of_closed_form(
    equilibrium: SymbolicEquilibrium, threshold: ReproductionNumber | None, write: Writer, effort: Effort, work: float
) -> Existence:
    region = equilibrium.solved
    condition = stripped(equilibrium.feasible, region)
    if equilibrium.solution.branch.free:  # the free states are positive in the region, but that is part of the answer
        own = map(equilibrium.sign_wanted, equilibrium.solution.branch.free)
        return Existence(sp.And(*own, write.condition(minimised(condition, region, work))))
    if condition is not False and threshold and _needs_threshold(equilibrium, threshold, effort, work):
        above = stripped(threshold.formula(POSITIVE), region)
        rest = minimised(stripped(condition, region.where(above)), region.where(above), work, effort)
        if rest is not True:
            with attempt(work):
                if region.where(rest).proves(above, effort):
                    return Existence(write.condition(rest), True)
        # A reader would take R0 for infinite where it divides by 0.
        finite = (has_sign(pole, POSITIVE) for pole in threshold.poles if region.signs(pole) == NONNEGATIVE)
        return Existence(sp.And(threshold.symbol > 1, write.condition(every(rest, *finite))), True)
    return Existence(write.condition(minimised(condition, region, work, effort)))


def _of_root(
    equilibrium: SymbolicEquilibrium, threshold: ReproductionNumber | None, write: Writer, effort: Effort, work: float
) -> Existence:
    system = equilibrium.system
    wanted = {i: stripped(formula, system.admissible) for i, formula in equilibrium.signs_wanted.items()}
    rest = stripped(equilibrium.side_conditions, system.admissible)
    case = equilibrium.at(equilibrium.face.case)
    with attempt(work):
        if equilibrium.by_parameters.is_empty(effort if size(equilibrium.feasible) < 60 else Effort.GLANCE):
            return Existence(sp.false)
    for i in sorted(wanted, key=lambda i: -size(wanted[i])):
        others = every(*(formula for j, formula in wanted.items() if j != i), rest)
        for region, level in ((system.admissible, Effort.QUICK), (equilibrium.solved, effort)):
            with attempt(work / 2):
                if wanted[i] is not True and size(wanted[i]) < 400 and region.where(others).proves(wanted[i], level):
                    wanted[i] = True
    bounds = every(*wanted.values(), rest, stripped(case, system.admissible))
    counts: list[RootCount] = []
    with attempt(4 * work):
        counts = list(root_counts(equilibrium, bounds, threshold, write))
    needs = threshold is not None and (
        any(c.condition == (threshold.symbol <= 1) and c.counts == (0,) for c in counts)
        or _needs_threshold(equilibrium, threshold, effort, work)
    )
    parts = [ROOT > 0, write.condition(rest), equilibrium.face.piece.case]
    for i, formula in wanted.items():
        short = write.condition(formula) if size(formula) < 12 else None
        parts.append(short if short is not None and length(short) < 12 else equilibrium.sign_wanted(i))
    if threshold and needs:
        parts.append(threshold.symbol > 1)
        counts = [count for count in counts if count.condition == (threshold.symbol > 1)]
        counts += [RootCount(threshold.symbol <= 1, (0,), "the equations, which need R0 > 1")] * bool(counts)
    return Existence(sp.And(*parts), needs, tuple(counts))
