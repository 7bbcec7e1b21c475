"""Writing rational functions as a paper would: factored, nested, and with names for what recurs."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONPOSITIVE, OPERATORS, POSITIVE, ZERO, Signs, raised, times
from symepi.algebra.polynomials import Poly, coefficients, factors, sides, sparse_terms, terms, variables
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.ring import Ring
from symepi.budget import Price, charge

_MAX_REWRITTEN_TERMS = 400


@dataclass(frozen=True)
class Shortener:
    """`names` give variables that stand for polynomials. `rules` are changes of a variable that keep the value."""

    ring: Ring
    signs: Callable[[Rat], Signs]  # a factor is turned round so that it is positive, where this knows its sign
    names: Mapping[int, Poly] = field(default_factory=dict)
    rules: tuple[tuple[int, Rat], ...] = ()
    excesses: tuple[tuple[Poly, Rat], ...] = ()  # a factor, and the form of 1 that turns it into a name less 1
    shares: tuple[tuple[int, int], ...] = ()  # a variable p that lies below 1, and the name of 1 - p
    products: tuple[tuple[sp.Expr, Poly], ...] = ()  # names for polynomials that have several factors
    _known: dict[tuple[str, tuple[int, ...]], Poly] = field(default_factory=dict, repr=False, compare=False)

    def with_name(self, name: sp.Expr, value: Rat) -> "Shortener":
        variable = self.ring.variable(name)
        if value.den.is_one() and not value.is_constant:
            is_product = len(value.num) > 1 and len(factors(value.num)[1]) > 1
            products = self.products + ((name, value.num),) * is_product
            return replace(self, names={**self.names, variable: value.num}, products=products)
        return self.with_identity(self.ring.gen(variable) - value, value.variables)

    def with_share(self, share: sp.Expr) -> "Shortener":
        """Knowing that a parameter, or a sum of them, is below 1, so that a formula needs no subtraction but that."""
        result = self.with_name(1 - share, self.ring.rat(1 - share))
        pair = ((self.ring.index[share], self.ring.index[1 - share]),) if share.is_Symbol else ()
        return replace(result, shares=self.shares + pair)

    def with_threshold(self, name: sp.Expr, value: Rat) -> "Shortener":
        """With a name for a value that is compared with 1, so that name - 1 is written wherever it is a factor."""
        if 0 in self.signs(Rat(value.den)):
            return self  # where the name has no value, a formula written with it would have none
        own = self.ring.gen(self.ring.variable(name))
        result = self.with_identity(own - value, value.variables).with_name(name - 1, own - 1)
        match [f for f, _ in factors((value - 1).num)[1] if 0 in self.signs(Rat(f))]:
            case [factor]:
                return replace(result, excesses=(*self.excesses, (factor, (own - 1) / (value - 1))))
        return result

    def with_identity(self, zero: Rat, among: frozenset[int] | None = None) -> "Shortener":
        """With rules from something that is known to be 0, each for a variable of `among`."""
        p, rules = zero.num, []
        for variable in sorted(variables(p) if among is None else among):
            if p.degrees()[variable] == 1 and len(p) <= _MAX_REWRITTEN_TERMS:
                slope = Rat(coefficients(p, variable)[1])
                if slope.variables <= (among or slope.variables) and 0 not in self.signs(slope):
                    rules.append((variable, linear_solution(p, variable)))
        rules.sort(key=lambda rule: (len(rule[1].den), rule[1].size))
        return replace(self, rules=(*self.rules, *rules[:4]))

    def __call__(self, value: Rat) -> sp.Expr:
        if not value:
            return sp.S.Zero
        for factor, one in self.excesses:
            if (value.num % factor).is_zero():
                value *= one
        return self._product(self.rewritten(value))

    def inequality(self, p: Poly, signs: Signs) -> sp.Basic:
        """That p has one of the signs, in the shorter of its forms before and after the rules."""
        forms, rewritten = [self.relation(p, signs)], self.rewritten(Rat(p))
        if rewritten.num != p:
            wanted, kept = signs, p.context().constant(1)
            for side in (rewritten.num, rewritten.den):
                unit, parts = factors(side)
                wanted = times(wanted, POSITIVE if unit > 0 else NEGATIVE)
                for factor, exponent in parts:
                    known = self.signs(Rat(factor))
                    if known in (POSITIVE, NEGATIVE):
                        wanted = times(wanted, raised(known, exponent))
                    else:  # a denominator is not 0, so it has the sign of its inverse
                        kept *= factor**exponent
            forms.append(self.relation(kept, wanted))
        return shortest(forms)

    def relation(self, p: Poly, signs: Signs) -> sp.Basic:
        """That p has one of the signs, with no subtraction on either side."""
        left, right = sides(named if len(named := self._named(p)) > 1 else p)
        if left.is_constant() or (not right.is_constant() and len(left) > len(right) and signs != ZERO):
            left, right, signs = right, left, frozenset(-s for s in signs)
        return sp.Rel(self._factored(left), self._factored(right), OPERATORS[signs], evaluate=False)

    def rewritten(self, value: Rat) -> Rat:
        """The value after those rules that make it shorter."""
        if not self.rules or value.size > _MAX_REWRITTEN_TERMS:
            return value
        cost = self._cost(value)
        while cost > 2:
            trials, present = [], value.variables
            for variable, new in self.rules:
                if variable in present and new.size * value.size < 20 * _MAX_REWRITTEN_TERMS:
                    try:
                        trials.append(value.replace(variable, new))
                    except ZeroDivisionError:
                        continue
            safe = (t for t in sorted(trials, key=lambda t: t.size)[:4] if t.size <= 2 * value.size + 2)
            scored = [(self._cost(t), k, t) for k, t in enumerate(safe)]
            if not scored or min(scored)[0] >= cost:
                break
            cost, _, value = min(scored)
        return value

    def _cost(self, value: Rat) -> int:
        """About the number of symbols written."""
        charge(Price.STEP)
        parts = [self._named(factor) for p in (value.num, value.den) for factor, _ in factors(p)[1]]
        return sum(len(powers) + (len(p) > 1) for p in parts for powers, _ in sparse_terms(p))

    def _named(self, p: Poly) -> Poly:
        if len(p) < 20:
            return self._drawn_together(p)
        if (key := (p.str(), tuple(self.names))) not in self._known:
            self._known[key] = self._drawn_together(p)
        return self._known[key]

    def _drawn_together(self, p: Poly) -> Poly:
        """With each multiple of a name's polynomial that stands among the terms of p drawn together."""
        p = self._in_complements(p)
        for _ in range(len(self.names) + 2):
            charge(Price.STEP)
            present = variables(p)
            usable = ((v, body) for v, body in self.names.items() if len(body) <= len(p) and variables(body) <= present)
            parts = ((_held_multiple(p, body), p.context().gen(v) - body) for v, body in usable)
            trials = (p + part * change for part, change in parts if part is not None)
            best = min(trials, key=len, default=None) if len(p) < 200 else next(trials, None)
            if best is None:
                break
            p = best
        return p

    def _in_complements(self, p: Poly) -> Poly:
        """With coefficients of one sign, if the names of 1 - p can give it that: f = (1 - p)*f(0) + p*f(1)."""
        if not self.shares or len(p) > 60 or min(p.coeffs()) * max(p.coeffs()) > 0:
            return p
        degrees, found = p.degrees(), []
        usable = [(share, rest) for share, rest in self.shares if degrees[share] == 1][:4]
        for order in itertools.permutations(usable):
            charge(Price.STEP)
            form = p
            for share, rest in order:
                at_0, at_1 = form.subs({share: 0}), form.subs({share: 1})
                alike = p.context().from_dict(dict({*terms(at_0)} & {*terms(at_1)}))
                form = alike + p.context().gen(rest) * (at_0 - alike) + p.context().gen(share) * (at_1 - alike)
                if min(form.coeffs()) * max(form.coeffs()) > 0:
                    found.append(form)
                    break
        return min(found, key=len, default=p)

    def _product(self, value: Rat) -> sp.Expr:
        for name, body in self.products:
            if (value.num % body).is_zero():
                return name * self._product(value / body)
        (above, tops), (below, bottoms) = factors(value.num), factors(value.den)
        number, parts = sp.Rational(above, below), []
        for factor, exponent in [*tops, *((f, -e) for f, e in bottoms)]:
            signs = self._sign_of(factor)
            if signs <= NONPOSITIVE:
                factor, number = -factor, number * (-1) ** abs(exponent)
            parts.append((factor, exponent, not (signs <= NONPOSITIVE or signs <= NONNEGATIVE)))
        if number < 0 and (turnable := [k for k, (_, e, open_) in enumerate(parts) if open_ and e % 2]):
            factor, exponent, _ = parts[turnable[0]]
            parts[turnable[0]], number = (-factor, exponent, False), -number
        written = [self._factored(self._named(factor)) ** exponent for factor, exponent, _ in parts]
        if number != 1 and len(written) == 1 and written[0].is_Add and number != -1:
            return sp.Mul(number, written[0], evaluate=False)  # sympy would multiply it out
        return sp.Mul(number, *written)

    def _sign_of(self, factor: Poly) -> Signs:
        if min(factor.coeffs()) > 0:
            return NONNEGATIVE
        return self.signs(Rat(factor)) if len(factor) < 40 else NONNEGATIVE | NONPOSITIVE

    def _factored(self, p: Poly) -> sp.Expr:
        if len(p) <= 1:
            return self.ring.expanded(p)
        unit, parts = factors(p) if len(p) <= 60 else (1, [(p / p.term_content(), 1), (p.term_content(), 1)])
        if unit < 0 and (odd := [k for k, (f, e) in enumerate(parts) if e % 2 and min(f.coeffs()) < 0]):
            unit, parts[odd[0]] = -unit, (-parts[odd[0]][0], parts[odd[0]][1])
        return sp.Mul(unit, *(self._nested(factor) ** exponent for factor, exponent in parts))

    def _nested(self, p: Poly) -> sp.Expr:
        """Horner's scheme, each time in the variable that most terms hold."""
        written, left = [], terms(p)
        while left:
            charge(Price.STEP)
            counts = Counter(v for m, _ in left for v, e in enumerate(m) if e)
            if not counts or (commonest := counts.most_common(1)[0])[1] < 2 or commonest[1] == len(p):
                break
            written.append(self._factored(p.context().from_dict({m: c for m, c in left if m[commonest[0]]})))
            left = [(m, c) for m, c in left if not m[commonest[0]]]
        return sp.Add(*written, self.ring.expanded(p.context().from_dict(dict(left))))


def _held_multiple(p: Poly, body: Poly) -> Poly | None:
    """The largest q for which every term of q*body stands in p, with its sign; None if there is none."""
    if max(p.total_degree(), body.total_degree()) > 127:
        return None
    count = p.context().nvars()
    borrows = int.from_bytes(b"\x80" * count)
    left, wanted = ({sum(e << 8 * v for v, e in m): c for m, c in sparse_terms(q)} for q in (p, body))  # a byte each
    found, first = {}, next(iter(wanted))
    for shift in [code - first for code in left if code >= first and not (code - first) & borrows]:
        if all(shift + code in left for code in wanted):
            ratios = [math.trunc(Fraction(left[shift + code], c)) for code, c in wanted.items()]
            if min(ratios) > 0 or max(ratios) < 0:
                found[tuple(shift.to_bytes(count, "little"))] = ratio = min(ratios, key=abs)
                left |= {shift + code: left[shift + code] - ratio * c for code, c in wanted.items()}
    return p.context().from_dict(found) if found else None


def length(expression: sp.Basic) -> int:
    """The number of symbols and numbers written."""
    return sum(map(length, expression.args)) if expression.args else 1


def shortest(expressions: Sequence[sp.Expr]) -> sp.Expr:
    return min(expressions, key=length)
