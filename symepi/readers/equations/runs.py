"""Cutting the tokens of a text into runs, each of which is one equation, flow or condition."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from symepi.errors import InputError
from symepi.readers.equations.heads import FORMS, spelt
from symepi.readers.tokens import Token, depths, partners

Run = list[Token]
LINKS = ("where", "with", "and", "for")
_OPERATORS = ("SIGN", "TIMES", "POWER", "RELATION", "COLON")
_SUBJECT = re.compile(r"[^\W\d]\w*(\([0t]\))?")
_LONGEST_CONDITION = 20  # tokens of one that several names share


class _Line(NamedTuple):
    tokens: list[Token]
    is_apart: bool  # more than a new line came before it
    has_comma: bool  # at its end
    is_aside: bool = False  # a wide space or a word such as "for" came before it


def runs(tokens: list[Token], typeset: bool) -> list[Run]:
    partners(tokens)
    found: list[Run] = []
    uses = Counter(name for token in tokens if token.kind == "NAME" for name in token.pieces)
    for line, is_apart, _, is_aside in _with_lists_written_out(
        list(_lines(list(_with_breaks_at_links(tokens)))), typeset
    ):
        signs = [line[k] for k in dividers(line)]
        goes_on = found and (line[0].kind in _OPERATORS or found[-1][-1].kind in _OPERATORS)
        if any(sign.text == "=" or sign.kind == "ARROW" for sign in signs) or (signs and not goes_on):
            found.append(line)
        elif is_aside and not goes_on and spelt(line) in ("t", "n"):  # for all t
            continue
        elif goes_on or (found and typeset and not is_apart):
            if is_aside and not goes_on:
                _check_factor(line, uses)
            found[-1] += line
        else:
            raise _no_equation(line, found[-1] if found else [])
    return found


def _check_factor(line: list[Token], uses: Counter[str]) -> None:
    """What follows a wide space goes on with the formula only if it looks like a part of one."""
    own = Counter(name for token in line for name in token.pieces)
    inner = line[1:-1] if len(line) == 3 and line[0].text == "(" else line
    is_short = len(inner) == 1 and len(inner[0].pieces) < 2 and "quad" in line[0].source.text[: line[0].offset][-12:]
    is_foreign = all(uses[name] == count for name, count in own.items())
    if is_short or (
        is_foreign and not any(t.kind == "SIGN" and not d for t, d in zip(line, depths(line), strict=True))
    ):
        hint = "Remove it, or put a * before it."
        raise line[0].error("ambiguous", "what follows this wide space may be a remark or a factor", hint)


def dividers(line: list[Token]) -> list[int]:
    """The positions of the relations and arrows outside brackets."""
    return [k for k, depth in enumerate(depths(line)) if not depth and line[k].kind in ("RELATION", "ARROW")]


def left_side(run: Run) -> list[Token]:
    return run[: dividers(run)[0]]


def bad_flow(at: Token) -> InputError:
    hint = "Write S -> I: beta*S*I, and leave one end empty for births or deaths."
    return at.error("bad-flow", "a flow needs a state at one end or both, a colon and a rate", hint)


def _with_breaks_at_links(tokens: list[Token]) -> Iterator[Token]:
    """In x' = -k x where k = 2, the word starts a statement."""
    has_equals = False
    for k, (token, depth) in enumerate(zip(tokens, depths(tokens), strict=True)):
        is_between = (
            0 < k < len(tokens) - 1 and tokens[k - 1].kind not in _OPERATORS and tokens[k + 1].kind not in _OPERATORS
        )
        if has_equals and not depth and token.text in LINKS and is_between:
            yield token.made("END", ";")
        has_equals = (
            not depth and token.text == "=" or has_equals and (bool(depth) or token.kind not in ("END", "COMMA"))
        )
        yield token


def _lines(tokens: list[Token]) -> Iterator[_Line]:
    """The stretches between breaks outside brackets, without the words that link them."""
    line: list[Token] = []
    hard, wide = True, False
    for token, after, depth in zip(tokens, _next_words(tokens), depths(tokens), strict=True):
        if token.kind not in ("BREAK", "END") and (token.kind != "COMMA" or depth):
            line.append(token)
        elif not depth and after != "=":
            if words := _without_links(line):
                yield _Line(words, hard, token.kind == "COMMA", wide or words != line)
            wide = (token.kind == "BREAK" and token.text not in ("", "&")) or (wide and not line)
            line, hard = [], token.kind != "BREAK" or (hard and not line)
    if words := _without_links(line):
        yield _Line(words, hard, False, wide or words != line)


def _next_words(tokens: list[Token]) -> list[str]:
    """For each token, the text of the next one that is no break."""
    found = [""]
    for token in tokens[:0:-1]:
        found.append(found[-1] if token.kind in ("BREAK", "END") else token.text)
    return found[::-1][: len(tokens)]


def _without_links(line: list[Token]) -> list[Token]:
    for at, (token, after) in enumerate(zip(line, [*line[1:], None], strict=False)):
        is_link = token.text in LINKS or (at and token.text in ("all", "each", "every"))
        if not is_link or (after and after.kind not in ("NAME", "OPEN", "NUMBER")):
            return line[at:]
    return []


def _with_lists_written_out(lines: list[_Line], typeset: bool) -> Iterator[_Line]:
    """In a, b, c > 0 each name has the condition of the last."""
    waiting: list[_Line] = []
    for before, line in zip([None, *lines], lines, strict=False):
        goes_on = before and not before.has_comma and before.tokens[-1].kind in _OPERATORS
        if line.has_comma and not goes_on and _SUBJECT.fullmatch(spelt(line.tokens)):
            waiting.append(line)
            continue
        if before and before.has_comma:
            _check_ends(before.tokens, line.tokens)
        if waiting and (ends := _around_subject(line.tokens)):
            if typeset and not waiting[0].is_apart:
                message = f"{waiting[0].tokens[0].written} may end the last formula or start a list"
                raise waiting[0].tokens[0].error("ambiguous", message, "End the last formula with a comma.")
            waiting = [name._replace(tokens=[*ends[0], *name.tokens, *ends[1]]) for name in waiting]
        yield from (*waiting, line)
        waiting = []
    yield from waiting


def _around_subject(condition: list[Token]) -> tuple[list[Token], list[Token]] | None:
    """What stands before and after the name in c > 0, or in 0 < c < 1."""
    cuts = dividers(condition)
    if not cuts or len(condition) > _LONGEST_CONDITION or any(condition[k].text[0] not in "<>" for k in cuts):
        return None
    for start, end in pairwise([-1, *cuts, len(condition)][len(cuts) > 1 :]):
        if _SUBJECT.fullmatch(name := spelt(condition[start + 1 : end])):
            return None if name == "t" else (condition[: start + 1], condition[end:])
    return None


def _check_ends(first: list[Token], second: list[Token]) -> None:
    kinds = [token.kind for token in (*first[:4], *second[:2])]
    if kinds == ["NUMBER", "RELATION", "NAME", "NAME", "RELATION"] and first[1].text[0] == second[1].text[0] == "<":
        message = f"it is not clear whether both bounds hold for both {first[2].written} and {second[0].written}"
        raise first[0].error("ambiguous", message, "Write 0 < p < 1, 0 < q < 1, or put a ; between two conditions.")


def _no_equation(line: list[Token], last: list[Token]) -> InputError:
    first = line[0]
    if first.kind == "NUMBER" and first.source.text[: first.offset].endswith(","):
        hint = "Write decimals with a point, and thousands with no mark."
        return first.error("decimal-comma", "a number has a comma in it", hint)
    if any(token.kind == "ARROW" for token in last) and not any(token.kind == "COLON" for token in last):
        return bad_flow(last[0])
    hint = f"{FORMS} A line that goes on from the last starts with its operator; a comment starts with #."
    return first.error("syntax", "this is not an equation: it has no '='", hint)
