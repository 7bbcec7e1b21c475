"""Descartes' rule of signs, for the number of feasible roots of an equilibrium's equation.

Hypothesis: the feasible roots are the positive roots of a polynomial, if need be after a change of the unknown.
Conclusion: counted with multiplicity, their number is that of the changes of sign in the coefficients, or less by an
even number.
"""

import itertools
from collections.abc import Iterator, Sequence

import sympy as sp

from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    Signs,
    conjuncts,
    every,
    has_sign,
    size,
)
from symepi.algebra.minimise import stripped
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.budget import attempt
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.naming import Writer
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.results.analysis import RootCount

DESCARTES, SOURCE = "Descartes' rule of signs", "Basu, Pollack and Roy 2006, theorem 2.33"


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


def never_vanishes(solution: Solution) -> bool:
    """Whether no admissible values make every coefficient 0. If some did, any number would be a root."""
    branch, admissible = solution.branch, solution.face.system.admissible
    assert branch.unknown is not None
    parts = [Rat(c) for c in coefficients(branch.equation, branch.unknown)]
    if any(0 not in admissible.orthant.signs(part) for part in parts):
        return True
    with attempt(300):
        return bool(admissible.where(*(has_sign(part, ZERO) for part in parts)).is_empty())
    return False


def root_counts(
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
        lead = admissible.signs(polynomial[-1]) if counts == (0, 1) else None
        ends = lead and polynomial[0] * (min(lead) if lead in (POSITIVE, NEGATIVE) else polynomial[-1])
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
    signs = [_signs(c, region) for c in polynomial]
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
        with attempt(share=1 / 8):
            return len(open_) > 1 and size(every(*open_)) < 400 and bool(region.where(*open_).is_empty())
        return False

    changes = [n for n, patterns in by_changes.items() if len(patterns) > 9 or not all(map(excluded, patterns))]
    # A double root counts once here, so any number up to the changes of sign can occur; an odd one rules out 0.
    return tuple(sorted({count for n in changes for count in range(n % 2, n + 1)}))


def _signs(coefficient: Rat, region: Region) -> Signs:
    """Each proof has a share of the work, so that a hard coefficient only widens the count."""
    possible = region.orthant.plain_signs(coefficient.num)
    with attempt(share=1 / 5):
        possible = region.signs(coefficient)
        for wanted in (POSITIVE, NEGATIVE, NONNEGATIVE, NONPOSITIVE):
            if wanted < possible and coefficient.size < 300 and region.has_sign(coefficient, wanted):
                possible = wanted
    return possible
