"""What stands left of an equals sign: a derivative, a next value or a name, alone or within a formula."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from symepi.errors import InputError
from symepi.model.names import GREEK
from symepi.readers.tokens import Token, depths

FORMS = "A line is dS/dt = ..., S[n+1] = ..., dS = (...)*dt + (...)*dW, N = ..., or S -> I: rate."
_NAME = r"(?P<name>[^\W\d]\w*?)"
_TIME = r"(?:\((?:t|tau)\))?"
_INDEX = r"(?P<index>[a-z])"
_ARGUMENT = r"[^\W\d]\w*(?:\(t\))?"
_VARIABLE = rf"(?:[A-Za-z]|{'|'.join(GREEK)}|time)(?:_?\d|bar|hat|tilde|_star)?"
_PATTERNS = [
    ("ode", rf"\(*d\(?{_NAME}{_TIME}\)*/\(?d(?P<index>{_VARIABLE})\)*"),
    ("ode", rf"\(*d\)?/\(?d(?P<index>tau|t)\)*\(?{_NAME}{_TIME}\)?"),
    ("ode", rf"\(?{_NAME}\)?{_TIME}(?:'|\^'|\^\('\))(?:\((?P<index>t|tau)\))?"),
    ("ode", rf"d{_NAME}_?dt"),
    ("ode", rf"(?:diff|deriv)\({_NAME}{_TIME}(?:,t)?\)"),
    ("map", rf"{_NAME}(?P<raised>\^)?\(\(?{_INDEX}\+1\)?\)"),
    ("map", rf"{_NAME}_{_INDEX}\+1"),
    ("map", rf"update\({_NAME}\)"),
    ("past", rf"{_NAME}\({_INDEX}-1\)"),
    ("past", rf"{_NAME}_{_INDEX}-1"),
    ("initial", rf"{_NAME}\(0\)"),
    ("initial", rf"initial\({_NAME}\)"),
    ("definition", rf"{_NAME}(?:\((?P<arguments>{_ARGUMENT}(?:,{_ARGUMENT})*)\))?"),
]
_HEADS = [(kind, re.compile(pattern)) for kind, pattern in _PATTERNS]
_SUM = re.compile(r"(?:0\+)?[^\W\d]\w*(\(t\))?(\+(?:0\+)?[^\W\d]\w*(\(t\))?)+")
_ROUND = str.maketrans("[]{}", "()()")
_REACH = 12  # tokens of a derivative on either side of its stroke or prime
_REFUSED = [
    (r"D_\w*\^|D\^|d\^\(?(?:alpha|q)", "this fractional derivative cannot be read", "Write D^alpha S = ..."),
    (
        r"''|d\^|\(\w\+[2-9]\)|_\w\+[2-9]",
        "only equations of the first order can be read",
        "Add a state for each order.",
    ),
    (
        r"\w\([tnk]\+[A-Za-z]",
        "a map goes from one step to the next",
        "Write S[n+1] = ..., with the step as a parameter.",
    ),
    (r"\w\^\(?\w+\)?(?:\(t\))?(?:/d|')|'\^", "this superscript is read as a power", "For a label, write S_2."),
]


@dataclass(frozen=True)
class Head:
    kind: str  # ode, map, past, definition or initial
    name: str
    index: str | None = None  # the letter for time
    raised: bool = False  # S^{n+1}
    arguments: tuple[str, ...] = ()


def spelt(tokens: Sequence[Token]) -> str:
    """Without spaces or mere groups, and with every bracket written as a round one."""
    words, kept = list[str](), list[bool]()
    for token in tokens:
        if token.text == "{":
            kept.append(words[-1:] == ["^"] or token.written.endswith("\\{"))
        if token.text not in "{}" or not kept or (kept[-1] if token.text == "{" else kept.pop()):
            words.append(token.text)
    return "".join(words).translate(_ROUND)


def head_of(tokens: Sequence[Token]) -> Head | None:
    text = spelt(tokens)
    names = [token if token.kind == "NAME" else None for token in tokens if token.text not in "{}"]
    runs = zip([None, *names], names, names[1:], strict=False)
    if len(text) > 300 or any(a and b and not _is_differential(before, a) for before, a, b in runs):
        return None
    for kind, pattern in _HEADS:
        if match := pattern.fullmatch(text):
            found = match.groupdict()
            arguments = tuple(found["arguments"].replace("(t)", "").split(",")) if found.get("arguments") else ()
            return Head(kind, found["name"], found.get("index"), bool(found.get("raised")), arguments)
    return None


def is_sum(tokens: Sequence[Token]) -> bool:
    """Of names alone, as on the left side of a total."""
    return bool(_SUM.fullmatch(spelt(tokens)))


def _is_differential(before: Token | None, name: Token) -> bool:
    """Whether another name may follow this one, as in d S or d/d t S."""
    return name.text in ("d", "dt", "dtau") or bool(before and before.text == "d" and name.text in ("t", "tau"))


def heads_within(tokens: Sequence[Token], kind: str) -> Iterator[tuple[int, int, Head]]:
    """The derivatives (ode), next (map) or last (past) values in a formula, each with its start and end."""
    done = 0
    for at, token in enumerate(tokens):
        if at < done or not _may_mark(tokens, at, kind):
            continue
        if found := _shortest_around(tokens, at, max(done, at - _REACH), kind):
            start, end, head = found
            done = end + 3 * (spelt(tokens[end : end + 3]) in ("(t)", "(tau)"))
            yield start, done, head
        elif kind == "ode" and token.kind != "NAME":
            raise token.error("syntax", "this is not the derivative of one state", "Write out what it equals.")


def _shortest_around(tokens: Sequence[Token], at: int, first: int, kind: str) -> tuple[int, int, Head] | None:
    for length in range(1, 2 * _REACH):
        for start in range(max(first, at + 1 - length), min(at, len(tokens) - length) + 1):
            span = tokens[start : start + length]
            if _is_whole(span) and (head := head_of(span)) and head.kind == kind:
                return start, start + length, head
    return None


def _may_mark(tokens: Sequence[Token], at: int, kind: str) -> bool:
    token = tokens[at]
    if shift := {"map": "+1", "past": "-1"}.get(kind):
        return (token.text + spelt(tokens[at + 1 : at + 2])) == shift or token.text.endswith(shift)
    if token.text != "/":
        return token.kind == "PRIME" or bool(re.fullmatch(r"d\w+dt", token.text))
    below = [other.text for other in tokens[at + 1 : at + 8] if other.kind != "OPEN"]
    return below[:1] in (["dt"], ["dtau"]) or below[:2] in (["d", "t"], ["d", "tau"])


def _is_whole(tokens: Sequence[Token]) -> bool:
    levels = [0, *depths(tokens)]
    return min(levels) == levels[-1] == 0


def check_order(tokens: Sequence[Token]) -> None:
    """Refuse by name a left-hand side that means something which a model cannot hold."""
    text = spelt(tokens)[:300]
    for pattern, message, hint in _REFUSED:
        if re.search(pattern, text):
            raise tokens[0].error("unsupported", message, hint)


def bad_head(tokens: Sequence[Token]) -> InputError:
    hint = FORMS
    if tokens[0].kind == "SIGN":
        hint = "Remove the dash if it marks a list. If it is a minus, move it to the right-hand side."
    elif tokens[-1].text == "dt":
        hint = "Copying from a PDF loses the strokes of fractions. Write dS/dt, and look for others on the right."
    return tokens[0].error("syntax", "the left-hand side is not a derivative, a next value or a name", hint)
