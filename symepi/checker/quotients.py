"""Rational functions, kept as products of powers of polynomials, so that no greatest common divisor is needed."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

from symepi.checker.limits import MOST_BITS, MOST_DEGREE, BeyondChecker, spend
from symepi.checker.polynomials import Polynomial


class Algebra:
    """The variables of one proof, and the polynomials that the certificate offers as factors."""

    def __init__(self, unit: Any = None) -> None:
        self.unit: Polynomial = unit or Polynomial({0: 1}, 0)
        self.names: list[str] = []
        self.divisors: list[Polynomial] = []
        self._split: dict[Polynomial, Quotient] = {}

    def number(self, value: Fraction | int) -> "Quotient":
        return Quotient(self, Fraction(value), {})

    def index(self, name: str) -> int:
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def variable(self, name: str) -> "Quotient":
        return Quotient(self, Fraction(1), {self.unit.variable(self.index(name)): 1})

    def of(self, p: Polynomial) -> "Quotient":
        if not p:
            return self.number(0)
        content, powers, rest = p.primitive()
        factors = {self.unit.variable(v): e for v, e in powers} | ({rest: 1} if len(rest) > 1 else {})
        return Quotient(self, Fraction(content), factors)

    def split(self, p: Polynomial) -> "Quotient":
        """The same polynomial, with each divisor taken out as often as it goes."""
        if p not in self._split:
            self._split[p] = self.factored(p)
        return self._split[p]

    def factored(self, p: Polynomial) -> "Quotient":
        found = self.number(1)
        for divisor in self.divisors if len(p) > 1 else ():
            while (rest := p.quotient(divisor)) is not None:
                p, found = rest, found * self.of(divisor)
        return found * self.of(p)

    def sum(self, values: Iterable["Quotient"]) -> "Quotient":
        """What the terms share stays a factor."""
        values = [value for value in values if value]
        if len(values) < 2:
            return values[0] if values else self.number(0)
        present = dict.fromkeys(p for value in values for p in value.factors)
        shared = {p: min(value.factors.get(p, 0) for value in values) for p in present}
        common = Quotient(self, Fraction(1, math.lcm(*(value.number.denominator for value in values))), shared)
        first, *others = ((value / common).numerator for value in values)
        return common * self.of(first.plus(*others))


class Quotient:
    """`number` times each of the `factors` to its power, which may be negative. It is false if it is 0."""

    def __init__(self, algebra: Algebra, number: Fraction, factors: Mapping[Polynomial, int]) -> None:
        spend(10 + len(factors) + (number.numerator.bit_length() + number.denominator.bit_length()) ** 2 // 100_000)
        self.algebra, self.number = algebra, number
        self.factors = {p: e for p, e in factors.items() if e} if number else {}

    def __bool__(self) -> bool:
        return bool(self.number)

    def _lifted(self, other: "Quotient | Fraction | int") -> "Quotient":
        return other if isinstance(other, Quotient) else self.algebra.number(other)

    def __mul__(self, other: "Quotient | Fraction | int") -> "Quotient":
        other, factors = self._lifted(other), Counter(self.factors)
        factors.update(other.factors)
        return Quotient(self.algebra, self.number * other.number, factors)

    def __pow__(self, exponent: int) -> "Quotient":
        bits = self.number.numerator.bit_length() + self.number.denominator.bit_length()
        if abs(exponent) * bits > MOST_BITS or any(abs(e * exponent) > MOST_DEGREE for e in self.factors.values()):
            raise BeyondChecker("a power is too high")
        return Quotient(self.algebra, self.number**exponent, {p: e * exponent for p, e in self.factors.items()})

    def __truediv__(self, other: "Quotient | Fraction | int") -> "Quotient":
        return self * self._lifted(other) ** -1

    def __add__(self, other: "Quotient | Fraction | int") -> "Quotient":
        return self.algebra.sum([self, self._lifted(other)])

    def __neg__(self) -> "Quotient":
        return self * -1

    def __sub__(self, other: "Quotient | Fraction | int") -> "Quotient":
        return self + -other

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset().union(*(p.variables for p in self.factors))

    @cached_property
    def numerator(self) -> Polynomial:
        """Multiplied out."""
        parts = sorted((p for p, e in self.factors.items() for _ in range(e)), key=len)
        return reduce(lambda a, b: a * b, parts, self.algebra.unit.constant(self.number.numerator))

    @property
    def below(self) -> "Quotient":
        """What it divides by."""
        divisors = {p: -e for p, e in self.factors.items() if e < 0}
        return Quotient(self.algebra, Fraction(self.number.denominator), divisors)

    def split(self) -> "Quotient":
        parts = (self.algebra.split(p) ** e for p, e in self.factors.items())
        return math.prod(parts, start=self.algebra.number(self.number))

    def coefficients(self, variable: int) -> list["Quotient"]:
        """Of a polynomial in the variable, from the constant term up."""
        own = Quotient(self.algebra, Fraction(1), {p: e for p, e in self.factors.items() if variable in p.variables})
        if own.below.factors:
            raise BeyondChecker(f"a formula is not a polynomial in {self.algebra.names[variable]}")
        return [self / own * self.algebra.of(c) for c in own.numerator.coefficients(variable)]


class Substitution:
    """Puts a value, which may hold the variable itself, in place of a variable."""

    def __init__(self, variable: int, value: Quotient) -> None:
        self.variable, self.value, self._images = variable, value, dict[Polynomial, Quotient]()

    def __call__(self, old: Quotient) -> Quotient:
        """Raises ZeroDivisionError where a denominator becomes 0."""
        if self.variable not in old.variables:
            return old
        parts = (self._image(p) ** e for p, e in old.factors.items())
        return math.prod(parts, start=old.algebra.number(old.number))

    def _image(self, p: Polynomial) -> Quotient:
        algebra = self.value.algebra
        if self.variable not in p.variables:
            return Quotient(algebra, Fraction(1), {p: 1})
        if p not in self._images:
            self._images[p] = horner([algebra.of(c) for c in p.coefficients(self.variable)], self.value)
        return self._images[p]


def horner(coefficients: Sequence[Quotient], x: Quotient) -> Quotient:
    """The polynomial with these coefficients, from the constant term up, at x."""
    return reduce(lambda total, c: total * x + c, reversed(coefficients))
