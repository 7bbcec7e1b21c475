"""The values of trees, and what makes their conditions true or false, once each variable has a value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from symepi.checker.limits import BeyondChecker, require
from symepi.checker.logic import (
    ABOVE,
    NIL,
    NOT_ABOVE,
    NOT_BELOW,
    NOT_NIL,
    SIGNS,
    Test,
    all_of,
    any_of,
    join,
    opposite,
)
from symepi.checker.quotients import Quotient
from symepi.checker.syntax import Tree
from symepi.checker.world import World

_HIGHEST_ROOT = 12  # above it, a power with a rational exponent is taken as an exponential


@dataclass(frozen=True)
class Amount:
    """A complex value, which means something only where it is `defined`."""

    re: Quotient
    im: Quotient
    defined: Test = True

    def __add__(self, other: "Amount") -> "Amount":
        return Amount(self.re + other.re, self.im + other.im, all_of(self.defined, other.defined))

    def __mul__(self, other: "Amount") -> "Amount":
        re, im = self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        return Amount(re, im, all_of(self.defined, other.defined))

    def __neg__(self) -> "Amount":
        return Amount(-self.re, -self.im, self.defined)

    @property
    def norm(self) -> Quotient:
        return self.re**2 + self.im**2


def real(value: Quotient, *defined: Test) -> Amount:
    return Amount(value, value * 0, all_of(*defined))


class Evaluation:
    """Arithmetic and comparisons. A subclass gives the words their meaning."""

    def __init__(self, world: World, variables: Mapping[str, Amount], tolerance: Fraction = Fraction(0)) -> None:
        self.world, self.variables, self.tolerance, self.test = world, variables, tolerance, world.test
        self.undefined = real(world.algebra.number(0), False)
        self._amounts: dict[Tree, Amount] = {}

    def word_value(self, node: Tree) -> Amount:
        raise BeyondChecker(f"{node.text or node.kind} has no value here")

    def word_has(self, node: Tree, truth: bool) -> Test:
        raise BeyondChecker(f"{node.text or node.kind} has no truth here")

    def value(self, node: Tree) -> Amount:
        if node not in self._amounts:
            found = self._value(node)
            self._amounts[node] = self.undefined if found.defined is False else found
        return self._amounts[node]

    def real_value(self, node: Tree) -> Amount:
        """One that is not real is not defined."""
        z = self.value(node)
        return real(z.re, z.defined, self.test(z.im, NIL))

    def _value(self, node: Tree) -> Amount:
        algebra = self.world.algebra
        match node.kind:
            case "number":
                return real(algebra.number(Fraction(node.text)))
            case "variable":
                require(node.text in self.variables, f"{node.text} has no value here")
                return self.variables[node.text]
            case "piecewise":
                return self._chosen(*node.parts)
            case "where":
                z = self.value(node.parts[0])
                return Amount(z.re, z.im, all_of(z.defined, *(self.has(part, True) for part in node.parts[1:])))
            case "word" | "R0" | "held":
                return self.word_value(node)
        z, *others = parts = [(self.real_value if node.kind in ("exp", "log") else self.value)(p) for p in node.parts]
        if (defined := all_of(*(part.defined for part in parts))) is False:
            return self.undefined
        match node.kind:
            case "beside":
                return Amount(z.re, z.im, defined)
            case "+":
                return Amount(algebra.sum(part.re for part in parts), algebra.sum(part.im for part in parts), defined)
            case "-":
                return -z
            case "*":
                return math.prod(others, start=z)
            case "/":
                return self._whole_power(z, -1)
            case "^":
                return self._power(z, self.real_value(node.parts[1]), node.text == "complex")
            case "exp":
                return real(self.world.exp(z.re), defined)
            case "log":
                return real(self.world.log(z.re), defined, self.test(z.re, ABOVE))
            case "abs" if z.im:
                return real(self.world.root(z.norm, 2), defined)
            case "abs":
                return real(self.world.choice(self.test(z.re, NOT_BELOW), z.re, -z.re), defined)
        raise BeyondChecker("a condition stands where a value belongs")

    def _chosen(self, first: Tree, condition: Tree, otherwise: Tree) -> Amount:
        """A case need not be defined where it does not apply."""
        holds, fails = self.has(condition, True), self.has(condition, False)
        a, b = (
            self.undefined if test is False else self.value(case) for test, case in ((holds, first), (fails, otherwise))
        )
        im = self.world.choice(holds, a.im, b.im) if a.im or b.im else a.im
        defined = any_of(all_of(holds, a.defined), all_of(fails, b.defined))
        return Amount(self.world.choice(holds, a.re, b.re), im, defined)

    def _whole_power(self, z: Amount, exponent: int) -> Amount:
        if exponent < 0:
            if (is_nonzero := opposite(self.vanishes(z))) is False:
                return self.undefined
            re, im = (z.re / z.norm, -z.im / z.norm) if z.im else (z.re**-1, z.im)
            z = Amount(re, im, all_of(z.defined, is_nonzero))
        if not z.im:
            return real(z.re ** abs(exponent), z.defined)
        return reduce(lambda total, _: total * z, range(abs(exponent)), real(z.re**0, z.defined))

    def _power(self, z: Amount, exponent: Amount, may_be_complex: bool) -> Amount:
        """With an exponent that is not a whole number, the base must not be negative, but for a claim's square root."""
        world, number = self.world, None if exponent.re.factors else exponent.re.number
        if number is not None and number.denominator == 1:
            return self._whole_power(Amount(z.re, z.im, all_of(z.defined, exponent.defined)), int(number))
        u, defined = z.re, all_of(z.defined, exponent.defined, self.test(z.im, NIL))
        if number is not None and number.denominator == 2 and may_be_complex:
            return self._whole_power(Amount(world.root(u, 2), world.root(-u, 2), defined), number.numerator)
        if number is not None and number.denominator <= _HIGHEST_ROOT:
            root = real(world.root(u, number.denominator), defined, self.test(u, NOT_BELOW))
            return self._whole_power(root, number.numerator)
        is_positive, one = self.test(u, ABOVE), u**0
        at_zero = all_of(self.test(u, NIL), self.test(exponent.re, NOT_BELOW))
        otherwise = one if is_positive is True else world.choice(self.test(exponent.re, ABOVE), one * 0, one)
        power = world.choice(is_positive, world.exp(exponent.re * world.log(u)), otherwise)
        return real(power, defined, any_of(is_positive, at_zero))

    def vanishes(self, z: Amount) -> Test:
        return all_of(self.test(z.re, NIL), self.test(z.im, NIL))

    def has(self, node: Tree, truth: bool) -> Test:
        """That a condition is defined and has this truth. `and` and `or` stop once their answer is known."""
        if node.kind == "not":
            return self.has(node.parts[0], not truth)
        if node.kind in ("and", "or"):
            goes_on, so_far, endings = node.kind == "and", list[Test](), list[Test]()
            for part in node.parts:
                endings.append(truth != goes_on and all_of(*so_far, self.has(part, truth)))
                so_far.append(self.has(part, goes_on))
                if so_far[-1] is False:
                    break
            return all_of(*so_far) if truth == goes_on else any_of(*endings)
        if node.kind == "either":  # an `or` that goes on past a part that is not defined
            return join(not truth, *(self.has(part, truth) for part in node.parts))
        if node.kind == "compare":
            return self.compared(node, truth)
        if node.kind == "word" and node.text in ("true", "false"):
            return (node.text == "true") == truth
        return self.word_has(node, truth)

    def compared(self, node: Tree, truth: bool) -> Test:
        signs = node.text.split()
        by_size = not {*signs} <= {"=", "!=", "~"}
        sides = [(self.real_value if by_size else self.value)(part) for part in node.parts]
        if (defined := all_of(*(side.defined for side in sides))) is False:
            return False
        holds = all_of(*(self._related(sides[k], sign, sides[k + 1]) for k, sign in enumerate(signs)))
        return all_of(defined, holds if truth else opposite(holds))

    def _related(self, a: Amount, sign: str, b: Amount) -> Test:
        gap = a + -b
        if sign == "~":
            return any_of(*(self.test(gap.norm - side.norm * self.tolerance**2, NOT_ABOVE) for side in (a, b)))
        if sign in ("=", "!="):
            return join(sign == "=", *(self.test(part, NIL if sign == "=" else NOT_NIL) for part in (gap.re, gap.im)))
        return self.test(gap.re, SIGNS[sign])
