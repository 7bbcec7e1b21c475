"""Signs that can be read off a polynomial's coefficients, when each variable has a known sign."""

from collections.abc import Mapping
from dataclasses import dataclass

from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Signs, raised, times
from symepi.algebra.polynomials import Poly, at_zero, factors
from symepi.algebra.rational import Rat
from symepi.budget import Price, charge


@dataclass(frozen=True)
class Orthant:
    """Every variable is positive, but for those listed: these may be 0 as well, or have any sign."""

    nonnegative: frozenset[int] = frozenset()
    real: frozenset[int] = frozenset()

    def of(self, variable: int) -> Signs:
        return ANY if variable in self.real else NONNEGATIVE if variable in self.nonnegative else POSITIVE

    def where(self, signs: Mapping[int, Signs]) -> "Orthant":
        """With some variables given other signs."""
        closed = {v for v, s in signs.items() if 0 in s and -1 not in s}
        real = {v for v, s in signs.items() if -1 in s}
        return Orthant(self.nonnegative - {*signs} | closed, self.real - {*signs} | real)

    def plain_signs(self, p: Poly) -> Signs:
        """The signs that p can take, judged by its coefficients alone."""
        if p.is_zero():
            return ZERO
        charge(Price.SIGN_TERM, len(p))
        numbers = p.coeffs()
        if min(numbers) < 0 < max(numbers):
            return ANY
        degrees = p.degrees()
        real = [v for v in self.real if degrees[v] > 0]
        if real and any(m[v] % 2 for m in p.monoms() for v in real):
            return ANY
        sign = POSITIVE if numbers[0] > 0 else NEGATIVE
        vanishing = [v for v in self.nonnegative | self.real if degrees[v] > 0]
        return sign | ZERO if at_zero(p, vanishing).is_zero() else sign

    def signs(self, value: Poly | Rat) -> Signs:
        """The signs that the value can take where it is defined, judged factor by factor."""
        if isinstance(value, Rat):
            return times(self.signs(value.num), self.signs(value.den) - ZERO)
        if (plain := self.plain_signs(value)) != ANY:
            return plain
        unit, parts = factors(value)
        result = POSITIVE if unit > 0 else NEGATIVE
        for part, exponent in parts:
            result = times(result, raised(self.plain_signs(part), exponent))
        return result

    def never_zero(self, value: Poly | Rat) -> bool:
        return 0 not in self.signs(value)
