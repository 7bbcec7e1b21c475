"""The centre manifold at R0 = 1: the null vectors and the coefficient a of Castillo-Chavez and Song (2004).

For a map the same formulas hold of the change in one step. The endemic branch leaves towards R0 < 1 where a > 0.
"""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Formula,
    Signs,
    composed,
    every,
    has_sign,
)
from symepi.algebra.matrices import Matrix, blocks, dot, solve_linear, submatrix, transposed
from symepi.algebra.polynomials import coefficients
from symepi.algebra.rational import Rat
from symepi.analysis.threshold import Threshold
from symepi.budget import allow
from symepi.sections.bifurcations.expansion import Equations, Expansion
from symepi.sections.bifurcations.parameters import solved_for


class NoBifurcation(Exception):
    """The theorem does not apply. The message says why, as a sentence."""


def centres(threshold: Threshold) -> list["Centre"]:
    """One for each strain: a set of infected states that all lead to one another, through new infections."""
    site, system = threshold.site, threshold.site.system
    if site.solution.branch.free or site.closed:
        raise NoBifurcation("The disease-free states form a continuum, so no single branch leaves them at R0 = 1.")
    if any(hypothesis.holds is False for hypothesis in threshold.generations.of_signs):
        raise NoBifurcation("The next-generation theorem does not apply, so R0 = 1 need not be a bifurcation.")
    equations = Equations(site.face.piece, site.face.support)
    if not {*system.infected} <= {*equations.kept}:
        raise NoBifurcation("A total ties the infected states together, so they cannot leave 0.")
    expansion = Expansion(equations, lambda e: system.ring.substitute(site.face.rat(e), threshold.point))
    growth = threshold.growth
    strains = [block for block in blocks(growth) if any(map(any, submatrix(threshold.F, block)))]
    if not strains:
        raise NoBifurcation("R0 is 0 for all values.")
    if not any(system.ring.depends(entry) for row in growth for entry in row):
        raise NoBifurcation("R0 depends on no parameter, so it does not pass through 1.")
    return [Centre(threshold, expansion, block) for block in strains]


class Centre:
    """Where one strain's number is 1 and no other's is. Vectors follow the states that `Equations` keeps."""

    def __init__(self, threshold: Threshold, expansion: Expansion, block: Sequence[int]) -> None:
        self.threshold, self.expansion, self.system = threshold, expansion, threshold.site.system
        self.ring, kept = self.system.ring, expansion.equations.kept
        self.infected = [kept.index(i) for i in self.system.infected]
        self.others = [k for k in range(len(kept)) if k not in self.infected]
        self.block = [self.infected[k] for k in block]
        self.matrix: Matrix = expansion.shifted(int(self.system.discrete))
        if any(self.matrix[i][j] for i in self.infected for j in self.others):
            raise NoBifurcation("Infection arises from uninfected states alone, so R0 = 1 need not be a bifurcation.")
        # Without the row that takes in new infections and the column that causes them, w and v are at their shortest.
        self.row = next(self.infected[i] for i in block if any(threshold.F[i][j] for j in block))
        self.column = next(self.infected[j] for j in reversed(block) if any(threshold.F[i][j] for i in block))

    @property
    def invaders(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.expansion.equations.states[k] for k in self.block)

    def _null(self, matrix: Matrix, row: int, column: int) -> dict[int, Rat]:
        """Over the infected states, with 1 in `column`, from all rows but `row`."""
        rows, columns = ([k for k in self.infected if k != left_out] for left_out in (row, column))
        rest = solve_linear([[matrix[i][j] for j in columns] for i in rows], [[-matrix[i][column]] for i in rows])
        return {column: self.ring.one} | {j: value for j, (value,) in zip(columns, rest, strict=True)}

    @cached_property
    def _response(self) -> Matrix:
        """How far each uninfected state moves for a unit of each infected one."""
        try:
            pushes = [[-self.matrix[i][j] for j in self.infected] for i in self.others]
            return solve_linear(submatrix(self.matrix, self.others), pushes)
        except ZeroDivisionError:
            raise NoBifurcation(
                "The uninfected states have a neutral direction of their own, so no single branch leaves at R0 = 1."
            ) from None

    def completed(self, infected: dict[int, Rat]) -> list[Rat]:
        """The right vector with these infected parts."""
        parts = [infected[k] for k in self.infected]
        whole = infected | {k: dot(row, parts) for k, row in zip(self.others, self._response, strict=True)}
        return [whole[k] for k in range(len(whole))]

    @cached_property
    def right(self) -> list[Rat]:
        return self.completed(self._null(self.matrix, self.row, self.column))

    @cached_property
    def left(self) -> list[Rat]:
        found = self._null(transposed(self.matrix), self.column, self.row)
        return [found.get(k, self.ring.zero) for k in range(len(self.matrix))]

    @cached_property
    def a(self) -> Rat:
        return self.expansion.along(self.left, self.right, self.right)

    @cached_property
    def cubic(self) -> Rat:
        """What takes the place of a where that is 0."""
        w, size = self.right, len(self.matrix)
        rows, columns = ([k for k in range(size) if k != left_out] for left_out in (self.row, self.column))
        pushes = [[-self.expansion.component(i, w, w)] for i in rows]
        second = [value for (value,) in solve_linear([[self.matrix[i][j] for j in columns] for i in rows], pushes)]
        second.insert(self.column, self.ring.zero)
        return self.expansion.along(self.left, w, w, w) + 3 * self.expansion.along(self.left, w, second)

    @property
    def deciding(self) -> Rat:
        """Positive where the bifurcation is backward, and negative where it is forward."""
        return self.a if self.on_threshold(self.a) else self.cubic

    def b(self, parameter: int) -> Rat:
        """The disease-free point moves with the parameter."""
        ring = self.ring
        entries = ((i, j) for i in self.block for j in self.block if parameter in ring.depends(self.matrix[i][j]))
        terms = (self.left[i] * derivative(ring, self.matrix[i][j], parameter) * self.right[j] for i, j in entries)
        return sum(terms, ring.zero)

    def is_plainly_forward(self) -> bool:
        """Whether each equation's share of a is negative, or 0, for all positive vectors. It needs neither w nor v."""
        kept, region = self.expansion.equations.kept, self.threshold.site.by_parameters
        if len(self.block) < len(self.infected) and any(
            self.matrix[i][j] for i in self.block for j in self.infected if j not in self.block
        ):
            return False  # v is not 0 outside the strain
        spread = self._reached()
        w = self.completed({k: self.ring.gen(kept[k]) if k in spread else self.ring.zero for k in self.infected})
        signs = [region.signs(self.expansion.component(k, w, w)) for k in self.block]
        return all(s <= NONPOSITIVE for s in signs) and NEGATIVE in signs

    def _reached(self) -> set[int]:
        reached = {*self.block}
        while more := {i for i in self.infected if i not in reached and any(self.matrix[i][j] for j in reached)}:
            reached |= more
        return reached

    @cached_property
    def growth(self) -> Rat:
        """What is 0 at the threshold: the row that `right` leaves out."""
        return dot(self.matrix[self.row], self.right)

    @cached_property
    def where(self) -> Formula:
        """With `growth` = 0: the root is that of the positive eigenvector, and the disease-free point exists."""
        return every(*(has_sign(self.right[k], NONNEGATIVE) for k in self.block), self.threshold.site.feasible)

    @property
    def condition(self) -> Formula:
        """That the strain's number is 1."""
        return every(has_sign(self.growth, ZERO), self.where)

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

        involved = [v for v in self.system.parameters if v in ring.depends(self.growth)]
        rates = [v for v in involved if v in in_F - in_V - tied and self._solved(v) is not None]
        return max(rates or involved, key=merit, default=None)

    def _solved(self, variable: int) -> Rat | None:
        ring, p = self.ring, self.growth.num

        def signs(coefficient: Rat) -> Signs:
            """At the threshold. If one coefficient is 0 there, both are."""
            if 0 in (known := ring.signs(coefficient)) and len(p) < 40:
                both = (has_sign(Rat(c), ZERO) for c in coefficients(p, variable))
                with allow(0.3):
                    return known - ZERO if self.system.admissible.where(*both).is_empty() else known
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
