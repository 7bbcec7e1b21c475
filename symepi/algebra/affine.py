"""Affine arithmetic on logarithms: intervals that remember how they depend on the ranges that they came from.

A positive number is held as exp(c + a1*e1 + ... + an*en +- r), where each noise symbol e lies in [-1, 1] and is the
same in all numbers (de Figueiredo and Stolfi 2004). Products and quotients are then exact, and a sum errs only to
second order, which is what formulas in rates and chances need.

A number may also carry powers of *tails*: unknown factors in (0, 1], or in [0, 1] for a tail with a negative name. With
these a range can reach 0 or infinity.

The linear parts are floats, and each operation adds a bound on its rounding to r. The rest is in flint's balls.
"""

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from symepi.algebra.exact import Undecided
from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, Signs
from symepi.budget import Price, charge

SYMBOLS = 600
_ROUNDING = 2.0**-41  # relative to the operands; a few operations and a sum of SYMBOLS floats stay well below it
_NEGLIGIBLE, _ITS_EXP = -25.0, 1.4e-11  # a logarithm of a ratio, and a bound on that ratio
_SAFE_RATIO = -0.4  # a difference is worked out at once where the logarithm of the ratio of its sides is below this
_SUM, _PRODUCT = 0.3, 0.04  # in steps of work
_FLAT = np.zeros(SYMBOLS)
_tails = itertools.count(1)

Order = dict[int, Any]  # the power of each tail


class LogForm:
    """A positive number. `scale` bounds the sum of the sizes of all the floats in it."""

    __slots__ = ("centre", "error", "order", "scale", "slopes")

    def __init__(self, centre: float, slopes: Any, error: float, scale: float, order: Order) -> None:
        self.centre, self.slopes, self.order = centre, slopes, order
        self.error, self.scale = error + _ROUNDING * (scale + 1), scale

    @staticmethod
    def between(low: arb, high: arb, order: Order | None = None) -> "LogForm":
        """Of a logarithm that lies between two balls."""
        below, above = _down(low), _up(high)
        if not (math.isfinite(below) and math.isfinite(above)):
            raise Undecided("a number is out of range")
        return LogForm((below + above) / 2, _FLAT, abs(above - below) / 2, abs(below) + abs(above), order or {})

    def ends(self) -> tuple[float, float]:
        """Of the logarithm, without the tails."""
        reach = float(np.abs(self.slopes).sum()) + self.error + _ROUNDING * (self.scale + 1)
        return self.centre - reach, self.centre + reach

    def times(self, other: "LogForm") -> "LogForm":
        charge(Price.STEP, _PRODUCT)
        order = _joined(self.order, other.order, 1) if other.order else self.order
        slopes = self.slopes + other.slopes
        return LogForm(self.centre + other.centre, slopes, self.error + other.error, self.scale + other.scale, order)

    def power(self, exponent: Fraction | int) -> "LogForm":
        if exponent < 0 and self.may_vanish:
            raise Undecided("a divisor may be 0")
        factor, order = float(exponent), {tail: k * exponent for tail, k in self.order.items() if exponent}
        size = abs(factor)
        return LogForm(self.centre * factor, self.slopes * factor, self.error * size, self.scale * size, order)

    @property
    def may_vanish(self) -> bool:
        return any(tail < 0 for tail in self.order)

    def over(self, other: "LogForm") -> "LogForm":
        """Only for comparing the two, since a tail that may be 0 can come out below the line."""
        slopes, order = self.slopes - other.slopes, _joined(self.order, other.order, -1)
        return LogForm(self.centre - other.centre, slopes, self.error + other.error, self.scale + other.scale, order)

    def plus(self, other: "LogForm") -> "LogForm":
        """log(a + b) is log(a) + f(log(b/a)), for the convex f(d) = log(1 + exp(d))."""
        charge(Price.STEP, _SUM)
        ratio = other.over(self)
        if ratio.order:
            return self._plus_of_other_order(other, ratio)
        low, high = ratio.ends()
        if high < _NEGLIGIBLE or low > -_NEGLIGIBLE:
            larger = self if high < 0 else other
            return LogForm(larger.centre, larger.slopes, larger.error + _ITS_EXP, larger.scale, larger.order)
        at_low, at_high = arb(low).exp().log1p(), arb(high).exp().log1p()
        chord = float(at_high - at_low) / (high - low) if high - low > 1e-4 else 1 / (1 + math.exp(-ratio.centre))
        slope = min(max(chord, 1e-15), 1 - 1e-15)
        w = arb(slope)
        least = -w * w.log() - (1 - w) * (-w).log1p()  # of f(d) - w*d over all d
        return self._towards(other, ratio, slope, least, (at_low - w * low).max(at_high - w * high))

    def _plus_of_other_order(self, other: "LogForm", ratio: "LogForm") -> "LogForm":
        if min(ratio.order.values()) > 0:
            return self.times(LogForm.between(arb(0), arb(ratio.ends()[1]).exp().log1p()))
        if max(ratio.order.values()) < 0:
            return other.plus(self)
        # Neither outweighs the other. Beside their common tails, a mean of the two other parts is a new tail.
        tails = sorted({*self.order, *other.order})
        common = {t: k for t in tails if (k := min(self.order.get(t, 0), other.order.get(t, 0)))}
        vanishes = {k > 0 for tail, k in ratio.order.items() if tail < 0} == {True, False}
        return self.with_order({}).plus(other.with_order({})).with_order(common | new_tail(vanishes))

    def minus(self, other: "LogForm", limit: float = 0.0) -> "LogForm | None":
        """None unless log(other/self) is surely below the limit. Here f(d) = log(1 - exp(d)), which is concave."""
        charge(Price.STEP, _SUM)
        ratio = other.over(self)
        low, high = ratio.ends()
        if high >= limit or min(ratio.order.values(), default=1) < 0:
            return None
        at_low, at_high = (-arb(low).expm1()).log(), (-arb(high).expm1()).log()
        if ratio.order or high < _NEGLIGIBLE:
            return self.times(LogForm.between(at_high, arb(0)))
        is_wide = high - low > -1e-4 * high
        slope = max(float(at_low - at_high) / (high - low) if is_wide else 1 / math.expm1(-ratio.centre), 1e-15)
        w = arb(slope)
        most = -w * (1 / w).log1p() - w.log1p()  # of f(d) + w*d over all d < 0
        return self._towards(other, ratio, -slope, (at_low + w * low).min(at_high + w * high), most)

    def _towards(self, other: "LogForm", ratio: "LogForm", weight: float, least: arb, most: arb) -> "LogForm":
        """log(self) + weight*log(ratio), and a rest between two balls."""
        rest, size = LogForm.between(least, most), abs(weight)
        error = abs(1 - weight) * self.error + size * other.error + rest.error + _ROUNDING * size * ratio.scale
        scale = abs(1 - weight) * self.scale + size * other.scale + rest.scale
        centre = self.centre + weight * ratio.centre + rest.centre
        return LogForm(centre, self.slopes + weight * ratio.slopes, error, scale, self.order)

    def with_order(self, order: Order) -> "LogForm":
        return LogForm(self.centre, self.slopes, self.error, self.scale, order)

    def ball(self) -> arb:
        powers, (low, high) = self.order.values(), self.ends()
        if min(powers, default=1) < 0:
            raise Undecided("a number has no upper bound")
        return (arb(0) if powers else arb(low).exp()).union(arb(high).exp())

    def exponential(self) -> "LogForm":
        """Its logarithm is the number itself, which a line through exp's tangent and chord encloses."""
        low, high = self.ends()
        if self.order or not -30 < high < 30:
            ball = self.ball()
            return LogForm.between(ball, ball)
        slope = (math.exp(high) - math.exp(low)) / (high - low) if high - low > 1e-4 else math.exp(self.centre)
        w = arb(slope)
        rest = LogForm.between(w * (1 - w.log()), (arb(low).exp() - w * low).max(arb(high).exp() - w * high))
        return LogForm(self.centre * slope, self.slopes * slope, self.error * slope, self.scale * slope, {}).times(rest)


def _down(ball: arb) -> float:
    return math.nextafter(float(ball.lower()), -math.inf)


def _up(ball: arb) -> float:
    return math.nextafter(float(ball.upper()), math.inf)


def _joined(first: Order, second: Order, sign: int) -> Order:
    if not (first or second):
        return first
    return {t: k for t in (*first, *second) if (k := first.get(t, 0) + sign * second.get(t, 0))}


def new_tail(may_vanish: bool = False) -> Order:
    return {-next(_tails) if may_vanish else next(_tails): 1}


class Enclosure:
    """A real number, as what is added less what is taken. Both are None for 0, and one is where the sign is plain."""

    __slots__ = ("added", "taken")

    def __init__(self, added: LogForm | None, taken: LogForm | None = None, limit: float = _SAFE_RATIO) -> None:
        if added and taken:
            if added.centre >= taken.centre or taken.order != added.order:
                added, taken = (gap, None) if (gap := added.minus(taken, limit)) else (added, taken)
            if taken and (taken.centre > added.centre or taken.order != added.order):
                added, taken = (None, gap) if (gap := taken.minus(added, limit)) else (added, taken)
        self.added, self.taken = added, taken

    @staticmethod
    def of(number: Any) -> "Enclosure":
        """A ball, or a rational number of flint's."""
        ball = arb(number)
        if ball.is_zero():
            return Enclosure(None)
        if ball < 0:
            return -Enclosure.of(-ball)
        if ball > 0:
            return Enclosure(LogForm.between(ball.lower().log(), ball.upper().log()))
        if not ball.is_finite():
            raise Undecided("a number has no value")
        shift = 2 * ball.abs_upper()
        return Enclosure(Enclosure.of(ball + shift).added, Enclosure.of(shift).added)

    @staticmethod
    def spanning(low: Any, high: Any, may_vanish: bool = False) -> "Enclosure":
        """Any number between two exact ones. An end at 0 is left out unless it `may_vanish`; `high` may be infinite."""
        if low == high:
            return Enclosure.of(low)
        if high <= 0:
            return -Enclosure.spanning(-high, -low, may_vanish)
        if low < 0:
            return Enclosure.spanning(high - low, 2 * (high - low)) - Enclosure.of(high - 2 * low)
        if low == 0:
            return Enclosure.up_to(Enclosure.of(high), may_vanish)
        if math.isinf(float(high)):
            return Enclosure.of(low) / Enclosure.up_to(ONE)
        return Enclosure(LogForm.between(arb(low).log(), arb(high).log()))

    @staticmethod
    def up_to(bound: "Enclosure", may_vanish: bool = False) -> "Enclosure":
        """Any positive number up to a positive bound."""
        assert bound.added and not bound.taken
        return Enclosure(bound.added.with_order(bound.added.order | new_tail(may_vanish)))

    def __add__(self, other: "Enclosure") -> "Enclosure":
        return Enclosure(_sum(self.added, other.added), _sum(self.taken, other.taken))

    def __neg__(self) -> "Enclosure":
        turned = Enclosure(None)
        turned.added, turned.taken = self.taken, self.added
        return turned

    def __sub__(self, other: "Enclosure") -> "Enclosure":
        return self + -other

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        added = _sum(_product(self.added, other.added), _product(self.taken, other.taken))
        return Enclosure(added, _sum(_product(self.added, other.taken), _product(self.taken, other.added)))

    def __truediv__(self, other: "Enclosure") -> "Enclosure":
        return self * other**-1

    def __pow__(self, exponent: Fraction | int) -> "Enclosure":
        """Raises `Undecided` where it may have no real value."""
        if exponent == 1:
            return self
        base, is_whole = self.settled(), exponent.denominator == 1
        if base.added and not base.taken:
            return Enclosure(base.added.power(exponent))
        if base.taken and not base.added and is_whole:
            return Enclosure(None, base.taken.power(exponent)) if exponent % 2 else (-base) ** exponent
        if exponent > 0 and not (base.added or base.taken):
            return base
        if exponent > 0 and is_whole:
            square = (base * base).given(NONNEGATIVE)
            return square ** (exponent // 2) * (base if exponent % 2 else ONE)
        raise Undecided("a divisor may be 0, or a root not real")

    def settled(self) -> "Enclosure":
        """With the difference worked out wherever its sign is sure, however much cancels."""
        return Enclosure(self.added, self.taken, 0.0) if self.added and self.taken else self

    @property
    def signs(self) -> Signs:
        added, taken = (plain := self.settled()).added, plain.taken
        if added and taken:
            return ANY
        if added:
            return NONNEGATIVE if added.may_vanish else POSITIVE
        return ZERO if not taken else NONPOSITIVE if taken.may_vanish else NEGATIVE

    def given(self, signs: Signs) -> "Enclosure":
        """Of a number that is known to have one of these signs."""
        if self.signs != ANY or signs >= {-1, 1} or signs == ZERO:
            return self
        if -1 in signs:
            return -(-self).given(frozenset(-sign for sign in signs))
        assert self.added and self.taken
        ratio, bound = self.taken.over(self.added), self.added
        if not ratio.order and (low := ratio.ends()[0]) < 0:
            bound = bound.times(LogForm.between(most := (-arb(low).expm1()).log(), most))
        return Enclosure.up_to(Enclosure(bound), may_vanish=0 in signs)

    def ball(self) -> arb:
        """Raises `Undecided` where there is no bound."""
        plain = self.settled()
        return (plain.added.ball() if plain.added else arb(0)) - (plain.taken.ball() if plain.taken else 0)

    def exp(self) -> "Enclosure":
        if self.taken and not self.added and min(self.taken.order.values(), default=1) < 0:
            return Enclosure.up_to(ONE)
        added, taken = (Enclosure(side.exponential()) if side else ONE for side in (self.added, self.taken))
        return added / taken

    def log(self) -> "Enclosure":
        if (plain := self.settled()).taken or not plain.added or plain.added.order:
            raise Undecided("a logarithm may have no value")
        low, high = plain.added.ends()
        return Enclosure.of(arb(low).union(arb(high)))

    def leanings(self) -> Any:
        """How much each noise symbol does to make the number positive."""
        if self.added and self.taken:
            return self.added.slopes - self.taken.slopes
        return self.added.slopes if self.added else -self.taken.slopes if self.taken else _FLAT


def _sum(a: LogForm | None, b: LogForm | None) -> LogForm | None:
    return a.plus(b) if a and b else a or b


def _product(a: LogForm | None, b: LogForm | None) -> LogForm | None:
    return a.times(b) if a and b else None


ONE = Enclosure(LogForm(0.0, _FLAT, 0.0, 0.0, {}))


def product(factors: Iterable[Enclosure]) -> Enclosure:
    first, *rest = [*factors] or [ONE]
    return math.prod(rest, start=first)  # type: ignore[call-overload]


class NoiseSymbols:
    """Hands out the symbols. The first `reserved` stand for the ranges of a box, in their order."""

    def __init__(self, reserved: int) -> None:
        self.used = reserved

    def named(self, value: Enclosure, place: int | None = None) -> Enclosure:
        """With the error as a symbol of its own, so that it cancels wherever the number meets itself."""
        named = Enclosure(None)
        named.added = value.added and self._named(value.added, place)
        named.taken = value.taken and self._named(value.taken, None if value.added else place)
        return named

    def _named(self, form: LogForm, place: int | None) -> LogForm:
        if place is None:
            if form.error < 1e-6:
                return form
            place, self.used = self.used, self.used + 1
        if place >= SYMBOLS:
            return form
        slopes = form.slopes.copy()
        slopes[place] = form.error
        return LogForm(form.centre, slopes, 0.0, form.scale, form.order)
