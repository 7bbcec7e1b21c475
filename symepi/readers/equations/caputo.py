"""Caputo derivatives on the left of equations: D^alpha S, {}^C_0 D_t^{\\alpha} S(t), or d^q S/dt^q.

Each is rewritten as d/dt, and its order is set aside.
"""

import re
from dataclasses import replace

from symepi.errors import InputError
from symepi.readers.equations.heads import head_of, spelt
from symepi.readers.tokens import Source, Token, depths, partners

_SCRIPT = r"(?:\{(?:[^{}\n]|\{[^{}\n]{0,12}\}){0,24}\}|\\[A-Za-z]+|[\w*])"
_LETTER = r"(?:D|\\(?:math[a-z]{2,4}|text|operatorname) ?\{D\})"
_OPERATOR = re.compile(
    rf"(?:^|(?<=[&$,;}} \t])|(?<=\\\\))(?P<left>(?:(?:\{{ ?\}})?[_^](?:{_SCRIPT}|[A-Z]{{2,3}}(?= ))[ ]?){{0,2}})"
    rf"(?<![^\W\dCc])(?P<letter>{_LETTER})(?P<before>_{_SCRIPT})?\^(?:[\d.]+|\([^()\n]{{1,24}}\)|[A-Za-z]+|{_SCRIPT})"
    rf"(?P<after>_{_SCRIPT})?(?=[ \t]*(?:\\[,; ])?[ \t]*[\w\\{{][\w\\{{}}]{{0,40}} ?(?:\(t\))?[ \t&]*=)",
    re.M,
)
_STARTS = ("BREAK", "END", "COMMA")
_LONGEST_HEAD = 40


def without_decorations(source: Source) -> Source:
    """The marks around D are blanked, so that every other character keeps its place."""

    def plain(match: re.Match[str]) -> str:
        line = source.text[: match.start()].rpartition("\n")[2]
        if "#" in line or "%" in line or "=" in re.split(r"\\\\|[,;]", line)[-1]:  # a comment, or a right-hand side
            return match[0]
        marks = re.sub(r"\\[a-z]+|[{} ]", "", match["left"] + (match["before"] or "") + (match["after"] or ""))
        if other := re.search(r"\^(?![Cc](?:_|$))([A-Za-z]+)|_([A-Z]{2,})", marks):
            message = f"of fractional derivatives only Caputo's is supported, and this is marked {other[1] or other[2]}"
            raise InputError("unsupported", message, place=source.place(match.start()))
        if re.search(r"_(?!(?:[0tCc*+,]|a)*(?:[_^]|$))", marks):
            return match[0]
        power = match.string[max(match.end("letter"), match.end("before")) : match.end()]
        return (
            ("D" + power.removesuffix(match["after"] or ""))
            .rjust(len(match[0]) - len(match["after"] or ""))
            .ljust(len(match[0]))
        )

    text = _OPERATOR.sub(plain, source.text)
    return source if text == source.text else replace(source, text=text)


def without_orders(tokens: list[Token]) -> tuple[list[Token], list[list[Token]]]:
    """The tokens with first derivatives in place of Caputo's, and the order of each that was replaced."""
    result: list[Token] = []
    orders: list[list[Token]] = []
    at = 0
    while at < len(tokens):
        if (not at or tokens[at - 1].kind in _STARTS) and (found := _head(tokens[at : at + _LONGEST_HEAD])):
            length, head, order = found
            result += head
            orders.append(order)
            at += length
        else:
            result.append(tokens[at])
            at += 1
    return result, orders


def _head(tokens: list[Token]) -> tuple[int, list[Token], list[Token]] | None:
    """How many tokens it takes, those that replace them, and the order."""
    left = tokens[: next((k for k, token in enumerate(tokens) if token.kind in (*_STARTS, "RELATION")), 0)]
    after = next((token.text for token in tokens[len(left) :] if token.kind != "BREAK"), "")
    if after != "=" or not re.match(r"D\^|\(*d\^", spelt(left)) or [*depths(left)][-1] != 0:
        return None
    closing = partners(left)
    powers = [(k, closing.get(k + 1, k + 1) + 1) for k, token in enumerate(left[:-1]) if token.kind == "POWER"]
    if not powers:
        return None
    order, first = left[powers[0][0] + 1 : powers[0][1]], left[0]
    if first.text == "D":
        head = [first.made("NAME", "d"), first.made("TIMES", "/"), first.made("NAME", "dt"), *left[powers[0][1] :]]
    elif len(powers) == 2 and spelt(left[powers[1][0] + 1 : powers[1][1]]) == spelt(order):
        head = [token for k, token in enumerate(left) if not any(start <= k < end for start, end in powers)]
    else:
        return None
    is_higher = re.fullmatch(r"\(?([2-9]|n)\)?", spelt(order))
    return (len(left), head, order) if not is_higher and (found := head_of(head)) and found.kind == "ode" else None
