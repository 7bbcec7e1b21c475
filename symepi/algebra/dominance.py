"""A proof of stability by diagonal dominance, whose cost does not grow with the determinants.

It is the sublinearity argument of Hethcote and Thieme (1985). Let the matrix have *resources* s that are not coupled
with one another, with J_ss = -a_s < 0, and other indices i, j whose block B is non-negative off its diagonal. Taking
the resources out of det(z - J) leaves the entries B_ij - sum_s c_ijs/(z + a_s), where c_ijs = -J_is*J_sj >= 0. For
Re z >= 0, each 1/(z + a) lies in the disc over [0, 1/a]. So an entry off the diagonal stays within B_ij in modulus if
sum_s c_ijs/a_s <= 2*B_ij, and the diagonal of z - J keeps a real part of at least -B_ii. If B*w <= 0 for positive
weights w, the matrix is diagonally dominant, and nonsingular once each row leads to one that is strictly so.

A resource may also have a_s = 0, as a predator has, if it is coupled with one index alone that no other such resource
has. It adds c/z to that diagonal entry, whose real part is not negative; at z = 0 it strikes out that row and column.
"""

from collections.abc import Callable, Sequence

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Signs
from symepi.algebra.matrices import Matrix
from symepi.algebra.rational import Rat

METHOD = "diagonal dominance, weighted by the point itself"


def is_stable(matrix: Matrix, weights: Sequence[Rat | None], signs: Callable[[Rat], Signs]) -> bool:
    """Whether the argument shows that every eigenvalue has a negative real part. A resource has no weight."""
    resources = [s for s, weight in enumerate(weights) if weight is None]
    weighted = {i: weight for i, weight in enumerate(weights) if weight is not None}
    if any(matrix[s][r] for s in resources for r in resources if s != r):
        return False
    preyed_on = []
    for s in [s for s in resources if signs(matrix[s][s]) != NEGATIVE]:
        prey = [i for i in weighted if matrix[i][s] or matrix[s][i]]
        if signs(matrix[s][s]) != ZERO or len(prey) != 1 or prey[0] in preyed_on:
            return False
        if signs(matrix[prey[0]][s] * matrix[s][prey[0]]) != NEGATIVE:
            return False
        preyed_on += prey
        resources.remove(s)
    strict, leads_to = set(), dict[int, set[int]]()
    for i in weighted:
        row = signs(sum((matrix[i][j] * weight for j, weight in weighted.items()), matrix[i][i] * 0))
        if not row <= NONPOSITIVE or signs(weighted[i]) != POSITIVE:
            return False
        is_strict, leads_to[i] = row == NEGATIVE, set()
        for j in weighted:
            feedbacks = [matrix[i][s] * matrix[s][j] / matrix[s][s] for s in resources if matrix[i][s] and matrix[s][j]]
            if not feedbacks and not matrix[i][j]:
                continue
            kinds = [signs(feedback) for feedback in feedbacks]
            if not all(kind <= NONNEGATIVE for kind in kinds):
                return False
            if i == j:
                is_strict |= POSITIVE in kinds
                continue
            if not (room := signs(2 * matrix[i][j] - sum(feedbacks))) <= NONNEGATIVE:
                return False
            is_strict |= room == POSITIVE and POSITIVE in kinds
            if signs(matrix[i][j]) == POSITIVE:
                leads_to[i].add(j)
        if is_strict:
            strict.add(i)
    while more := {i for i in weighted.keys() - strict if leads_to[i] & strict}:
        strict |= more
    return strict == weighted.keys()
