"""Numbers that are known exactly, and their signs.

A `NumberField` holds the rational functions of one root of an equation with no parameters, and of constant atoms such
as exp(-3/10). A sign is read from a ball, made finer until it leaves out 0; a zero is shown by exact division.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import flint
import numpy as np
from flint import acb, acb_poly, arb

from symepi.algebra.criteria import to_half_plane
from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.floats import sign_changes
from symepi.algebra.logic import ANY, Formula, Signs, truth
from symepi.algebra.polynomials import Poly, coefficients, degree, pseudo_remainder, variables
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.solve import Branch
from symepi.budget import Price, charge

PRECISIONS = (128, 512, 2048)


class Undecided(Exception):
    """A number could not be told from 0, or is not real."""


@dataclass(frozen=True)
class NumberField:
    ring: Ring
    unknown: int | None = None
    equation: Poly | None = None
    root: Callable[[int], arb] | None = None  # a ball around the root, given the precision in bits
    balls: Mapping[int, arb] | None = None  # around a zero of several equations, of which no 0 can be shown

    def ball(self, value: Rat, precision: int = PRECISIONS[0]) -> arb:
        with flint.ctx.workprec(precision):
            known = {self.unknown: self.root(precision)} if self.root and self.unknown is not None else {}
            return Evaluator(self.ring, BALLS, self.balls or known)(value)

    def approximate(self, value: Rat) -> float:
        for precision in PRECISIONS:
            if (ball := self.ball(value, precision)).rel_accuracy_bits() > 53:
                return float(ball)
        return 0.0 if ball.is_finite() and ball.contains(0) else float(ball)

    def sign(self, value: Rat) -> int:
        """Raises ZeroDivisionError where the value is not defined, and `Undecided`."""
        if not (below := self._sign(value.den)):
            raise ZeroDivisionError
        return self._sign(value.num) * below

    def _sign(self, p: Poly) -> int:
        if p.is_constant():
            return 0 if p.is_zero() else 1 if p.leading_coefficient() > 0 else -1
        for precision in PRECISIONS:
            charge(Price.STEP)
            if (ball := self.ball(Rat(p), precision)) > 0 or ball < 0:
                return 1 if ball > 0 else -1
            if precision == PRECISIONS[0] and self._vanishes(p):
                return 0
        raise Undecided

    def _vanishes(self, p: Poly) -> bool:
        """By division by the equations of the root and of the algebraic atoms."""
        for variable in sorted(variables(p) & self.ring.atoms.keys(), reverse=True):
            if (relation := self._relation(variable)) is not None:
                p = pseudo_remainder(p, relation, variable)
        if p.is_zero() or self.unknown is None or self.equation is None:
            return p.is_zero()
        if (self.equation.gcd(p)) in (self.equation, -self.equation):
            return True
        return (
            degree(self.equation, self.unknown) > 0
            and not self.ball(Rat(coefficients(self.equation, self.unknown)[-1])).contains(0)
            and pseudo_remainder(p, self.equation, self.unknown).is_zero()
        )

    def _relation(self, variable: int) -> Poly | None:
        atom, own = self.ring.atoms[variable], self.ring.gen(variable)
        if atom.kind == "pow" and atom.arguments[1].is_constant and self.sign(atom.arguments[0]) >= 0:
            return (own ** int(atom.arguments[1].constant().q) - atom.arguments[0]).num
        if atom.kind == "abs":
            return (own - atom.arguments[0] * self.sign(atom.arguments[0])).num
        if atom.kind in ("min", "max"):
            beaten = 1 if atom.kind == "min" else -1
            return next(
                (own - a).num for a in atom.arguments if all(self.sign(a - b) != beaten for b in atom.arguments)
            )
        return None

    def holds(self, formula: Formula) -> bool:
        """Raises `Undecided`."""

        def possible(p: Poly) -> Signs:
            try:
                return frozenset({self._sign(p)})
            except Undecided:
                return ANY

        if (answer := truth(formula, possible)) is None:
            raise Undecided
        return answer

    def root_counts(self, polynomial: Sequence[Rat], discrete: bool) -> tuple[int, int, int]:
        """How many roots lie inside the left half-plane (the unit disc, if `discrete`), on its border, and outside.

        By the Routh-Hurwitz theorem in its full form: a Cauchy index, from a Sturm chain with exact signs.
        """
        order = len(polynomial) - 1
        p = self._trimmed(to_half_plane(polynomial) if discrete else polynomial)
        first, second = ([c * (-1) ** (k // 2) * int(k % 2 == odd) for k, c in enumerate(p)] for odd in (0, 1))
        index, symmetric = self._cauchy_index(first, self._trimmed(second))
        border = order - (len(p) - 1)  # the roots at -1, which the map to the half-plane sends to infinity
        while len(symmetric) > 1:
            slope = [c * (len(symmetric) - 1 - k) for k, c in enumerate(symmetric[:-1])]
            real_roots, symmetric = self._cauchy_index(symmetric, slope)
            border += real_roots
        return (order - border + index) // 2, border, (order - border - index) // 2

    def joint_root_counts(self, polynomials: Iterable[Sequence[Rat]], discrete: bool) -> tuple[int, int, int]:
        counts = [self.root_counts(p, discrete) for p in polynomials]
        inside, border, outside = (sum(count[k] for count in counts) for k in range(3))
        return inside, border, outside

    def _cauchy_index(self, below: list[Rat], above: list[Rat]) -> tuple[int, list[Rat]]:
        """The index of above/below over the real line, and their greatest common divisor."""
        index = 0
        while above:
            index += (len(below) - len(above)) % 2 * self.sign(below[0]) * self.sign(above[0])
            while len(below) >= len(above):
                ratio = below[0] / above[0]
                head = [self._reduced(a - ratio * b) for a, b in zip(below, above, strict=False)]
                below = head[1:] + below[len(above) :]
            below, above = above, [-c for c in self._trimmed(below)]
        return index, below

    def _trimmed(self, polynomial: Sequence[Rat]) -> list[Rat]:
        start = next((k for k, c in enumerate(polynomial) if self.sign(c)), len(polynomial))
        return list(polynomial[start:])

    def _reduced(self, value: Rat) -> Rat:
        """For an algebraic root, the same number as a polynomial of low degree."""
        if self.unknown is None or value.variables | variables(self.equation) != {self.unknown}:
            return value
        num, den, modulus = (_univariate(p, self.unknown) for p in (value.num, value.den, self.equation))
        low = num * den.xgcd(modulus)[1] % modulus
        return sum((self.ring.gen(self.unknown) ** k * c for k, c in enumerate(low.coeffs())), self.ring.zero)


def _univariate(p: Poly, variable: int) -> flint.fmpq_poly:
    return flint.fmpq_poly([Rat(c).constant() for c in coefficients(p, variable)])


def fields(ring: Ring, branch: Branch) -> tuple[list[NumberField], bool]:
    """A field for each positive root of a branch that has no parameters, and whether these are surely all."""
    if (unknown := branch.unknown) is None:
        return [NumberField(ring)], True
    scanned = branch.is_transcendental(ring)
    roots = _enclosed_roots(ring, branch) if scanned else _polynomial_roots(ring, branch.equation, unknown)
    return [NumberField(ring, unknown, branch.equation, root) for root in roots], not scanned


def _polynomial_roots(ring: Ring, equation: Poly, unknown: int) -> list[Callable[[int], arb]]:
    @cache
    def real_roots(precision: int) -> list[arb]:
        with flint.ctx.workprec(precision):
            if variables(equation) == {unknown}:
                found = [z.real for z, _ in _univariate(equation, unknown).complex_roots() if z.imag == 0]
            else:
                found = _real_roots(
                    [NumberField(ring).ball(Rat(c), 2 * precision) for c in coefficients(equation, unknown)]
                )
        if any(x.contains(0) for x in found):
            raise Undecided
        return sorted((x for x in found if x > 0), key=lambda x: x.mid())

    def root(k: int) -> Callable[[int], arb]:
        return lambda precision: real_roots(precision)[k]

    return [root(k) for k in range(len(real_roots(PRECISIONS[0])))]


def _real_roots(balls: list[arb]) -> list[arb]:
    """Of a real polynomial: an isolated root whose mirror image meets no other root is real."""
    try:
        roots: list[acb] = acb_poly(balls).roots(tol=2.0 ** -min(flint.ctx.prec // 2, 900), maxprec=8 * flint.ctx.prec)
    except ValueError:
        raise Undecided from None
    near = [z for z in roots if z.imag.contains(0)]
    if any(sum(z.conjugate().overlaps(other) for other in roots) != 1 for z in near):
        raise Undecided
    return [z.real for z in near]


def _enclosed_roots(ring: Ring, branch: Branch) -> list[Callable[[int], arb]]:
    """The roots that a scan finds. Each is certain: the equation is finite on its ball and changes sign across it."""

    def value(x: arb) -> arb:
        assert branch.unknown is not None
        return Evaluator(ring, BALLS, {branch.unknown: x})(branch.equation)

    def enclosure(low: arb, high: arb) -> Callable[[int], arb] | None:
        start = value(low)
        if not start * value(high) < 0:
            return None
        for _ in range(180):
            if not ((side := start * value(middle := ((low + high) / 2).mid())) > 0 or side < 0):
                break
            low, high = (middle, high) if side > 0 else (low, middle)
        ball = low.union(high)
        return (lambda _: ball) if value(ball).is_finite() else None

    with np.errstate(all="ignore"):
        _, lows, highs = sign_changes(ring, branch, {}, 1, per_decade=400)
    with flint.ctx.workprec(400):
        found = (enclosure(arb(float(low)), arb(float(high))) for low, high in zip(lows, highs, strict=True))
        return [root for root in found if root]
