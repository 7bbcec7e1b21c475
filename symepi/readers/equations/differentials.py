"""The dt and dW of an SDE, in the ways that they are written."""

import re
from collections.abc import Collection, Iterator

from symepi.readers.equations.heads import spelt
from symepi.readers.tokens import Token, depths
from symepi.readers.usage import in_pieces

WIENER = re.compile(r"dW\w*|dB(_?\d+|_\w+)?")
_OTHER_NOISE = re.compile(r"(w|z|Z|xi|omega|eta|zeta|Wcal|Bcal)(_?\d+|_\w+)?")


def has_differential(body: list[Token], typeset: bool) -> bool:
    parts = [part for token in body for part in (in_pieces(token) if typeset and token.pieces else [token])]
    return any(token.text == "dt" or token.text.startswith("dW") for token in differentials(parts, ()))


def merged(tokens: list[Token], first: str, joins: "re.Pattern[str]", glue: str) -> Iterator[Token]:
    at = 0
    while at < len(tokens):
        token, after = tokens[at], tokens[at + 1] if at + 1 < len(tokens) else None
        joined = token.text == first and after and after.kind == "NAME" and joins.fullmatch(after.text)
        yield token.made("NAME", first + glue + after.text) if joined and after else token
        at += 2 if joined else 1


def differentials(tokens: list[Token], states: Collection[str]) -> Iterator[Token]:
    """The d of dt or dW may have been set apart, as in \\mathrm{d}t."""
    letters = "".join(letter for letter in "WB" if not any(state.startswith(letter) for state in states))
    return merged(tokens, "d", re.compile(rf"t|[{letters}#](_?\w*)"), "")


def with_noises(tokens: list[Token], taken: Collection[str]) -> list[Token]:
    """A term that has neither dt nor dW may end in a noise with another letter: dw_1(t) is dW_w_1."""
    cuts = [k for k, depth in enumerate(depths(tokens)) if not depth and tokens[k].kind == "SIGN"]
    result = list[Token]()
    for start, end in zip([0, *cuts], [*cuts, len(tokens)], strict=True):
        term = tokens[start:end]
        body = term[:-3] if spelt(term[-3:]) == "(t)" else term
        letter = body[-1].text if len(body) > 1 and body[-2].text == "d" else ""
        is_bare = not any(token.text == "dt" or WIENER.fullmatch(token.text) for token in term)
        is_noise = is_bare and _OTHER_NOISE.fullmatch(letter) and letter not in taken
        result += [*body[:-2], body[-1].made("NAME", f"dW_{letter}")] if is_noise else term
    return result
