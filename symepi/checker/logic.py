"""Conditions on the signs of polynomials, with every `not` moved to the leaves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from symepi.checker.limits import spend
from symepi.checker.quotients import Quotient

SignSet = frozenset[int]
ABOVE, NIL, BELOW = frozenset({1}), frozenset({0}), frozenset({-1})
NOT_BELOW, NOT_ABOVE, NOT_NIL, ALL = ABOVE | NIL, BELOW | NIL, ABOVE | BELOW, ABOVE | NIL | BELOW
SIGNS = {">": ABOVE, ">=": NOT_BELOW, "<": BELOW, "<=": NOT_ABOVE, "=": NIL, "!=": NOT_NIL}
Rows: TypeAlias = list[list[Quotient]]


@dataclass(frozen=True, eq=False)
class SignTest:
    """The value has one of the signs. At a pole it counts as 0, so the test always has an answer."""

    value: Quotient
    signs: SignSet


@dataclass(frozen=True, eq=False)
class EigenvalueTest:
    """The matrices are defined, and a word such as `stable` has this truth.

    They are the Jacobian, the point as one row, and the slopes of the noise.
    """

    word: str
    truth: bool
    discrete: bool
    matrices: list[Rows]


@dataclass(frozen=True, eq=False)
class Junction:
    is_and: bool
    parts: tuple["Test", ...]


Test: TypeAlias = bool | SignTest | EigenvalueTest | Junction


def join(is_and: bool, *parts: Test) -> Test:
    spend(10 + len(parts))
    flat: dict[Test, None] = {}
    for part in parts:
        if part is (not is_and):
            return part
        if part is not is_and:
            flat |= dict.fromkeys(part.parts if isinstance(part, Junction) and part.is_and == is_and else [part])
    return is_and if not flat else next(iter(flat)) if len(flat) == 1 else Junction(is_and, tuple(flat))


def all_of(*parts: Test) -> Test:
    return join(True, *parts)


def any_of(*parts: Test) -> Test:
    return join(False, *parts)


def opposite(test: Test) -> Test:
    """Of a test that says nothing of eigenvalues."""
    if isinstance(test, Junction):
        return join(not test.is_and, *map(opposite, test.parts))
    assert not isinstance(test, EigenvalueTest)
    return SignTest(test.value, ALL - test.signs) if isinstance(test, SignTest) else not test


def rewritten(test: Test, change: Callable[[SignTest | EigenvalueTest], Test]) -> Test:
    if isinstance(test, bool):
        return test
    if not isinstance(test, Junction):
        return change(test)
    parts = []
    for part in test.parts:
        parts.append(rewritten(part, change))
        if parts[-1] is (not test.is_and):
            break
    return join(test.is_and, *parts)


def leaves_of(test: Test) -> Iterator[SignTest | EigenvalueTest]:
    if isinstance(test, Junction):
        spend(10)
        for part in test.parts:
            yield from leaves_of(part)
    elif not isinstance(test, bool):
        yield test


def values_of(leaf: SignTest | EigenvalueTest) -> list[Quotient]:
    return [leaf.value] if isinstance(leaf, SignTest) else [e for rows in leaf.matrices for row in rows for e in row]


def product_signs(*factors: tuple[SignSet, int]) -> SignSet:
    """Of a product of powers, given the signs that each base can take."""
    found = ABOVE
    for signs, exponent in factors:
        found = frozenset(a * b ** (2 - exponent % 2) for a in found for b in signs)
    return found


def sign_of(value: Quotient) -> SignSet:
    """That of its number."""
    return frozenset({(value.number > 0) - (value.number < 0)})
