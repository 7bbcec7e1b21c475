"""The feasible equilibria at given parameter values, exactly.

The equations are solved anew with the numbers in them, so that values at which a general formula breaks down (a
parameter that is 0, a vanishing denominator) get their true answer.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.exact import NumberField, Undecided, fields
from symepi.algebra.logic import composed
from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, submatrix
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.solve import Unsolved
from symepi.dynamics.disease_free import infection_free
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.equilibria import Solution, solutions
from symepi.dynamics.plane import Plane
from symepi.dynamics.smoothness import roughness
from symepi.dynamics.system import Face, System


@dataclass(frozen=True, eq=False)
class ExactPoint:
    """An equilibrium whose states are numbers of `field`."""

    solution: Solution
    field: NumberField

    @property
    def face(self) -> Face:
        return self.solution.face

    def value(self, expression: sp.Expr) -> Rat:
        """An expression in the states and parameters, here. Raises ZeroDivisionError where it is not defined."""
        return self.solution.at(self.face.rat(self.face.system.at_values(expression)))

    @cached_property
    def state(self) -> list[float]:
        return [self.field.approximate(value) for value in self.solution.branch.values.values()]

    @cached_property
    def jacobian(self) -> Matrix:
        """Within the plane of the totals. Raises ZeroDivisionError where there is none, and `Undecided`."""
        if self.field.holds(roughness(self.face.piece, self.value)):
            raise ZeroDivisionError("the point lies on the border of two cases")
        matrix = Plane(self.face.system, self.face.matrix(self.face.piece.simple_jacobian)).jacobian
        return [[self.solution.at(entry) for entry in row] for row in matrix]

    @cached_property
    def root_counts(self) -> tuple[int, int, int]:
        """How many eigenvalues lie on the stable side, on the border, and on the unstable side. Raises `Undecided`."""
        polynomials = (characteristic_polynomial(submatrix(self.jacobian, block)) for block in blocks(self.jacobian))
        return self.field.joint_root_counts(polynomials, self.face.system.discrete)

    def balls(self, ring: Ring) -> Evaluator:
        """Evaluates the functions of another system of the same model here, in balls at flint's current precision."""
        return self._evaluator(ring, BALLS, lambda value: self.field.ball(value, 512))

    def numbers(self, ring: Ring) -> Evaluator:
        """Turns the functions of another system of the same model into numbers of `field`."""
        own = self.field.ring
        functions = {kind: partial(own.apply, kind) for kind in BALLS} | {"number": own.one.lift}
        return self._evaluator(ring, functions, lambda value: value)

    def _evaluator(self, ring: Ring, functions: Mapping[str, Any], convert: Callable[[Rat], Any]) -> Evaluator:
        symbols = (*self.face.system.states, *self.face.system.values)
        return Evaluator(ring, functions, {ring.index[s]: convert(self.value(s)) for s in symbols if s in ring.index})


@dataclass(frozen=True)
class Points:
    """Every point in `found` is certain. `complete` says that there is surely no other isolated one."""

    found: tuple[ExactPoint, ...]
    complete: bool
    continua: tuple[Solution, ...] = ()


def points_at(
    dynamics: Dynamics, values: Mapping[sp.Symbol, sp.Expr], wanted: Callable[[Face], bool] = lambda _: True
) -> Points:
    """The equilibria, on the faces that are `wanted`, at a value for every parameter."""
    system, complete = System(dynamics, values), True
    solved: list[Solution] = []
    for face in filter(wanted, system.faces()):
        try:
            solved += solutions(face, choosy=False)
        except Unsolved:
            complete = False
    solved = infection_free(solved).listed
    found = []
    for solution in (s for s in solved if not s.branch.free):
        try:
            candidates, all_roots = fields(system.ring, solution.branch)
        except Undecided:
            candidates, all_roots = [], False
        answers = [is_feasible(solution, field) for field in candidates]
        found += [ExactPoint(solution, field) for field, answer in zip(candidates, answers, strict=True) if answer]
        complete &= all_roots and None not in answers
    return Points(tuple(found), complete, tuple(s for s in solved if s.branch.free))


def is_feasible(solution: Solution, field: NumberField) -> bool | None:
    face, branch = solution.face, solution.branch
    try:
        case = composed(face.case, solution.at)
        return (
            field.holds(branch.conditions)
            and all(field.sign(branch.values[i]) > 0 for i in face.support)
            and all(field.sign(solution.at(below)) for below in face.defined)
            and field.holds(case)
        )
    except ZeroDivisionError:
        return False
    except Undecided:
        return None
