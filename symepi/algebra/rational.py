"""Rational functions in lowest terms."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import flint

from symepi.algebra.polynomials import Poly, coefficients, common_factor, degree, power, product, variables
from symepi.budget import Price, charge


class Rat:
    """num/den, with no common factor and a positive leading coefficient below."""

    __slots__ = ("den", "num")

    def __init__(self, num: Poly, den: Poly | None = None, *, coprime: bool = False) -> None:
        charge(Price.RATIONAL)
        if den is None:
            den = num.context().constant(1)
        elif den.is_zero():
            raise ZeroDivisionError("a rational function with denominator 0")
        elif not coprime and not den.is_one() and not (common := common_factor(num, den)).is_one():
            num, den = num / common, den / common
        self.num, self.den = (-num, -den) if den.leading_coefficient() < 0 else (num, den)

    def lift(self, other: Any) -> "Rat":
        """A polynomial, an integer or a fraction as a rational function of the same ring."""
        if isinstance(other, Rat):
            return other
        if isinstance(other, flint.fmpz_mpoly):
            return Rat(other)
        constant = self.num.context().constant
        return Rat(constant(int(other.numerator)), constant(int(other.denominator)), coprime=True)

    def __add__(self, other: Any) -> "Rat":
        other = self.lift(other)
        if not other or not self:
            return self or other
        if self.den == other.den:
            return Rat(self.num + other.num, self.den)
        common = common_factor(self.den, other.den)
        mine, theirs = self.den / common, other.den / common
        part = Rat(product(self.num, theirs) + product(other.num, mine), common)
        return Rat(part.num, product(product(mine, theirs), part.den), coprime=True)

    def __mul__(self, other: Any) -> "Rat":
        other = self.lift(other)
        if not other or not self:
            return other if self else self
        a, b = Rat(self.num, other.den), Rat(other.num, self.den)
        return Rat(product(a.num, b.num), product(a.den, b.den), coprime=True)

    def __neg__(self) -> "Rat":
        return Rat(-self.num, self.den, coprime=True)

    def __sub__(self, other: Any) -> "Rat":
        return self + -self.lift(other)

    def __rsub__(self, other: Any) -> "Rat":
        return -self + other

    def __truediv__(self, other: Any) -> "Rat":
        return self * self.lift(other) ** -1

    def __rtruediv__(self, other: Any) -> "Rat":
        return self**-1 * other

    def __pow__(self, exponent: int) -> "Rat":
        num, den = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        return Rat(power(num, abs(exponent)), power(den, abs(exponent)), coprime=True)

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: Any) -> bool:
        other = self.lift(other)
        return self.num == other.num and self.den == other.den

    def __hash__(self) -> int:
        return hash((self.num.str(), self.den.str()))

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __repr__(self) -> str:
        return f"({self.num})/({self.den})"

    @property
    def size(self) -> int:
        return len(self.num) + len(self.den)

    @property
    def variables(self) -> frozenset[int]:
        return variables(self.num) | variables(self.den)

    @property
    def is_constant(self) -> bool:
        return self.num.is_constant() and self.den.is_constant()

    def constant(self) -> flint.fmpq:
        """The value of a constant."""
        return flint.fmpq(self.num.leading_coefficient(), self.den.leading_coefficient()) if self else flint.fmpq()

    def derivative(self, variable: int) -> "Rat":
        """The partial derivative, with every other variable (atoms too) held fixed."""
        above, below = self.num.derivative(variable), self.den.derivative(variable)
        return Rat(product(above, self.den) - product(self.num, below), product(self.den, self.den))

    def replace(self, variable: int, value: "Rat") -> "Rat":
        """With one variable replaced; the value may hold that variable. Raises ZeroDivisionError at a pole."""
        above, below = max(degree(self.num, variable), 0), degree(self.den, variable)
        if above == below == 0:
            return self
        num, den = (_homogenised(p, variable, value) for p in (self.num, self.den))
        return Rat(num, den) * Rat(value.den) ** (below - above)

    def replace_all(self, values: Mapping[int, "Rat"]) -> "Rat":
        """With the variables replaced at once, over one denominator. Raises ZeroDivisionError at a pole."""
        if len(values) < 2:
            return self.replace_each(values)
        common = functools.reduce(least_common_multiple, (value.den for value in values.values()))
        tops = {variable: product(value.num, common / value.den) for variable, value in values.items()}
        (num, above), (den, below) = (_over(p, tops, common) for p in (self.num, self.den))
        return num / den * Rat(common) ** (below - above)

    def replace_each(self, values: Mapping[int, "Rat"]) -> "Rat":
        """With the variables replaced one after another."""
        result = self
        for variable, value in values.items():
            result = result.replace(variable, value)
        return result


def _homogenised(p: Poly, variable: int, value: Rat) -> Poly:
    """p at the value, times the value's denominator to the degree of p."""
    *lower, result = coefficients(p, variable)
    scale = p.context().constant(1)
    for coefficient in reversed(lower):
        scale = product(scale, value.den)
        result = product(result, value.num) + product(coefficient, scale)
    return result


def _over(p: Poly, tops: Mapping[int, Poly], common: Poly) -> tuple[Rat, int]:
    """p with each variable of `tops` replaced by its top over `common`, times common^n, and that n."""
    parts = {0: p}  # by their degree in the variables done so far
    for variable, top in tops.items():
        following: dict[int, Poly] = defaultdict(lambda: p.context().constant(0))
        for order, part in parts.items():
            for k, coefficient in enumerate(coefficients(part, variable)):
                if not coefficient.is_zero():
                    following[order + k] += product(coefficient, power(top, k))
        parts = following
    order, total = max(parts, default=0), p.context().constant(0)
    for k in range(order + 1):
        total = product(total, common) + parts.get(k, 0)
    return Rat(total), order


def least_common_multiple(a: Poly, b: Poly) -> Poly:
    return product(a, b / common_factor(a, b))


def linear_solution(p: Poly, variable: int) -> Rat:
    """The zero of a polynomial that is linear in the variable."""
    constant, slope = coefficients(p, variable)
    return Rat(-constant, slope)
