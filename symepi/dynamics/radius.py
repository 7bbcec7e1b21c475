"""The spectral radius of F V^-1, in closed form where there is one.

V is solved block by block and nothing is multiplied out, so a chain of fifty stages costs fifty terms.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symepi.algebra.criteria import derivatives_at
from symepi.algebra.logic import NEGATIVE, POSITIVE, Formula, every, has_sign, negation, some
from symepi.algebra.matrices import (
    Matrix,
    blocks,
    monic_factors,
    polynomial_product,
    solve_linear,
    submatrix,
)
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.shorten import length
from symepi.budget import LimitReached, attempt
from symepi.dynamics.naming import Abbreviations, Writer
from symepi.dynamics.polynomial import VARIABLE, pencil_polynomial, written_polynomial

_LARGEST_INVERTED = 8


@dataclass(eq=False)
class Part:
    """The radius of one irreducible block: the largest root of a polynomial with these coefficients."""

    states: list[sp.Symbol]
    coefficients: list[sp.Expr]
    radius: sp.Expr | None
    routes: list[tuple[str, sp.Expr]] = field(default_factory=list)
    symbol: sp.Symbol | None = None
    K: list[list[sp.Expr]] = field(default_factory=list)  # its block of the next-generation matrix, if above 1 by 1

    def type_numbers(self) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Basic]]:
        """Of two types: each one's number of Roberts and Heesterbeek (2003), and the condition for it to be finite."""
        for own, other in ((0, 1), (1, 0)) if len(self.K) == 2 else ():
            K = self.K
            yield (
                self.states[own],
                K[own][own] + K[own][other] * K[other][own] / (1 - K[other][other]),
                K[other][other] < 1,
            )

    @property
    def step(self) -> int:
        """The largest n for which the polynomial is one in x^n."""
        return math.gcd(*(k for k, c in enumerate(self.coefficients) if c != 0))

    @property
    def power(self) -> tuple[int, sp.Expr] | None:
        """(n, c) where the polynomial is x^n - c."""
        middle = self.coefficients[1:-1]
        return (len(middle) + 1, -self.coefficients[-1]) if all(c == 0 for c in middle) else None


class Radius:
    """Of matrices F and V whose rows are `states`. If `nonnegative`, F and the inverse of V are proved so."""

    def __init__(
        self, F: Matrix, V: Matrix, states: Sequence[sp.Symbol], names: Abbreviations, writer: Writer, nonnegative: bool
    ) -> None:
        self.is_large = False
        self.written_F: dict[Rat, sp.Expr] = {}  # entries that the caller has a better form for
        self.F, self.V, self.states, self.names, self.write = F, V, states, names, writer
        self.ring: Ring = writer.shortener.ring
        self.nonnegative = nonnegative
        self.receiving = [i for i, row in enumerate(F) if any(row)]

    @cached_property
    def _inverses(self) -> list[tuple[list[int], list[list[sp.Expr]]]]:
        found = []
        for block in blocks(self.V):
            if len(block) > _LARGEST_INVERTED:
                raise LimitReached
            identity = [[self.ring.one * int(i == j) for j in block] for i in block]
            inverse = solve_linear(submatrix(self.V, block), identity)
            found.append((block, [[self.write(entry) for entry in row] for row in inverse]))
        return found

    def _stays(self, start: int) -> dict[int, sp.Expr]:
        """A column of the inverse of V: the time that one who is infected into `start` spends in each state."""
        times: dict[int, sp.Expr] = {}
        for block, inverse in self._inverses:
            arrivals = [
                sp.Add(int(i == start), *(self.write(-self.V[i][j]) * t for j, t in times.items() if self.V[i][j]))
                for i in block
            ]
            for i, row in zip(block, inverse, strict=True):
                if (time := sp.Add(*(a * b for a, b in zip(row, arrivals, strict=True)))) != 0:
                    times[i] = self.names.if_long(time, 24, "T")
        return times

    @cached_property
    def _routes(self) -> list[list[list[tuple[int, sp.Expr]]]]:
        """For each entry of the next-generation matrix, its term from each infectious state."""
        stays = [self._stays(start) for start in self.receiving]
        return [
            [[(i, self.entry(self.F[r][i]) * times[i]) for i in sorted(times) if self.F[r][i]] for times in stays]
            for r in self.receiving
        ]

    def entry(self, value: Rat) -> sp.Expr:
        return self.written_F.get(value) or self.write(value)

    def rat(self, expression: sp.Expr) -> Rat:
        return self.ring.rat(self.names.expand(expression))

    def _shortest(self, expression: sp.Expr, margin: float = 1.0) -> sp.Expr:
        longest = 300 if self.is_large else 80
        if (
            expression.has(sp.Add)
            and length(expression) < longest
            and length(self.names.expand(expression)) < longest + 10
        ):
            with attempt(300):
                compact = self.write(self.rat(expression))
                adds_a_minus = self.nonnegative and _subtractions(compact) > _subtractions(expression)
                if length(compact) < margin * length(expression) and not adds_a_minus:
                    return compact
        return expression

    @cached_property
    def parts(self) -> list[Part]:
        """Raises ZeroDivisionError where V is singular."""
        if len(self.receiving) > 2 and max(map(len, blocks(self.V))) > 2:
            # The inverse is long, and buys no closed form.
            F, V = ([[self.write(entry) for entry in row] for row in matrix] for matrix in (self.F, self.V))
            return [self._solved(pencil_polynomial(F, V, self.names), list(self.states))]
        K = [[sp.Add(*(term for _, term in entry)) for entry in row] for row in self._routes]
        return [
            part
            for block in blocks(K)
            if K[block[0]][block[0]] != 0 or len(block) > 1
            for part in self._parts(K, block)
        ]

    def _parts(self, K: list[list[sp.Expr]], block: list[int]) -> list[Part]:
        states, matrix = [self.states[self.receiving[k]] for k in block], submatrix(K, block)
        if len(block) == 1 or self._has_rank_one(matrix):
            by_source: dict[int, sp.Expr] = {}
            for source, term in (route for k in block for route in self._routes[k][k]):
                by_source[source] = by_source.get(source, sp.S.Zero) + term
            routes = [(f"from {self.states[i]}", self._shortest(term)) for i, term in sorted(by_source.items())]
            total = self._total([term for _, term in routes])
            return [Part(states, [sp.S.One, -total], self._size(total), routes)]
        entries = [[self._shortest(entry) for entry in row] for row in matrix]
        if self.is_large:  # each leg of a cycle of infection gets a name, as in a paper
            entries = self._named(entries, block)
        if (cycles := self._cycles(entries, states)) is not None:
            order, total = len(cycles[0][0]), sp.Add(*(term for _, term in cycles))
            routes = [(" to ".join(map(str, [*path, path[0]])), term) for path, term in cycles]
            polynomial = [sp.S.One, *[sp.S.Zero] * (order - 1), -total]
            return [Part(states, polynomial, _root(self._size(total), order), routes, K=entries)]
        named = self._named(entries, block)
        found = self._general(named, states)
        return [replace(found[0], K=named)] if len(found) == 1 else found

    def _total(self, routes: list[sp.Expr]) -> sp.Expr:
        """The sum of the routes as it stands, unless another form is much shorter and subtracts no more."""
        total = sp.Add(*routes)
        if self.is_large and _subtractions(drawn := _with_common_factors(total)) <= _subtractions(total):
            return self._shortest(drawn, margin=0.8)
        return self._shortest(total, margin=0.8 if self.is_large else 0.6)

    def _named(self, entries: list[list[sp.Expr]], block: list[int]) -> list[list[sp.Expr]]:
        def named(entry: sp.Expr, i: int, j: int) -> sp.Expr:
            return self.names.define(entry, f"K{i + 1}{j + 1}") if length(entry) > 3 else entry

        return [
            [named(entry, i, j) for j, entry in zip(block, row, strict=True)]
            for i, row in zip(block, entries, strict=True)
        ]

    def _size(self, value: sp.Expr) -> sp.Expr:
        if self.nonnegative:
            return value
        # An exponential stays outside: sympy takes symbols as complex, and would write exp(re(u)).
        positive = sp.Mul(*(factor for factor in sp.Mul.make_args(value) if factor.as_base_exp()[0].is_positive))
        return positive * sp.Abs(value / positive, evaluate=False)

    def _has_rank_one(self, matrix: list[list[sp.Expr]]) -> bool:
        if any(entry == 0 for row in matrix for entry in row):
            return False
        with attempt(share=1 / 4):
            rows = ([self.rat(entry) for entry in row] for row in matrix)
            first = next(rows)
            return all(row[0] * b == a * first[0] for row in rows for a, b in zip(row, first, strict=True))
        return False

    def _cycles(self, K: list[list[sp.Expr]], states: list[sp.Symbol]) -> list[tuple[list[sp.Symbol], sp.Expr]] | None:
        """Where all cycles of infection have one length and pass through one state, each with its product."""
        for hub in range(len(K)):
            paths, cycles = [([hub], sp.S.One)], list[tuple[list[sp.Symbol], sp.Expr]]()
            while paths and not cycles and len(paths) < 200:
                steps = [
                    (path, i, gain * K[i][path[-1]])
                    for path, gain in paths
                    for i in range(len(K))
                    if K[i][path[-1]] != 0
                ]
                if any(i in path[1:] for path, i, _ in steps):
                    break
                cycles = [([states[i] for i in path], gain) for path, i, gain in steps if i == hub]
                paths = [([*path, i], gain) for path, i, gain in steps if i != hub]
            else:
                if cycles and not paths:
                    return cycles
        return None

    def _general(self, K: list[list[sp.Expr]], states: list[sp.Symbol]) -> list[Part]:
        if len(K) == 2:
            (a, b), (c, d) = K
            polynomial = [sp.S.One, -(a + d), a * d - b * c]
            if len(found := self._factored(polynomial)) > 1:
                return [self._solved(factor, states) for factor in found]
            return [Part(states, polynomial, self._larger(a + d, (a - d) ** 2 + 4 * b * c))]
        polynomial = written_polynomial(K, self.names)
        return [self._solved(factor, states) for factor in self._factored(polynomial)]

    def _factored(self, polynomial: list[sp.Expr]) -> list[list[sp.Expr]]:
        """The factors whose roots are not 0, where all can be solved; else the whole."""
        while polynomial[-1] == 0:
            polynomial = polynomial[:-1]
        with attempt(1500, share=1 / 2):
            found = [
                f for f, _ in monic_factors([self.rat(c) for c in polynomial], self.ring.variable(VARIABLE)) if f[-1]
            ]
            if len(found) == 1 and len(found[0]) < len(polynomial):
                return [polynomial[: len(found[0])]]
            if len(found) > 1 and all(len(factor) == 2 for factor in found):
                return [[self.write(c) for c in factor] for factor in found]
        return [polynomial]

    def _solved(self, polynomial: list[sp.Expr], states: list[sp.Symbol]) -> Part:
        """In closed form where the polynomial is linear or quadratic in a power of x."""
        part = Part(states, polynomial, None)
        match polynomial[:: part.step]:
            case [_, c]:
                part.radius = _root(self._size(-c), part.step)
            case [_, b, c]:
                total, product = (self.names.if_long(value, 6, "Q") for value in (-b, c))
                part.radius = _root(self._larger(total, total**2 - 4 * product), part.step)
        return part

    def _larger(self, total: sp.Expr, discriminant: sp.Expr) -> sp.Expr:
        roots = [sp.Mul(sp.S.Half, total + sign * sp.sqrt(discriminant), evaluate=False) for sign in (1, -1)]
        return roots[0] if self.nonnegative else sp.Max(*map(self._size, roots), evaluate=False)

    def name_parts(self, stem: str, known: Sequence[Part] = ()) -> None:
        """Give each of several parts a symbol, as R1 and R2 for two strains, or that of its `known` twin."""
        for part in self.parts if len(self.parts) > 1 else ():
            twins = [other.symbol for other in known if other.states == part.states]
            if (
                part.radius is not None
                and len(twins) == 1
                and twins[0]
                and [p.states for p in self.parts].count(part.states) == 1
            ):
                part.symbol, self.names.definitions[twins[0]] = twins[0], part.radius
            elif part.radius is not None:
                part.symbol = self.names.define(part.radius, stem, numbered=True)

    @property
    def value(self) -> sp.Expr | None:
        """None where there is no closed form."""
        radii = [part.symbol or part.radius for part in self.parts]
        if any(radius is None for radius in radii):
            return None
        return sp.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0] if radii else sp.S.Zero

    @property
    def polynomial(self) -> tuple[sp.Expr, ...]:
        result = [sp.S.One]
        for part in self.parts:
            result = polynomial_product(result, part.coefficients)
        return tuple(result)

    def margins(self) -> list[Rat]:
        """Quantities that are all positive iff the radius is below 1; it is above 1 iff one is negative.

        The radius of a non-negative matrix is a root, and no root lies to its right. So it is below 1 iff the
        polynomial and all its derivatives are positive at 1.
        """
        if not self.nonnegative:
            if self.value is None:
                raise LimitReached
            return [1 - self.rat(self.value)]
        return [margin for part in self.parts for margin in derivatives_at(self.in_power(part))]

    def in_power(self, part: Part) -> list[Rat]:
        """The polynomial of a part in x^step."""
        return [self.rat(c) for c in part.coefficients[:: part.step]]

    def compared_with_one(self, signs: frozenset[int]) -> Formula:
        """That the radius less 1 has one of the signs."""
        return self.comparison(self.margins(), signs)

    @staticmethod
    def comparison(margins: Sequence[Rat], signs: frozenset[int]) -> Formula:
        below = every(*(has_sign(margin, POSITIVE) for margin in margins))
        above = some(*(has_sign(margin, NEGATIVE) for margin in margins))
        if 0 in signs:
            return every(*(negation(side) for sign, side in ((-1, below), (1, above)) if sign not in signs))
        return some(*(side for sign, side in ((-1, below), (1, above)) if sign in signs))


def _root(value: sp.Expr, order: int) -> sp.Expr:
    return value if order == 1 else sp.Pow(value, sp.Rational(1, order), evaluate=value.is_number)


def _subtractions(expression: sp.Expr) -> int:
    """But for those of a share, such as 1 - p."""
    sums = (node for node in expression.atoms(sp.Add) if not _is_complement(node))
    return sum(term.could_extract_minus_sign() for node in sums for term in node.args)


def _is_complement(total: sp.Add) -> bool:
    return sp.S.One in total.args and all(term == 1 or (-term).is_Symbol for term in total.args)


def _with_common_factors(total: sp.Expr) -> sp.Expr:
    """With the factors that stand in every term in front, and the terms otherwise as they are."""
    parts = [{*sp.Mul.make_args(term)} for term in sp.Add.make_args(total)]
    shared = set.intersection(*parts)
    return sp.Mul(*shared, sp.Add(*(sp.Mul(*(factors - shared)) for factors in parts)))
