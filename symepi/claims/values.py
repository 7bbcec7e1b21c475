"""The value of a claim's formula as a complex rational function, in each case that its signs fall into.

A square root, an absolute value, a minimum and a piecewise formula each ask for a sign. Where the domain does not know
it, the work starts again once for each answer, and the answers become the conditions of the case.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import sympy as sp

from symepi.algebra.logic import ANY, NONNEGATIVE, NONZERO, POSITIVE, RELATIONS, ZERO, Signs
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.claims.statement import ClaimTerm, Undefined, Unknown

T = TypeVar("T")
Answers = dict[Rat, Signs]
_DOMAINS = {"positive": POSITIVE, "nonnegative": NONNEGATIVE}
_ATOMS = {sp.exp: "exp", sp.sin: "sin", sp.cos: "cos"}


@dataclass(frozen=True)
class Complex:
    re: Rat
    im: Rat

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "Complex") -> "Complex":
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def __pow__(self, exponent: int) -> "Complex":
        if not self.im:
            return Complex(self.re**exponent, self.im)
        base = self if exponent > 0 else Complex(self.re / self.norm, -self.im / self.norm)
        return reduce(Complex.__mul__, [base] * abs(exponent), Complex(self.re**0, self.im * 0))

    @property
    def norm(self) -> Rat:
        return self.re * self.re + self.im * self.im


class _Fork(Exception):
    def __init__(self, value: Rat, *answers: Signs) -> None:
        self.value, self.answers = value, answers


class Case:
    """One way through a formula. `meaning` gives a symbol's value, or a formula that it stands for."""

    def __init__(
        self,
        ring: Ring,
        meaning: Callable[[sp.Symbol], Rat | ClaimTerm],
        signs: Callable[[Rat], Signs],
        answers: Answers,
    ) -> None:
        self.ring, self.meaning, self.signs, self.answers = ring, meaning, signs, answers
        self._values: dict[sp.Expr, Complex] = {}

    def _possible(self, value: Rat) -> Signs:
        return self.answers.get(value) or self.signs(value)

    def asks(self, value: Rat, signs: Signs) -> bool:
        """Whether the value has one of the signs in this case."""
        possible = self._possible(value)
        if possible & signs and possible - signs:
            raise _Fork(value, possible & signs, possible - signs)
        return possible <= signs

    def requires(self, value: Rat, signs: Signs) -> Rat:
        """The value, with the case narrowed to where it has one of the signs."""
        possible = self._possible(value)
        if not possible & signs:
            raise Undefined
        if not possible <= signs:
            self.answers[value] = possible & signs
        return value

    def term(self, term: ClaimTerm) -> Complex:
        # A square root may be complex.
        roots = {p.base for p in term.value.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q > 2}
        for kind, formula in term.domain:
            if kind == "nonzero":
                self._nonzero(self.value(formula))
            elif kind == "power":
                base, exponent = formula
                self._power(self.value(base), exponent, self.value(exponent))
            elif kind == "positive" or formula in roots:
                self.requires(self.real(self.value(formula)), _DOMAINS[kind])
        return self.value(term.value)

    def _nonzero(self, value: Complex) -> Complex:
        self.requires(value.norm if value.im else value.re, NONZERO)
        return value

    def real(self, value: Complex) -> Rat:
        if value.im:
            self.requires(value.im, ZERO)
        return value.re

    def lifted(self, value: Rat) -> Complex:
        return Complex(value, self.ring.zero)

    def value(self, e: sp.Expr) -> Complex:
        if e not in self._values:
            self._values[e] = self._value(e)
        return self._values[e]

    def _value(self, e: sp.Expr) -> Complex:
        if e.is_Symbol:
            meaning = self.meaning(e)
            return self.term(meaning) if isinstance(meaning, ClaimTerm) else self.lifted(meaning)
        if not e.args:
            return Complex(self.ring.zero, self.ring.one) if e is sp.I else self.lifted(self.ring.rat(e))
        if isinstance(e, sp.Piecewise):
            for value, condition in e.args:
                if self._holds(condition):
                    return self.value(value)
            raise Undefined
        parts = [self.value(part) for part in e.args]
        if e.is_Add or e.is_Mul:
            return reduce(Complex.__add__ if e.is_Add else Complex.__mul__, parts)
        return self._power(parts[0], e.exp, parts[1]) if e.is_Pow else self.lifted(self._function(e.func, parts))

    def _power(self, base: Complex, exponent: sp.Expr, value: Complex) -> Complex:
        if exponent.is_Rational and exponent < 0:
            self._nonzero(base)
        if exponent.is_Integer:
            return base ** int(exponent)
        if exponent.is_Rational and exponent.q == 2:
            radicand, half = self.real(base), self.ring.one / 2
            if self.asks(radicand, NONNEGATIVE):
                return self.lifted(self.ring.apply("pow", radicand, half)) ** int(exponent.p)
            return Complex(self.ring.zero, self.ring.apply("pow", -radicand, half)) ** int(exponent.p)
        power = self.real(value)
        if power.is_constant and power.constant().q == 1:
            return base ** int(power.constant().p)
        if self.asks(self.requires(self.real(base), NONNEGATIVE), POSITIVE):
            return self.lifted(self.ring.apply("pow", base.re, power))
        return self.lifted(self.ring.zero if self.asks(self.requires(power, NONNEGATIVE), POSITIVE) else self.ring.one)

    def _function(self, function: type, parts: list[Complex]) -> Rat:
        if function is sp.Abs:
            return self.modulus(parts[0])
        if function in (sp.re, sp.im):
            return parts[0].re if function is sp.re else parts[0].im
        values = [self.real(part) for part in parts]
        if function in (sp.Min, sp.Max):
            return reduce(lambda a, b: a if self.asks(a - b, NONNEGATIVE) == (function is sp.Max) else b, values)
        if function is sp.log:
            return self.ring.apply("log", self.requires(values[0], POSITIVE))
        if function not in _ATOMS:
            raise Unknown(f"the function {function.__name__} cannot be worked with")
        return self.ring.apply(_ATOMS[function], *values)

    def modulus(self, value: Complex) -> Rat:
        if value.im:
            return self.ring.apply("pow", value.norm, self.ring.one / 2)
        return value.re if self.asks(value.re, NONNEGATIVE) else -value.re

    def _holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.Rel):
            return self.asks(self.real(self.value(condition.lhs - condition.rhs)), RELATIONS[condition.rel_op])
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        if condition in (sp.true, sp.false):
            return bool(condition)
        return self._holds(condition.to_nnf(simplify=False))


def cases(start: Callable[[Answers], Case], work: Callable[[Case], T]) -> Iterator[tuple[Answers, T]]:
    """The result of the work in each case in which it is defined, with the signs that make up the case."""
    todo: list[Answers] = [{}]
    while todo:
        case = start(todo.pop())
        try:
            result = work(case)
        except _Fork as fork:
            todo += [case.answers | {fork.value: signs} for signs in fork.answers]
        except (Undefined, ZeroDivisionError):
            continue
        else:
            yield {value: signs for value, signs in case.answers.items() if signs != ANY}, result
