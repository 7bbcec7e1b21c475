"""The checker's algebra on flint, for the search. It notes each factor that it finds, since the checker seeks none."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Self

import flint

from symepi.algebra import polynomials
from symepi.algebra.polynomials import Poly
from symepi.budget import LimitReached, Price, charge
from symepi.checker.polynomials import Powers
from symepi.checker.quotients import Algebra, Quotient


class FastPolynomial:
    """It has the methods of the checker's `Polynomial`."""

    def __init__(self, poly: Poly) -> None:
        charge(Price.RATIONAL)
        self.poly = poly

    def constant(self, number: int) -> Self:
        return type(self)(self.poly.context().constant(number))

    def variable(self, index: int) -> Self:
        if index >= self.poly.context().nvars():
            raise LimitReached
        return type(self)(self.poly.context().gen(index))

    def __len__(self) -> int:
        return len(self.poly)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FastPolynomial) and self.poly == other.poly

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self._degrees, len(self), *self.poly.coeffs()[:4]))

    @cached_property
    def _degrees(self) -> tuple[int, ...]:
        return tuple(map(int, self.poly.degrees()))

    def plus(self, *others: Self) -> Self:
        parts = [self.poly, *(other.poly for other in others)]
        while len(parts) > 1:  # in pairs, or a long sum would take quadratic time
            parts = [sum(parts[k + 1 : k + 2], parts[k]) for k in range(0, len(parts), 2)]
        return type(self)(parts[0])

    def __mul__(self, other: Self) -> Self:
        return type(self)(polynomials.product(self.poly, other.poly))

    def terms(self) -> Iterator[tuple[Powers, int]]:
        return polynomials.sparse_terms(self.poly)

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset(v for v, degree in enumerate(self._degrees) if degree > 0)

    def coefficients(self, variable: int) -> list[Self]:
        return [type(self)(c) for c in polynomials.coefficients(self.poly, variable)]

    @cached_property
    def common_sign(self) -> int:
        charge(Price.SIGN_TERM, len(self))
        numbers = self.poly.coeffs()
        return int(min(numbers) > 0) - int(max(numbers) < 0)

    def has_term_without(self, variables: Collection[int]) -> bool:
        return not polynomials.at_zero(self.poly, variables).is_zero()

    def is_even_in(self, variables: Collection[int]) -> bool:
        return not variables or all(self._strides[v] % 2 == self._lowest[v] % 2 == 0 for v in variables)

    @cached_property
    def _strides(self) -> list[int]:
        return self.poly.deflation()[1]

    @cached_property
    def _lowest(self) -> tuple[int, ...]:
        return self.poly.term_content().degrees()

    def primitive(self) -> tuple[int, Powers, Self]:
        term = self.poly.term_content()
        term *= 1 if self.poly.leading_coefficient() * term.leading_coefficient() > 0 else -1
        ((powers, content),) = polynomials.sparse_terms(term)
        return content, powers, type(self)(self.poly / term)

    def quotient(self, divisor: Self) -> Self | None:
        quotient, remainder = divmod(self.poly, divisor.poly)
        return type(self)(quotient) if remainder.is_zero() else None


class FastAlgebra(Algebra):
    def __init__(self, variables: int) -> None:
        super().__init__(FastPolynomial(flint.fmpz_mpoly_ctx.get(("v", variables), "lex").constant(1)))
        self.found: dict[FastPolynomial, None] = {}

    def factored(self, p: FastPolynomial) -> Quotient:  # type: ignore[override]
        parts = sorted(
            ((FastPolynomial(f), e) for f, e in polynomials.factors(p.poly)[1]), key=lambda part: len(part[0])
        )
        needed = parts[:-1] if parts[-1][1] == 1 else parts  # the longest is what the divisions leave
        self.found |= dict.fromkeys(f for f, _ in needed)
        return Quotient(self, self.number(1).number, dict(parts))  # type: ignore[arg-type]

    def text(self, poly: Poly) -> str:
        """As a step writes it."""
        terms = []
        for powers, coefficient in polynomials.sparse_terms(poly):
            factors = [self.names[v] + f"^{e}" * (e > 1) for v, e in powers]
            factors = [str(abs(coefficient))] * (abs(coefficient) != 1 or not factors) + factors
            terms.append(("- " if coefficient < 0 else "+ ") + "*".join(factors))
        return " ".join(terms).removeprefix("+ ") or "0"
