"""The final-size relation of a closed epidemic (Kermack and McKendrick; Arino et al. 2007).

Each susceptible state falls by S' = -S*(b x), and the infected obey x' = sum of pi*(-S') - V x. Over all time the
integral of x is then V^-1 (x(0) + sum of pi*(S(0) - S(end))), and log(S(0)/S(end)) is b times that. The same holds,
with sums, for a map with S[n+1] = S*exp(-b x).
"""

import math
from contextlib import suppress

import numpy as np
import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, POSITIVE, every, has_sign
from symepi.algebra.matrices import Matrix, dot, pivots, solve_linear, transposed
from symepi.algebra.rational import Rat
from symepi.model.records import ByName
from symepi.sections.domain import Domain
from symepi.sections.sensitivity.records import FinalSize
from symepi.sections.sensitivity.values import evaluator
from symepi.sections.space import Space


def final_size(space: Space) -> FinalSize | None:
    """None unless the model has that form, with no births and no return to a susceptible state."""
    ring, infected = space.ring, space.system.infected
    totals = {total.sum: total.value for total in space.system.totals if total.sum.is_Add}
    rates = [ring.rat(change.xreplace(totals)) for change in space.changes]
    pools = sorted({j for i in infected for j in space.inputs(rates[i])} - {*infected})
    forces = [_force(space, rates[j], j) for j in pools]
    if not pools or not all(forces) or not (split := _split(space, rates, pools, forces)):
        return None
    shares, V = split
    b = [[force.derivative(i) for i in infected] for force in forces]
    wanted = [
        *(e for row in (*b, *shares) for e in row),
        *(-e for i, row in enumerate(V) for j, e in enumerate(row) if i != j),
    ]
    wanted += [1 - row[i] for i, row in enumerate(V)] * space.discrete
    domain = Domain(space)
    requires = domain.shortened(
        every(*(has_sign(e, NONNEGATIVE) for e in wanted), *(has_sign(p, POSITIVE) for p in pivots(V)))
    )
    if not domain.allows(requires):
        return None
    exposure = transposed(solve_linear(transposed(V), transposed(b)))  # b V^-1
    per_case = [[dot(row, pi) for pi in shares] for row in exposure]
    return _record(space, pools, exposure, per_case, space.condition(requires))


def _force(space: Space, rate: Rat, pool: int) -> Rat:
    """The force of infection on a state, if that is linear in the infected and all that moves it; else 0."""
    ring, force = space.ring, -rate / space.x[pool]
    if space.discrete:
        escape = 1 - force
        atoms = [
            (ring.atoms[v], int(escape.num.degrees()[v] - escape.den.degrees()[v]))
            for v in sorted(escape.variables & ring.atoms.keys())
        ]
        if not atoms or any(atom.kind != "exp" for atom, _ in atoms):
            return ring.zero
        force = -sum((atom.arguments[0] * power for atom, power in atoms), ring.zero)
        if escape != math.prod(
            (ring.apply("exp", atom.arguments[0]) ** power for atom, power in atoms), start=ring.one
        ):
            return ring.zero
    linear = space.is_affine(force) and space.inputs(force) <= {*space.system.infected}
    return force if linear and not space.without(force, space.indices) else ring.zero


def _split(space: Space, rates: list[Rat], pools: list[int], forces: list[Rat]) -> tuple[Matrix, Matrix] | None:
    """For each pool, the shares of its losses that enter each infected state; and V."""
    infected = space.system.infected
    shares = [[-rates[i].derivative(j) * space.x[j] / rates[j] for i in infected] for j in pools]
    rests = [
        sum((pi[k] * rates[j] for pi, j in zip(shares, pools, strict=True)), rates[i]) for k, i in enumerate(infected)
    ]
    if any(space.inputs(share) for row in shares for share in row):
        return None
    if not all(space.is_affine(rest) and not space.without(rest, infected) for rest in rests):
        return None
    return shares, [[-rest.derivative(j) for j in infected] for rest in rests]


def _record(space: Space, pools: list[int], exposure: Matrix, per_case: Matrix, requires: sp.Basic) -> FinalSize:
    names, infected = space.study.names, space.named(space.system.infected)
    susceptible = space.named(pools)
    initial = ByName((s, names.fresh(f"{s}_0", f"{s}_start")) for s in (*susceptible, *infected))
    final = ByName((s, names.fresh(f"{s}_end")) for s in susceptible)
    relations = ByName(
        (
            state,
            sp.Add(
                *(space.write(k) * (initial[s] - final[s]) for k, s in zip(cases, susceptible, strict=True)),
                *(space.write(e) * initial[s] for e, s in zip(seeds, infected, strict=True)),
            ),
        )
        for state, cases, seeds in zip(susceptible, per_case, exposure, strict=True)
    )
    values = _solved(space, pools, exposure, per_case)
    return FinalSize(relations, initial, final, requires, _attack_rate(space, pools, per_case), values)


def _attack_rate(space: Space, pools: list[int], per_case: Matrix) -> sp.Basic | None:
    """z = 1 - exp(-R0*z), where the one susceptible state starts at its disease-free level."""
    threshold = space.study.threshold
    if len(pools) > 1 or not threshold or threshold.value is None:
        return None
    with suppress(ZeroDivisionError):
        if threshold.radius.rat(threshold.value) == per_case[0][0] * threshold.point[pools[0]]:
            z = space.study.names.fresh("z", "a")
            return sp.Eq(z, 1 - sp.exp(-threshold.symbol * z), evaluate=False)
    return None


def _solved(space: Space, pools: list[int], exposure: Matrix, per_case: Matrix) -> ByName[float] | None:
    """By Newton's method from 0, which rises to the least solution since the relation is convex and monotone."""
    value_of = evaluator(space.study.names.expand, space.system.dynamics.values)
    start = space.study.model.initial
    states = [*space.named(pools), *space.named(space.system.infected)]
    tables = [[[value_of(space.ring.expr(e)) for e in row] for row in matrix] for matrix in (exposure, per_case)]
    begin = [value_of(start[s]) if s in start else None for s in states]
    if None in begin or any(None in row for table in tables for row in table):
        return None
    first, seeds = np.array(begin[: len(pools)]), np.array(tables[0]) @ np.array(begin[len(pools) :])
    K, end = np.array(tables[1]), np.zeros(len(pools))
    if not seeds.any():
        end = first
    with suppress(np.linalg.LinAlgError):
        for _ in range(200 * seeds.any()):
            image = first * np.exp(-seeds - K @ (first - end))
            end = end + np.linalg.solve(np.eye(len(pools)) - image[:, None] * K, image - end)
        return ByName(zip(space.named(pools), map(float, end), strict=True))
    return None
