"""The places where a claim is read, and its conditions there as formulas over the signs of polynomials."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from importlib import import_module

import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.logic import (
    NONNEGATIVE,
    NONPOSITIVE,
    RELATIONS,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
    negation,
    some,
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
from symepi.algebra.ring import NotAlgebraic, Ring
from symepi.analysis import mean_square
from symepi.analysis.equilibria import Solution
from symepi.analysis.plane import within_totals
from symepi.analysis.polynomial import VARIABLE
from symepi.analysis.system import Face, Piece, System
from symepi.claims.radicals import without_roots
from symepi.claims.spectral import Mode, spectral_formula
from symepi.claims.statement import (
    SPECTRAL,
    Compare,
    Condition,
    Joined,
    Leaf,
    Not,
    Quantity,
    Statement,
    Term,
    Undefined,
    Unknown,
    Word,
)
from symepi.claims.values import Case, Complex, cases
from symepi.claims.words import EXTRA
from symepi.model.calculus import jacobian

POWER_OF_ZERO = "a state that is 0 is raised to a power whose sign depends on the parameters"


@dataclass(eq=False)
class Scope:
    """The equilibria of a face, all states of a piece or, with no piece, the values at which there is no equilibrium.

    The states are variables, unless `solution` gives their values. `region` holds all of the scope, and may hold more.
    """

    system: System
    region: Region
    piece: Piece | None = None
    face: Face | None = None
    solution: Solution | None = None
    known: dict[tuple[int, ...], list[Mode]] = field(default_factory=dict)  # the modes of each block so far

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
        except ZeroDivisionError:
            zeros = self.face.zeros if self.face else {}
            if any(p.exp.free_symbols and p.base.xreplace(zeros) == 0 for p in expression.atoms(sp.Pow)):
                raise Unknown(POWER_OF_ZERO) from None
            raise
        return self.solution.at(value) if self.solution else value

    def signs(self, value: Rat) -> Signs:
        return self.region.signs(value)

    def _matrix(self, matrix: sp.MatrixBase) -> Matrix:
        return [[self.take(entry) for entry in row] for row in matrix.tolist()]

    @cached_property
    def linearisation(self) -> tuple[Matrix, list[int]]:
        """The Jacobian within the plane of the totals, and the states of its rows."""
        if self.piece is None:
            raise Undefined
        return within_totals(
            self.system, self._matrix(self.piece.simple_jacobian if self.face else self.piece.jacobian)
        )

    @cached_property
    def blocks(self) -> list[tuple[int, ...]]:
        return [tuple(block) for block in blocks(self.linearisation[0])]

    @cached_property
    def polynomials(self) -> dict[tuple[int, ...], list[Rat]]:
        return {block: characteristic_polynomial(submatrix(self.linearisation[0], block)) for block in self.blocks}

    @cached_property
    def polynomial(self) -> list[Rat]:
        return reduce(polynomial_product, self.polynomials.values(), [self.ring.one])

    def modes(self, block: tuple[int, ...]) -> list[Mode]:
        if block not in self.known:
            self.known[block] = self._modes(submatrix(self.linearisation[0], block))
        return self.known[block]

    def _modes(self, matrix: Matrix) -> list[Mode]:
        """The dominant eigenvalue of a non-negative block is real, so the signs of the coefficients decide it."""
        discrete, polynomial = self.system.discrete, characteristic_polynomial(matrix)
        entries = (e for i, row in enumerate(matrix) for j, e in enumerate(row) if e and (discrete or i != j))
        if len(matrix) > 2 and all(self.signs(entry) <= NONNEGATIVE for entry in entries):
            shifted = [[e - int(discrete and i == j) for j, e in enumerate(row)] for i, row in enumerate(matrix)]
            return [Mode(polynomial, discrete, characteristic_polynomial(shifted)[1:], "the Perron-Frobenius theorem")]
        if sum(c.size for c in polynomial) > 3000:
            return [Mode(polynomial, discrete)]
        return [Mode(factor, discrete) for factor, _ in monic_factors(polynomial, self.ring.variable(VARIABLE))]

    @property
    def all_modes(self) -> list[Mode]:
        return [mode for block in self.blocks for mode in self.modes(block)]

    def spectral(self, word: str, truth: bool, redundant: bool) -> Formula:
        return spectral_formula(word, truth, self.all_modes, redundant)

    @cached_property
    def moments(self) -> list[mean_square.Block]:
        if self.piece is None:
            raise Undefined
        at_endemic = self.face is not None and self.face.name == "endemic"
        return mean_square.moment_blocks(self.system, self.piece.jacobian, at_endemic, self.take)

    @cached_property
    def mean_square(self) -> Formula:
        return mean_square.condition(self.moments)

    def quantity(self, quantity: Quantity) -> Rat:
        if quantity.kind == "J":
            return self.take(self._entry(*quantity.indices))
        if quantity.kind == "trace":
            return sum((row[i] for i, row in enumerate(self.linearisation[0])), self.ring.zero)
        return coefficient(self.polynomial, quantity)

    def _entry(self, row: int, column: int) -> sp.Expr:
        if self.piece is None:
            raise Undefined
        model, states = self.system.dynamics.model, self.system.states
        state, other = model.states[row], model.states[column]
        rate = self.piece.rhs[states.index(state)] if state in states else model.rhs[row]
        if state in states and other in states:
            return self.piece.jacobian[states.index(state), states.index(other)]
        return jacobian([rate], [other])[0]


def coefficient(polynomial: list[Rat], quantity: Quantity) -> Rat:
    """The trace, the determinant or a coefficient, from the characteristic polynomial."""
    order = len(polynomial) - 1
    if quantity.kind != "coeff":
        return -polynomial[1] if quantity.kind == "trace" else polynomial[-1] * (-1) ** order
    if quantity.indices[0] > order:
        raise Unknown(f"within its conserved totals the model has only {order} eigenvalues")
    return polynomial[quantity.indices[0]]


class Reading:
    """A statement in a scope. `meanings` has a formula for R0 and for the results of a run."""

    def __init__(self, statement: Statement, scope: Scope, meanings: Mapping[sp.Symbol, Term]) -> None:
        self.statement, self.scope, self.meanings = statement, scope, meanings
        self.start: Callable[..., Case] = partial(Case, scope.ring, self._meaning, scope.signs)
        self._compared: dict[Leaf, list[tuple[Formula, Formula]]] = {}
        self._words: dict[tuple[Word, bool, bool], Formula] = {}

    def _meaning(self, symbol: sp.Symbol) -> Rat | Term:
        if symbol in self.meanings:
            return self.meanings[symbol]
        quantity = self.statement.quantities.get(symbol)
        return self.scope.quantity(quantity) if quantity else self.scope.take(symbol)

    def formula(self, condition: Condition, truth: bool, redundant: bool = False) -> Formula:
        """What holds wherever the condition is defined and has that truth."""
        if isinstance(condition, bool):
            return condition == truth
        if isinstance(condition, Not):
            return self.formula(condition.part, not truth, redundant)
        if isinstance(condition, Joined):
            join = every if condition.is_and == truth else some
            return join(*(self.formula(part, truth, redundant) for part in condition.parts))
        if isinstance(condition, Word) and condition.name != "eigenvalue":
            try:
                if (key := (condition, truth, redundant)) not in self._words:
                    self._words[key] = self._plain(self._word(*key))
                return self._words[key]
            except (Undefined, ZeroDivisionError):
                return False
        found = self.cases(condition)
        return some(*(every(case, formula if truth else negation(formula)) for case, formula in found))

    def is_defined(self, leaf: Leaf) -> bool:
        """False only where the leaf plainly has no value in all of the scope."""
        if isinstance(leaf, Compare) or leaf.name == "eigenvalue":
            return bool(self.cases(leaf))
        try:
            _ = self.scope.moments if leaf.name == "mean_square_stable" else self.scope.linearisation
        except (Undefined, ZeroDivisionError):
            return False
        return True

    def _plain(self, formula: Formula) -> Formula:
        return Chart(self.scope.region.orthant).simplified(without_roots(formula, self.scope.ring))

    def _word(self, word: Word, truth: bool, redundant: bool) -> Formula:
        if word.name == "exists":
            return truth == (self.scope.piece is not None)
        if word.name in SPECTRAL:
            return self.scope.spectral(word.name, truth, redundant)
        if word.name in EXTRA:
            if self.scope.piece is None:
                raise Undefined
            module, name = EXTRA[word.name].function.split(":")
            formula = getattr(import_module(module), name)(self.scope, word.argument and word.argument.value)
        else:
            formula = self.scope.mean_square
        return formula if truth else negation(formula)

    def cases(self, leaf: Leaf) -> list[tuple[Formula, Formula]]:
        """For a comparison or an eigenvalue: each case in which it is defined, and the condition that it is there."""
        if leaf not in self._compared:
            self._compared[leaf] = [
                (
                    self._plain(every(*(has_sign(value, signs) for value, signs in answers.items()))),
                    self._plain(formula),
                )
                for answers, formula in cases(self.start, partial(self._leaf, leaf))
            ]
        return self._compared[leaf]

    def _leaf(self, leaf: Leaf, case: Case) -> Formula:
        if not isinstance(leaf, Compare):
            assert leaf.argument
            z = case.term(leaf.argument)
            parts = (map(case.lifted, polynomial) for polynomial in self.scope.polynomials.values())
            return some(*(_vanishes(reduce(lambda total, c: total * z + c, part)) for part in parts))
        left, right = case.term(leaf.left), case.term(leaf.right)
        if leaf.operator in ("=", "!="):
            return _vanishes(left - right) if leaf.operator == "=" else negation(_vanishes(left - right))
        if leaf.operator == "~":
            share = self.scope.ring.rat(self.statement.tolerance) ** 2
            return some(*(has_sign((left - right).norm - share * side.norm, NONPOSITIVE) for side in (left, right)))
        return has_sign(case.real(left) - case.real(right), RELATIONS[leaf.operator])


def _vanishes(value: Complex) -> Formula:
    return every(has_sign(value.re, ZERO), has_sign(value.im, ZERO))
