"""The inequalities that make an equilibrium stable, block by block of its Jacobian.

Hypothesis: the equations have a Jacobian at the point.
Conclusion: every eigenvalue has a negative real part iff the Hurwitz determinants of each factor of the characteristic
polynomial are positive; for a map, Jury's quantities take their place. A block of absent states is decided by its
reproduction number instead. `algebra/criteria.py` has the determinants.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symepi.algebra import dominance
from symepi.algebra.criteria import LARGEST_HURWITZ, criterion, stability_conditions
from symepi.algebra.logic import POSITIVE, Formula, every, has_sign
from symepi.algebra.matrices import Matrix, pivots, submatrix, without_denominators
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length
from symepi.budget import attempt
from symepi.dynamics.naming import Abbreviations
from symepi.dynamics.radius import Radius
from symepi.dynamics.reproduction_number import THEOREM, Generations, ReproductionNumber
from symepi.dynamics.sampling import sampled_equilibria
from symepi.dynamics.spectrum import CharacteristicFactor, Spectrum
from symepi.dynamics.terms import terms
from symepi.results.analysis import Condition, Invasion

NAME, SOURCE = "the Routh-Hurwitz criterion", "Gantmacher 1959, chapter 15"
_LARGE_INVASION = 700  # units; half of them may go on factoring its polynomial, which in a large model seldom ends


@dataclass(eq=False)
class Test:
    """A condition in the making. It holds iff the `quantities`, worked out from the `inputs`, are all positive."""

    condition: Condition
    inputs: Sequence[Rat] = ()  # functions of the states; none where they were too large to form
    quantities: Callable[[Sequence[Any]], Sequence[Any]] = list
    is_wide: bool = False  # no proof is tried, and one search serves all the tests of its equilibrium
    is_searched: bool = False  # the long search for failing values ran to its end
    is_final: bool = False  # it is not to be written in another form
    formula: Formula | None = field(default=None)  # the same in the equilibrium's parameters, where that is small

    def goal(self, inputs: Sequence[Rat]) -> Formula:
        return every(*(has_sign(quantity, POSITIVE) for quantity in self.quantities(inputs)))


class Inequalities:
    """Collects the tests for a spectrum. `missing` says that a block was too large to give any."""

    def __init__(self, spectrum: Spectrum, threshold: ReproductionNumber | None, names: Abbreviations) -> None:
        self.spectrum, self.equilibrium, self.names = spectrum, spectrum.equilibrium, names
        self.system, self.discrete = self.equilibrium.system, self.equilibrium.system.discrete
        self.threshold = threshold if threshold and threshold.equilibrium is self.equilibrium else None
        self.tests: list[Test] = []
        self.invasions: list[Invasion] = []
        self.shared: list[tuple[sp.Symbol, Rat]] = []  # invasion numbers that are rational in the parameters
        self.criteria: dict[str, None] = {}
        self.remarks: list[str] = []
        self.missing = False
        self.uninfected_tests: list[Test] = []
        self._settled: list[CharacteristicFactor] = []
        self._coefficients: dict[CharacteristicFactor, list[sp.Expr]] = {}

    def collect(self) -> None:
        spectrum, infected = self.spectrum, {*self.system.infected}
        by_theorem = self._by_theorem()
        for block in spectrum.blocks:
            states = [spectrum.kept[k] for k in block]
            if by_theorem and {*states} <= infected:
                continue
            tests = None
            with attempt(share=1 / 2):
                tests = self._invasion(block, states) or self._of_block(block, states)
            self.missing |= tests is None
            known = {test.condition.inequality: test for test in self.tests}
            tests = [known.setdefault(test.condition.inequality, test) for test in tests or ()]
            self.tests = list(known.values())
            self.uninfected_tests += tests if infected.isdisjoint(states) else []

    def _by_theorem(self) -> bool:
        """At the equilibrium of R0, the infected states decay iff R0 < 1, given the theorem's hypotheses."""
        threshold, spectrum, infected = self.threshold, self.spectrum, {*self.system.infected}
        whole = all(
            {*(spectrum.kept[k] for k in block)} <= infected or infected.isdisjoint(spectrum.kept[k] for k in block)
            for block in spectrum.blocks
        )
        if (
            not threshold
            or not threshold.generations.decides_stability
            or not whole
            or not infected <= {*spectrum.kept}
        ):
            return False
        if threshold.value is not None:
            self.tests.insert(0, self._below_one(threshold.symbol, threshold.radius))
            return True
        written = [[self.names.if_long(spectrum.write(-entry), 4, "m") for entry in row] for row in threshold.growth]
        for pivot in pivots(written, lambda value: self.names.if_long(value, 1, "p")):
            self.tests.append(Test(Condition(pivot > 0, "equivalent", THEOREM, pivot > 0), is_final=True))
        self.criteria["M-matrix"] = None
        self.remarks.append(f"The pivots of V - F are all positive exactly where {threshold.symbol} < 1.")
        return True

    def _below_one(self, symbol: sp.Symbol, radius: Radius) -> Test:
        test = Test(Condition(symbol < 1, "equivalent", THEOREM, symbol < 1), is_final=True)
        with attempt(300):
            test.inputs = radius.margins()
        return test

    def _invasion(self, block: Sequence[int], states: list[int]) -> list[Test] | None:
        """Absent states grow from rarity iff their invasion number, gains by contact against all else, is above 1."""
        face, spectrum = self.equilibrium.face, self.spectrum
        if self.threshold and not {*states}.isdisjoint(self.system.infected) or not {*states}.isdisjoint(face.support):
            return None
        matrix = submatrix(spectrum.matrix, block)
        F = [[self._contact_gain(i, j) for j in states] for i in states]
        V = [[f - matrix[i][j] + int(self.discrete and i == j) for j, f in enumerate(row)] for i, row in enumerate(F)]
        if not any(map(any, F)) or not Generations(self.equilibrium, F, V, spectrum.write).decides_stability:
            return None
        invaders = [self.system.states[i] for i in states]
        solution, names = self.equilibrium.solution, self.names
        if names.outer and solution.is_closed_form and solution.size < 12 and not solution.branch.free:
            F, V = ([[solution.at(entry) for entry in row] for row in matrix] for matrix in (F, V))
            names = names.outer  # it is in the parameters alone, so other equilibria can use it
        radius = Radius(F, V, invaders, names, spectrum.write, nonnegative=True)
        value = None
        with attempt(_LARGE_INVASION if self.system.is_large else math.inf):
            value = radius.value
        if value is None or value == 0:
            return None
        symbol = names.define(radius.value, f"R_{invaders[0]}")
        if names is not self.names and len(radius.parts) == 1 and len(radius.parts[0].coefficients) == 2:
            self.shared.append((symbol, radius.rat(radius.value)))
        self.invasions.append(Invasion(symbol, tuple(invaders)))
        test = self._below_one(symbol, radius)
        test.condition = Condition(symbol < 1, "open")
        return [test]

    def _contact_gain(self, row: int, column: int) -> Rat:
        """The terms of an entry of the Jacobian that hold a present state and are not negative."""
        face, ring = self.equilibrium.face, self.system.ring
        entry = face.piece.simple_jacobian[row, column].xreplace(face.zeros)
        parts = map(ring.rat, terms(entry, self.system.states))
        return sum((p for p in parts if ring.depends(p) & {*face.support} and ring.signs(p) <= {0, 1}), ring.zero)

    def _of_block(self, block: Sequence[int], states: list[int]) -> list[Test] | None:
        matrix, method = submatrix(self.spectrum.matrix, block), None
        with attempt(3000):
            is_hopeless = self.system.is_large and not self._seems_dominant(matrix, states)
            if not is_hopeless and self.equilibrium.face.is_dominant(matrix, states, self.equilibrium.signs):
                method = dominance.METHOD
        modes = self.spectrum.modes(block)
        self._settled += modes if method else []
        if method and any(not mode.written or mode.is_wide or mode.order > LARGEST_HURWITZ for mode in modes):
            names = ", ".join(str(self.system.states[i]) for i in states)
            self.remarks.append(f"The eigenvalues of the block of {names} have negative real parts, by {method}.")
            return []
        if not all(mode.written for mode in modes):
            return None
        tests = [test for mode in modes for test in self._of_mode(mode)]
        for test in tests if method else ():
            test.condition = Condition(test.condition.inequality, "always", method or "")
        return tests

    def _seems_dominant(self, matrix: Matrix, states: list[int]) -> bool:
        solution = self.equilibrium.solution
        if solution.branch.free or len(states) < 3:
            return True
        points = sampled_equilibria(solution)
        return not points.inside.any() or self.equilibrium.face.is_dominant(matrix, states, points.guess)

    def is_settled(self, mode: CharacteristicFactor) -> bool:
        """Whether its roots are proved stable by an argument that needs no coefficient."""
        return mode in self._settled

    def coefficients(self, mode: CharacteristicFactor) -> list[sp.Expr]:
        """The mode's coefficients, the long ones by name."""
        if mode not in self._coefficients:
            letters = (c for c in "cdeghuv" if not any(self.names.is_taken(f"{c}{k}") for k in range(mode.order + 1)))
            letter = next(letters, "c")
            limit = 12 if mode.order == 1 else 1 if mode.order > 2 else 3
            self._coefficients[mode] = [
                self.names.define(c, f"{letter}{k}") if length(c) > limit else c for k, c in enumerate(mode.written)
            ]
        return self._coefficients[mode]

    def _of_mode(self, mode: CharacteristicFactor) -> Iterator[Test]:
        if mode.order > 1:
            self.criteria[criterion(self.discrete)] = None
        named = self.coefficients(mode)
        shown = stability_conditions(named, self.discrete, lambda value: self.names.if_long(value, 1, "r"))
        for k, quantity in enumerate(shown):

            def quantities(inputs: Sequence[Any], k: int = k) -> list[Any]:
                coefficients = mode.coefficients(inputs)
                if isinstance(coefficients[0], Rat) and mode.order > 2:
                    coefficients = self._whole(coefficients)
                return list(itertools.islice(stability_conditions(coefficients, self.discrete), k, k + 1))

            yield Test(Condition(compared(quantity, ">"), "open"), mode.inputs, quantities, mode.is_wide)

    def _whole(self, coefficients: list[Rat]) -> list[Rat]:
        """The polynomial times its denominator, if that is plainly positive: it spares the determinants a gcd."""
        cleared, common = without_denominators(coefficients)
        return cleared if -1 not in self.system.ring.orthant.plain_signs(common.num) else coefficients


def compared(quantity: sp.Expr, operator: str) -> sp.Basic:
    """That a quantity stands in a relation to 0, with its negative terms on the other side."""
    if quantity.is_Add and len(quantity.free_symbols) < 30 and all(len(a.free_symbols) < 9 for a in quantity.args):
        quantity = sp.expand_mul(quantity) if length(sp.expand_mul(quantity)) <= 1.5 * length(quantity) else quantity
    parts = sp.Add.make_args(quantity)
    right = sp.Add(*(-part for part in parts if part.could_extract_minus_sign()))
    left = sp.Add(*(part for part in parts if not part.could_extract_minus_sign()))
    relation = sp.Rel(left, right, operator, evaluate=False)
    return relation.reversed if left.is_number and not right.is_number else relation
