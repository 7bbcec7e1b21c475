"""Dulac's criterion in the plane, and whether all equilibria there are sinks.

If the field times a multiplier is smooth and has a negative divergence in a simply connected region, no periodic orbit
lies within that region (Bendixson and Dulac). It says nothing of orbits outside.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NEGATIVE, NONZERO, POSITIVE, ZERO, has_sign, size
from symepi.algebra.matrices import determinant
from symepi.algebra.polynomials import factors
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.domain import Domain
from symepi.dynamics.vector_field import VectorField
from symepi.theorems.reduced_system import ReducedSystem, interior_region


@dataclass(frozen=True, eq=False)
class Multiplier:
    """In `domain`, where `positive` are, the divergence of the field times `value` is negative."""

    domain: Domain
    value: Rat
    divergence: Rat


def multiplier(
    domain: Domain, reduction: ReducedSystem, core: list[int], positive: Collection[int], conditional: bool
) -> Multiplier | None:
    """Among the usual ones. If `conditional`, with a requirement on the parameters."""
    found = _multipliers(domain, reduction, core, positive, conditional)
    return min(found, key=lambda m: size(m.domain.requires), default=None) if conditional else next(found, None)


def _multipliers(
    domain: Domain, reduction: ReducedSystem, core: list[int], positive: Collection[int], conditional: bool
) -> Iterator[Multiplier]:
    field, ring = domain.field, domain.field.ring
    for value in _candidates(field, reduction, core, positive):
        if not all(domain.proves(Rat(part), NONZERO, positive) for part in (value.num, value.den)):
            continue
        weighted = ring.substitute(value, reduction.eliminated)
        if not field.inputs(weighted) <= {*core}:  # a state that follows is no constant of the plane
            continue
        divergence = sum((derivative(ring, weighted * reduction.rates[i], i) for i in core), ring.zero)
        if not divergence or not domain.proves(value, POSITIVE, positive):
            continue
        for requires in (domain.needs(-divergence, strict) for strict in (False, True)) if conditional else [True]:
            if requires is not False and domain.assuming(requires).proves(divergence, NEGATIVE, positive):
                yield Multiplier(domain.assuming(requires), value, divergence)
                break


def _candidates(
    field: VectorField, reduction: ReducedSystem, core: list[int], positive: Collection[int]
) -> Iterator[Rat]:
    """1 over a product of states, times the denominators of the equations or not."""
    ring = field.ring
    states = [i for i in (*core, *reduction.eliminated) if i in positive][:4]
    products = [ring.one, *(field.x[i] for i in states)]
    products += [field.x[i] * field.x[j] for i in states for j in states if i < j]
    products += [math.prod((field.x[i] for i in states), start=ring.one)] * (len(states) > 2)
    divisors = {Rat(f): None for i in core for f, _ in factors(field.rates[i].den)[1] if field.inputs(Rat(f))}
    for above in dict.fromkeys([ring.one, math.prod(divisors, start=ring.one)]):
        yield from (above / below for below in products)


def are_sinks(domain: Domain, reduction: ReducedSystem, core: list[int], positive: Collection[int]) -> bool:
    """Whether, for R0 > 1, the determinant has the sign of a sink at every equilibrium with those states positive."""
    field = domain.field
    sign = determinant([[-derivative(field.ring, reduction.rates[i], j) for j in core] for i in core])
    regions = [domain.region(positive, *(has_sign(rate, ZERO) for rate in field.rates), upper_bounds=())]
    if len(positive) == len(field.states):
        regions.insert(0, interior_region(domain))
    above = field.context.threshold.formula(POSITIVE) if field.context.threshold else True
    for region, effort in [*((r, Effort.QUICK) for r in regions), (regions[0].where(above), Effort.FULL)]:
        with attempt(3000, share=1 / 3):
            if region.has_sign(sign, POSITIVE, effort):
                return True
    return False
