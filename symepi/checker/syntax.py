"""Formulas and claims as trees. Every product is written with `*`, and no text is evaluated."""

import re
from dataclasses import dataclass
from fractions import Fraction

from symepi.checker.limits import Rejected, require

_TOKEN = re.compile(
    r"\d+\.?\d*(?:[eE][-+]?\d{1,4})?|\.\d+(?:[eE][-+]?\d{1,4})?|[<>!]=|only if\b|[^-+*/^()\[\],<>=!~\s]+|\S"
)
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=", "~")
LINKS = ("if", "only if", "iff")
_RESERVED = {*"+-*/^()[],!", *COMPARISONS, *LINKS, "and", "or", "not", ""}


@dataclass(frozen=True, eq=False)
class Tree:
    """`kind` is an operator, a function, "number" or "name". A chain of comparisons has its signs in `text`."""

    kind: str
    parts: tuple["Tree", ...] = ()
    text: str = ""


def tree(kind: str, *parts: Tree) -> Tree:
    return Tree(kind, parts)


def numeral(number: object) -> Tree:
    return Tree("number", text=str(number))


def comparison(left: Tree, sign: str, right: Tree) -> Tree:
    return Tree("compare", (left, right), sign)


def fraction(text: str) -> Fraction:
    require(re.fullmatch(r"-?\d+(/\d+)?", text), f"{text[:20]} is not a fraction")
    return Fraction(text)


def parse(text: str) -> Tree:
    parser = _Parser(text)
    found = parser.statement()
    parser.expect("")
    return found


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    def takes(self, *tokens: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in tokens else None

    def expect(self, token: str) -> None:
        require(self.takes(token) is not None, f"a formula cannot be read at '{self.tokens[-1:] and self.tokens[-1]}'")

    def statement(self) -> Tree:
        left = self.joined("or")
        return tree(link, left, self.joined("or")) if (link := self.takes(*LINKS)) else left

    def joined(self, word: str) -> Tree:
        parts: list[Tree] = []
        while not parts or self.takes(word):
            parts.append(self.joined("and") if word == "or" else self.denial())
        return tree(word, *parts) if parts[1:] else parts[0]

    def denial(self) -> Tree:
        if self.takes("not"):
            return tree("not", self.denial())
        sides, signs = [self.sum()], []
        while sign := self.takes(*COMPARISONS):
            signs.append(sign)
            sides.append(self.sum())
        return Tree("compare", tuple(sides), " ".join(signs)) if signs else sides[0]

    def sum(self) -> Tree:
        parts = [self.product()]
        while sign := self.takes("+", "-"):
            parts.append(self.product() if sign == "+" else tree("-", self.product()))
        return tree("+", *parts) if parts[1:] else parts[0]

    def product(self) -> Tree:
        parts = [self.power()]
        while sign := self.takes("*", "/"):
            parts.append(self.power() if sign == "*" else tree("/", self.power()))
        return tree("*", *parts) if parts[1:] else parts[0]

    def power(self) -> Tree:
        if self.takes("-"):
            return tree("-", self.power())
        base = self.atom()
        return tree("^", base, self.power()) if self.takes("^") else base

    def atom(self) -> Tree:
        if self.takes("("):
            inner = self.statement()
            self.expect(")")
            return inner
        if self.tokens[-1] in _RESERVED:
            raise Rejected(f"a formula cannot be read at '{self.tokens[-1]}'")
        token = self.tokens.pop()
        if token[0] in "0123456789.":
            return numeral(token)
        if not (bracket := self.takes("(", "[")):
            return Tree("name", text=token)
        arguments: list[Tree] = []
        while not arguments or self.takes(","):
            arguments.append(self.statement())
        self.expect(")" if bracket == "(" else "]")
        return Tree("call", tuple(arguments), token)
