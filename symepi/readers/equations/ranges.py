"""The range of an index: i = 1, ..., n beside the equations, or the limits of a sum."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from symepi.errors import InputError
from symepi.model.limits import MAX_STATES
from symepi.readers.equations.runs import LINKS
from symepi.readers.lexer import scan
from symepi.readers.tokens import Source, Token

Binding = Mapping[str, str]  # a letter, and the number or label that it stands for

# These match the texts of tokens, joined by spaces.
_ITEM = r"(?:\d{1,9}|[A-Za-z](?: [-+] \d{1,9})?)"
_LETTERS = r"(?P<letters>[a-z](?: , [a-z]){0,3})"
_ITEMS = "|".join(
    [
        rf"{_ITEM}(?: , {_ITEM}){{0,3}}(?: ,)? …(?:(?: ,)? {_ITEM}(?: , {_ITEM})?)?",
        rf"{_ITEM} : {_ITEM}",
        r"\d{1,9}(?: , \d{1,9})+|[A-Za-z](?: , [A-Za-z])+(?!(?: , \w+)+ [<>])",
    ]
)
_STATED = re.compile(
    rf"(?:{_LETTERS} (?:=|in)(?P<brace> \{{)? (?P<items>{_ITEMS})(?(brace) \}})"
    rf"|(?P<first>[1-9]) <= (?P<between>[ijk](?: , [ijk])?) <= (?P<last>{_ITEM}))(?= (?:[;,):]|and) )"
)
_BELOW = re.compile(
    rf"{_LETTERS}(?: =(?: \{{)? (?P<items>{_ITEMS}|{_ITEM})(?: \}})?)?(?:(?: [;,] [a-z])? != (?P<but>{_ITEM}))?"
)
_LEADING = (*LINKS, "all", "each", "every")
_REACH = 80  # tokens of one range


@dataclass(frozen=True)
class IndexRange:
    """`items` are as written: ("1", "…", "n"), or ("h", "v"). They are missing under a sum that gives no limits."""

    letters: tuple[str, ...]
    items: tuple[str, ...]
    at: Token
    but: str | None = None  # as in j != i

    @property
    def ends(self) -> set[str]:
        """The letters that stand for numbers in it."""
        return {item[0] for item in self.items if item[0].isalpha()} if "…" in self.items else set()

    def is_open(self, binding: Binding) -> bool:
        return self.items[-1] == "…" or not self.ends <= {*binding}

    def no_end(self) -> InputError:
        hint = "Give the last value on a line among the equations, as in n = 3."
        return self.at.error("unsupported", f"the index {self.letters[0]} has no number to end at", hint)

    def values(self, binding: Binding) -> list[str]:
        if "…" not in self.items:
            return list(self.items)
        if self.is_open(binding):
            raise self.no_end()
        cut = self.items.index("…")
        front, back = (
            [shifted(item, binding, self.at) for item in side] for side in (self.items[:cut], self.items[cut + 1 :])
        )
        if not "".join([*front, *back]).isdigit() or not (_is_counting(front) and _is_counting(back)):
            raise self.at.error("syntax", "with dots, an index counts up in steps of 1", "List each value.")
        if int(back[-1]) - int(front[0]) >= MAX_STATES:
            raise self.at.error("too-large", f"an index has more than {MAX_STATES:,} values")
        return [str(k) for k in range(int(front[0]), int(back[-1]) + 1)]


def index_letters(ranges: Iterable[IndexRange]) -> set[str]:
    return {letter for stated in ranges for letter in stated.letters}


def shifted(item: str, binding: Binding, at: Token) -> str:
    """The value of a letter or number with its shift, as in i-1."""
    stem, shift = re.split(r"(?=[-+])|$", item, maxsplit=1)
    value = binding.get(stem, stem)
    if shift and (not value.isdigit() or int(value) + int(shift) < 0):
        raise at.error("syntax", f"there is no index {item} where {stem} is {value}")
    return str(int(value) + int(shift)) if shift else value


def _is_counting(items: list[str]) -> bool:
    return all(int(b) == int(a) + 1 for a, b in pairwise(items))


def _items(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"…|\w+(?:[-+]\d+)?", text.replace(" ", "").replace(":", "…")))


def _words(tokens: list[Token]) -> str:
    return " ".join(";" if token.kind in ("BREAK", "END") else token.text.rstrip(".") for token in tokens)


def without_ranges(tokens: list[Token]) -> tuple[list[Token], list[IndexRange]]:
    """Each range that stands outside brackets, or in a pair of its own, gives way to the end of a line."""
    lowered = {letter for token in tokens if token.kind == "NAME" for letter in token.text.partition("_")[2]}
    raised = {after.text for k, token in enumerate(tokens) if token.text == "^" for after in tokens[k + 1 : k + 4]}
    result, ranges, at, depth = list[Token](), list[IndexRange](), 0, 0
    while at < len(tokens):
        token = tokens[at]
        may_start = not depth and (not result or result[-1].kind not in ("SIGN", "TIMES", "POWER", "RELATION"))
        if may_start and (found := _range_at(tokens, at, lowered, raised)):
            while result and result[-1].text in _LEADING:
                result.pop()
            stated, at = found
            ranges.append(stated)
            result.append(token.made("END", ";"))
        else:
            depth += token.nesting
            result.append(token)
            at += 1
    return result, ranges


def _range_at(tokens: list[Token], at: int, lowered: set[str], raised: set[str]) -> tuple[IndexRange, int] | None:
    """Without dots, the letter must stand in some script, and numbers must count up: k = 0,5 has a decimal comma."""
    start = at + (tokens[at].text == "(")
    if not any(token.text in ("=", ",", "<=", "in") for token in tokens[start + 1 : start + 2]):
        return None
    if not (match := _STATED.match(_words(tokens[start : start + _REACH]) + " ; " * (start + _REACH >= len(tokens)))):
        return None
    letters = _items(match["letters"] or match["between"])
    items = _items(match["items"] or f"{match['first']}:{match['last']}")
    end = start + len(match[0].split())
    following = [token.text for token in tokens[end : end + 1]]
    is_used = not lowered.isdisjoint(letters) or (match["items"] and not raised.isdisjoint(letters))
    if "…" not in (match["items"] or "") and not is_used:
        return None
    if (start > at) != (following == [")"]) or ("".join(items).isdigit() and not _is_counting([*items])):
        return None
    return IndexRange(letters, items, tokens[start]), end + (following in ([")"], [":"]))


def range_of_sum(sign: Token) -> IndexRange:
    """The pieces of the sign are the texts below and above it."""
    below, above = (_words(scan(Source(text, sign.place))) for text in sign.pieces)
    word = "product" if sign.text == "∏" else "sum"
    match = _BELOW.fullmatch(below)
    items = _items(match["items"] or "") if match else ()
    if not match or not (re.fullmatch(_ITEM, above) and len(items) == 1 if above else len(items) != 1):
        raise sign.error("syntax", f"the limits of this {word} cannot be read", f"Write \\{word[:4]}_{{j=1}}^{{n}}.")
    but = match["but"] and match["but"].replace(" ", "")
    return IndexRange(_items(match["letters"]), (*items, "…", *_items(above)) if above else items, sign, but)
