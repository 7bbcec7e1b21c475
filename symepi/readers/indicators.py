"""Indicator functions, such as \\mathbf{1}_{t > T} and \\chi_{[a, b]}(t), as values in cases."""

import re

from symepi.readers.latex import FONT, RELATION
from symepi.readers.tokens import Token, depths, outermost, partners

_IN_FONT = rf"(?:{FONT} *(?:\{{ *[1I] *\}}|[1I])|\{{\\bf *[1I]\}}|\\chi|χ)"
_OPEN = r" *(?:\\left|\\bigl?)? *"
_COMPARES = rf"(?:[^{{}}\n]|\\[{{}}]|\{{[^{{}}\n]*\}}){{0,80}}?{RELATION}"
_INTERVAL = rf"{_OPEN}[(\[][^,\n{{]{{1,40}},"
# The sign, up to its condition. A plain I is the infected in I(t > 0), I_{t=0} and I_{(1,2)}.
_SIGNS = [
    rf"(?:{_IN_FONT}|1) *_ *(?=\{{(?:{_COMPARES}|{_INTERVAL}))",
    rf"I *_ *(?=\{{(?!\w ?=|\([^<>\\]*\}})(?:{_COMPARES}|{_INTERVAL}))",
    rf"(?:{_IN_FONT}|1(?! ))(?={_OPEN}(?:[(\[]|\\\{{)[^()\[\]\n]{{0,80}}?{RELATION})",
]
INDICATOR = re.compile("|".join(_SIGNS))
_REACH = 200  # tokens of a condition


def with_indicators(tokens: list[Token]) -> list[Token]:
    result, at = list[Token](), 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if token.kind != "INDICATOR":
            result.append(token)
            continue
        condition, at = _bracket(token, tokens, at)
        is_applied = [t.text for t in tokens[at : at + 1]] == ["("] and tokens[at].offset - condition[-1].end < 7
        argument, end = _bracket(token, tokens, at) if is_applied else ([], at)
        if not any(t.kind in ("RELATION", "IN") for t in condition):  # an interval
            is_variable = [t.kind for t in argument[1:-1]] == ["NAME"] or [t.text for t in argument[2:]] == [*"(t))"]
            if argument and not is_variable:
                raise token.error("ambiguous", "it is not clear what must lie in this interval", "Write 1_{a < t < b}.")
            variable = argument[1] if argument else token.made("NAME", "t")
            condition = [
                token.made("OPEN", "("),
                variable,
                token.made("IN", "∈"),
                *condition[1:-1],
                token.made("CLOSE", ")"),
            ]
            at = end
        else:
            at = end if len(argument) == 3 and argument[1].text in {"t", condition[1].text, condition[2].text} else at
            while condition[1].text == "{" and condition[-2].text == "}" and min([*depths(condition[1:-2])]) > 0:
                condition = condition[1:-1]
            condition = [token.made("OPEN", "("), *condition[1:-1], token.made("CLOSE", ")")]
        result += one_where(token, condition)
    return result


def with_iverson_brackets(tokens: list[Token]) -> list[Token]:
    """As a factor, [I > K] is an indicator."""
    closing, result, at = partners(tokens), list[Token](), 0
    while at < len(tokens):
        is_factor = tokens[at].text == "[" and (
            not at or tokens[at - 1].kind not in ("OPEN", "COMMA", "AND", "OR", "NOT")
        )
        is_condition = is_factor and any(t.kind == "RELATION" for t in outermost(tokens, at + 1, closing[at], closing))
        end = closing[at] + 1 if is_condition else at + 1
        result += one_where(tokens[at], tokens[at:end]) if is_condition else [tokens[at]]
        at = end
    return result


def one_where(at: Token, condition: list[Token]) -> list[Token]:
    """The tokens of piecewise(1, condition, 0)."""
    comma, one, zero = at.made("COMMA", ","), at.made("NUMBER", "1"), at.made("NUMBER", "0")
    return [
        at.made("NAME", "piecewise"),
        at.made("OPEN", "("),
        one,
        comma,
        *condition,
        comma,
        zero,
        at.made("CLOSE", ")"),
    ]


def _bracket(sign: Token, tokens: list[Token], at: int) -> tuple[list[Token], int]:
    """The bracket that opens here, and the position after it."""
    levels = list(depths(tokens[at : at + _REACH]))
    if 0 not in levels or levels.index(0) < 2:
        raise sign.error("syntax", "the condition of this indicator cannot be read", "Write 1_{t > T}.")
    end = at + levels.index(0) + 1
    return tokens[at:end], end
