"""What solutions do without infection: a hypothesis of each global theorem on R0."""

from collections.abc import Collection, Sequence

from symepi.algebra.criteria import stability_conditions
from symepi.algebra.logic import NONNEGATIVE, POSITIVE, Formula, every
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, pivots, submatrix
from symepi.algebra.rational import Rat, linear_solution
from symepi.dynamics.domain import Domain
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.vector_field import VectorField
from symepi.facts import FactStore, NotApplicable, NotEstablished, checked
from symepi.results.proofs import ProofStep
from symepi.theorems import monotone_systems
from symepi.theorems.birkhoff import LimitSet, LimitSets
from symepi.theorems.picard_lindelof import is_continuous

_NO_CONVERGENCE = "without infection, solutions are not known to go to the disease-free equilibrium"
CONVERGES = checked("without infection, solutions go to the disease-free equilibrium", "one group after another")


def threshold_of(field: VectorField) -> ReproductionNumber:
    threshold = field.context.threshold
    if not threshold or not threshold.is_known:
        raise NotApplicable("R0 is not known")
    if threshold.equilibrium.solution.branch.free or threshold.equilibrium.closed or _is_pinned(field):
        raise NotEstablished(
            "the equilibria without infection form a continuum, so none of them attracts all solutions"
        )
    if not threshold.equilibrium.solution.is_closed_form:
        raise NotEstablished("the disease-free equilibrium is not a rational function of the parameters")
    return threshold


def _is_pinned(field: VectorField) -> bool:
    """Whether nothing moves without infection, although the totals leave room."""
    free = len(field.states) - len(field.system.infected) - len(field.totals)
    try:
        return free > 0 and not any(field.without(rate, field.system.infected) for rate in field.rates)
    except ZeroDivisionError:
        return False


def threshold_requires(field: VectorField) -> Formula:
    """That the disease-free point exists, F is non-negative and V is a nonsingular M-matrix."""
    threshold = threshold_of(field)
    if any(
        not h.holds and (h.requires is None or h.requires.has(*field.states)) for h in threshold.generations.of_signs
    ):
        raise NotEstablished("the hypotheses of the next-generation theorem are not proved")
    return every(threshold.equilibrium.feasible, threshold.requires)


def limits_at_threshold(facts: FactStore) -> tuple[LimitSet, ProofStep]:
    """The limit sets where R0 has its meaning, with each population that settles by itself at its disease-free size."""
    threshold, found = threshold_of(facts.drift), facts.require(LimitSets())

    def narrowed() -> LimitSet:
        return found.construction.assuming(threshold_requires(facts.drift)).settled(threshold.point)

    limits = facts.shared(limits_at_threshold, narrowed)
    if not limits.settled_planes:
        return limits, found.tree
    sizes = tuple(facts.drift.limits(limits.settled_planes, "=="))
    statement = "from a positive start, the population settles at its disease-free size"
    return limits, ProofStep(
        statement, monotone_systems.NAME, sizes, source=monotone_systems.SOURCE, premises=(found.tree,)
    )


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


def disease_free_convergence(limits: LimitSet, domain: Domain, absent: Collection[int]) -> list[int]:
    """Proves that without some infected states, the others go to the disease-free point, one group after another.

    Returns the states that grow logistically: these have to be positive at the start.
    """
    field, ring, point = limits.field, limits.ring, threshold_of(limits.field).point
    failure = NotEstablished(_NO_CONVERGENCE)
    try:
        rates = {i: field.without(field.rates[i], absent) for i in field.indices}
    except ZeroDivisionError:
        raise failure from None
    if any(rates[i] for i in absent):
        raise failure
    rates = {i: rate for i, rate in rates.items() if i not in absent}
    slacks = [field.without(field.slack(total), absent) for total in (*field.totals, *limits.settled_planes)]
    while slacks := [slack for slack in slacks if field.inputs(slack)]:
        state = min(field.inputs(slack := slacks.pop()))
        if 0 in domain.sign(slack.derivative(state)):
            raise failure
        onto = {state: linear_solution(slack.num, state)}
        rates = {i: ring.substitute(rate, onto) for i, rate in rates.items() if i != state}
        slacks = [ring.substitute(other, onto) for other in slacks]
    order, settled, logistic = list(rates), dict[int, Rat](), []
    for block in blocks([[int(j in field.inputs(rates[i])) for j in order] for i in order]):
        members = [order[k] for k in block]
        own = [ring.substitute(rates[i], settled) for i in members]
        if not all(map(field.is_affine, own)):
            logistic += _scalar(limits, domain, members, own[0], settled | dict.fromkeys(absent, ring.zero))
        elif not decays([[rate.derivative(j) for j in members] for rate in own], domain, field.discrete):
            raise failure
        settled |= {i: point[i] for i in members}
    return logistic


def _scalar(limits: LimitSet, domain: Domain, members: Sequence[int], rate: Rat, settled: dict[int, Rat]) -> list[int]:
    """One state with a nonlinear equation, which has to point towards its level from both sides."""
    field, state = limits.field, members[0]
    gap = threshold_of(field).point[state] - field.x[state]
    if len(members) == 1 and not field.discrete and not field.moving_atoms(rate):
        if domain.proves(rate / gap, POSITIVE):
            return []
        whole = field.rates[state]
        if domain.proves(rate / gap / field.x[state], POSITIVE) and not field.moving_atoms(whole):
            per_head = (whole - field.without(whole, [state])) / field.x[state]
            empty = [state, *(i for i, value in settled.items() if not value)]
            if is_continuous(limits.start, per_head, empty):
                at_zero = field.ring.substitute(per_head, settled | {state: field.ring.zero})
                if domain.proves(at_zero, POSITIVE):  # so no solution in which it is positive takes it to 0
                    return [state]
    raise NotEstablished(_NO_CONVERGENCE)
