"""Cooperative systems whose growth is sublinear (Krasnoselskii 1964; Smith 1986).

Hypotheses: on a convex set of non-negative states that holds 0, each variable helps the others; f(y) - Df(y) y >= 0,
so that f(c*y) >= c*f(y) for c < 1; and each row is strict in that where y is positive, or is fed by one that is.
Conclusion: a positive equilibrium is stable, and attracts every positive start. For the largest ratio of a variable to
its value there cannot rise above 1 or stay there, nor the least below 1.

A variable may be a sum of states, such as all adult mosquitoes.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NONNEGATIVE, POSITIVE
from symepi.algebra.matrices import dot
from symepi.algebra.rational import Rat
from symepi.algebra.reach import reached
from symepi.algebra.ring import NotAlgebraic
from symepi.dynamics.domain import Domain

NAME, SOURCE = "the theorem on cooperative, sublinear systems", "Smith 1986, corollary 3.2"


def is_cooperative_and_sublinear(
    domain: Domain, groups: Sequence[Collection[int]], rates: Sequence[Rat], positive: Collection[int]
) -> bool:
    """Of the sums of some groups of states, which change by `rates`. `positive` states are so with those sums."""
    field, ring = domain.field, domain.field.ring
    members = {i for group in groups for i in group}
    if not all(field.inputs(rate) <= members for rate in rates):
        return False
    if not all(domain.sign(bound.limit) <= NONNEGATIVE for bound in domain.upper_bounds):
        return False
    with suppress(NotAlgebraic, ZeroDivisionError):
        slopes = [[{derivative(ring, rate, i) for i in group} for group in groups] for rate in rates]
        if any(len(alike) > 1 for row in slopes for alike in row):  # it depends on more than the sums
            return False
        jacobian = [[alike.pop() for alike in row] for row in slopes]
        sums = [sum((field.x[i] for i in group), ring.zero) for group in groups]
        links = [(i, j) for i, row in enumerate(jacobian) for j, entry in enumerate(row) if i != j and entry]
        if not all(domain.proves(jacobian[i][j], NONNEGATIVE) for i, j in links):
            return False
        excesses = [rate - dot(row, sums) for rate, row in zip(rates, jacobian, strict=True)]
        if not all(not excess or domain.proves(excess, NONNEGATIVE) for excess in excesses):
            return False
        # With a sum positive, it is not known which of its members is. So each is tried in the sum's place.
        cases = [[*positive, i] for i in members - {*positive}] or [[*positive]]
        several = [group for group in groups if not {*group} <= {*positive}]

        def is_positive(value: Rat) -> bool:
            return bool(value) and all(
                domain.proves(value, POSITIVE, case if len(several) == 1 else positive) for case in cases
            )

        strict = [i for i, excess in enumerate(excesses) if is_positive(excess)]
        feeding = [(i, j) for i, j in links if i not in strict and is_positive(jacobian[i][j])]
        return len(reached(strict, feeding)) == len(groups)
    return False
