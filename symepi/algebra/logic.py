"""Boolean formulas over the signs of polynomials."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from symepi.algebra.polynomials import Poly, sides, variables
from symepi.algebra.rational import Rat

Signs = frozenset[int]
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | NEGATIVE
ANY = NONZERO | ZERO
RELATIONS = {">": POSITIVE, ">=": NONNEGATIVE, "<": NEGATIVE, "<=": NONPOSITIVE, "==": ZERO, "!=": NONZERO}
OPERATORS = {signs: operator for operator, signs in RELATIONS.items()}


def times(a: Signs, b: Signs) -> Signs:
    return frozenset(x * y for x in a for y in b)


def raised(signs: Signs, exponent: int) -> Signs:
    return frozenset(x**exponent for x in signs)


@dataclass(frozen=True, eq=False)
class Literal:
    """The sign of `poly` is one of `signs`."""

    poly: Poly
    signs: Signs

    @cached_property
    def sides(self) -> tuple[Poly, Poly]:
        """Its positive and its negative terms, which a search evaluates again and again."""
        return sides(self.poly)


@dataclass(frozen=True, eq=False)
class All:
    parts: tuple["Formula", ...]


@dataclass(frozen=True, eq=False)
class Some:
    parts: tuple["Formula", ...]


Formula: TypeAlias = bool | Literal | All | Some


def literal(poly: Poly, signs: Signs) -> Formula:
    if poly.is_constant():
        return (0 if poly.is_zero() else 1 if poly.leading_coefficient() > 0 else -1) in signs
    return bool(signs) if signs in (ANY, frozenset()) else Literal(poly, signs)


def has_sign(value: Rat, signs: Signs) -> Formula:
    """That the value has one of the signs, read where it is defined."""
    if signs in (ZERO, NONZERO) or value.den.is_constant():
        return literal(value.num, signs)
    above, below = literal(value.num, signs), literal(value.num, times(signs, NEGATIVE))
    return some(every(literal(value.den, POSITIVE), above), every(literal(value.den, NEGATIVE), below))


def _joined(kind: type[All] | type[Some], parts: Iterable[Formula]) -> Formula:
    neutral, flat = kind is All, list[Formula]()
    for part in parts:
        if isinstance(part, bool):
            if part != neutral:
                return part
        else:
            flat += part.parts if isinstance(part, All | Some) and type(part) is kind else [part]
    return neutral if not flat else flat[0] if len(flat) == 1 else kind(tuple(flat))


def every(*parts: Formula) -> Formula:
    return _joined(All, parts)


def some(*parts: Formula) -> Formula:
    return _joined(Some, parts)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, bool):
        return not formula
    if isinstance(formula, Literal):
        return Literal(formula.poly, ANY - formula.signs)
    return _joined(Some if isinstance(formula, All) else All, map(negation, formula.parts))


def mapped(formula: Formula, change: Callable[[Literal], Formula]) -> Formula:
    """The formula with each literal changed."""
    if isinstance(formula, bool):
        return formula
    if isinstance(formula, Literal):
        return change(formula)
    return _joined(type(formula), (mapped(part, change) for part in formula.parts))


def composed(formula: Formula, change: Callable[[Rat], Rat]) -> Formula:
    """The same condition on what each polynomial becomes, as under a substitution."""
    return mapped(formula, lambda part: has_sign(change(Rat(part.poly)), part.signs))


def literals(formula: Formula) -> Iterator[Literal]:
    if isinstance(formula, Literal):
        yield formula
    elif not isinstance(formula, bool):
        for part in formula.parts:
            yield from literals(part)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, All) else () if formula is True else (formula,)


def truth(formula: Formula, sign: Callable[[Poly], Signs]) -> bool | None:
    """The formula's value, given the possible signs of each polynomial; None where these leave it open."""

    def decided(part: Literal) -> Formula:
        possible = sign(part.poly)
        return True if possible <= part.signs else part if possible & part.signs else False

    result = mapped(formula, decided)
    return result if isinstance(result, bool) else None


def size(formula: Formula) -> int:
    return sum(len(part.poly) for part in literals(formula))


def variables_of(formula: Formula) -> frozenset[int]:
    return frozenset().union(*(variables(part.poly) for part in literals(formula)))
