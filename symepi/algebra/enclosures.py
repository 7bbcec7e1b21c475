"""Formulas, polynomials and conditions over a box of values, in the arithmetic of `affine.py`."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from flint import arb, fmpq

from symepi.algebra.affine import ONE, Enclosure, NoiseSymbols, product
from symepi.algebra.exact import Undecided
from symepi.algebra.logic import ANY, NEGATIVE, POSITIVE, RELATIONS, Formula, Signs, truth
from symepi.algebra.polynomials import Poly, factors, sparse_terms
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.budget import Price, charge

Powers = tuple[tuple[int, int], ...]  # of variables
Term = tuple[Powers, int]


def apply(kind: str, *arguments: Enclosure) -> Enclosure:
    """One of the functions of a `Ring`. Raises `Undecided`."""
    match kind, arguments:
        case "name", [value]:
            return value
        case "pi", []:
            return Enclosure.of(arb.pi())
        case "exp", [value]:
            return value.exp()
        case "log", [value]:
            return value.log()
        case "pow", [base, exponent]:
            return (base.log() * exponent).exp()
        case "abs", [value]:
            return apply("max", value, -value)
        case "min", _:
            return -apply("max", *(-value for value in arguments))
        case "max", _:
            return functools.reduce(_larger, arguments)
        case "sin" | "cos", [value]:
            return Enclosure.of(getattr(value.ball(), kind)())
    raise Undecided(kind)


def _larger(a: Enclosure, b: Enclosure) -> Enclosure:
    signs = (a - b).signs
    return a if -1 not in signs else b if 1 not in signs else Enclosure.of(a.ball().max(b.ball()))


@dataclass(eq=False)
class Nest:
    """A polynomial as a sum of two parts, each a number times a monomial times another nest or nothing."""

    parts: tuple[tuple[int, Powers, "Nest | None"], ...]
    uses: int = 0


@dataclass(frozen=True)
class Factored:
    """A polynomial made ready for many evaluations."""

    unit: int
    factors: tuple[tuple[Poly, Nest, int], ...]


class Nesting:
    """Horner's scheme in many variables, with equal parts shared.

    A sum errs by the square of the spread between its terms. So terms that are alike are added first, and a product of
    sums that was multiplied out comes apart again.
    """

    def __init__(self) -> None:
        self._nests: dict[tuple[Term, ...], Nest] = {}
        self._factored: dict[str, Factored] = {}

    def factored(self, p: Poly) -> Factored:
        if (key := p.str()) not in self._factored:
            unit, found = factors(p)
            self._factored[key] = Factored(unit, tuple((f, self.nest(f), k) for f, k in found))
        return self._factored[key]

    def nest(self, p: Poly) -> Nest:
        return self._nest(tuple((tuple(powers), coefficient) for powers, coefficient in sparse_terms(p)))

    def _nest(self, terms: tuple[Term, ...]) -> Nest:
        if terms not in self._nests:
            charge(Price.TERM, len(terms))
            held = Counter(variable for powers, _ in terms for variable, _ in powers)
            sides = [terms] if terms else []
            if choices := [variable for variable, count in held.items() if count < len(terms)]:
                chosen = max(choices)  # one order throughout, so that equal parts are met again
                has = [any(variable == chosen for variable, _ in powers) for powers, _ in terms]
                sides = [tuple(t for t, flag in zip(terms, has, strict=True) if flag == side) for side in (True, False)]
            self._nests[terms] = Nest(tuple(self._part(side) for side in sides))
        self._nests[terms].uses += 1
        return self._nests[terms]

    def _part(self, terms: tuple[Term, ...]) -> tuple[int, Powers, Nest | None]:
        if len(terms) == 1:
            return terms[0][1], terms[0][0], None
        common = dict(terms[0][0])
        for powers, _ in terms:
            common = {v: min(k, common[v]) for v, k in powers if v in common}
        number = math.gcd(*(c for _, c in terms)) * (1 if terms[0][1] > 0 else -1)
        rest = tuple(
            (tuple((v, left) for v, k in powers if (left := k - common.get(v, 0))), c // number) for powers, c in terms
        )
        return number, tuple(common.items()), self._nest(rest)


@functools.lru_cache(maxsize=4096)
def _whole_number(number: int) -> Enclosure:
    return Enclosure.of(number)


class RingEnclosures:
    """The functions of a ring, at enclosures of its variables. Raises `Undecided` where one may have no value.

    `known` may give signs that a factor is known to have, as 1 - p has by an assumption.
    """

    def __init__(
        self,
        ring: Ring,
        values: Mapping[int, Enclosure],
        nesting: Nesting,
        noise: NoiseSymbols,
        known: Callable[[Poly], Signs] = lambda _: ANY,
    ) -> None:
        self.ring, self.values, self.nesting, self.noise, self.known = ring, dict(values), nesting, noise, known
        self._nests: dict[Nest, Enclosure] = {}
        self._factors: dict[Nest, Enclosure] = {}

    def __call__(self, value: Rat | Poly) -> Enclosure:
        if isinstance(value, Rat):
            return self(value.num) if value.den.is_one() else self(value.num) / self(value.den)
        factored = self.nesting.factored(value)
        return product([_whole_number(factored.unit), *(self._factor(p, nest) ** k for p, nest, k in factored.factors)])

    def _factor(self, p: Poly, nest: Nest) -> Enclosure:
        if nest not in self._factors:
            value = self.nested(nest).settled()
            self._factors[nest] = self.noise.named(value.given(self.known(p)) if value.signs == ANY else value)
        return self._factors[nest]

    def nested(self, nest: Nest) -> Enclosure:
        if nest not in self._nests:
            total = Enclosure(None)
            for number, powers, inner in nest.parts:
                parts = [self.variable(variable) ** k for variable, k in powers]
                parts += [self.nested(inner)] if inner else []
                parts += [_whole_number(abs(number))] if abs(number) != 1 else []
                total = total + product(parts) if number > 0 else total - product(parts)
            self._nests[nest] = self.noise.named(total) if nest.uses > 1 else total
        return self._nests[nest]

    def variable(self, variable: int) -> Enclosure:
        if variable not in self.values:
            if not (atom := self.ring.atoms.get(variable)):
                raise Undecided("a variable has no value")
            if atom.kind == "pow" and atom.arguments[1].is_constant:
                exponent = atom.arguments[1].constant()
                value = self(atom.arguments[0]) ** Fraction(int(exponent.p), int(exponent.q))
            else:
                value = apply(atom.kind, *map(self, atom.arguments))
            self.values[variable] = self.noise.named(value)
        return self.values[variable]

    def holds(self, condition: Formula) -> bool | None:
        """None where it may hold at some values and fail at others."""

        def signs(p: Poly) -> Signs:
            try:
                return self(p).signs
            except Undecided:
                return ANY

        return truth(condition, signs)


_KINDS = {sp.exp: "exp", sp.log: "log", sp.Abs: "abs", sp.Min: "min", sp.Max: "max", sp.sin: "sin", sp.cos: "cos"}


class FormulaEnclosures:
    """sympy formulas as they are written, with their `names`. Raises `Undecided` where one may have no value."""

    def __init__(
        self,
        values: Mapping[sp.Symbol, Enclosure],
        names: Mapping[sp.Symbol, sp.Expr],
        noise: NoiseSymbols,
        known: Callable[[sp.Expr], Signs] = lambda _: ANY,
    ) -> None:
        self.names, self.noise, self.known = names, noise, known
        self._values: dict[sp.Basic, Enclosure] = dict(values)

    def __call__(self, formula: sp.Basic) -> Enclosure:
        if formula not in self._values:
            self._values[formula] = self._worked_out(formula)
        return self._values[formula]

    def _worked_out(self, formula: sp.Basic) -> Enclosure:
        if formula.is_Rational:
            return Enclosure.of(fmpq(formula.p, formula.q))
        if formula in self.names:
            return self(self.names[formula])
        if formula in (sp.pi, sp.E):
            return apply("pi") if formula is sp.pi else ONE.exp()
        if formula.is_Mul:
            return product(map(self, formula.args))
        if formula.is_Add:
            total = sum(map(self, formula.args), Enclosure(None)).settled()
            return self.noise.named(total.given(self.known(formula)) if total.signs == ANY else total)
        if formula.is_Pow and formula.exp.is_Rational:
            return self(formula.base) ** Fraction(formula.exp.p, formula.exp.q)
        if formula.is_Pow or formula.func in _KINDS:
            return self.noise.named(apply(_KINDS.get(formula.func, "pow"), *map(self, formula.args)))
        raise Undecided(str(formula))

    def holds(self, condition: sp.Basic) -> bool | None:
        """None where it may hold at some values and fail at others."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            answers, decisive = [*map(self.holds, condition.args)], isinstance(condition, sp.Or)
            return decisive if decisive in answers else None if None in answers else not decisive
        if not isinstance(condition, sp.Rel):
            return None
        try:
            signs, wanted = (self(condition.lhs) - self(condition.rhs)).signs, RELATIONS[condition.rel_op]
        except Undecided:
            return None
        return True if signs <= wanted else None if signs & wanted else False


def is_hurwitz(coefficients: Sequence[Enclosure], noise: NoiseSymbols) -> bool | Enclosure:
    """Whether all roots lie to the left, or surely one lies to the right; else the entry whose sign is in the way.

    By Routh's table, from the leading coefficient. Coefficients of both signs are enough for a root on the right.
    """
    signs = [c.signs for c in coefficients]
    if POSITIVE in signs and NEGATIVE in signs:
        return False
    plain = [noise.named((-c if signs[0] == NEGATIVE else c).settled()) for c in coefficients]
    if doubtful := [c for c in plain if c.signs != POSITIVE]:
        return doubtful[-1]
    verdict = _routh(plain, noise)
    # The polynomial read backwards has the reciprocal roots, and its table errs elsewhere.
    return verdict if isinstance(verdict, bool) else _routh(plain[::-1], noise)


def _routh(coefficients: list[Enclosure], noise: NoiseSymbols) -> bool | Enclosure:
    upper, lower = coefficients[0::2], coefficients[1::2]
    while len(upper) > 1:
        ratio = upper[0] / lower[0]
        row = [noise.named((a - ratio * b).settled()) for a, b in zip(upper[1:], lower[1:], strict=False)]
        upper, lower = lower, row + upper[len(row) + 1 :]
        # Each pair of rows is a polynomial with as many roots on the right as the first has.
        if any(entry.signs == NEGATIVE for entry in row):
            return False
        if lower[0].signs != POSITIVE:
            return lower[0]
    return True
