"""The places where a claim is read, each with its Jacobian and eigenvalues."""

from dataclasses import dataclass, field
from functools import cached_property, reduce

import sympy as sp

from symepi.algebra.logic import (
    NONNEGATIVE,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
)
from symepi.algebra.matrices import (
    Matrix,
    blocks,
    characteristic_polynomial,
    monic_factors,
    polynomial_product,
    submatrix,
)
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, PowerOfZero, Ring
from symepi.claims.spectral import EigenvalueGroup, spectral_formula
from symepi.claims.statement import (
    Quantity,
    Undefined,
    Unknown,
)
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.plane import Plane
from symepi.dynamics.polynomial import VARIABLE
from symepi.dynamics.smoothness import roughness
from symepi.dynamics.system import Face, Piece, System
from symepi.model.calculus import jacobian
from symepi.theorems import mean_square_stability as mean_square


@dataclass(eq=False)
class ClaimDomain:
    """The equilibria of a face, all states of a piece or, with no piece, the values at which there is no equilibrium.

    The states are variables, unless `solution` gives their values. `region` holds all of the domain, and may hold more.
    """

    system: System
    region: Region
    piece: Piece | None = None
    face: Face | None = None
    solution: Solution | None = None
    known: dict[tuple[int, ...], list[EigenvalueGroup]] = field(default_factory=dict)  # the modes of each block so far

    @property
    def ring(self) -> Ring:
        return self.system.ring

    def take(self, expression: sp.Expr) -> Rat:
        """A formula in the states and parameters, here. Raises ZeroDivisionError where it is not defined."""
        expression = self.system.at_values(expression)
        if self.piece is None and not expression.free_symbols.isdisjoint(self.system.dynamics.model.states):
            raise Undefined
        try:
            value = self.face.rat(expression) if self.face else self.ring.rat(expression)
        except NotAlgebraic as reason:
            raise Unknown(f"{reason} has no value at this equilibrium") from None
        except PowerOfZero as reason:
            raise Unknown(str(reason)) from None
        return self.solution.at(value) if self.solution else value

    def signs(self, value: Rat) -> Signs:
        """In a large model, the equations of rest cost much and tell little about the parameters alone."""
        is_apart = (
            self.system.is_large and not self.solution and self.ring.depends(value).isdisjoint(self.ring.unknowns)
        )
        return (self.system.admissible if is_apart else self.region).signs(value)

    @cached_property
    def rough(self) -> Formula:
        """What holds wherever in the domain the equations may have no Jacobian."""
        if self.piece is None:
            return False
        try:
            self._matrix(self.piece.jacobian)
        except ZeroDivisionError:
            return True
        return roughness(self.piece, self.take)

    @cached_property
    def rough_part(self) -> "RoughDomain | None":
        if self.rough is False:
            return None
        return RoughDomain(self.system, self.region.where(self.rough), self.piece, self.face, self.solution)

    @cached_property
    def has_jacobian(self) -> bool:
        """False where it is proved to have none anywhere. What is said of it is then not defined."""
        return self.rough is False or (self.rough is not True and not self.region.proves(self.rough))

    def _matrix(self, matrix: sp.MatrixBase) -> Matrix:
        return [[self.take(entry) for entry in row] for row in matrix.tolist()]

    @cached_property
    def linearisation(self) -> tuple[Matrix, list[int]]:
        """The Jacobian within the plane of the totals, and the states of its rows."""
        if self.piece is None:
            raise Undefined
        plane = Plane(self.system, self._matrix(self.piece.simple_jacobian if self.face else self.piece.jacobian))
        return plane.jacobian, plane.kept

    @cached_property
    def blocks(self) -> list[tuple[int, ...]]:
        return [tuple(block) for block in blocks(self.linearisation[0])]

    @cached_property
    def polynomials(self) -> dict[tuple[int, ...], list[Rat]]:
        return {block: characteristic_polynomial(submatrix(self.linearisation[0], block)) for block in self.blocks}

    @cached_property
    def polynomial(self) -> list[Rat]:
        return reduce(polynomial_product, self.polynomials.values(), [self.ring.one])

    def modes(self, block: tuple[int, ...]) -> list[EigenvalueGroup]:
        if block not in self.known:
            self.known[block] = self._modes(submatrix(self.linearisation[0], block))
        return self.known[block]

    def _modes(self, matrix: Matrix) -> list[EigenvalueGroup]:
        """The dominant eigenvalue of a non-negative block is real, so the signs of the coefficients decide it."""
        discrete, polynomial = self.system.discrete, characteristic_polynomial(matrix)
        entries = (e for i, row in enumerate(matrix) for j, e in enumerate(row) if e and (discrete or i != j))
        if len(matrix) > 2 and all(self.signs(entry) <= NONNEGATIVE for entry in entries):
            shifted = [[e - int(discrete and i == j) for j, e in enumerate(row)] for i, row in enumerate(matrix)]
            return [
                EigenvalueGroup(
                    polynomial, discrete, characteristic_polynomial(shifted)[1:], "the Perron-Frobenius theorem"
                )
            ]
        if sum(c.size for c in polynomial) > 3000:
            return [EigenvalueGroup(polynomial, discrete)]
        return [
            EigenvalueGroup(factor, discrete) for factor, _ in monic_factors(polynomial, self.ring.variable(VARIABLE))
        ]

    @property
    def all_modes(self) -> list[EigenvalueGroup]:
        return [mode for block in self.blocks for mode in self.modes(block)]

    def spectral(self, word: str, truth: bool, redundant: bool) -> Formula:
        return spectral_formula(word, truth, self.all_modes, redundant)

    @cached_property
    def moments(self) -> list[mean_square.MomentBlock]:
        if self.piece is None:
            raise Undefined
        at_endemic = self.face is not None and self.face.name == "endemic"
        try:
            return mean_square.moment_blocks(self.system, self.piece.jacobian, at_endemic, self.take)
        except ZeroDivisionError:
            raise Unknown("the drift or the noise has no derivative at the point, so it cannot be linearised") from None

    @cached_property
    def noise(self) -> list[Rat]:
        """Its coefficients at an equilibrium."""
        return mean_square.noise_at(self.system, self.face, self.take) if self.face else []

    @cached_property
    def mean_square(self) -> Formula:
        vanishes = every(*(has_sign(size, ZERO) for size in self.noise))
        if vanishes is False or any(0 not in self.signs(size) for size in self.noise):
            return False  # noise that does not vanish keeps the variance up
        return every(vanishes, mean_square.condition(self.moments))

    @property
    def count(self) -> int | None:
        """Of the equilibria of the claim's name, if that is the same in all of the domain."""
        return None if self.piece else 0

    def quantity(self, quantity: Quantity) -> Rat:
        if quantity.kind == "count":
            assert self.count is not None
            return self.ring.one * self.count
        is_plain_entry = quantity.kind == "J" and len(self.system.pieces) == 1  # it may exist when others do not
        if not is_plain_entry and not self.has_jacobian:
            raise Undefined
        if quantity.kind == "J":
            return self.take(self._entry(*quantity.indices))
        if quantity.kind == "regular":
            return _determinant(self._at_rest)
        if quantity.kind == "slope":
            return self._slope(*quantity.indices, *quantity.by)
        if quantity.kind == "trace":
            return sum((row[i] for i, row in enumerate(self.linearisation[0])), self.ring.zero)
        return coefficient(self.polynomial, quantity)

    @cached_property
    def _resting_equations(self) -> list[sp.Expr]:
        """As many as there are states: each total takes the place of a rate that follows from the others."""
        model, states, kept = self.system.dynamics.model, self.system.states, self.linearisation[1]
        if len(self.system.pieces) > 1:
            raise Unknown("an equilibrium of equations with cases is not differentiated")
        rates = (model.traits.change(self.system.dynamics.rhs[i], states[i]) for i in kept)
        return [*rates, *(total.sum - total.value for total in self.system.dynamics.totals)]

    @cached_property
    def _at_rest(self) -> Matrix:
        if len(self._resting_equations) != len(self.system.states):
            raise Unknown("the totals depend on one another")
        return self._matrix(jacobian(self._resting_equations, self.system.states))

    def _slope(self, k: int, parameter: sp.Symbol) -> Rat:
        """Of a state of the equilibrium in a parameter, by the implicit function theorem and Cramer's rule."""
        state = self.system.dynamics.model.states[k]
        if state not in self.system.states:
            raise Unknown(f"{state} has no value at this equilibrium")
        column, pushes = self.system.states.index(state), jacobian(self._resting_equations, [parameter])
        rows = zip(self._at_rest, pushes, strict=True)
        replaced = [[*row[:column], -self.take(push), *row[column + 1 :]] for row, push in rows]
        return _determinant(replaced) / _determinant(self._at_rest)

    def _entry(self, row: int, column: int) -> sp.Expr:
        if self.piece is None:
            raise Undefined
        model, states = self.system.dynamics.model, self.system.states
        state, other = model.states[row], model.states[column]
        rate = self.piece.rhs[states.index(state)] if state in states else model.rhs[row]
        if state in states and other in states:
            return self.piece.jacobian[states.index(state), states.index(other)]
        return jacobian([rate], [other])[0]


class RoughDomain(ClaimDomain):
    """Where there is no Jacobian. A point here may be stable or not, so no proof may take it for either."""

    has_jacobian = False


def _determinant(matrix: Matrix) -> Rat:
    return coefficient(characteristic_polynomial(matrix), Quantity("det"))


def coefficient(polynomial: list[Rat], quantity: Quantity) -> Rat:
    """The trace, the determinant or a coefficient, from the characteristic polynomial."""
    order = len(polynomial) - 1
    if quantity.kind != "coeff":
        return -polynomial[1] if quantity.kind == "trace" else polynomial[-1] * (-1) ** order
    if quantity.indices[0] > order:
        raise Unknown(f"within its conserved totals the model has only {order} eigenvalues")
    return polynomial[quantity.indices[0]]
