"""What solutions do without infection, and why they cannot approach that face once R0 > 1."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.criteria import stability_conditions
from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Formula, every, has_sign
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, pivots, submatrix
from symepi.algebra.rational import Rat, linear_solution
from symepi.analysis.reproduction_number import ReproductionNumber
from symepi.sections.domain import Domain
from symepi.sections.lyapunov.limit_set import LimitSet
from symepi.sections.lyapunov.records import NotEstablished, Step
from symepi.sections.vector_field import VectorField
from symepi.sections.wellposedness.regularity import is_continuous, is_smooth

_NO_CLEARANCE = "without infection, solutions are not known to go to the disease-free equilibrium"
_NO_PERSISTENCE = "the infection is not known to persist"


def threshold_of(space: VectorField) -> ReproductionNumber:
    threshold = space.context.threshold
    if not threshold or not threshold.is_known:
        raise NotEstablished("R0 is not known")
    if threshold.equilibrium.solution.branch.free or threshold.equilibrium.closed or _is_pinned(space):
        raise NotEstablished(
            "the equilibria without infection form a continuum, so none of them attracts all solutions"
        )
    if not threshold.equilibrium.solution.is_closed_form:
        raise NotEstablished("the disease-free equilibrium is not a rational function of the parameters")
    return threshold


def _is_pinned(space: VectorField) -> bool:
    """Whether nothing moves without infection, although the totals leave room."""
    free = len(space.states) - len(space.system.infected) - len(space.totals)
    try:
        return free > 0 and not any(space.without(rate, space.system.infected) for rate in space.rates)
    except ZeroDivisionError:
        return False


def threshold_requires(space: VectorField) -> Formula:
    """That the disease-free point exists, F is non-negative and V is a nonsingular M-matrix."""
    threshold = threshold_of(space)
    if any(
        not h.holds and (h.requires is None or h.requires.has(*space.states)) for h in threshold.generations.of_signs
    ):
        raise NotEstablished("the hypotheses of the next-generation theorem are not proved")
    return every(threshold.equilibrium.feasible, threshold.requires)


def decays(matrix: Matrix, domain: Domain, discrete: bool = False) -> bool:
    """Whether every solution of x' = matrix*x (for a map, x + matrix*x) is proved to go to 0."""
    for block in (submatrix(matrix, indices) for indices in blocks(matrix)):
        shifted = [[entry + int(discrete and i == j) for j, entry in enumerate(row)] for i, row in enumerate(block)]
        signed = [e for i, row in enumerate(shifted) for j, e in enumerate(row) if i != j or discrete]
        if all(domain.sign(entry) <= NONNEGATIVE for entry in signed):
            wanted = pivots([[-entry for entry in row] for row in block])
        else:
            wanted = stability_conditions(characteristic_polynomial(shifted), discrete)
        if not all(domain.proves(quantity, POSITIVE) for quantity in wanted):
            return False
    return True


def clearance(limits: LimitSet, domain: Domain, absent: Collection[int]) -> list[int]:
    """Proves that without some infected states, the others go to the disease-free point, one group after another.

    Returns the states that grow logistically: these have to be positive at the start.
    """
    space, ring, point = limits.space, limits.ring, threshold_of(limits.space).point
    failure = NotEstablished(_NO_CLEARANCE)
    try:
        rates = {i: space.without(space.rates[i], absent) for i in space.indices}
    except ZeroDivisionError:
        raise failure from None
    if any(rates[i] for i in absent):
        raise failure
    rates = {i: rate for i, rate in rates.items() if i not in absent}
    slacks = [space.without(space.slack(total), absent) for total in space.totals]
    while slacks := [slack for slack in slacks if space.inputs(slack)]:
        state = min(space.inputs(slack := slacks.pop()))
        if 0 in domain.sign(slack.derivative(state)):
            raise failure
        onto = {state: linear_solution(slack.num, state)}
        rates = {i: ring.substitute(rate, onto) for i, rate in rates.items() if i != state}
        slacks = [ring.substitute(other, onto) for other in slacks]
    order, settled, logistic = list(rates), dict[int, Rat](), []
    for block in blocks([[int(j in space.inputs(rates[i])) for j in order] for i in order]):
        members = [order[k] for k in block]
        own = [ring.substitute(rates[i], settled) for i in members]
        if not all(map(space.is_affine, own)):
            logistic += _scalar(limits, domain, members, own[0], settled | dict.fromkeys(absent, ring.zero))
        elif not decays([[rate.derivative(j) for j in members] for rate in own], domain, space.discrete):
            raise failure
        settled |= {i: point[i] for i in members}
    return logistic


def _scalar(limits: LimitSet, domain: Domain, members: Sequence[int], rate: Rat, settled: dict[int, Rat]) -> list[int]:
    """One state with a nonlinear equation, which has to point towards its level from both sides."""
    space, state = limits.space, members[0]
    gap = threshold_of(space).point[state] - space.x[state]
    if len(members) == 1 and not space.discrete and not space.moving_atoms(rate):
        if domain.proves(rate / gap, POSITIVE):
            return []
        whole = space.rates[state]
        if domain.proves(rate / gap / space.x[state], POSITIVE) and not space.moving_atoms(whole):
            per_head = (whole - space.without(whole, [state])) / space.x[state]
            empty = [state, *(i for i, value in settled.items() if not value)]
            if is_continuous(limits.start, per_head, empty):
                at_zero = space.ring.substitute(per_head, settled | {state: space.ring.zero})
                if domain.proves(at_zero, POSITIVE):  # so no solution in which it is positive takes it to 0
                    return [state]
    raise NotEstablished(_NO_CLEARANCE)


@dataclass(frozen=True, eq=False)
class Persistence:
    """Where R0 > 1, the limit set of a solution that begins in `start` has a point with all of `present` positive."""

    domain: Domain
    infectious: tuple[int, ...]
    present: frozenset[int]
    start: sp.Basic
    step: Step


def persistence(limits: LimitSet) -> Persistence:
    """The face without infection holds no cycle, and its equilibria attract no solution with infection.

    So no limit set lies within that face, and in the plane none touches it (Butler and McGehee's lemma). This needs
    bounded solutions, a face that is invariant, equations that are smooth at the disease-free point, and one group of
    infectious states that is irreducible for all values.
    """
    space, threshold = limits.space, threshold_of(limits.space)
    domain, infected = limits.domain.assuming(threshold_requires(space)), space.system.infected
    growth = threshold.growth
    pattern = [[int(domain.sign(entry) == POSITIVE) for entry in row] for row in growth]
    active = [b for b in blocks(growth) if any(threshold.F[i][j] for i in b for j in b)]
    if len(active) != 1 or len(blocks(submatrix(pattern, active[0]))) != 1 or not is_smooth(space):
        raise NotEstablished(_NO_PERSISTENCE)
    infectious = tuple(infected[k] for k in active[0])
    logistic = clearance(limits, domain, infectious)
    present = frozenset.intersection(*map(limits.spread, infectious))
    divisors = [Rat(part.den) for i in infectious for part in space.parts(space.rates[i])]
    at_point = (space.ring.substitute(divisor, threshold.point) for divisor in divisors)
    smooth = all(0 not in domain.sign(value) for value in at_point)
    if not smooth or not present >= {*infectious} or len(logistic) > 1:
        raise NotEstablished(_NO_PERSISTENCE)
    if not all(i in present or _starves(domain, i, infectious) for i in logistic):
        raise NotEstablished(_NO_PERSISTENCE)
    load = sp.Add(*space.named(infectious))
    text = "Without infection, solutions go to the disease-free equilibrium, which repels infection where R0 > 1."
    step = Step(f"{text} So the infection persists.")
    return Persistence(domain, infectious, present | {*logistic}, limits.begins(load, *space.named(logistic)), step)


def _starves(domain: Domain, state: int, infectious: Sequence[int]) -> bool:
    """Whether a state stays at 0 once it is there, and the infection then declines."""
    space = domain.space
    change = space.without(sum((space.rates[i] for i in infectious), space.ring.zero), [state])
    stays = not space.without(space.rates[state], [state])
    return stays and all(domain.proves(change, NEGATIVE, [i], has_sign(space.x[state], ZERO)) for i in infectious)
