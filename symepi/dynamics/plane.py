"""Jacobians within the plane of the conserved totals."""

from collections.abc import Sequence

from symepi.algebra.matrices import Matrix
from symepi.algebra.rational import Rat
from symepi.dynamics.system import System


class Plane:
    """Each total takes the place of a state; `kept` are the others.

    Losing the uninfected state that the fewest others depend on keeps the blocks, the infected one above all.
    """

    def __init__(self, system: System, jacobian: Matrix) -> None:
        self.kept = kept = list(range(len(system.states)))
        self.laws = [[system.ring.rat(total.sum).derivative(i) for i in kept] for total in system.totals]
        self._steps: list[tuple[list[Rat], int]] = []
        self.replaced: list[int] = []  # by each total that does not follow from the later ones
        laws = list(self.laws)
        while laws:
            law = laws.pop()
            if members := [k for k, weight in enumerate(law) if weight]:
                k = min(members, key=lambda k: (kept[k] in system.infected, sum(bool(row[k]) for row in jacobian), -k))
                jacobian, laws = restricted(jacobian, law, k), [_without(other, law, k) for other in laws]
                self._steps.append((law, k))
                self.replaced.insert(0, kept.pop(k))
        self.jacobian = jacobian

    def restricted(self, matrix: Matrix) -> Matrix:
        """Another matrix that keeps to the plane, in the same states."""
        for law, k in self._steps:
            matrix = restricted(matrix, law, k)
        return matrix


def restricted(matrix: Matrix, law: Sequence[Rat], k: int) -> Matrix:
    """The matrix on the invariant plane law*x = 0, in all coordinates but the k-th."""
    return [_without(row, law, k) for i, row in enumerate(matrix) if i != k]


def _without(row: Sequence[Rat], law: Sequence[Rat], k: int) -> list[Rat]:
    return [entry - row[k] * law[j] / law[k] if law[j] else entry for j, entry in enumerate(row) if j != k]
