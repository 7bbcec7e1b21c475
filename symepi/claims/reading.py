"""A claim's conditions in a domain, as formulas over the signs of polynomials."""

from collections.abc import Callable, Mapping
from functools import partial, reduce

import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.logic import (
    NONPOSITIVE,
    RELATIONS,
    ZERO,
    Formula,
    every,
    has_sign,
    negation,
    some,
)
from symepi.algebra.rational import Rat
from symepi.claims import bifurcations
from symepi.claims.domains import ClaimDomain
from symepi.claims.radicals import without_roots
from symepi.claims.statement import (
    SPECTRAL,
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    Leaf,
    Not,
    Statement,
    Undefined,
    Word,
    counts,
    is_long_run,
    needs_jacobian,
)
from symepi.claims.values import Case, Complex, cases
from symepi.claims.words import BIFURCATIONS


class Reading:
    """A statement in a domain. `meanings` has a formula for R0 and for the results of a run."""

    def __init__(self, statement: Statement, domain: ClaimDomain, meanings: Mapping[sp.Symbol, ClaimTerm]) -> None:
        self.statement, self.domain, self.meanings = statement, domain, meanings
        self.start: Callable[..., Case] = partial(Case, domain.ring, self._meaning, domain.signs)
        self._compared: dict[Leaf, list[tuple[Formula, Formula]]] = {}
        self._words: dict[tuple[Word, bool, bool], Formula] = {}

    def _meaning(self, symbol: sp.Symbol) -> Rat | ClaimTerm:
        if symbol in self.meanings:
            return self.meanings[symbol]
        quantity = self.statement.quantities.get(symbol)
        return self.domain.quantity(quantity) if quantity else self.domain.take(symbol)

    def formula(self, condition: Condition, truth: bool, redundant: bool = False) -> Formula:
        """What holds wherever the condition is defined and has that truth."""
        if isinstance(condition, bool):
            return condition == truth
        if isinstance(condition, Not):
            return self.formula(condition.part, not truth, redundant)
        if isinstance(condition, Joined):
            join = every if condition.is_and == truth else some
            return join(*(self.formula(part, truth, redundant) for part in condition.parts))
        if isinstance(condition, Word) and is_long_run(condition):  # only theorems tell; of no point it says nothing
            return self.domain.piece is not None or condition.name == "persistent"
        if counts(condition) and self.domain.count is None:
            return True
        if needs_jacobian(condition) and not self.domain.has_jacobian:
            return True  # it may have either truth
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
        """False only where the leaf plainly has no value in all of the domain."""
        if counts(leaf):
            return True
        if isinstance(leaf, Compare) or (leaf.name == "eigenvalue" and self.domain.has_jacobian):
            return bool(self.cases(leaf))
        return True

    def _plain(self, formula: Formula) -> Formula:
        return Chart(self.domain.region.orthant).simplified(without_roots(formula, self.domain.ring))

    def _word(self, word: Word, truth: bool, redundant: bool) -> Formula:
        if word.name == "exists":
            return truth == (self.domain.piece is not None)
        if word.name in SPECTRAL:
            return self.domain.spectral(word.name, truth, redundant)
        if word.name in BIFURCATIONS:
            if self.domain.piece is None:
                raise Undefined
            formula = bifurcations.formula_of(word, self.domain)
        else:
            formula = self.domain.mean_square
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
            parts = (map(case.lifted, polynomial) for polynomial in self.domain.polynomials.values())
            return some(*(_vanishes(reduce(lambda total, c: total * z + c, part)) for part in parts))
        left, right = case.term(leaf.left), case.term(leaf.right)
        if leaf.operator in ("=", "!="):
            return _vanishes(left - right) if leaf.operator == "=" else negation(_vanishes(left - right))
        if leaf.operator == "~":
            share = self.domain.ring.rat(self.statement.tolerance) ** 2
            return some(*(has_sign((left - right).norm - share * side.norm, NONPOSITIVE) for side in (left, right)))
        return has_sign(case.real(left) - case.real(right), RELATIONS[leaf.operator])


def _vanishes(value: Complex) -> Formula:
    return every(has_sign(value.re, ZERO), has_sign(value.im, ZERO))
