"""Goh's function, for equations that are linear per head: Volterra's for some variables, a square for the others.

Where z_i' is z_i*(A d)_i or (A d)_i in the deviations d, V' is the quadratic form of c*A in d. The weights c cancel
its cross terms. In SIS and SIRS models this works once the population takes the place of the susceptible.

Goh's theorem (1977) needs weights that have a value and are positive for all parameters, and no positive entry on the
diagonal of A. Where one can be 0, the equilibrium has to be the only orbit on which V' stays 0 (LaSalle).
"""

from collections.abc import Callable, Iterator, Sequence

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONPOSITIVE
from symepi.algebra.matrices import Matrix
from symepi.algebra.rational import Rat
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.results.global_stability import Step
from symepi.theorems.reduced_system import Interior, LyapunovProof, ReducedSystem
from symepi.theorems.volterra_lyapunov import volterra


def with_populations(
    field: VectorField, reduction: ReducedSystem, populations: Sequence[dict[int, Rat]]
) -> Iterator[ReducedSystem]:
    """The reduction, and those in which a population takes the place of one of its uninfected states."""
    yield reduction
    for weights in (w for w in populations if w.keys() <= reduction.rates.keys()):
        total = LinearBound(weights, field.ring.zero)
        for state in (i for i in weights if i not in field.system.infected):
            others = total.of(field.x) - weights[state] * field.x[state]
            change = (field.x[state] - others) / weights[state]
            rates = {**reduction.rates, state: total.of(reduction.rates)}
            if not any(map(field.moving_atoms, rates.values())):
                changed = {i: rate.replace(state, change) for i, rate in rates.items()}
                yield ReducedSystem(changed, reduction.planes, reduction.eliminated, {state: total})


def balancing(matrix: Matrix, ratio: Callable[[Rat, Rat], Rat | None]) -> list[Rat]:
    """Weights with c_j = c_i*ratio(a_ij, a_ji) along a spanning tree of the pairs that have a ratio."""
    one = matrix[0][0] * 0 + 1
    weights: dict[int, Rat] = {}
    for root in range(len(matrix)):
        todo = [] if root in weights else [root]
        weights.setdefault(root, one)
        for i in todo:
            for j in (j for j in range(len(matrix)) if j not in weights and matrix[i][j] and matrix[j][i]):
                if (factor := ratio(matrix[i][j], matrix[j][i])) is not None:
                    weights[j] = weights[i] * factor
                    todo.append(j)
    return [weights[i] for i in range(len(matrix))]


def goh(interior: Interior, reduction: ReducedSystem) -> LyapunovProof | None:
    field, domain = interior.field, interior.domain
    core = reduction.core(domain)
    logarithmic = [i for i in core if not field.is_affine(reduction.rates[i])]
    linear = [reduction.rates[i] / field.x[i] if i in logarithmic else reduction.rates[i] for i in core]
    if not core or not all(map(field.is_affine, linear)) or any(i in reduction.sums for i in logarithmic):
        return None
    A = [[rate.derivative(j) for j in core] for rate in linear]
    c, places = balancing(A, lambda a, b: -a / b), range(len(core))
    if any(c[i] * A[i][j] + c[j] * A[j][i] for i in places for j in range(i)):
        return None
    if not all(interior.is_defined(c[i]) and domain.proves(A[i][i], NONPOSITIVE) for i in places):
        return None
    fixed = damped = {i for i in places if domain.proves(A[i][i], NEGATIVE)}
    while more := {j for i in fixed for j in _only_loose(A[i], fixed) if 0 not in domain.sign(A[i][j])}:
        fixed = fixed | more
    if len(fixed) < len(core):
        return None
    variables = [field.written_sum(reduction.sums[i].weights) if i in reduction.sums else field.states[i] for i in core]
    levels = [interior.starred(z) for z in variables]
    parts = (
        volterra(z, at) if i in logarithmic else (z - at) ** 2 / 2
        for i, z, at in zip(core, variables, levels, strict=True)
    )
    function = sp.Add(*(field.write(weight) * part for weight, part in zip(c, parts, strict=True)))
    derivative = sp.Add(*(field.write(c[i] * A[i][i]) * (variables[i] - levels[i]) ** 2 for i in places))
    equal = tuple(sp.Eq(variables[i], levels[i], evaluate=False) for i in sorted(damped))
    steps = [Step("The weights cancel all cross terms, and the derivative is 0 only where", equal)]
    steps.append(Step("The only orbit on which that lasts is the equilibrium, so LaSalle's principle applies."))
    steps += interior.followers({*reduction.rates} - {*core})
    return LyapunovProof("quadratic", function, derivative, logarithmic, reduction.planes, tuple(steps))


def _only_loose(row: Sequence[Rat], fixed: set[int]) -> list[int]:
    """A variable at rest fixes the one other in its equation that is not fixed yet."""
    loose = [j for j, entry in enumerate(row) if entry and j not in fixed]
    return loose if len(loose) == 1 else []
