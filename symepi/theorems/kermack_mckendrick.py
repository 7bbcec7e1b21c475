"""The final-size relation of a closed epidemic (Kermack and McKendrick; Arino et al. 2007).

Each susceptible state falls by S' = -S*(b x), and the infected obey x' = sum of pi*(-S') - V x. Over all time the
integral of x is then V^-1 (x(0) + sum of pi*(S(0) - S(end))), and log(S(0)/S(end)) is b times that. The same holds,
with sums, for a map with S[n+1] = S*exp(-b x).

It needs b and pi to have no negative entry, and V to be a nonsingular M-matrix, so that the infection dies out; for
a map, that no state loses more than all of itself. The shares pi need not add up to 1: some who leave S may escape.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from symepi.algebra.logic import NONNEGATIVE, POSITIVE, Formula, every, has_sign
from symepi.algebra.matrices import Matrix, blocks, dot, pivots, solve_linear, submatrix, transposed
from symepi.algebra.rational import Rat
from symepi.algebra.reach import reached
from symepi.dynamics.domain import Domain
from symepi.dynamics.index_values import evaluator
from symepi.dynamics.provisos import given_values, holds_at, holds_at_values
from symepi.dynamics.vector_field import VectorField
from symepi.model.records import ByName
from symepi.results.sensitivity import FinalSize


def final_size(field: VectorField) -> FinalSize | None:
    """None unless the model has that form, with no births and no return to a susceptible state."""
    ring, infected = field.ring, field.system.infected
    totals = {total.sum: total.value for total in field.system.totals if total.sum.is_Add}
    rates = [ring.rat(change.xreplace(totals)) for change in field.changes]
    pools = sorted({j for i in infected for j in field.inputs(rates[i])} - {*infected})
    forces = [_force(field, rates[j], j) for j in pools]
    if not pools or not all(forces) or not (split := _split(field, rates, pools, forces)):
        return None
    shares, V = split
    b = [[force.derivative(i) for i in infected] for force in forces]
    wanted = [
        *(e for row in (*b, *shares) for e in row),
        *(-e for i, row in enumerate(V) for j, e in enumerate(row) if i != j),
    ]
    wanted += [1 - row[i] for i, row in enumerate(V)] * field.discrete
    domain = Domain(field)
    signed, decays = every(*(has_sign(e, NONNEGATIVE) for e in wanted)), _is_M_matrix(V)
    requires = domain.shortened(every(signed, decays))
    if not domain.allows(requires):
        return None
    exposure = transposed(solve_linear(transposed(V), transposed(b)))  # b V^-1
    per_case = [[dot(row, pi) for pi in shares] for row in exposure]
    found = _relations(field, pools, exposure, per_case)
    holds = holds_at_values(field.system, every(signed, decays)) if field.system.dynamics.values else None
    if holds is False:
        values = _exhausted(field, pools, b, V) if holds_at_values(field.system, signed) else None
    else:
        values = _solved(field, pools, exposure, per_case)
    attack_rate = _attack_rate(field, pools, per_case, sum(shares[0], ring.zero))
    return replace(
        found, requires=field.condition(requires), attack_rate=attack_rate, values=values, holds_at_values=holds
    )


def _is_M_matrix(V: Matrix) -> Formula:
    """A nonsingular one, given that it has no positive entry off its diagonal."""
    return every(*(has_sign(pivot, POSITIVE) for pivot in pivots(V)))


def _force(field: VectorField, rate: Rat, pool: int) -> Rat:
    """The force of infection on a state, if that is linear in the infected and all that moves it; else 0."""
    ring, force = field.ring, -rate / field.x[pool]
    if field.discrete:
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
    linear = field.is_affine(force) and field.inputs(force) <= {*field.system.infected}
    return force if linear and not field.without(force, field.indices) else ring.zero


def _split(field: VectorField, rates: list[Rat], pools: list[int], forces: list[Rat]) -> tuple[Matrix, Matrix] | None:
    """For each pool, the shares of its losses that enter each infected state; and V."""
    infected = field.system.infected
    shares = [[-rates[i].derivative(j) * field.x[j] / rates[j] for i in infected] for j in pools]
    rests = [
        sum((pi[k] * rates[j] for pi, j in zip(shares, pools, strict=True)), rates[i]) for k, i in enumerate(infected)
    ]
    if any(field.inputs(share) for row in shares for share in row):
        return None
    if not all(field.is_affine(rest) and not field.without(rest, infected) for rest in rests):
        return None
    return shares, [[-rest.derivative(j) for j in infected] for rest in rests]


def _relations(field: VectorField, pools: list[int], exposure: Matrix, per_case: Matrix) -> FinalSize:
    names, infected = field.context.names, field.named(field.system.infected)
    susceptible = field.named(pools)
    initial = ByName((s, names.reserved(f"{s}_0", f"{s}_start")) for s in (*susceptible, *infected))
    final = ByName((s, names.reserved(f"{s}_end")) for s in susceptible)
    relations = ByName(
        (
            state,
            sp.Add(
                *(field.write(k) * (initial[s] - final[s]) for k, s in zip(cases, susceptible, strict=True)),
                *(field.write(e) * initial[s] for e, s in zip(seeds, infected, strict=True)),
            ),
        )
        for state, cases, seeds in zip(susceptible, per_case, exposure, strict=True)
    )
    return FinalSize(relations, initial, final)


def _attack_rate(field: VectorField, pools: list[int], per_case: Matrix, infected: Rat) -> sp.Basic | None:
    """z = 1 - exp(-R0*z), where the one susceptible state starts at its disease-free level.

    That is the share which leaves it. If only a part pi of those is `infected`, z = pi*(1 - exp(-R0*z/pi)).
    """
    threshold = field.context.threshold
    if len(pools) > 1 or not threshold or threshold.value is None:
        return None
    with suppress(ZeroDivisionError):
        number = per_case[0][0] * threshold.point[pools[0]]
        if threshold.radius.rat(threshold.value) == number:
            z = field.context.names.reserved("z", "a")
            rate = threshold.symbol if infected == 1 else field.write(number / infected)
            return sp.Eq(z, field.write(infected) * (1 - sp.exp(-rate * z)), evaluate=False)
    return None


def _start(field: VectorField, states: Sequence[int]) -> np.ndarray | None:
    """The initial values of some states; None unless all are known."""
    value_of, start = evaluator(field.context.names.expand, field.system.dynamics.values), field.context.model.initial
    found = [value_of(start[s]) if s in start else None for s in field.named(states)]
    return None if None in found else np.array(found)


def _solved(field: VectorField, pools: list[int], exposure: Matrix, per_case: Matrix) -> ByName[float] | None:
    """By Newton's method from 0, which rises to the least solution since the relation is convex and monotone.

    That is the final size only among the pools which the infection reaches: any other keeps its initial value.
    """
    value_of = evaluator(field.context.names.expand, field.system.dynamics.values)
    tables = [[[value_of(field.ring.expr(e)) for e in row] for row in matrix] for matrix in (exposure, per_case)]
    first, infected = _start(field, pools), _start(field, field.system.infected)
    if first is None or infected is None or any(None in row for table in tables for row in table):
        return None
    seeds, K = np.array(tables[0]) @ infected, np.array(tables[1])
    struck = reached(np.flatnonzero(seeds), [(i, j) for i, j in np.argwhere(K) if first[j]])
    K[[k for k in range(len(pools)) if k not in struck]] = 0
    end = np.zeros(len(pools))
    with suppress(np.linalg.LinAlgError):
        for _ in range(200):
            image = first * np.exp(-seeds - K @ (first - end))
            end = end + np.linalg.solve(np.eye(len(pools)) - image[:, None] * K, image - end)
        return ByName(zip(field.named(pools), map(float, end), strict=True))
    return None


def _exhausted(field: VectorField, pools: list[int], b: Matrix, V: Matrix) -> ByName[float] | None:
    """0 for each pool, if each is exposed to infected who do not die out even without new infections."""
    ring, given, infected = field.ring, given_values(field.system), _start(field, field.system.infected)
    b, V = ([[ring.substitute(entry, given) for entry in row] for row in matrix] for matrix in (b, V))
    if infected is None or any(ring.depends(entry) - ring.atoms.keys() for row in (*b, *V) for entry in row):
        return None
    moves = [(i, j) for i, row in enumerate(V) for j, entry in enumerate(row) if entry]
    staying = [k for part in blocks(V) if holds_at(ring, _is_M_matrix(submatrix(V, part)), {}) is False for k in part]
    lasting = reached(reached(np.flatnonzero(infected), moves).intersection(staying), moves)
    return ByName((s, 0.0) for s in field.named(pools)) if all(any(row[k] for k in lasting) for row in b) else None
