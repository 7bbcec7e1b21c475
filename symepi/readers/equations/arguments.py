"""Arguments that print does not put right after their name: I^2(t), sin^2(x), cos 2 pi t, and (S I)(t)."""

from collections.abc import Collection, Iterator

from symepi.readers.equations.heads import spelt
from symepi.readers.tokens import Token, partners
from symepi.readers.usage import touches

_WAVES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_LOGARITHMS = ("ln", "log")
_REACH = 40  # tokens of a time


def with_arguments(tokens: list[Token], varying: Collection[str], times: Collection[str]) -> list[Token]:
    tokens = list(_before_powers(tokens, varying, times))
    return list(_without_shared_times(list(_in_brackets(tokens, times)), varying, times))


def _before_powers(tokens: list[Token], varying: Collection[str], times: Collection[str]) -> Iterator[Token]:
    closing, at = partners(tokens), 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        yield token
        if token.kind != "NAME" or at + 2 >= len(tokens) or tokens[at].kind != "POWER":
            continue
        start = closing.get(at + 1, at + 1) + 1
        if start not in closing or tokens[start].text == "{":
            continue
        exponent, argument = tokens[at:start], tokens[start : closing[start] + 1]
        inside = [part.text for part in argument[1:-1]]
        if token.text in (*_WAVES, *_LOGARITHMS):
            moves = spelt(exponent).strip("^()").isdigit()  # sin^{-1} is another function
        else:
            is_now = len(inside) == 1 and inside[0] in times and token.text != "e"
            is_shifted = token.text in varying and len(inside) > 1 and inside[0] in times and inside[1] in ("+", "-")
            moves = is_now or is_shifted
        if moves:
            yield from (argument[0]._replace(offset=token.end), *argument[1:], *exponent)
            at = closing[start] + 1


def _in_brackets(tokens: list[Token], times: Collection[str]) -> Iterator[Token]:
    """A wave takes the factors up to t. A logarithm takes one name, where the term ends with that."""
    at = 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        yield token
        if token.text not in (*_WAVES, *_LOGARITHMS) or not token.written.startswith("\\"):
            continue
        end = at
        while end < len(tokens) and tokens[end].kind in ("NAME", "NUMBER") and tokens[end - 1].text not in times:
            end += 1
        if end == at + 1 and spelt(tokens[end : end + 3]) == "(t)":
            end += 3
        ends_term = all(after.kind in ("SIGN", "CLOSE", "COMMA") for after in tokens[end : end + 1])
        is_one = end == at + 1 or (end == at + 4 and tokens[end - 1].kind == "CLOSE")
        if end > at and ends_term and (is_one or (token.text in _WAVES and tokens[end - 1].text in times)):
            yield from (token.made("OPEN", "("), *tokens[at:end], token.made("CLOSE", ")"))
            at = end


def _without_shared_times(tokens: list[Token], varying: Collection[str], times: Collection[str]) -> Iterator[Token]:
    closing = partners(tokens)
    opening, at = {end: start for start, end in closing.items()}, 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        yield token
        if token.kind != "CLOSE" or at not in closing or tokens[at].text != "(" or tokens[at + 1].text not in times:
            continue
        names = [part.text in varying for part in tokens[opening[at - 1] : at] if part.kind in ("NAME", "NUMBER")]
        if any(names) and closing[at] == at + 2:
            at += 3
        elif names and all(names) and touches(token, tokens[at]) and tokens[at + 2].kind == "SIGN":
            when = spelt(tokens[at + 1 : min(closing[at], at + _REACH)])
            hint = "Write S(t - tau)*I(t - tau). For a product, put a * between the brackets."
            raise token.error(
                "unsupported", f"this bracket is taken at the time {when}, but delays go on single names", hint
            )
