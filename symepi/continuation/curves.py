"""The equilibria with all parameters but one or two at their values: in floats, at many values at once."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symepi.algebra.arrays import FLOATS, Array, Rows, Scaled, margin
from symepi.algebra.criteria import stability_conditions
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import positive_roots
from symepi.algebra.logic import Formula, every
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, submatrix
from symepi.algebra.rational import Rat
from symepi.budget import Price, charge
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.expansion import Equations
from symepi.dynamics.provisos import kinks
from symepi.dynamics.system import Face

_NOISE = 1e-12


@dataclass(frozen=True)
class Sample:
    """The feasible points of a curve, in the order of `rows` (the values that each belongs to) and then of `roots`."""

    rows: Rows
    roots: Array  # for each point, the curve's unknowns
    states: Array
    jacobians: Array


class Curve(ABC):
    """Equilibria on a face: the states are `values` in terms of `unknowns`, at which all of `rest` vanish.

    Raises ZeroDivisionError where the equations have no derivative there.
    """

    unknowns: Sequence[int]
    rest: Sequence[Rat]
    values: Mapping[int, Rat]
    conditions: Formula = True

    def __init__(self, face: Face) -> None:
        self.face, self.system, self.ring, self.label = face, face.system, face.system.ring, face.name
        self.equations = Equations(face.piece, face.support)
        self.jacobian: Matrix = [[face.rat(entry) for entry in row] for row in self.equations.jacobian]
        self.blocks, self.kinks = blocks(self.jacobian), kinks(face)

    def is_absent(self, block: Sequence[int]) -> bool:
        return all(self.equations.kept[k] not in self.face.support for k in block)

    @abstractmethod
    def roots(self, values: Mapping[int, Array], count: int) -> tuple[Rows, Array]:
        """For each solution, the place of its values, and a row with the unknowns."""

    def sample(self, values: Mapping[int, Array]) -> Sample:
        charge(Price.STEP, 2 + len(next(iter(values.values()))) / 50)
        with np.errstate(all="ignore"):
            rows, roots = self.roots(values, len(next(iter(values.values()))))
            known = {v: column[rows] for v, column in values.items()} | dict(zip(self.unknowns, roots.T, strict=True))
            at = Evaluator(self.ring, FLOATS, known)
            states = np.array([np.broadcast_to(at(value), rows.shape) for value in self.values.values()]).T
            at = Evaluator(self.ring, FLOATS, known | dict(enumerate(states.T)))
            jacobians = np.zeros((len(rows), len(self.jacobian), len(self.jacobian)))
            for i, j in np.ndindex(jacobians.shape[1:]):
                jacobians[:, i, j] = at(self.jacobian[i][j]) if self.jacobian[i][j] else 0
            good = (margin(every(self.conditions, self.face.case), at) > 0) & np.isfinite(states).all(1)
            good &= (states[:, list(self.face.support)] > 0).all(1) & np.isfinite(jacobians).all((1, 2))
        order = np.flatnonzero(good)[np.lexsort((*roots[good].T[::-1], rows[good]))]
        return Sample(rows[order], roots[order], states[order], jacobians[order])

    def growth(self, jacobians: Array) -> tuple[NDArray[np.complex128], Array]:
        """The eigenvalues, block by block, and how far each is on the unstable side; 0 within rounding."""
        found, rates = [], []
        for block in self.blocks:
            z = np.linalg.eigvals(jacobians[:, block][:, :, block]).astype(complex)
            rate = abs(z) - 1 if self.system.discrete else z.real
            found.append(z)
            rates.append(np.where(abs(rate) > _NOISE * abs(z).max(1, keepdims=True), rate, 0))
        return np.hstack(found), np.hstack(rates)

    def is_stable(self, jacobians: Array) -> NDArray[np.bool_]:
        """By the Routh-Hurwitz or Jury conditions; by eigenvalues for a large block, where those lose their digits."""
        if max(map(len, self.blocks)) > 4:
            return np.asarray((self.growth(jacobians)[1] < 0).all(1))
        entries = [[Scaled.of(column) for column in row] for row in jacobians.transpose(1, 2, 0)]
        stable = np.ones(len(jacobians), bool)
        with np.errstate(all="ignore"):
            for block in self.blocks:
                polynomial = characteristic_polynomial(submatrix(entries, block))
                for quantity in stability_conditions(polynomial, self.system.discrete):
                    stable &= quantity.relative > _NOISE / 100
        return stable


class SolvedCurve(Curve):
    """A solution in closed form, or by one equation."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution.face)
        self.solution, self.branch = solution, solution.branch
        self.unknowns = [] if self.branch.unknown is None else [self.branch.unknown]
        self.rest = [Rat(self.branch.equation) for _ in self.unknowns]
        self.values, self.conditions = self.branch.values, self.branch.conditions

    def roots(self, values: Mapping[int, Array], count: int) -> tuple[Rows, Array]:
        if not self.unknowns:
            return np.arange(count), np.zeros((count, 0))
        rows, roots = positive_roots(self.ring, self.branch, values, count, per_decade=40)
        return rows, roots[:, None]
