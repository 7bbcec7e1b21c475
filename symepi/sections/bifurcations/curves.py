"""The equilibria with all parameters but one or two at their values: in floats, at many values at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symepi.algebra.criteria import stability_conditions
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import FLOATS, Array, Scaled, margin, sign_changes
from symepi.algebra.logic import NONZERO, Literal, every
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, submatrix
from symepi.algebra.polynomials import coefficients, variables
from symepi.algebra.solve import Unsolved
from symepi.analysis.dynamics import Dynamics
from symepi.analysis.equilibria import Solution, solutions
from symepi.analysis.rest import infection_free
from symepi.analysis.system import System
from symepi.budget import allow, check_time, remaining
from symepi.sections.bifurcations.expansion import Equations

Rows = NDArray[np.intp]
_NOISE = 1e-12


@dataclass(frozen=True)
class Sample:
    """The feasible points of a curve, in the order of `rows` (the values that each belongs to) and then of `roots`."""

    rows: Rows
    roots: Array
    states: Array  # a row for each point
    jacobians: Array


class Curve:
    """One solution of the equations at rest. Raises ZeroDivisionError where they have no derivative on it."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.branch, self.face = solution, solution.branch, solution.face
        self.system, self.ring = solution.face.system, solution.face.system.ring
        self.equations = Equations(self.face.piece)
        self.jacobian: Matrix = [[self.face.rat(entry) for entry in row] for row in self.equations.jacobian]
        self.blocks = blocks(self.jacobian)
        self.label = self.face.name

    def is_absent(self, block: Sequence[int]) -> bool:
        return all(self.equations.kept[k] not in self.face.support for k in block)

    @cached_property
    def is_scanned(self) -> bool:
        """Whether the root is that of an equation which is not a polynomial in it."""
        unknown, ring = self.branch.unknown, self.ring
        atoms = variables(self.branch.equation) & {*ring.atoms} if unknown is not None else ()
        return any(unknown in ring.depends(ring.gen(v)) for v in atoms)

    def sample(self, values: Mapping[int, Array]) -> Sample:
        check_time()
        count = len(next(iter(values.values())))
        with np.errstate(all="ignore"):
            rows, roots = np.arange(count), np.zeros(count)
            if self.branch.unknown is not None:
                rows, roots = (self._scanned_roots if self.is_scanned else self._polynomial_roots)(values, count)
            known = {v: column[rows] for v, column in values.items()}
            known |= {} if self.branch.unknown is None else {self.branch.unknown: roots}
            at = Evaluator(self.ring, FLOATS, known)
            states = np.array([np.broadcast_to(at(value), rows.shape) for value in self.branch.values.values()]).T
            at = Evaluator(self.ring, FLOATS, known | dict(enumerate(states.T)))
            jacobians = np.zeros((len(rows), len(self.jacobian), len(self.jacobian)))
            for i, j in np.ndindex(jacobians.shape[1:]):
                jacobians[:, i, j] = at(self.jacobian[i][j]) if self.jacobian[i][j] else 0
            good = (margin(every(self.branch.conditions, self.face.case), at) > 0) & np.isfinite(states).all(1)
            good &= (states[:, list(self.face.support)] > 0).all(1) & np.isfinite(jacobians).all((1, 2))
        order = np.flatnonzero(good)[np.lexsort((roots[good], rows[good]))]
        return Sample(rows[order], roots[order], states[order], jacobians[order])

    def _polynomial_roots(self, values: Mapping[int, Array], count: int) -> tuple[Rows, Array]:
        assert self.branch.unknown is not None
        at = Evaluator(self.ring, FLOATS, values)
        table = np.array(
            [np.broadcast_to(at(c), count) for c in coefficients(self.branch.equation, self.branch.unknown)]
        )
        order = len(table) - 1
        companion = np.zeros((count, order, order)) + np.eye(order, k=-1)
        companion[:, :, -1] = (-table[:-1] / table[-1]).T
        usable = np.flatnonzero(np.isfinite(companion).all(axis=(1, 2)))
        roots = np.linalg.eigvals(companion[usable])
        rows, columns = np.nonzero((roots.imag == 0) & (roots.real > 0))
        return usable[rows], roots.real[rows, columns].astype(float)

    def _scanned_roots(self, values: Mapping[int, Array], count: int) -> tuple[Rows, Array]:
        assert self.branch.unknown is not None
        rows, low, high = sign_changes(self.ring, self.branch, values, count, per_decade=40)
        known, unknown = {v: column[rows] for v, column in values.items()}, self.branch.unknown

        def at(x: Array) -> Evaluator:
            return Evaluator(self.ring, FLOATS, known | {unknown: x})

        start = np.sign(at(low)(self.branch.equation))
        for _ in range(44):
            same = np.sign(at(middle := (low + high) / 2)(self.branch.equation)) == start
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        clear = np.broadcast_to(margin(Literal(self.branch.equation, NONZERO), at(low * 1.1)) > 0, rows.shape)
        return rows[clear], low[clear]  # the others are rounding noise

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


class Family:
    """Every isolated equilibrium as a function of the parameters that vary. `missing` says what is left out."""

    def __init__(self, dynamics: Dynamics, varied: Sequence[sp.Symbol]) -> None:
        values = {p: value for p, value in dynamics.values.items() if p not in varied and p in dynamics.parameters}
        # A range may run past the model's assumptions, so the solver must not lean on them.
        self.system = System(replace(dynamics, model=replace(dynamics.model, assume=())), values)
        self.variables = [self.system.ring.index[p] for p in varied]
        self.curves: list[Curve] = []
        self.missing: list[str] = []
        self.remarks: list[str] = []
        for solution in infection_free(self._solved()).listed:
            name = solution.face.name
            if solution.branch.free:
                self.remarks.append(f"The continuum of {name} equilibria is left out of the diagram.")
                continue
            try:
                self.curves.append(Curve(solution))
            except ZeroDivisionError:
                self.remarks.append(f"The {name} equilibrium is left out of the diagram: it has no Jacobian.")
        for curve in self.curves:
            supports = {other.face.support for other in self.curves if other.face.name == curve.face.name}
            if len(supports) > 1 or curve.face.name == "boundary":
                curve.label += f" ({', '.join(str(self.system.states[i]) for i in curve.face.support)})"

    def _solved(self) -> list[Solution]:
        found: list[Solution] = []
        for face in self.system.faces():
            solved = None
            with allow(remaining() / 2):
                try:
                    solved = solutions(face, choosy=False)
                except Unsolved:
                    solved = None
            found += solved or []
            self.missing += [f"the branches of {face.name} equilibria"] * (solved is None)
        return found
