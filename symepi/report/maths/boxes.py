"""The shape of a formula on the page, in no particular markup."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

RELATIONS = ("=", "!=", "<", "<=", ">", ">=", "~", "->")
CONNECTIVES = ("iff", "if", "only if", "or", "and")
TIMES, CROSS, SPACE = "*", "×", " "  # a product with no sign, one with a sign, and the gap after a comma
OPERATORS = (*CONNECTIVES, *RELATIONS, SPACE, "+", "-", "+-", "/", TIMES, CROSS)


@dataclass(frozen=True)
class Glyph:
    """A run of characters. A `name` is italic; a `bracket` is half of a pair that a line break may part."""

    kind: Literal["name", "upright", "number", "sign", "words", "bracket", "tall bracket"]
    text: str
    accent: str = ""  # bar, hat, tilde or prime


@dataclass(frozen=True)
class Operator:
    """One of `OPERATORS`, between two things. A line may break before it."""

    sign: str


@dataclass(frozen=True)
class BoxRow:
    items: tuple["Box", ...]


@dataclass(frozen=True)
class Fraction:
    above: "Box"
    below: "Box"


@dataclass(frozen=True)
class Script:
    base: "Box"
    below: "Box | None" = None
    above: "Box | None" = None


@dataclass(frozen=True)
class Radical:
    inner: "Box"


@dataclass(frozen=True)
class Fenced:
    inner: "Box"
    pair: Literal["()", "||"] = "()"


@dataclass(frozen=True)
class Grid:
    rows: tuple[tuple["Box", ...], ...]


Box: TypeAlias = Glyph | Operator | BoxRow | Fraction | Script | Radical | Fenced | Grid
MINUS = Glyph("sign", "-")  # of a negative quantity, not between two terms


def row(*items: Box) -> Box:
    return items[0] if len(items) == 1 else BoxRow(items)


def joined(items: list[Box], *between: Box) -> Box:
    return row(*[part for item in items for part in (*between, item)][len(between) :])


def slashed(above: Box, below: Box) -> Box:
    """A fraction on one line."""
    if isinstance(above, Fraction) or (
        isinstance(above, BoxRow) and {Operator("+"), Operator("-")} & _operators(above)
    ):
        above = Fenced(above)
    if isinstance(below, Fraction) or (isinstance(below, BoxRow) and _operators(below)):
        below = Fenced(below)
    return BoxRow((above, Operator("/"), below))


def _operators(box: Box) -> set[Operator]:
    if isinstance(box, BoxRow):
        return {found for item in box.items for found in _operators(item)}
    return {box} if isinstance(box, Operator) else set()


def is_tall(box: Box) -> bool:
    """Whether brackets round it must be larger than the text."""
    match box:
        case BoxRow(items):
            return any(map(is_tall, items))
        case Script(inner) | Radical(inner) | Fenced(inner):
            return is_tall(inner)
    return isinstance(box, Fraction | Grid)


def needs_gap(items: tuple[Box, ...], i: int) -> bool:
    """Whether item `i` of a row joins two factors that could be misread as one name."""
    between = items[i] == Operator(TIMES) and 0 < i < len(items) - 1
    return between and (_is_word(items[i - 1]) or _is_word(items[i + 1]))


def _is_word(box: Box) -> bool:
    match box:
        case Glyph(kind, text):
            return kind == "upright" or (kind == "name" and len(text) > 1)
        case Script(base) | BoxRow((base, *_)):
            return _is_word(base)
    return False
