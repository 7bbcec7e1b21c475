"""The centre manifold at R0 = 1: the null vectors, and the coefficients of the equation that is left along it.

Those of second order are the a and b of Castillo-Chavez and Song (2004, theorem 4.1). For a map the same formulas hold
of the change in one step. What they say of the branch, and under which hypotheses, is in `criterion.py`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from sympy.utilities.iterables import partitions

from symepi.algebra.calculus import derivative
from symepi.algebra.criteria import stability_conditions
from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    every,
    has_sign,
    some,
)
from symepi.algebra.matrices import (
    Matrix,
    blocks,
    characteristic_polynomial,
    dot,
    solve_linear,
    submatrix,
)
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.dynamics.expansion import Equations, Expansion
from symepi.dynamics.strains import NoBifurcation, Strain
from symepi.dynamics.system import Piece

NEUTRAL = "The uninfected states have a neutral direction of their own, so no single branch leaves at R0 = 1."


class Centre:
    """For one smooth piece of the equations. Vectors follow the states that `Equations` keeps."""

    def __init__(self, strain: Strain, piece: Piece) -> None:
        equilibrium = strain.threshold.equilibrium
        self.strain, self.piece, self.system, self.ring = strain, piece, equilibrium.system, equilibrium.system.ring
        self.expansion = Expansion(Equations(piece, equilibrium.face.support), strain.at_point)
        kept = self.expansion.equations.kept
        if not {*self.system.infected} <= {*kept}:
            raise NoBifurcation("A total ties the infected states together, so they cannot leave 0.")
        self.infected = [kept.index(i) for i in self.system.infected]
        self.others = [k for k in range(len(kept)) if k not in self.infected]
        self.block = [self.infected[k] for k in strain.block]
        self.row, self.column = self.infected[strain.row], self.infected[strain.column]
        self.matrix: Matrix = self.expansion.shifted(int(self.system.discrete))
        if any(self.matrix[i][j] for i in self.infected for j in self.others):
            raise NoBifurcation("Infection arises from uninfected states alone, so R0 = 1 need not be a bifurcation.")
        self._slopes: dict[int, list[Rat]] = {}
        self._terms: dict[int, Rat] = {}

    @property
    def has_threshold(self) -> bool:
        """Whether the disease-free point is at rest in this piece, with the linearisation from which R0 is taken."""
        equations, discrete = self.expansion.equations, int(self.system.discrete)
        changes = (equations.derivative(k) - discrete * state for k, state in enumerate(equations.states))
        same = submatrix(self.matrix, self.infected) == self.strain.threshold.growth
        return same and not any(map(self.strain.at_point, changes))

    @cached_property
    def _uninfected_polynomials(self) -> list[list[Rat]]:
        jacobian = submatrix(self.expansion.jacobian, self.others)
        return [characteristic_polynomial(submatrix(jacobian, block)) for block in blocks(jacobian)]

    @property
    def is_isolated(self) -> Formula:
        """That the uninfected states add no eigenvalue 0 (for a map, 1) of their own."""
        discrete, zero = self.system.discrete, self.ring.zero
        return every(*(has_sign(sum(p, zero) if discrete else p[-1], NONZERO) for p in self._uninfected_polynomials))

    @property
    def settles(self) -> Formula:
        """That all their eigenvalues are stable."""
        quantities = (q for p in self._uninfected_polynomials for q in stability_conditions(p, self.system.discrete))
        return every(*(has_sign(quantity, POSITIVE) for quantity in quantities))

    @cached_property
    def _response(self) -> Matrix:
        """How far each uninfected state moves for a unit of each infected one."""
        try:
            pushes = [[-self.matrix[i][j] for j in self.infected] for i in self.others]
            return solve_linear(submatrix(self.matrix, self.others), pushes)
        except ZeroDivisionError:
            raise NoBifurcation(NEUTRAL) from None

    def completed(self, infected: Sequence[Rat]) -> list[Rat]:
        """The right vector with these infected parts."""
        whole = dict(zip(self.infected, infected, strict=True))
        whole |= {k: dot(row, infected) for k, row in zip(self.others, self._response, strict=True)}
        return [whole[k] for k in range(len(whole))]

    @cached_property
    def right(self) -> list[Rat]:
        return self.completed(self.strain.right)

    @cached_property
    def left(self) -> list[Rat]:
        found = dict(zip(self.infected, self.strain.left, strict=True))
        return [found.get(k, self.ring.zero) for k in range(len(self.matrix))]

    def slope_of(self, value: Rat) -> Rat:
        """The derivative along the branch, at its start, of a function of all the states."""
        equations, ring = self.expansion.equations, self.ring
        value = ring.substitute(value, {ring.index[s]: ring.rat(e) for s, e in equations.gone.items()})
        slopes = [ring.substitute(derivative(ring, value, i), self.strain.threshold.point) for i in equations.kept]
        return dot(slopes, self.right)

    def term(self, order: int) -> Rat:
        """The Lyapunov-Schmidt reduction: a for order 2, and what takes its place where all lower terms are 0.

        All equations but that of `row` are solved for the states, with that of `column` as the free one. This is the
        derivative of the equation that is left. Raises ZeroDivisionError where the equations have none of this order.
        """
        if order not in self._terms:
            rows = [k for k, weight in enumerate(self.left) if weight]
            self._terms[order] = dot([self.left[k] for k in rows], [self._push(k, order) for k in rows])
        return self._terms[order]

    def _push(self, row: int, order: int) -> Rat:
        """The nonlinear part of that derivative for one equation, by the formula of Faa di Bruno."""
        total = self.ring.zero
        for counts in (counts for counts in partitions(order) if order not in counts):
            repeats = math.prod(math.factorial(k) ** n * math.factorial(n) for k, n in counts.items())
            vectors = [self._slope(k) for k in Counter(counts).elements()]
            total += self.expansion.component(row, *vectors) * (math.factorial(order) // repeats)
        return total

    def _slope(self, order: int) -> list[Rat]:
        """The states' derivative of this order along the branch."""
        if order == 1:
            return self.right
        if order not in self._slopes:
            rows, columns = ([k for k in range(len(self.matrix)) if k != out] for out in (self.row, self.column))
            pushes = [[-self._push(i, order)] for i in rows]
            found = [value for (value,) in solve_linear([[self.matrix[i][j] for j in columns] for i in rows], pushes)]
            self._slopes[order] = [*found[: self.column], self.ring.zero, *found[self.column :]]
        return self._slopes[order]

    @property
    def is_rough(self) -> Formula:
        """That one of the derivatives which were needed so far has a pole at the point."""
        below = dict.fromkeys(Rat(value.den) for value in self.expansion.known)
        return some(*(has_sign(value, ZERO) for value in below if not self.ring.orthant.never_zero(value)))

    def is_plainly_forward(self) -> bool:
        """Whether each equation's share of a is negative, or 0, for all positive vectors. It needs neither w nor v."""
        strain, ring, infected = self.strain, self.ring, self.system.infected
        growth, outside = strain.threshold.growth, [k for k in range(len(infected)) if k not in strain.block]
        if any(growth[i][j] for i in strain.block for j in outside):
            return False  # v is not 0 outside the strain
        w = self.completed([ring.gen(i) if k in strain.spread else ring.zero for k, i in enumerate(infected)])
        doubtful = {infected[k]: NONNEGATIVE for k in strain.spread - strain.surely_spread}
        region = Region(ring, strain.meaningful.constraints, strain.meaningful.orthant.where(doubtful))
        signs = {k: region.signs(self.expansion.component(self.infected[k], w, w)) for k in strain.block}
        return all(s <= NONPOSITIVE for s in signs.values()) and any(signs[k] == NEGATIVE for k in strain.core)
