"""A model's Markov chain while cases are few: a branching process with a type for each infected state.

Near the disease-free point the rate of each jump that changes an infected state is a sum with a term for each case.
So the cases act independently, and each brings the jump about at the rate's derivative in its own state.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symepi.algebra.logic import Formula, composed, every
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import Price, charge
from symepi.dynamics.guards import without_guards
from symepi.dynamics.pieces import pieces
from symepi.dynamics.provisos import point_exists
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import derivatives
from symepi.errors import InputError
from symepi.model.jumps import Jump, jumps_of

Offspring = tuple[int, ...]  # types, each as often as it occurs
_MOST_ITERATIONS = 200  # Newton's method gains at least a bit in each, even at R0 = 1


class NoBranching(Exception):
    """The model has no branching process. The message says why."""


@dataclass(frozen=True, eq=False)
class BranchingProcess:
    """`rates[i]` has the rate at which a case of type i is replaced by each set of offspring."""

    types: tuple[sp.Symbol, ...]
    rates: list[dict[Offspring, Rat]]
    exists: Formula  # that the disease-free point does


def at_disease_free(threshold: ReproductionNumber, value: Rat) -> Rat:
    """Raises ZeroDivisionError. On a continuum of such points, the free states stay."""
    free, ring = threshold.equilibrium.solution.branch.free, threshold.equilibrium.system.ring
    return ring.substitute(value, {i: level for i, level in threshold.point.items() if i not in free})


def disease_free_exists(threshold: ReproductionNumber) -> Formula:
    """That the point is feasible, and lies in the case of the equations that it was found in."""
    case = composed(threshold.equilibrium.face.case, lambda value: at_disease_free(threshold, value))
    return every(point_exists(threshold), case)


def branching_process(threshold: ReproductionNumber) -> BranchingProcess:
    """Raises `NoBranching`."""
    system, types = threshold.equilibrium.system, threshold.infected
    try:
        jumps = jumps_of(system.dynamics.model)
    except InputError as error:
        raise NoBranching(error.message) from None
    rates: list[dict[Offspring, Rat]] = [{} for _ in types]
    for jump in jumps:
        steps = {types.index(state): step for state, step in jump.change if state in types}
        for case, rate in enumerate(_per_case(threshold, jump) if steps else ()):
            counts = steps | {case: steps.get(case, 0) + 1}
            if rate and min(counts.values()) < 0:
                raise NoBranching(f"the flow {jump.arrow} takes one case at a rate that is set by another")
            if rate:
                offspring = tuple(kind for kind in sorted(counts) for _ in range(counts[kind]))
                rates[case][offspring] = rates[case].get(offspring, system.ring.zero) + rate
    return BranchingProcess(types, rates, disease_free_exists(threshold))


def _per_case(threshold: ReproductionNumber, jump: Jump) -> list[Rat]:
    face, system = threshold.equilibrium.face, threshold.equilibrium.system
    model = system.dynamics.model
    rate = without_guards(jump.rate, model.states, {*model.parameters} - {*model.nonnegative, *model.real})
    if not rate.free_symbols.isdisjoint(system.dynamics.set_aside):
        raise NoBranching(f"the rate of {jump.arrow} depends on a state that has no disease-free level")
    try:
        smooth = _in_case(threshold, jump, rate)
        if at_disease_free(threshold, face.rat(smooth)):
            raise NoBranching(f"the flow {jump.arrow} goes on where there is no infection")
        slopes = [at_disease_free(threshold, face.rat(slope)) for slope in derivatives([smooth], threshold.infected)]
    except (ZeroDivisionError, NotAlgebraic, TypeError):  # sympy refuses to compare what is not defined
        raise NoBranching(f"the rate of {jump.arrow} has no derivative at the disease-free point") from None
    for source in jump.sources if any(slopes) else ():
        if source not in threshold.infected and not threshold.point.get(system.ring.index.get(source, -1)):
            raise NoBranching(f"the flow {jump.arrow} leaves {source}, which is empty at the disease-free point")
    return slopes


def _in_case(threshold: ReproductionNumber, jump: Jump, rate: sp.Expr) -> sp.Expr:
    """The smooth piece of a rate that holds at the point."""
    equilibrium = threshold.equilibrium
    for case, (smooth,) in pieces([rate], equilibrium.system.states):
        there = equilibrium.system.ring.formula(case.xreplace(equilibrium.face.zeros))
        if there is True or (there is not False and equilibrium.by_states.proves(there)):
            return smooth
    raise NoBranching(f"it is not known which case of the rate of {jump.arrow} holds at the disease-free point")


def extinction_values(rates: Sequence[Mapping[Offspring, float]]) -> list[float] | None:
    """The least fixed point of the offspring generating functions, for rates that are numbers and not negative.

    Newton's method rises to it from 0 once the types that can never die out are set apart (Etessami and Yannakakis
    2009). It works on the chances of survival, which do not cancel near R0 = 1. None if it does not settle.
    """
    mortal: list[int] = []
    while more := [
        i
        for i, own in enumerate(rates)
        if i not in mortal and any(rate > 0 and {*offspring} <= {*mortal} for offspring, rate in own.items())
    ]:
        mortal += more
    survival = np.ones(len(rates))
    for _ in range(_MOST_ITERATIONS if mortal else 0):
        charge(Price.STEP, 1 + sum(map(len, rates)) / 20)
        excess, slopes = _balance(rates, survival)
        try:
            change = np.linalg.solve(slopes[np.ix_(mortal, mortal)], excess[mortal])
        except np.linalg.LinAlgError:  # at R0 = 1 the slope vanishes with the chance of survival
            break
        survival[mortal] = np.clip(survival[mortal] - change, 0, 1)
        if np.abs(change).max() < 1e-14:
            break
    if not np.abs(_balance(rates, survival)[0]).max() < 1e-12:
        return None
    return [1.0 if chance < 1e-13 else float(1 - chance) for chance in survival]


def _balance(rates: Sequence[Mapping[Offspring, float]], survival: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By how much a case's next event changes the chance that its line survives, and the derivatives of that."""
    excess, slopes = np.zeros(len(rates)), np.zeros((len(rates), len(rates)))
    for i, own in enumerate(rates):
        total = sum(own.values())
        for offspring, rate in own.items() if total else ():
            some = 0.0
            for place, kind in enumerate(offspring):
                some += survival[kind] * (1 - some)
                others = (1 - survival[other] for k, other in enumerate(offspring) if k != place)
                slopes[i, kind] += rate / total * np.prod([*others])
            excess[i] += rate / total * (some - survival[i])
            slopes[i, i] -= rate / total
    return excess, slopes
