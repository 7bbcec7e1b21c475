"""Proofs that an equilibrium exists: by its closed form, or by a change of sign of the equation that is left."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
    literals,
    some,
)
from symepi.algebra.minimise import stripped
from symepi.algebra.polynomials import at_zero, coefficients, degree, factors, variables
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.ring import Ring
from symepi.budget import attempt
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium

CLOSED_FORM = "the closed form of the equilibrium"
INTERMEDIATE = "the intermediate value theorem"
Interval = tuple[Rat, Rat | None]  # None is infinity


def closed_forms_exist(solutions: Sequence[Solution]) -> Formula:
    """That one of those in closed form is feasible."""
    found = []
    for solution in (s for s in solutions if s.is_closed_form and not s.branch.free):
        with suppress(ZeroDivisionError):
            found.append(SymbolicEquilibrium(solution).feasible)
    return some(*found)


def proves_existence(solutions: Sequence[Solution], region: Region, effort: Effort) -> list[str] | None:
    """The methods of a proof that, all over a region of parameters, one of the solutions is feasible."""
    closed = closed_forms_exist(solutions)
    others = [s for s in solutions if not s.is_closed_form or s.branch.free]
    with attempt(share=1 / (4 if others and closed is False else 2 if others else 1)):
        if proof := region.proves(closed, effort if closed is not False or not others else Effort.GLANCE):
            return [CLOSED_FORM] * (closed is not False) + [proof.method]
    goals = [goal for solution in others for goal in _root_goals(solution, region)]
    for level in list(Effort)[: effort + 1]:
        for k, (name, goal) in enumerate(goals):
            with attempt(share=1 / min(len(goals) - k, 2)):
                if proof := region.proves(some(closed, goal), level):
                    return [name, proof.method]
    return None


def _root_goals(solution: Solution, region: Region) -> Iterator[tuple[str, Formula]]:
    """Formulas in the parameters and a positive variable. Where one holds for all its values, the point exists."""
    branch, ring = solution.branch, region.ring
    feasible = stripped(SymbolicEquilibrium(solution).feasible, region)
    if branch.unknown is None:  # a continuum: try the point of it that lies between 0 and the first bound
        for x in branch.free[:1]:
            for low, high in root_intervals(feasible, x, region):
                with suppress(ZeroDivisionError):
                    yield (
                        CLOSED_FORM,
                        every(
                            _is_interval(low, high),
                            ring.substituted(feasible, {x: through_interval(low, high, x, ring)}),
                        ),
                    )
        return
    x, equation = branch.unknown, Rat(branch.equation)
    for low, high in root_intervals(feasible, x, region) if not branch.free else ():
        with suppress(ZeroDivisionError):
            inside = through_interval(low, high, x, ring)
            crosses = every(_is_interval(low, high), _has_root(equation, x, (low, high), ring))
            there = stripped(ring.substituted(feasible, {x: inside}), region)
            if crosses is not False and there is not False:
                yield INTERMEDIATE, every(crosses, there)
                if there is not True:
                    no_root = has_sign(ring.substitute(equation, {x: inside}), NONZERO)
                    yield INTERMEDIATE, every(crosses, some(no_root, there))


def through_interval(low: Rat, high: Rat | None, x: int, ring: Ring) -> Rat:
    """Runs through the interval as x runs through the positive numbers."""
    y = ring.gen(x)
    return low + y if high is None else (low + high * y) / (1 + y)


def _is_interval(low: Rat, high: Rat | None) -> Formula:
    ends = (has_sign(Rat(end.den), NONZERO) for end in (low, high) if end is not None)
    return every(*ends, has_sign(low, NONNEGATIVE), high is None or has_sign(high - low, POSITIVE))


def root_intervals(feasible: Formula, x: int, region: Region) -> list[Interval]:
    """Between 0, infinity and the places where a linear factor of the condition changes sign."""
    ring, ends = region.ring, list[Rat]()
    for factor in (f for part in literals(feasible) for f, _ in factors(part.poly)[1] if degree(f, x) == 1):
        end = linear_solution(factor, x)
        if end not in ends and x not in ring.depends(end) and 1 in region.signs(end):
            ends.append(end)
    found: list[Interval] = [(ring.zero, end) for end in ends]
    return [*found, (ring.zero, None), *((end, None) for end in ends), *itertools.permutations(ends[:3], 2)]


def _has_root(equation: Rat, x: int, interval: Interval, ring: Ring) -> Formula:
    """Enough for a zero within the interval."""
    varying = [v for v in variables(equation.num) - {x} if x in ring.depends(ring.gen(v))]
    if varying:
        return _transcendental_root(equation, x, varying, interval, ring)
    polynomial = [Rat(c) for c in coefficients(equation.replace(x, through_interval(*interval, x, ring)).num, x)]
    crossing = _opposite(polynomial, polynomial[::-1])
    if len(polynomial) != 3:
        return crossing
    c, b, a = polynomial
    pair = (every(has_sign(a, one), has_sign(b, other)) for one, other in ((POSITIVE, NEGATIVE), (NEGATIVE, POSITIVE)))
    return some(crossing, every(some(*pair), has_sign(b * b - 4 * a * c, NONNEGATIVE)))


def _opposite(start: Sequence[Rat], end: Sequence[Rat]) -> Formula:
    """That two series, each of the sign of its first term that is not 0, differ in sign."""

    def leads(series: Sequence[Rat], signs: Signs) -> Formula:
        first, *rest = series
        return some(has_sign(first, signs), bool(rest) and every(has_sign(first, ZERO), leads(rest, signs)))

    pairs = ((POSITIVE, NEGATIVE), (NEGATIVE, POSITIVE))
    return some(*(every(leads(start[:3], one), leads(end[:3], other)) for one, other in pairs))


def _slope(equation: Rat, x: int, ring: Ring) -> Rat | None:
    """The derivative, where x occurs in no atom but exponentials that are smooth for x >= 0."""
    closed = ring.orthant.where({x: NONNEGATIVE})
    varying = {v for v in variables(equation.num) - {x} if x in ring.depends(ring.gen(v))}
    for v in varying:
        u = ring.atoms[v].arguments[0]
        nested = any(x in ring.depends(ring.gen(inner)) for inner in u.variables - {x})
        if ring.atoms[v].kind != "exp" or nested or not (degree(u.den, x) == 0 or closed.never_zero(u.den)):
            return None
    return derivative(ring, equation, x)


def has_one_root_at_most(solution: Solution) -> bool:
    """A smooth function that crosses 0 the same way at each of its zeros has no second one."""
    branch, system = solution.branch, solution.face.system
    if branch.unknown is None or (slope := _slope(Rat(branch.equation), branch.unknown, system.ring)) is None:
        return False
    zeros = system.admissible.where(has_sign(Rat(branch.equation), ZERO))
    return any(zeros.has_sign(slope, signs, effort) for effort in Effort for signs in (POSITIVE, NEGATIVE))


def _transcendental_root(equation: Rat, x: int, varying: list[int], interval: Interval, ring: Ring) -> Formula:
    """For exponentials of functions that are smooth for x >= 0: by the value and the slope at each end."""
    (low, high), arguments = interval, [ring.atoms[v].arguments[0] for v in varying]
    if (slope := _slope(equation, x, ring)) is None:
        return False
    start = [ring.substitute(value, {x: low}) for value in (equation, slope)]
    if high is not None:
        return _opposite(start, [ring.substitute(value, {x: high}) for value in (equation, -slope)])
    if not all(degree(u.num, x) == 1 and degree(u.den, x) == 0 for u in arguments):
        return False
    fading = [(NEGATIVE, at_zero(equation.num, varying))]  # an exponential outweighs every power
    growing = [(POSITIVE, coefficients(equation.num, varying[0])[-1])] if len(varying) == 1 else []
    return some(
        *(
            every(
                *(has_sign(u.derivative(x), signs) for u in arguments), _opposite(start, [Rat(coefficients(p, x)[-1])])
            )
            for signs, p in fading + growing
        )
    )
