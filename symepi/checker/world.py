"""The variables of one proof: those of the claim, and one more for each root, exponential, logarithm or choice.

Such an *atom* is either a known number, whose signs are worked out, or is bound by a fact that its true value meets.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction

from symepi.checker.intervals import Interval
from symepi.checker.limits import BeyondChecker, require
from symepi.checker.logic import (
    ABOVE,
    ALL,
    BELOW,
    NIL,
    NOT_BELOW,
    NOT_NIL,
    SignSet,
    SignTest,
    Test,
    all_of,
    any_of,
    leaves_of,
    opposite,
    product_signs,
    sign_of,
    values_of,
)
from symepi.checker.polynomials import Polynomial
from symepi.checker.quotients import Algebra, Quotient, horner


class World:
    """`tangents` adds the bounds of exp by its tangents to the facts. `cited` gathers the theorems that were used."""

    def __init__(self, algebra: Algebra, tangents: bool = False) -> None:
        self.algebra, self.tangents, self.cited = algebra, tangents, set[str]()
        self.signs: dict[int, SignSet] = {}  # of each variable, to begin with
        self.numbers: dict[int, Interval] = {}
        self.facts: dict[int, Test] = {}
        self.roots: dict[int, tuple[int, Quotient]] = {}  # the order and the radicand
        self._atoms: list[tuple[str, tuple[Quotient, ...], Quotient]] = []
        self._equations: list[Polynomial] = []  # that numbers are known to meet

    def variable(self, name: str, signs: SignSet = ALL) -> Quotient:
        self.signs.setdefault(self.algebra.index(name), signs)
        return self.algebra.variable(name)

    def test(self, value: Quotient, signs: SignSet) -> Test:
        """Decided at once where the signs of the variables are enough."""
        possible = product_signs(
            (sign_of(value), 1), *((self.plain(p, self.signs), e) for p, e in value.factors.items())
        )
        return possible <= signs or (bool(possible & signs) and SignTest(value, signs))

    def plain(self, p: Polynomial, signs: Mapping[int, SignSet]) -> SignSet:
        """The signs that a polynomial can take, by its coefficients and the signs of its variables."""
        unknown = p.variables - self.numbers.keys()
        if not unknown:
            return frozenset({self._sign(p)})
        if len(p) == 1 and p == self.algebra.unit.variable(min(unknown)):
            return signs[min(unknown)]
        common = p.common_sign if unknown == p.variables else self._common_sign(p)
        if not common or not p.is_even_in([v for v in unknown if -1 in signs[v]]):
            return ALL
        return frozenset({common} if p.has_term_without([v for v in unknown if 0 in signs[v]]) else {common, 0})

    def _common_sign(self, p: Polynomial) -> int:
        """Of the coefficients, where these hold atoms that are numbers."""
        sums: dict[tuple[tuple[int, int], ...], Interval] = defaultdict(lambda: Interval.around(0))
        for powers, coefficient in p.terms():
            term = Interval.around(coefficient)
            for v, e in powers:
                term = term * self.numbers[v] ** e if v in self.numbers else term
            sums[tuple(power for power in powers if power[0] not in self.numbers)] += term
        signs = {interval.sign or 0 for interval in sums.values()}
        return signs.pop() if len(signs) == 1 else 0

    def facts_about(self, test: Test) -> Test:
        """Those of its atoms, and of the atoms within them."""
        found: dict[int, Test] = {}
        todo = [test]
        while todo:
            values = (value for leaf in leaves_of(todo.pop()) for value in values_of(leaf))
            for v in sorted(frozenset().union(*(value.variables for value in values)) & self.facts.keys() - {*found}):
                found[v] = self.facts[v]
                todo.append(found[v])
        return all_of(*found.values())

    # Numbers

    def is_number(self, *values: Quotient) -> bool:
        return all(value.variables <= self.numbers.keys() for value in values)

    def interval(self, value: Quotient) -> Interval:
        found = Interval.around(value.number)
        for p, e in value.factors.items():
            found = found * self._interval(p) ** e
        return found

    def _interval(self, p: Polynomial) -> Interval:
        if not p.variables:
            return Interval.around(sum(c for _, c in p.terms()))
        total, x = Interval.around(0), max(p.variables)
        for coefficient in reversed(p.coefficients(x)):
            total = total * self.numbers[x] + self._interval(coefficient)
        return total

    def sign(self, value: Quotient) -> int:
        """Of a number."""
        return min(
            product_signs((sign_of(value), 1), *((frozenset({self._sign(p)}), e) for p, e in value.factors.items()))
        )

    def _sign(self, p: Polynomial) -> int:
        if (sign := self._interval(p).sign) is not None:
            return sign
        if any(p.quotient(equation) is not None for equation in self._equations):
            return 0
        if (root := max(p.variables & self.roots.keys(), default=None)) is not None:
            order, radicand = self.roots[root]
            coefficients = self.algebra.of(p).coefficients(root)
            parts = [horner(coefficients[k::order] or [radicand * 0], radicand) for k in range(order)]
            signs = [self.sign(part) for part in parts]
            if not any(signs):
                return 0
            if order == 2 and signs[0] == -signs[1] and not self.sign(parts[0] ** 2 - parts[1] ** 2 * radicand):
                return 0
        raise BeyondChecker("a number cannot be told from 0")

    def zero_of(self, function: Callable[[Quotient], Quotient], low: Fraction, high: Fraction) -> Quotient:
        """A number between the ends at which a function without cases is 0: by the intermediate value theorem."""
        ends = [self.sign(function(self.algebra.number(end))) for end in (low, high)]
        require(low < high and ends[0] * ends[1] < 0, "an equation does not change sign on its interval")
        root = self._new(ALL)
        self.numbers[min(root.variables)] = Interval.around(low, high)
        value = function(root)
        self.interval(value)  # it has no pole there
        vanishing = [p for p in value.factors if not self._interval(p).sign]
        require(len(vanishing) == 1, "an equation has several factors that may vanish")
        self._equations += vanishing
        return root

    # Atoms

    @property
    def atoms(self) -> set[int]:
        return {*self.facts, *self.numbers}

    def _new(self, signs: SignSet) -> Quotient:
        return self.variable(f"#{len(self.algebra.names)}", signs)

    def _atom(
        self,
        kind: str,
        arguments: tuple[Quotient, ...],
        signs: SignSet,
        fact: Callable[[Quotient], Test],
        interval: Callable[..., Interval],
    ) -> Quotient:
        for known, others, atom in self._atoms:
            if known == kind and not any(a - b for a, b in zip(arguments, others, strict=True)):
                return atom
        atom = self._new(signs)
        self._atoms.append((kind, arguments, atom))
        if self.is_number(*arguments):
            self.numbers[min(atom.variables)] = interval(*map(self.interval, arguments))
        else:  # at a pole of an argument, nothing is said
            self.facts[min(atom.variables)] = any_of(*(self.test(a.below, NIL) for a in arguments), fact(atom))
        return atom

    def choice(self, test: Test, first: Quotient, otherwise: Quotient) -> Quotient:
        if isinstance(test, bool):
            return first if test else otherwise
        atom = self._new(ALL)
        self.facts[min(atom.variables)] = any_of(
            all_of(test, self.test(atom - first, NIL)), all_of(opposite(test), self.test(atom - otherwise, NIL))
        )
        return atom

    def root(self, u: Quotient, order: int) -> Quotient:
        """The root that is not negative; 0 where u is negative."""
        if (positive := self.test(u, ABOVE)) is False:
            return u * 0
        if not u.factors and (exact := _rational_root(u.number, order)):
            return self.algebra.number(exact)

        def fact(w: Quotient) -> Test:
            is_real = self.test(u, NOT_BELOW)
            return any_of(all_of(is_real, self.test(w**order - u, NIL)), all_of(opposite(is_real), SignTest(w, NIL)))

        signs = ABOVE if positive is True else NOT_BELOW
        atom = self._atom(f"root {order}", (u,), signs, fact, lambda x: (x.log() / Interval.around(order)).exp())
        self.roots[min(atom.variables)] = (order, u)
        return atom

    def exp(self, u: Quotient) -> Quotient:
        """exp(2*u) is exp(u)^2, and exp(log(u)) is u, wherever they are defined."""
        if self.test(u, NIL) is True:
            return self.algebra.number(1)
        for kind, arguments, atom in self._atoms:
            ratio = u / arguments[0] if kind == "exp" else u / atom
            if kind in ("exp", "log") and not ratio.factors and ratio.number in range(-12, 13):
                return (atom if kind == "exp" else arguments[0]) ** int(ratio.number)
        if u.factors and u.number != -1 and u.number in range(-12, 13):
            return self.exp(u / -u.number) ** -int(u.number)
        return self._atom("exp", (u,), ABOVE, lambda e: self._graph_of_exp(u, e), Interval.exp)

    def log(self, u: Quotient) -> Quotient:
        """Any value where u is not positive."""
        if self.test(u, ABOVE) is False or self.test(u - 1, NIL) is True:
            return u * 0

        def fact(w: Quotient) -> Test:
            return any_of(opposite(self.test(u, ABOVE)), self._graph_of_exp(w, u))

        return self._atom("log", (u,), ALL, fact, Interval.log)

    def _graph_of_exp(self, u: Quotient, e: Quotient) -> Test:
        """For e = exp(u): e - 1 has the sign of u and, unless u = 0, both e > 1 + u and 1/e > 1 - u."""
        tangents = (self.test(gap, ABOVE) for gap in (e - u - 1, e * (u - 1) + 1) if self.tangents)
        off_zero = any_of(*(all_of(self.test(u, sign), self.test(e - 1, sign)) for sign in (ABOVE, BELOW)))
        return any_of(
            all_of(self.test(u, NOT_NIL), off_zero, *tangents), all_of(self.test(u, NIL), self.test(e - 1, NIL))
        )


def _rational_root(number: Fraction, order: int) -> Fraction | None:
    """By Newton's method in whole numbers."""
    found = []
    for n in (number.numerator, number.denominator):
        x = 1 << n.bit_length() // order + 1
        while (better := ((order - 1) * x + n // x ** (order - 1)) // order) < x:
            x = better
        found.append(x)
    return Fraction(*found) if Fraction(*found) ** order == number else None
