"""Cutting the text of the equations into statements, and reading what stands left of each equals sign."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from symepi.errors import InputError
from symepi.readers.tokens import Token, partners

_NAME = r"(?P<name>[^\W\d]\w*?)"
_TIME = r"(?:\((?:t|tau)\))?"
_INDEX = r"(?P<index>[a-z])"
# Heads are matched without spaces, and with every bracket written as a round one.
_HEADS = [
    ("ode", rf"\(*d\(?{_NAME}{_TIME}\)*/\(?d(?P<index>\w+)\)*"),
    ("ode", rf"\(*d\)?/\(?d(?P<index>tau|t)\)*\(?{_NAME}{_TIME}\)?"),
    ("ode", rf"\(?{_NAME}\)?{_TIME}(?:'|\^'|\^\('\))(?:\((?P<index>t|tau)\))?"),
    ("ode", rf"d{_NAME}_?dt"),
    ("ode", rf"(?:diff|deriv)\({_NAME}{_TIME}(?:,t)?\)"),
    ("map", rf"{_NAME}(?P<raised>\^)?\(\(?{_INDEX}\+1\)?\)"),
    ("map", rf"{_NAME}_{_INDEX}\+1"),
    ("initial", rf"{_NAME}\(0\)"),
    ("definition", rf"{_NAME}(?:\((?P<arguments>[^\W\d]\w*(?:,[^\W\d]\w*)*)\))?"),
]
_ROUND = str.maketrans("[]{}", "()()")
_OPERATORS = ("SIGN", "TIMES", "POWER", "RELATION", "COLON")
_FORMS = "A line is dS/dt = ..., S[n+1] = ..., dS = (...)*dt + (...)*dW, N = ..., or S -> I: rate."


@dataclass
class Statement:
    """One equation, definition, initial value or flow."""

    kind: str  # ode, map, sde, definition, initial or flow
    name: str | None  # of a flow, its source
    body: list[Token]
    first: Token
    index: str | None = None  # the letter for time
    raised: bool = False  # S^{n+1}
    arguments: tuple[str, ...] = ()
    target: str | None = None


def statements(tokens: list[Token], typeset: bool, remarks: list[str]) -> list[Statement]:
    partners(tokens)
    runs: list[list[Token]] = []
    for line, after_row_end in _lines(tokens):
        while len(line) > 2 and line[0].text in ("where", "with", "and") and line[1].kind in ("NAME", "OPEN"):
            line = line[1:]
        line = _without_number(line, remarks)
        if not line or (len(line) == 1 and line[0].text in ("where", "with", "and")):
            continue
        if _divider(line) is not None:
            runs.append(line)
        elif runs and (
            line[0].kind in _OPERATORS or runs[-1][-1].kind in _OPERATORS or (typeset and not after_row_end)
        ):
            runs[-1] += line
        else:
            decimal = line[0].kind == "NUMBER" and line[0].source.text[: line[0].offset].endswith(",")
            if decimal:
                raise line[0].error("decimal-comma", "a number has a comma in it", "Write decimals with a point: 0.5.")
            hint = f"{_FORMS} A line that goes on from the last starts with its operator; a comment starts with #."
            raise line[0].error("syntax", "this is not an equation: it has no '='", hint)
    return [_statement(run) for run in runs]


def _lines(tokens: list[Token]) -> Iterator[tuple[list[Token], bool]]:
    """The stretches between breaks outside brackets, each with whether more than a new line came before it."""
    line: list[Token] = []
    depth, hard = 0, True
    for token, after in zip(tokens, [*tokens[1:], None], strict=False):
        depth += (token.kind == "OPEN") - (token.kind == "CLOSE")
        if token.kind not in ("BREAK", "END") and (token.kind != "COMMA" or depth):
            line.append(token)
        elif not depth and not (after and after.text == "="):
            if line:
                yield line, hard
            line, hard = [], token.kind != "BREAK" or (hard and not line)
    if line:
        yield line, hard


def _without_number(line: list[Token], remarks: list[str]) -> list[Token]:
    """A line copied from a paper may end in the number of its equation, which is no factor."""
    if [token.kind for token in line[-3:]] != ["OPEN", "NUMBER", "CLOSE"] or line[-3].text != "(":
        return line
    if len(line) > 3 and (line[-4].kind not in ("NAME", "NUMBER", "CLOSE") or line[-3].offset == line[-4].end):
        return line
    remarks.append("A number in brackets at the end of a line was taken as the number of its equation.")
    return line[:-3]


def _divider(line: list[Token]) -> int | None:
    depth = 0
    for k, token in enumerate(line):
        depth += (token.kind == "OPEN") - (token.kind == "CLOSE")
        if not depth and (token.text == "=" or token.kind == "ARROW"):
            return k
    return None


def _statement(run: list[Token]) -> Statement:
    at = _divider(run) or 0
    if run[at].kind == "ARROW":
        return _flow(run, at)
    head, body = run[:at], run[at + 1 :]
    if not head or not body:
        raise run[at].error("syntax", f"nothing stands {'after' if head else 'before'} the '='", _FORMS)
    text = "".join(token.text for token in head).translate(_ROUND)
    apart = any(a.kind == b.kind == "NAME" and a.text not in ("d", "dt") for a, b in zip(head, head[1:], strict=False))
    for kind, pattern in _HEADS if len(text) < 300 and not apart else ():
        if match := re.fullmatch(pattern, text):
            found = match.groupdict()
            arguments = tuple(found["arguments"].split(",")) if found.get("arguments") else ()
            return Statement(
                kind, found["name"], body, head[0], found.get("index"), bool(found.get("raised")), arguments
            )
    raise _bad_head(head[0], text)


def _bad_head(first: Token, text: str) -> InputError:
    if re.search(r"''|d\^|\(\w\+[2-9]\)|_\w\+[2-9]", text):
        hint = "Add a state for the derivative or the earlier value."
        return first.error("unsupported", "only equations of the first order can be read", hint)
    return first.error("syntax", "the left-hand side is not a derivative, a next value or a name", _FORMS)


def _flow(run: list[Token], arrow: int) -> Statement:
    colon = next((k for k, token in enumerate(run) if token.kind == "COLON" and k > arrow), len(run))
    ends = [run[:arrow], run[arrow + 1 : colon]]
    ends = [[] if [token.text for token in end] in (["0"], ["∅"], ["None"]) else end for end in ends]
    if not run[colon + 1 :] or not any(ends) or any([t.kind for t in end] not in ([], ["NAME"]) for end in ends):
        hint = "Write S -> I: beta*S*I, and leave one end empty for births or deaths."
        raise run[arrow].error("bad-flow", "a flow needs a state at one end or both, a colon and a rate", hint)
    source, target = (end[0].text if end else None for end in ends)
    return Statement("flow", source, run[colon + 1 :], run[0], target=target)
