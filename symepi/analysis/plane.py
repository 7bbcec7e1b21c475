"""Jacobians within the plane of the conserved totals."""

from collections.abc import Sequence

from symepi.algebra.matrices import Matrix
from symepi.algebra.rational import Rat
from symepi.analysis.system import System


def within_totals(system: System, jacobian: Matrix) -> tuple[Matrix, list[int]]:
    """The Jacobian with one state less for each total, and the states that its rows stand for."""
    kept = list(range(len(system.states)))
    laws = [[system.ring.rat(total.sum).derivative(i) for i in kept] for total in system.totals]
    while laws:
        law = laws.pop()
        if not (members := [k for k, weight in enumerate(law) if weight]):
            continue
        # Losing the uninfected state that the fewest others depend on keeps the blocks, and the infected one above all.
        k = min(members, key=lambda k: (kept[k] in system.infected, sum(bool(row[k]) for row in jacobian), -k))
        jacobian, laws = restricted(jacobian, law, k), [_without(other, law, k) for other in laws]
        del kept[k]
    return jacobian, kept


def restricted(matrix: Matrix, law: Sequence[Rat], k: int) -> Matrix:
    """The matrix on the invariant plane law*x = 0, in all coordinates but the k-th."""
    return [_without(row, law, k) for i, row in enumerate(matrix) if i != k]


def _without(row: Sequence[Rat], law: Sequence[Rat], k: int) -> list[Rat]:
    return [entry - row[k] * law[j] / law[k] if law[j] else entry for j, entry in enumerate(row) if j != k]
