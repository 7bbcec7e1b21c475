"""The exact condition for an equilibrium to be feasible, and the number of feasible roots."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    Formula,
    Literal,
    Signs,
    conjuncts,
    every,
    has_sign,
    size,
)
from symepi.algebra.matrices import blocks
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.shorten import length
from symepi.analysis.records import RootCount
from symepi.analysis.reproduction_number import ReproductionNumber
from symepi.budget import attempt
from symepi.dynamics.equilibria import ROOT
from symepi.dynamics.naming import Writer
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face

DESCARTES = "Descartes' rule of signs"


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


def outgrows(face: Face, signs_of: Callable[[Rat], Signs], threshold: ReproductionNumber) -> bool:
    """Whether (F - V)*x >= 0, with some row above 0, for the infected states x on the face. Then R0 > 1.

    With F - V irreducible and non-negative off its diagonal, a positive left eigenvector shows that it is unstable.
    """
    ring, infected = face.system.ring, face.system.infected
    always = (
        threshold.equilibrium.feasible is True
        or stripped(threshold.equilibrium.feasible, face.system.admissible) is True
    )
    if (
        not (threshold.radius.nonnegative and always and {*infected} <= {*face.support})
        or threshold.equilibrium.solution.branch.free
    ):
        return False
    growth = threshold.growth
    rows = [sum((g * ring.gen(i) for g, i in zip(row, infected, strict=True)), ring.zero) for row in growth]
    signs = [signs_of(row - face.equations[i]) for row, i in zip(rows, infected, strict=True)]
    links = [[ring.signs(g) == POSITIVE for g in row] for row in growth]
    return all(s <= NONNEGATIVE for s in signs) and any(
        {signs[k] for k in b} >= {POSITIVE} and _is_source(b, growth) for b in blocks(links)
    )


def _is_source(block: list[int], matrix: list[list[Rat]]) -> bool:
    return not any(entry for i in block for j, entry in enumerate(matrix[i]) if j not in block)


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
        counts = list(_root_counts(equilibrium, bounds, threshold, write))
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


def positive_polynomial(equilibrium: SymbolicEquilibrium, bounds: Formula) -> list[Rat] | None:
    """A polynomial, from the constant term up, whose positive roots match the feasible ones; None if none is found.

    A bound x < b is mapped away by x = b*y/(1 + y).
    """
    branch, ring = equilibrium.solution.branch, equilibrium.system.ring
    assert branch.unknown is not None
    root, equation = branch.unknown, Rat(branch.equation)
    if branch.free or branch.is_transcendental(ring):
        return None
    match conjuncts(bounds):
        case ():
            pass
        case (Literal(poly, signs),) if poly.degrees()[root] == 1 and 0 not in signs and len(signs) == 1:
            bound, slope = linear_solution(poly, root), ring.signs(Rat(coefficients(poly, root)[1]))
            if ring.signs(bound) != POSITIVE or len(slope) > 1 or root in ring.depends(bound):
                return None
            x = ring.gen(root)
            equation = equation.replace(root, bound + x if slope == signs else bound * x / (1 + x))
        case _:
            return None
    return [Rat(c) for c in coefficients(equation.num, root)]


def _root_counts(
    equilibrium: SymbolicEquilibrium, bounds: Formula, threshold: ReproductionNumber | None, write: Writer
) -> Iterator[RootCount]:
    if (polynomial := positive_polynomial(equilibrium, bounds)) is None:
        return
    admissible = equilibrium.system.admissible
    cases = [(sp.true, admissible)]
    if threshold:
        sides = ((threshold.symbol > 1, POSITIVE), (threshold.symbol <= 1, NONPOSITIVE))
        cases = [(shown, admissible.where(threshold.formula(signs))) for shown, signs in sides]
    for shown, region in cases:
        counts = possible_counts(polynomial, region)
        if counts:
            yield RootCount(shown, counts, DESCARTES)
        ends = polynomial[0] * polynomial[-1] if counts == (0, 1) else None
        if ends and ends.size < 60 and not isinstance(one := stripped(has_sign(ends, NEGATIVE), region), bool):
            yield RootCount(sp.And(shown, write.condition(one)), (1,), DESCARTES)
        if counts and max(counts) == 2 and len(polynomial) == 3:
            c, b, a = polynomial
            two = every(has_sign(a * c, POSITIVE), has_sign(a * b, NEGATIVE))
            if size(two := stripped(two, region)) < 200 and (gap := b * b - 4 * a * c).size < 60:
                both = write.condition(every(two, stripped(has_sign(gap, POSITIVE), region)))
                yield RootCount(
                    both if threshold and both.has(threshold.symbol < 1) else sp.And(shown, both),
                    (2,),
                    "the signs of the coefficients and the discriminant",
                )


def possible_counts(polynomial: Sequence[Rat], region: Region) -> tuple[int, ...]:
    """The numbers of distinct positive roots that the coefficients' signs allow; none where too many signs are open."""
    signs: list[Signs] = [region.signs(c) for c in polynomial]
    for k, c in enumerate(polynomial):
        for wanted in (POSITIVE, NEGATIVE, NONNEGATIVE, NONPOSITIVE):
            if wanted < signs[k] and c.size < 300 and region.has_sign(c, wanted):
                signs[k] = wanted
    if sum(len(s) > 1 for s in signs) > 5:
        return ()
    by_changes: dict[int, list[tuple[int, ...]]] = {}
    for pattern in itertools.product(*signs):
        present = [sign for sign in pattern if sign]
        if present:
            by_changes.setdefault(sum(a != b for a, b in itertools.pairwise(present)), []).append(pattern)

    def excluded(pattern: tuple[int, ...]) -> bool:
        open_ = [
            has_sign(c, frozenset({s}))
            for c, s, known in zip(polynomial, pattern, signs, strict=True)
            if len(known) > 1
        ]
        return len(open_) > 1 and size(every(*open_)) < 400 and bool(region.where(*open_).is_empty())

    changes = [n for n, patterns in by_changes.items() if len(patterns) > 9 or not all(map(excluded, patterns))]
    # A double root counts once here, so any number up to the changes of sign can occur; an odd one rules out 0.
    return tuple(sorted({count for n in changes for count in range(n % 2, n + 1)}))
