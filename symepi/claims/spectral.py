"""The words about eigenvalues, as conditions on the factors of the characteristic polynomial.

Each function gives a formula that holds wherever its statement does. For low degrees it holds nowhere else; above
them it may, which can cost a proof but never makes a false one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from symepi.algebra.criteria import border_conditions, jury, lienard_chipart, to_half_plane
from symepi.algebra.logic import NEGATIVE, POSITIVE, RELATIONS, Formula, every, has_sign, negation, some
from symepi.algebra.rational import Rat


@dataclass(frozen=True, eq=False)
class EigenvalueGroup:
    """Some of the eigenvalues: the roots of a polynomial, from its leading 1.

    `margins`, where known, are all positive iff these lie inside, and one is negative iff one lies outside.
    """

    polynomial: Sequence[Rat] | None
    discrete: bool
    margins: Sequence[Rat] | None = None
    method: str = ""

    def settled(self, method: str) -> "EigenvalueGroup":
        """The mode, known to lie inside."""
        return replace(self, margins=(), method=method)

    def quantities(self) -> list[Rat]:
        """All are positive iff every root lies inside."""
        return list(self.each_quantity())

    def each_quantity(self) -> Iterator[Rat]:
        if self.margins is not None:
            return iter(self.margins)
        assert self.polynomial
        return (jury if self.discrete else lienard_chipart)(self.polynomial)

    def _half_plane(self) -> list[Rat]:
        assert self.polynomial
        return to_half_plane(self.polynomial) if self.discrete else list(self.polynomial)

    def inside(self, truth: bool, redundant: bool) -> Formula:
        formula = _positive(self.quantities())
        if truth and redundant and self.margins is None and self.polynomial:
            bounded = [1 - self.polynomial[-1], 1 + self.polynomial[-1]] if self.discrete else []
            return every(formula, _positive([*self._half_plane(), *bounded]))
        return formula if truth else negation(formula)

    def some_outside(self, truth: bool) -> Formula:
        quantities = self.margins
        if quantities is None:
            polynomial = self._half_plane()
            if len(polynomial) > 4 and truth:
                return negation(_positive(self.quantities()))
            quantities = [*polynomial, *(self.quantities() if len(polynomial) > 3 else ())]
        formula = some(*(has_sign(quantity, NEGATIVE) for quantity in quantities))
        return formula if truth else negation(formula)

    def all_outside(self, truth: bool) -> Formula:
        if self.margins == () or self.polynomial is None:
            return not truth or self.some_outside(True)
        mirrored = [c * (-1) ** k for k, c in enumerate(self.polynomial)]
        formula = _positive(list(jury(self.polynomial[::-1]) if self.discrete else lienard_chipart(mirrored)))
        return formula if truth else negation(formula)

    def on_border(self, truth: bool) -> Formula:
        if self.margins == ():
            return not truth
        clauses = border_conditions(self.polynomial, self.discrete) if self.polynomial else None
        if clauses is None:
            stable = _positive(self.quantities())
            return negation(stable) if truth else some(stable, self.some_outside(True))
        formula = some(*(every(*(has_sign(q, RELATIONS[relation]) for q, relation in c)) for c in clauses))
        return formula if truth else negation(formula)


def _positive(quantities: Sequence[Rat]) -> Formula:
    return every(*(has_sign(quantity, POSITIVE) for quantity in quantities))


def spectral_formula(word: str, truth: bool, modes: Sequence[EigenvalueGroup], redundant: bool = False) -> Formula:
    """What holds wherever the word has that truth. `redundant` adds consequences that papers often list."""
    of_all, of_one = (every, some) if truth else (some, every)
    match word:
        case "stable":
            return of_all(*(mode.inside(truth, redundant) for mode in modes))
        case "source":
            return of_all(*(mode.all_outside(truth) for mode in modes))
        case "unstable":
            return of_one(*(mode.some_outside(truth) for mode in modes))
        case "nonhyperbolic":
            return of_one(*(mode.on_border(truth) for mode in modes))
    return of_all(*(spectral_formula(other, not truth, modes) for other in ("stable", "source", "nonhyperbolic")))
