"""Solving an equation for a parameter."""

from collections.abc import Callable, Iterable

from symepi.algebra.logic import Signs
from symepi.algebra.polynomials import Poly, coefficients, degree, variables
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.ring import Ring


def solved_for(ring: Ring, p: Poly, parameters: Iterable[int], signs: Callable[[Rat], Signs]) -> list[tuple[int, Rat]]:
    """Each parameter that p = 0 gives with no solution lost: p is linear in it, and a coefficient is never 0."""
    inside = frozenset().union(*(ring.depends(ring.gen(v)) - {v} for v in variables(p)))
    return [
        (v, linear_solution(p, v))
        for v in parameters
        if degree(p, v) == 1 and v not in inside and any(0 not in signs(Rat(c)) for c in coefficients(p, v))
    ]


def within_kinks(ring: Ring, values: Iterable[Rat]) -> frozenset[int]:
    """The variables that stand within min, max or abs in the values, so that there may be no derivative by them."""
    atoms = frozenset().union(*map(ring.depends, values)) & ring.atoms.keys()
    return frozenset().union(*(ring.depends(ring.gen(v)) for v in atoms if ring.atoms[v].kind in ("min", "max", "abs")))
