"""From the tree of a formula to sympy. Nothing is evaluated as Python, and every name is a plain symbol."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model import limits
from symepi.model.inputs import DERIVED
from symepi.model.limits import apply
from symepi.model.records import endemic
from symepi.readers.coverage import with_otherwise
from symepi.readers.syntax import Node, parse_tree

RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_OF_ONE = {"exp": sp.exp, "log": sp.log, "abs": sp.Abs, "sin": sp.sin, "cos": sp.cos, "endemic": endemic}
_LOGIC = {"and": sp.And, "or": sp.Or, "not": sp.Not}


def parse_expression(text: str, place: Place | None = None, names: Collection[str] = ()) -> sp.Expr:
    """The value of a formula such as `beta*S*I/N`."""
    return Builder().expression(parse_tree(text, place, names=names))


def parse_condition(text: str, place: Place | None = None, names: Collection[str] = ()) -> sp.Basic:
    """The sympy Boolean of a formula such as `0 < p < 1 and a != b`."""
    return Builder().condition(parse_tree(text, place, names=names))


def decimal(text: str) -> sp.Rational:
    """The exact value of a decimal numeral."""
    digits, _, exponent = text.lower().partition("e")
    if len(exponent) > 6 or len(digits) + abs(int(exponent or 0)) > limits.MAX_DIGITS:
        raise limits.too_large(f"a number has more than {limits.MAX_DIGITS} digits")
    return sp.Rational(*Decimal(text).as_integer_ratio())


class Builder:
    """Builds sympy objects from trees. Override `name`, `call`, `index` or `condition` to add words.

    `domain` gathers what must hold for the formulas built so far to be defined and real, before sympy cancels
    anything: ("nonzero", x) for 1/x, ("positive", x) for log(x) and x^a, ("nonnegative", x) for sqrt(x).
    """

    def __init__(self) -> None:
        self.domain: list[tuple[str, sp.Expr]] = []

    def expression(self, node: Node) -> sp.Expr:
        try:
            if node.kind not in ("number", "name", "call", "index", "sum", "product", "negative", "power"):
                raise InputError("syntax", "a condition stands where a value belongs")
            return getattr(self, node.kind)(node)
        except InputError as error:
            raise error.at(node.place or Place()) from None

    def condition(self, node: Node) -> sp.Basic:
        try:
            if node.kind in _LOGIC:
                return _LOGIC[node.kind](*map(self.condition, node.parts))
            if node.kind == "name" and node.text in ("true", "false"):
                return sp.true if node.text == "true" else sp.false
            if node.kind != "comparison" or "~" in node.operators:
                raise InputError("syntax", "a condition belongs here", "Compare with = != < <= > >=, as in p < 1.")
            sides = [self.expression(part) for part in node.parts]
            return sp.And(*(apply(RELATIONS[sign], *sides[i : i + 2]) for i, sign in enumerate(node.operators)))
        except InputError as error:
            raise error.at(node.place or Place()) from None

    def number(self, node: Node) -> sp.Expr:
        return decimal(node.text)

    def name(self, node: Node) -> sp.Expr:
        return sp.Symbol(node.text)

    def index(self, node: Node) -> sp.Expr:
        raise InputError("syntax", f"{node.text} has no entries")

    def negative(self, node: Node) -> sp.Expr:
        return -self.expression(node.parts[0])

    def sum(self, node: Node) -> sp.Expr:
        terms = zip(("+", *node.operators), map(self.expression, node.parts), strict=True)
        return apply(sp.Add, *(term if sign == "+" else -term for sign, term in terms))

    def product(self, node: Node) -> sp.Expr:
        factors = zip(("*", *node.operators), map(self.expression, node.parts), strict=True)
        return apply(sp.Mul, *(self._raised(f, sp.S.NegativeOne) if sign == "/" else f for sign, f in factors))

    def power(self, node: Node) -> sp.Expr:
        return self._raised(*map(self.expression, node.parts))

    def _raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer:
            self.domain += [("nonzero", base)] * bool(exponent < 0)
        else:
            self.domain.append(("nonnegative" if exponent.is_Rational and exponent > 0 else "positive", base))
        return apply(sp.Pow, base, exponent)

    def call(self, node: Node) -> sp.Expr:
        if node.text == "piecewise":
            return self._piecewise(node)
        arguments = [self.expression(part) for part in node.parts]
        if node.text in ("min", "max"):
            return apply(sp.Min if node.text == "min" else sp.Max, *arguments)
        if len(arguments) != 1:
            raise InputError("syntax", f"{node.text} takes one argument", "Write decimals with a point: 0.5.")
        if node.text == "sqrt":
            return self._raised(arguments[0], sp.S.Half)
        if node.text in DERIVED:
            self.domain += [("positive", arguments[0])] * (node.text == "log10")
            self.domain += [("nonzero", sp.cos(arguments[0]))] if node.text == "tan" else []
            return DERIVED[node.text](arguments[0])
        if node.text not in _OF_ONE:
            raise InputError("unknown-function", f"{node.text} cannot be used here")
        self.domain += [("positive", arguments[0])] * (node.text == "log")
        return apply(_OF_ONE[node.text], *arguments)

    def _piecewise(self, node: Node) -> sp.Expr:
        limits.check_cases("piecewise", len(node.parts) // 2)
        parts = node.parts if len(node.parts) % 2 else with_otherwise(node.parts)
        known = len(self.domain)
        conditions: list[Any] = [*map(self.condition, parts[1::2]), sp.true]
        cases = list(zip(map(self.expression, parts[::2]), conditions, strict=True))
        del self.domain[known:]  # a case need not be defined where it does not apply
        return apply(sp.Piecewise, *cases)
