"""That the rate of a Lyapunov function is not positive, by the inequality of the arithmetic and geometric means.

In the ratios u of the free states to their values at an equilibrium, such a rate is c - sum(c_m*m) for monomials m in u
and 1/u. Since m >= 1 + log(m), it is at most c - sum(c_m) - sum(c_m*log(m)) if no c_m is negative. The logarithms
cancel iff the rate is stationary at u = 1. This covers each of the brackets (3 - a - b - c) that papers write.
"""

from collections.abc import Mapping

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Formula, has_sign, some
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.claims.reading import Reading
from symepi.claims.statement import Compare, Condition, Not
from symepi.claims.values import Case, cases
from symepi.dynamics.domain import collected

METHOD = "the inequality of the arithmetic and geometric means"


def by_means(
    reading: Reading, hypotheses: Formula, denial: Condition, centres: Mapping[sp.Symbol, sp.Expr], effort: Effort
) -> bool:
    """Whether the denial of `a <= b` never holds. `centres` has a value for each free state, all being positive."""
    goal = denial.part if isinstance(denial, Not) else None
    if not isinstance(goal, Compare) or goal.operator not in ("<=", ">="):
        return False

    def excess(case: Case) -> Rat:
        gap = case.real(case.term(goal.left) - case.term(goal.right))
        return gap if goal.operator == "<=" else -gap

    ring, region = reading.domain.ring, reading.domain.region.where(hypotheses)
    levels = {ring.index[name]: reading.domain.take(value) for name, value in centres.items()}
    if not all(not level or region.has_sign(level, POSITIVE) for level in levels.values()):
        return False
    free, centred = list(levels), [k for k, level in enumerate(levels.values()) if level]
    for _, value in cases(reading.start, excess):
        if _has_free_atom(reading, value, free):
            return False
        value = ring.substitute(value, {i: level * ring.gen(i) for i, level in levels.items() if level})
        if len(below := collected(value.den, free)) != 1:
            return False
        ((shift, divisor),) = below.items()
        weights = {
            tuple(a - b for a, b in zip(powers, shift, strict=True)): weight / divisor
            for powers, weight in collected(value.num, free).items()
        }
        # A monomial in a state that is 0 at the equilibrium takes no part in a mean; it must just not add anything.
        balanced = {m: c for m, c in weights.items() if not any(p for k, p in enumerate(m) if k not in centred)}
        goals = [has_sign(c, NONPOSITIVE) for m, c in weights.items() if any(m)]
        goals += [has_sign(sum(balanced.values(), ring.zero), NONPOSITIVE)]
        goals += [has_sign(sum((c * m[k] for m, c in balanced.items()), ring.zero), ZERO) for k in centred]
        if not (region.proves(some(has_sign(divisor, POSITIVE), has_sign(divisor, NEGATIVE)), effort)):
            return False
        if not all(region.proves(each, effort) for each in goals):
            return False
    return True


def _has_free_atom(reading: Reading, value: Rat, free: list[int]) -> bool:
    """Whether a free state stands inside a logarithm, a root or another function."""
    ring = reading.domain.ring
    return any(not ring.depends(ring.gen(i)).isdisjoint(free) for i in value.variables if i not in free)
