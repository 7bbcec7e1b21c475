"""The infected states that invade together, and the values at which their reproduction number is 1."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NONNEGATIVE, POSITIVE, ZERO, Formula, Signs, composed, every, has_sign, negation, some
from symepi.algebra.matrices import (
    Matrix,
    blocks,
    characteristic_polynomial,
    dot,
    solve_linear,
    submatrix,
    transposed,
)
from symepi.algebra.minimise import stripped
from symepi.algebra.parameters import solved_for, within_kinks
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.reach import reached
from symepi.budget import attempt
from symepi.dynamics.provisos import point_exists
from symepi.dynamics.reproduction_number import ReproductionNumber


class NoBifurcation(Exception):
    """The theorem does not apply. The message says why, as a sentence."""


def strains(threshold: ReproductionNumber) -> list["Strain"]:
    """Each set of infected states that all lead to one another, through new infections."""
    equilibrium, ring, growth = threshold.equilibrium, threshold.equilibrium.system.ring, threshold.growth
    if equilibrium.solution.branch.free or equilibrium.closed:
        raise NoBifurcation("The disease-free states form a continuum, so no single branch leaves them at R0 = 1.")
    if any(hypothesis.holds is False for hypothesis in threshold.generations.of_signs):
        raise NoBifurcation("The next-generation theorem does not apply, so R0 = 1 need not be a bifurcation.")
    found = [block for block in blocks(growth) if any(map(any, submatrix(threshold.F, block)))]
    if not found:
        raise NoBifurcation("R0 is 0 for all values.")
    if not any(ring.depends(entry) for row in growth for entry in row):
        raise NoBifurcation("R0 depends on no parameter, so it does not pass through 1.")
    return [Strain(threshold, block, [other for other in found if other != block]) for block in found]


class Strain:
    """Places count the infected states, as in F and V. `rivals` are the blocks of the other strains."""

    def __init__(self, threshold: ReproductionNumber, block: Sequence[int], rivals: Sequence[Sequence[int]]) -> None:
        self.threshold, self.block, self.rivals = threshold, block, rivals
        self.system, self.ring = threshold.equilibrium.system, threshold.equilibrium.system.ring
        self.meaningful = self.system.admissible.where(point_exists(threshold), threshold.requires)
        F, growth = threshold.F, threshold.growth
        self._receiving = [i for i in block if any(F[i][j] for j in block)]
        links = [(i, j) for i, row in enumerate(growth) for j, entry in enumerate(row) if i != j and entry]
        self._weak = [(i, j) for i, j in links if self._may_vanish(growth[i][j])]
        strong = [link for link in links if link not in self._weak]
        # Without the row that takes in new infections and a column that causes them, w and v are at their shortest.
        self.row = self._receiving[0]
        self.spread, self.surely_spread = reached([self.row], links), reached([self.row], strong)
        self.core = self.surely_spread & reached([self.row], [(j, i) for i, j in strong])
        causing = (j for j in reversed(block) if j in self.surely_spread and any(F[i][j] for i in block))
        self.column = next(causing, self.row)

    @property
    def invaders(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.threshold.infected[k] for k in self.block)

    def at_point(self, expression: sp.Expr) -> Rat:
        return self.ring.substitute(self.threshold.equilibrium.face.rat(expression), self.threshold.point)

    def _determinant(self, block: Sequence[int]) -> Rat:
        return characteristic_polynomial(submatrix(self.threshold.growth, block))[-1]

    @cached_property
    def _singular(self) -> Region:
        """It holds all values on the threshold, even those at which w or v has a pole."""
        return self.meaningful.where(has_sign(self._determinant(self.block), ZERO))

    def _may_vanish(self, entry: Rat) -> bool:
        """On the threshold."""
        if self.meaningful.signs(entry) == POSITIVE:
            return False
        with attempt(500):
            return not self._singular.where(has_sign(entry, ZERO)).is_empty()
        return True

    @cached_property
    def falls_apart(self) -> Formula:
        """Outside this, 0 is a simple eigenvalue at the threshold, and w and v are positive in `column` and `row`.

        A parameter at 0 may cut the block into parts. Only one with new infections can be at its threshold, so by
        the Perron-Frobenius theorem it is enough that all the states which take those in stay in one part.
        """
        if self.core >= {*self._receiving}:
            return False
        cuts = (has_sign(self.threshold.growth[i][j], ZERO) for i, j in self._weak if {i, j} <= {*self.block})
        return stripped(some(*cuts), self.meaningful)

    @property
    def ties(self) -> Formula:
        """It holds wherever another strain's number is 1."""
        return some(*(has_sign(self._determinant(block), ZERO) for block in self.rivals))

    def _null(self, matrix: Matrix, row: int, column: int) -> list[Rat]:
        """With 1 in `column`, from all rows but `row`."""
        rows, columns = ([k for k in range(len(matrix)) if k != left_out] for left_out in (row, column))
        rest = solve_linear([[matrix[i][j] for j in columns] for i in rows], [[-matrix[i][column]] for i in rows])
        return [*(value for (value,) in rest[:column]), self.ring.one, *(value for (value,) in rest[column:])]

    @cached_property
    def right(self) -> list[Rat]:
        return self._null(self.threshold.growth, self.row, self.column)

    @cached_property
    def left(self) -> list[Rat]:
        return self._null(transposed(self.threshold.growth), self.column, self.row)

    def b(self, parameter: int) -> Rat:
        """The disease-free point moves with the parameter."""
        ring, growth = self.ring, self.threshold.growth
        entries = ((i, j) for i in self.block for j in self.block if parameter in ring.depends(growth[i][j]))
        terms = (self.left[i] * derivative(ring, growth[i][j], parameter) * self.right[j] for i, j in entries)
        return sum(terms, ring.zero)

    @cached_property
    def growth(self) -> Rat:
        """What is 0 at the threshold: the row that `right` leaves out."""
        return dot(self.threshold.growth[self.row], self.right)

    @cached_property
    def where(self) -> Formula:
        """With `growth` = 0: the root is that of the positive eigenvector, and R0 has its meaning."""
        return every(*(has_sign(self.right[k], NONNEGATIVE) for k in self.block), self.meaningful.constraints)

    @cached_property
    def parameter(self) -> int | None:
        """The bifurcation parameter: by choice a rate of transmission, for which R0 = 1 can be solved."""
        ring, threshold, model = self.ring, self.threshold, self.system.dynamics.model
        in_F, in_V = (frozenset().union(*(ring.depends(e) for r in m for e in r)) for m in (threshold.F, threshold.V))
        tied = frozenset().union(*map(ring.depends, threshold.point.values()))
        assumed = sp.Tuple(*model.assume).free_symbols

        def merit(v: int) -> tuple[bool, ...]:
            value, symbol = self._solved(v), ring.meanings[v]
            usual = symbol.name.lower().startswith(("beta", "β"))
            positive = value is not None and ring.signs(value) == POSITIVE
            return value is not None, v in in_F - in_V - tied, symbol not in assumed, positive, usual

        smooth = ring.depends(self.growth) - within_kinks(ring, (entry for row in threshold.growth for entry in row))
        involved = [v for v in self.system.parameters if v in smooth]
        rates = [v for v in involved if v in in_F - in_V - tied and self._solved(v) is not None]
        return max(rates or involved, key=merit, default=None)

    def _solved(self, variable: int) -> Rat | None:
        ring, p = self.ring, self.growth.num

        def signs(coefficient: Rat) -> Signs:
            """At the threshold. If one coefficient is 0 there, both are."""
            if 0 in (known := ring.signs(coefficient)) and len(p) < 40:
                both = (*(has_sign(Rat(c), ZERO) for c in coefficients(p, variable)), negation(self.falls_apart))
                with attempt(300):
                    return known - ZERO if self.meaningful.where(*both).is_empty() else known
            return known

        return dict(solved_for(ring, p, [variable], signs)).get(variable)

    @cached_property
    def critical(self) -> Rat | None:
        """The parameter's value at the threshold."""
        return None if self.parameter is None else self._solved(self.parameter)

    def on_threshold(self, value: Rat) -> Rat:
        """With the parameter at its critical value, where that has a closed form."""
        if self.parameter is None or self.critical is None:
            return value
        return self.ring.substitute(value, {self.parameter: self.critical})

    def taken(self, formula: Formula) -> Formula:
        return composed(formula, self.on_threshold)

    @cached_property
    def attained(self) -> Formula:
        """That admissible values lie on the threshold: without the parameter, where that has a closed form."""
        if self.parameter is None or self.critical is None:
            return every(has_sign(self.growth, ZERO), self.where)
        return every(self.taken(self.where), has_sign(self.critical, self.ring.orthant.of(self.parameter)))
