"""A model as compartments: linear flows, and nonlinear terms in a few weighted sums of states.

A *stage* is a state whose equation is linear, with no constant inflow: no force of infection acts on it. At an
equilibrium each stage is a fixed multiple of the other states, which are *kept*. `lumping.py` makes use of that.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import NEGATIVE, POSITIVE
from symepi.algebra.matrices import blocks, pivots, submatrix
from symepi.algebra.rational import Rat
from symepi.dynamics.system import System
from symepi.dynamics.terms import features, is_linear, terms

_LARGEST_CYCLE = 5  # of stages that feed one another


@dataclass(frozen=True)
class Balance:
    """One state's change: `linear` by state, and the `others`, which are constant or nonlinear."""

    linear: Mapping[int, Rat]
    others: tuple[sp.Expr, ...]


def balance(system: System, change: sp.Expr) -> Balance:
    """A weighted sum within a nonlinear term stays whole, as I + eta*T does in a force of infection."""
    states = {*system.states}

    def stays_whole(total: sp.Expr, rest: sp.Expr) -> bool:
        return not rest.free_symbols.isdisjoint(states) and is_linear(total, states)

    linear, others = defaultdict[int, Rat](lambda: system.ring.zero), []
    for term in terms(change, states, stays_whole):
        coefficient, feature = term.as_independent(*states, as_Add=False)
        if feature in states:
            linear[system.states.index(feature)] += system.ring.rat(coefficient)
        else:
            others.append(term)
    return Balance({i: rate for i, rate in linear.items() if rate}, tuple(others))


def stages(system: System, balances: list[Balance], kept: Collection[int]) -> list[int]:
    """The states that follow from the others, each positive whenever one that feeds it is. They come in flow order."""
    signs, infected = system.admissible.signs, {*system.infected}

    def follows(i: int) -> bool:
        sources = {j: rate for j, rate in balances[i].linear.items() if j != i}
        feeds_infection = any(i in balances[k].linear for k in infected)
        return (
            not balances[i].others
            and bool(sources)
            and signs(balances[i].linear.get(i, system.ring.zero)) == NEGATIVE
            and all(signs(rate) == POSITIVE for rate in sources.values())
            and (infected >= sources.keys() if i in infected else not feeds_infection)
        )

    found = [i for i in range(len(balances)) if i not in kept and follows(i)]
    losses = [[-balances[i].linear.get(j, system.ring.zero) for j in found] for i in found]
    ordered: list[int] = []
    for block in blocks(losses):
        members = [found[k] for k in block]
        is_fed = any(j not in members for i in members for j in balances[i].linear)
        if (
            is_fed
            and len(block) <= _LARGEST_CYCLE
            and all(signs(p) == POSITIVE for p in pivots(submatrix(losses, block)))
        ):
            ordered += members
    return ordered


def weighted_sums(term: sp.Expr, states: Collection[sp.Symbol]) -> Iterator[sp.Expr]:
    """The largest parts of a term that are linear in the states."""
    if term.free_symbols.isdisjoint(states):
        return
    if term.is_Symbol or (term.is_Add and is_linear(term, states)):
        yield term
        return
    for part in term.args:
        yield from weighted_sums(part, states)


def gathered(parts: Collection[sp.Expr], system: System, passive: Collection[sp.Symbol]) -> list[sp.Expr]:
    """With a force that was multiplied out, as beta1*S*I1 + beta2*S*I2, drawn together again."""
    infected, groups, rest = {*system.dynamics.infected}, defaultdict[sp.Expr, list[sp.Expr]](list), []
    for term in parts:
        coefficient, feature = term.as_independent(*system.states, as_Add=False)
        carriers = [factor for factor in sp.Mul.make_args(feature) if factor in infected]
        carriers = [state for state in carriers if state in passive] or carriers
        if len(carriers) == 1:
            groups[feature / carriers[0]].append(coefficient * carriers[0])
        else:
            rest.append(term)
    return [*rest, *(sp.Mul(cofactor, sp.Add(*carried)) for cofactor, carried in groups.items())]


def weights_of(system: System, total: sp.Expr) -> tuple[sp.Expr, dict[int, Rat]]:
    """The constant of a weighted sum, and its weight for each state."""
    parts = features(total, system.states)
    constant = parts.pop(sp.S.One, sp.S.Zero)
    return constant, {system.states.index(state): system.ring.rat(weight) for state, weight in parts.items()}
