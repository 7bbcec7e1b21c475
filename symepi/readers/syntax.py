"""The grammar of formulas and claims. Parsing gives an unevaluated tree, in which `x/x` is still a quotient."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import lark

from symepi.errors import InputError, Place
from symepi.model.limits import MAX_NESTING
from symepi.readers.lexer import scan
from symepi.readers.tokens import Source, Token
from symepi.readers.usage import EULER, NEXT, RATE, with_operators

GRAMMAR = r"""
?start: disjunction | disjunction LINK disjunction -> link
?disjunction: conjunction (OR conjunction)*
?conjunction: denial (AND denial)*
?denial: comparison | NOT denial -> deny
?comparison: sum (RELATION sum)*
?sum: term (SIGN term)*
?term: product | SIGN term -> signed
?product: power (TIMES operand | BESIDE power)*
?operand: power | SIGN operand -> signed
?power: atom | atom POWER operand
?atom: NUMBER -> number
     | NAME -> name
     | OPEN start CLOSE -> group
     | FUNCTION OPEN start (COMMA start)* CLOSE -> call
     | MATRIX OPEN start (COMMA start)* CLOSE -> index
%declare LINK OR AND NOT RELATION SIGN TIMES BESIDE POWER NUMBER NAME OPEN CLOSE FUNCTION MATRIX COMMA
"""


@dataclass(frozen=True)
class Node:
    """A piece of a formula.

    | kind                    | text             | parts                                                         |
    | number, name            | itself           |                                                               |
    | call, index             | the name         | the arguments                                                 |
    | sum, product            |                  | the operands; `operators` stand between them: + -, or * /     |
    | comparison              |                  | likewise, with = != < <= > >= ~                               |
    | negative, not           |                  | one                                                           |
    | power                   |                  | base and exponent                                             |
    | and, or                 |                  | two or more                                                   |
    | if, only if, iff        |                  | the two sides as written                                      |
    """

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    token: Token | None = field(default=None, compare=False, repr=False)
    depth: int = field(default=0, compare=False, repr=False)

    @property
    def place(self) -> Place | None:
        return self.token.place if self.token else None

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


def parse_tree(
    text: str,
    place: Place | None = None,
    functions: Collection[str] = (),
    matrices: Collection[str] = (),
    names: Collection[str] = (),
) -> Node:
    """The tree of a formula whose first character stands at `place`.

    Before a bracket, the built-in functions and those in `functions` are calls, and the names in `matrices` are
    indexed; any other name multiplies. `names` are the model's own, which tell whether \\varphi is phi or varphi.
    """
    source = Source(text, place)
    tokens = [token for token in scan(source, names) if token.kind != "BREAK" and not token.text.startswith("$")]
    if not tokens:
        raise InputError("syntax", "a formula is missing", place=source.place(0))
    return tree_of(tokens, functions, matrices)


def tree_of(tokens: Sequence[Token], functions: Collection[str] = (), matrices: Collection[str] = ()) -> Node:
    """The tree of one or more tokens."""
    try:
        return _parser().parse(with_operators(tokens, functions, matrices))  # type: ignore[arg-type,return-value]
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise tokens[-1].error("syntax", f"the formula breaks off after '{tokens[-1].text}'") from None
        token = error.token.value
        if token.kind == "COMMA" and re.match(r"\d,\d", token.source.text[token.offset - 1 : token.end + 1]):
            raise token.error("decimal-comma", "a number has a comma in it", "Write 0.5 for 0,5.") from None
        hints = {"TIMES": "A comment starts with #." if token.text == "/" else None}
        hints["DOTS"] = hints["SUM"] = "Write out each term. Sums, products and dots are read among the equations."
        hints["LINK"] = "Use at most one if, only if or iff. For cases, write piecewise(value, condition, otherwise)."
        raise token.error("syntax", f"'{token.written}' cannot stand here", hints.get(token.kind)) from None


def _node(kind: str, token: Token, parts: Iterable[Node] = (), text: str = "", operators: Iterable[str] = ()) -> Node:
    parts = tuple(parts)
    depth = 1 + max((part.depth for part in parts), default=0)
    if depth > 2 * MAX_NESTING:
        raise token.error("too-large", f"the formula is nested more than {MAX_NESTING} deep")
    return Node(kind, text, parts, tuple(operators), token, depth)


def _chain(kind: str, items: list[Any]) -> Node:
    operators = [sign.value.text for sign in items[1::2]] if kind not in ("and", "or") else []
    return _node(kind, items[1].value, items[::2], operators=operators)


def _product(items: list[Any]) -> Node:
    signs = [sign.value for sign in items[1::2]]
    for before, sign in zip(signs, signs[1:], strict=False):
        if before.text == "/" and sign.kind == "BESIDE":
            raise sign.error("ambiguous", "a/b c may be a/(b*c) or (a/b)*c", "Add brackets, or write the *.")
    return _chain("product", items)


def _name(items: list[Any]) -> Node:
    token = items[0].value
    if token.text != EULER and not token.text.removesuffix(NEXT).removesuffix(RATE).isidentifier():
        raise token.no_name()
    return _node("name", token, text=token.text)


def _power(items: list[Any]) -> Node:
    base, sign, exponent = items
    if base.text == EULER:
        return _node("call", base.token, [exponent], "exp")
    return _node("power", sign.value, [base, exponent])


def _signed(items: list[Any]) -> Node:
    return items[1] if items[0].value.text == "+" else _node("negative", items[0].value, items[1:])


class _Rules:
    """What each rule of the grammar builds."""

    def __init__(self) -> None:
        self.link = lambda items: _node(items[1].value.text, items[1].value, items[::2])
        self.disjunction = lambda items: _chain("or", items)
        self.conjunction = lambda items: _chain("and", items)
        self.deny = lambda items: _node("not", items[0].value, items[1:])
        self.comparison = lambda items: _chain("comparison", items)
        self.sum = lambda items: _chain("sum", items)
        self.product, self.signed = _product, _signed
        self.power = _power
        self.number = lambda items: _node("number", items[0].value, text=items[0].value.text)
        self.name = _name
        self.group = lambda items: items[1]
        self.call = lambda items: _node("call", items[0].value, items[2::2], items[0].value.text)
        self.index = lambda items: _node("index", items[0].value, items[2::2], items[0].value.text)


class _Given(lark.lexer.Lexer):
    """Hands lark the tokens that `scan` made."""

    def __init__(self, _: Any) -> None:
        pass

    def lex(self, tokens: Iterable[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        for token in tokens:
            wrapped = lark.Token(token.kind, token.text)  # it keeps str() of this, which of a Token has all its source
            wrapped.value = token
            yield wrapped


@cache
def _parser() -> lark.Lark:
    return lark.Lark(GRAMMAR, parser="lalr", lexer=_Given, transformer=_Rules())
