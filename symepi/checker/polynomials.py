"""Polynomials with integer coefficients, in variables that are numbered from 0."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property, lru_cache
from typing import Self

from symepi.checker.limits import MOST_DEGREE, BeyondChecker, spend

Powers = list[tuple[int, int]]  # each variable of a term, with its exponent

# A term's exponents are the 16-bit digits of one integer, so that to multiply terms is to add integers.
_WIDTH = 16
_DIGIT = (1 << _WIDTH) - 1


class Polynomial:
    """Immutable. Another implementation may stand in for it in a search, but never in a check."""

    def __init__(self, terms: dict[int, int], degree: int) -> None:
        if degree > MOST_DEGREE:
            raise BeyondChecker("a degree is too high")
        spend(len(terms) + 5)
        self._terms, self._degree = {m: c for m, c in terms.items() if c}, degree  # no exponent is above the degree

    def constant(self, number: int) -> Self:
        return type(self)({0: number}, 0)

    def variable(self, index: int) -> Self:
        return type(self)({1 << _WIDTH * index: 1}, 1)

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self._terms == other._terms

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self._terms.items()))

    def plus(self, *others: Self) -> Self:
        total = defaultdict(int, self._terms)
        for other in others:
            spend(len(other))
            for m, c in other._terms.items():
                total[m] += c
        return type(self)(total, max(p._degree for p in (self, *others)))

    def __mul__(self, other: Self) -> Self:
        spend(len(self) * len(other) * (1 + self._bits * other._bits // 100_000))
        product: dict[int, int] = defaultdict(int)
        for m, c in self._terms.items():
            for n, d in other._terms.items():
                product[m + n] += c * d
        return type(self)(product, self._degree + other._degree)

    @cached_property
    def _bits(self) -> int:
        return max(map(abs, self._terms.values()), default=0).bit_length()

    def terms(self) -> Iterator[tuple[Powers, int]]:
        spend(10 * len(self))
        return ((_powers(m), c) for m, c in self._terms.items())

    @cached_property
    def variables(self) -> frozenset[int]:
        present = 0
        for m in self._terms:
            present |= m
        return frozenset(v for v, _ in _powers(present))

    def coefficients(self, variable: int) -> list[Self]:
        """As a polynomial in one variable, from the constant term up."""
        shift, parts = _WIDTH * variable, defaultdict[int, dict[int, int]](dict)
        for m, c in self._terms.items():
            exponent = m >> shift & _DIGIT
            parts[exponent][m - (exponent << shift)] = c
        return [type(self)(parts[k], self._degree) for k in range(max(parts, default=0) + 1)]

    @cached_property
    def common_sign(self) -> int:
        """That of all coefficients, or 0 if they differ."""
        return (min(self._terms.values()) > 0) - (max(self._terms.values()) < 0)

    def has_term_without(self, variables: Collection[int]) -> bool:
        mask = sum(_DIGIT << _WIDTH * v for v in variables)
        return not all(m & mask for m in self._terms)

    def is_even_in(self, variables: Collection[int]) -> bool:
        mask = sum(1 << _WIDTH * v for v in variables)
        return not any(m & mask for m in self._terms)

    def primitive(self) -> tuple[int, Powers, Self]:
        """A number, a term and a polynomial whose product is this one. The last is the same for all its multiples."""
        content = math.gcd(*self._terms.values()) * (1 if self._terms[max(self._terms)] > 0 else -1)
        lowest = [(v, min(m >> _WIDTH * v & _DIGIT for m in self._terms)) for v, _ in _powers(min(self._terms))]
        common = sum(e << _WIDTH * v for v, e in lowest)
        rest = type(self)({m - common: c // content for m, c in self._terms.items()}, self._degree)
        return content, _powers(common), rest

    def quotient(self, divisor: Self) -> Self | None:
        """None unless the division is exact."""
        spend(1)
        if not divisor.variables <= self.variables or (divisor._sample and self._sample % divisor._sample):
            return None
        lead, left, quotient = max(divisor._terms), defaultdict(int, self._terms), {}
        guard = sum(1 << _WIDTH * (v + 1) - 1 for v in self.variables)  # the top bit of each digit shows a borrow
        queue = [-m for m in left]
        heapq.heapify(queue)
        while queue:
            if not (c := left[m := -heapq.heappop(queue)]):
                continue
            if m & guard or ((m | guard) - lead) & guard != guard or c % divisor._terms[lead]:
                return None
            quotient[m - lead] = factor = c // divisor._terms[lead]
            spend(2 * len(divisor))
            for n, d in divisor._terms.items():
                if (k := m - lead + n) not in left:
                    heapq.heappush(queue, -k)
                left[k] -= factor * d
        return type(self)(quotient, self._degree)

    @cached_property
    def _sample(self) -> int:
        """The value at one point with whole coordinates. That of a factor divides it."""
        spend(2 * len(self))
        return sum(c * _term_sample(m) for m, c in self._terms.items())


def _powers(term: int) -> Powers:
    digits = ((v, term >> _WIDTH * v & _DIGIT) for v in range((term.bit_length() + _WIDTH - 1) // _WIDTH))
    return [(v, e) for v, e in digits if e]


@lru_cache(maxsize=200_000)
def _term_sample(term: int) -> int:
    if not term:
        return 1
    top = (term.bit_length() - 1) // _WIDTH
    return (101 + 37 * top + 6 * top * top) ** (term >> _WIDTH * top) * _term_sample(term & (1 << _WIDTH * top) - 1)
