"""A proof of stability by diagonal dominance, whose cost does not grow with the determinants.

It is the sublinearity argument of Hethcote and Thieme (1985). Let the matrix have *resources* s that are not coupled
with one another, with J_ss = -a_s < 0, and other indices i, j whose block B is non-negative off its diagonal. Taking
the resources out of det(z - J) leaves the entries B_ij - sum_s c_ijs/(z + a_s), where c_ijs = -J_is*J_sj >= 0. For
Re z >= 0, each 1/(z + a) lies in the disc over [0, 1/a]. So an entry off the diagonal stays within B_ij in modulus if
sum_s c_ijs/a_s <= 2*B_ij, and the diagonal of z - J keeps a real part of at least -B_ii. If B*w <= 0 for positive
weights w, the matrix is diagonally dominant, and nonsingular once each row leads to one that is strictly so.
"""

from collections.abc import Callable, Sequence

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Signs
from symepi.algebra.matrices import Matrix
from symepi.algebra.rational import Rat

METHOD = "diagonal dominance, weighted by the point itself"


def is_stable(matrix: Matrix, weights: Sequence[Rat | None], signs: Callable[[Rat], Signs]) -> bool:
    """Whether the argument shows that every eigenvalue has a negative real part. A resource has no weight."""
    resources = [s for s, weight in enumerate(weights) if weight is None]
    weighted = {i: weight for i, weight in enumerate(weights) if weight is not None}
    if any(matrix[s][r] if s != r else signs(matrix[s][s]) != NEGATIVE for s in resources for r in resources):
        return False
    strict, leads_to = set(), dict[int, set[int]]()
    for i in weighted:
        row = signs(sum((matrix[i][j] * weight for j, weight in weighted.items()), matrix[i][i] * 0))
        if not row <= NONPOSITIVE or signs(weighted[i]) != POSITIVE:
            return False
        is_strict, leads_to[i] = row == NEGATIVE, set()
        for j in weighted:
            feedbacks = [matrix[i][s] * matrix[s][j] / matrix[s][s] for s in resources if matrix[i][s] and matrix[s][j]]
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
