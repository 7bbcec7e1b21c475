"""Intervals with rational ends, rounded outwards."""

import math
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction

from symepi.checker.limits import BeyondChecker, spend

BITS = 320
_LARGEST_EXPONENT = 10_000


@dataclass(frozen=True)
class Interval:
    low: Fraction
    high: Fraction

    @staticmethod
    def around(*numbers: Fraction | int) -> "Interval":
        spend(40)
        return Interval(_rounded_down(Fraction(min(numbers))), -_rounded_down(Fraction(-max(numbers))))

    @property
    def sign(self) -> int | None:
        """None where it holds numbers of several signs."""
        return 1 if self.low > 0 else -1 if self.high < 0 else 0 if self.low == self.high else None

    def __add__(self, other: "Interval") -> "Interval":
        return Interval.around(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval | int") -> "Interval":
        ends = (other.low, other.high) if isinstance(other, Interval) else (other,)
        return Interval.around(*(a * b for a in (self.low, self.high) for b in ends))

    def __truediv__(self, other: "Interval") -> "Interval":
        if not other.sign:
            raise BeyondChecker("a denominator cannot be told from 0")
        return self * Interval.around(1 / other.low, 1 / other.high)

    def __pow__(self, exponent: int) -> "Interval":
        if exponent <= 0:
            return ONE / self**-exponent if exponent else ONE
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def exp(self) -> "Interval":
        return Interval(_exp(self.low).low, _exp(self.high).high)

    def log(self) -> "Interval":
        """Decimal arithmetic proposes the ends, and `exp` confirms them."""
        if self.low <= 0:
            raise BeyondChecker("the argument of a logarithm or a root cannot be told from 0")
        context, margin = Context(prec=BITS // 3), Fraction(1, 2 ** (BITS - 50))
        low, high = (
            Fraction(context.ln(context.divide(Decimal(end.numerator), Decimal(end.denominator))))
            for end in (self.low, self.high)
        )
        if not (_exp(low - margin).high <= self.low and self.high <= _exp(high + margin).low):
            raise BeyondChecker("a logarithm could not be enclosed")
        return Interval.around(low - margin, high + margin)


ONE = Interval(Fraction(1), Fraction(1))


def _rounded_down(x: Fraction) -> Fraction:
    above, below = x.numerator.bit_length(), x.denominator.bit_length()
    spend((above + below) ** 2 // 100_000)
    if above + below < BITS:
        return x
    scale = Fraction(2) ** (BITS + below - above)
    return math.floor(x * scale) / scale


def _exp(x: Fraction) -> Interval:
    """Taylor's series at x/2^k, where the rest is below the last term; then k squarings."""
    if abs(x) > _LARGEST_EXPONENT:
        raise BeyondChecker("an exponential is too large or too small")
    halvings = math.ceil(abs(x)).bit_length() + 10
    small, term, total = Interval.around(x / 2**halvings), ONE, ONE
    for k in range(1, BITS // 10):
        term = term * small / Interval.around(k)
        total = total + term
    rest = max(abs(term.low), abs(term.high))
    return (total + Interval.around(-rest, rest)) ** 2**halvings
