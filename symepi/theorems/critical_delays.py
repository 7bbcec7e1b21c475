"""Where a root of P(z) + Q(z) exp(-z lag) crosses the imaginary axis (Cooke and van den Driessche 1986).

Hypotheses: P and Q are real polynomials, Q of the lower degree, with no common root on the axis. Conclusion: i omega is
a root just where F(omega^2) = |P(i omega)|^2 - |Q(i omega)|^2 is 0 and exp(-i omega lag) = -P/Q. As the lag grows, it
crosses to the right if F'(omega^2) > 0, and to the left if F'(omega^2) < 0.

Where P and Q move with the lag, so do the delays that this gives. The root then crosses where the lag less such a delay
is 0, and the sign of F' is multiplied by that of the slope of this difference (Beretta and Kuang 2002).
"""

import cmath
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import flint
import sympy as sp
from flint import acb, acb_poly, arb

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.dynamics.delayed_jacobians import BITS, DelayedBlock, DelayedJacobians, tidied
from symepi.dynamics.exact_points import ExactPoint
from symepi.model.names import unused
from symepi.results.bifurcations import Range
from symepi.results.memory import CriticalDelay, CriticalFrequency, ImaginaryRoots
from symepi.theorems.memoryless_stability import Prover, frequency_polynomial, in_the_frequency

_UNNAMED, _PROVED = 12, 40  # operations of a formula that needs no name, and of one whose sign is worth a try


def imaginary_roots(
    block: DelayedBlock, omega: sp.Symbol, moves: Callable[[sp.Expr], bool], forms: "ShortForms"
) -> ImaginaryRoots | None:
    """In closed form, for a block of up to three states with one lag."""
    if block.characteristic is None or len(block.characteristic) != 2 or len(block.states) > 3:
        return None
    (_, p), (lag, q) = ((lag, [*map(forms.short, part)]) for lag, part in block.characteristic.items())
    if not any(q):
        return None

    p, q = ([forms.named(f"{letter}{k}", c) for k, c in enumerate(part)] for letter, part in (("P", p), ("Q", q)))

    def on_axis(coefficients: Sequence[sp.Expr], part: int) -> sp.Expr:
        return sp.Add(*((-1) ** (k // 2) * c * omega**k for k, c in enumerate(coefficients) if k % 2 == part))

    a, b, c, d = on_axis(p, 0), on_axis(p, 1), on_axis(q, 0), on_axis(q, 1)
    cosine, sine = tidied(-(a * c + b * d) / (c**2 + d**2)), tidied((b * c - a * d) / (c**2 + d**2))
    F = [forms.named(f"F{k}", tidied(c)) for k, c in enumerate(in_the_frequency([p, q]))]
    frequencies = None
    if len(F) <= 3:
        frequencies = tuple(
            CriticalFrequency(root, condition, direction, _first_delay(cosine, sine, omega, root, forms))
            for root, condition, direction in _positive_roots(F, forms)
            if condition != sp.false
        )
    equation = sp.Add(*(k * omega ** (2 * j) for j, k in enumerate(F)))
    slope = sp.Add(*(j * k * omega ** (2 * j - 2) for j, k in enumerate(F) if j))
    return ImaginaryRoots(lag, equation, cosine, sine, slope, moves(lag), frequencies)


class ShortForms:
    """Formulas at one equilibrium. `point` has the closed forms of its states, if there are any."""

    def __init__(
        self, point: Mapping[sp.Symbol, sp.Expr], positive: Sequence[sp.Symbol], proves: Prover, taken: Collection[str]
    ) -> None:
        self.point, self.proves, self._taken = point, proves, {*taken}
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self._signed = {name: sp.Dummy(positive=True) for name in positive}

    def short(self, formula: sp.Expr) -> sp.Expr:
        """With each state put in that makes it shorter, or with all."""
        whole = tidied(formula.xreplace(self.point))
        for state, value in self.point.items():
            if formula.has(state):
                formula = min(tidied(formula.xreplace({state: value})), formula, key=sp.count_ops)
        return min(whole, formula, key=sp.count_ops)

    def named(self, name: str, formula: sp.Expr) -> sp.Expr:
        if sp.count_ops(formula) <= _UNNAMED:
            return formula
        self._taken.add(name := unused(name, self._taken))
        self.definitions[sp.Symbol(name)] = formula
        return sp.Symbol(name)

    def root(self, formula: sp.Expr) -> sp.Expr:
        """The square root, with positive factors taken out."""
        found = sp.sqrt(tidied(formula).xreplace(self._signed))
        return found.xreplace({dummy: name for name, dummy in self._signed.items()})

    def is_positive(self, formula: sp.Expr) -> sp.Basic:
        """The condition, or true or false where that is proved."""
        formula = tidied(formula)
        whole = formula.xreplace(self.definitions).xreplace(self.definitions)  # those of F hold those of P and Q
        if (plain := whole.xreplace(self._signed).is_positive) is not None:
            return sp.S(plain)
        for truth, inequality in ((sp.true, whole > 0), (sp.false, whole <= 0)):
            if sp.count_ops(whole) <= _PROVED and self.proves([inequality]):
                return truth
        return -formula < 0 if formula.could_extract_minus_sign() else formula > 0


def _positive_roots(F: Sequence[sp.Expr], forms: ShortForms) -> Iterator[tuple[sp.Expr, sp.Basic, int]]:
    """Each omega at which the monic F has a simple root, where it has it, and the sign of F' there."""
    if len(F) == 2:
        yield forms.root(-F[0]), forms.is_positive(-F[0]), 1
        return
    discriminant = F[1] ** 2 - 4 * F[0]
    gap, are_two = forms.root(discriminant), forms.is_positive(-F[1]) & forms.is_positive(discriminant)
    yield forms.root((gap - F[1]) / 2), forms.is_positive(-F[0]) | are_two, 1
    yield forms.root((-gap - F[1]) / 2), forms.is_positive(F[0]) & are_two, -1


def _first_delay(cosine: sp.Expr, sine: sp.Expr, omega: sp.Symbol, root: sp.Expr, forms: ShortForms) -> sp.Expr:
    """In terms of omega, unless its formula makes it shorter."""

    def with_root(formula: sp.Expr) -> sp.Expr:
        return min(tidied(formula.xreplace({omega: root})), formula, key=sp.count_ops)

    angle = sp.acos(with_root(cosine))
    # The sine is omega, times an even polynomial, over |Q|^2.
    is_negative = forms.is_positive(-sine / omega) if not tidied(sine / omega).has(omega) else with_root(sine) < 0
    chosen = sp.Piecewise((2 * sp.pi - angle, is_negative), (angle, True))
    return chosen / (root if sp.count_ops(root) < 4 else omega)


@dataclass(frozen=True)
class DelayCrossing:
    """Roots +-i*`frequency` at this `value` of a parameter. Their real part changes with it at this `rate`."""

    value: float
    frequency: float
    rate: float


def critical_delays(linear: DelayedJacobians, point: ExactPoint) -> tuple[CriticalDelay, ...]:
    """At the point's values, where each lag is only a delay. Raises `Undecided`, as with several lags in a block."""
    found = []
    for block in (block for block in linear.blocks_at(point) if block.has_delay):
        factor = _OneLag(linear, block, point, {})
        found += [CriticalDelay(factor.lag, delay, omega, way) for omega, delay, way in factor.roots]
        if not linear.is_only_a_delay(factor.lag):
            raise Undecided("the coefficients move with the delay")
    return tuple(sorted(found, key=lambda critical: critical.value))


def crossings_within(
    linear: DelayedJacobians, point: ExactPoint, values: Mapping[sp.Symbol, sp.Expr], span: Range
) -> Iterator[DelayCrossing]:
    """Every crossing of one point as a parameter varies that is only a delay. Raises `Undecided`."""
    if not linear.is_only_a_delay(name := span.parameter):
        raise Undecided("the coefficients move with the parameter")
    for block in (block for block in linear.blocks_at(point) if sp.Tuple(*block.matrices).has(name)):
        factor = _OneLag(linear, block, point, values)
        if (stretch := factor.lag.diff(name)).has(name):
            raise Undecided("the lag is not linear in the parameter")
        stretch, base = (float(f.xreplace({**values, name: sp.S.Zero})) for f in (stretch, factor.lag))
        low, high = sorted(base + stretch * float(end) for end in (span.low, span.high))
        for omega, first, _ in factor.roots if stretch else ():
            period = math.tau / omega
            for n in range(max(math.ceil((low - first) / period), 0), math.floor((high - first) / period) + 1):
                lag = first + n * period
                yield DelayCrossing((lag - base) / stretch, omega, stretch * factor.rate(omega, lag))


class _OneLag:
    """A block's factor at numbers. Raises `Undecided` unless it has at most one lag, and F has only simple roots."""

    def __init__(
        self, linear: DelayedJacobians, block: DelayedBlock, point: ExactPoint, values: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        if block.characteristic is None or len(block.characteristic) > 2:
            raise Undecided("the block is large, or has several lags")
        (_, p), (self.lag, q) = [*block.characteristic.items(), (sp.S.Zero, [])][:2]
        with flint.ctx.workprec(BITS):
            balls = linear.balls(point, values)
            ball = cache(lambda formula: enclosure(formula, balls))
            self.P, self.Q = acb_poly([*map(ball, p)]), acb_poly([*map(ball, q)])
            squares = _positive_zeros([*map(ball, frequency_polynomial(block) or ())]) if q else []
            self.roots = [self._root(square.sqrt(), way) for square, way in squares]

    def _root(self, omega: arb, way: int) -> tuple[float, float, int]:
        if self.Q(acb(0, omega)).contains(0):
            raise Undecided("a root may stay on the axis for every delay")
        angle = cmath.phase(complex(-self.Q(acb(0, omega)) / self.P(acb(0, omega))))
        return float(omega), (angle % math.tau if abs(angle) > 1e-30 else 0.0) / float(omega), way

    def rate(self, omega: float, lag: float) -> float:
        """Of the real part, by implicit differentiation."""
        z = acb(0, omega)
        P, Q = self.P(z), self.Q(z)
        return complex(z / (self.Q.derivative()(z) / Q - self.P.derivative()(z) / P - lag)).real


def _positive_zeros(coefficients: list[arb]) -> list[tuple[arb, int]]:
    """Of a real polynomial, each with the sign of the slope. Raises `Undecided` unless each is simple."""
    if coefficients[0] > 0 and all(c >= 0 for c in coefficients):
        return []
    while coefficients[0].is_zero():
        coefficients = coefficients[1:]
    F = acb_poly(coefficients)
    try:
        zeros = F.roots(tol=1e-40, maxprec=4 * BITS)
    except ValueError:
        raise Undecided("the polynomial in the frequency may have a double root") from None
    found = []
    for zero in (z.real for z in zeros if z.imag.contains(0) and not z.real < 0):
        # Each ball holds just one zero, and a change of sign across it shows that this one is real.
        before, after = (F(acb(zero.mid() * (1 + arb(side) * 1e-20))).real for side in (-1, 1))
        if not (zero > 0 and before * after < 0):
            raise Undecided("the polynomial in the frequency may have a root at 0, or a double one")
        found.append((zero, 1 if after > 0 else -1))
    return found
