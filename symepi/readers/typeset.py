"""From tokens as they are typeset to those of a formula on one line: no fractions, idle groups or loose scripts."""

import re
from collections.abc import Collection

from symepi.model.limits import MAX_NESTING
from symepi.readers.tokens import Token, outermost, partners
from symepi.readers.usage import SPELLINGS

_LINE_ENDS = ("BREAK", "END")


def in_line(tokens: list[Token], latex: bool) -> list[Token]:
    if latex:
        tokens = _Commands(tokens).between(0, len(tokens))
    return _with_bars(_with_scripts(_ungrouped(tokens)))


def without_frames(tokens: list[Token]) -> list[Token]:
    """Without the braces that stand around whole equations, or on one side of a system."""
    waiting: list[tuple[int, int]] = []  # each open brace, with the round brackets that were open there
    frames, depth = set[int](), 0
    for k, token in enumerate(tokens):
        depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
        if token.text == "{":
            waiting.append((k, depth))
        elif token.text == "}" and (waiting.pop()[0] in frames if waiting else k and _is_gap(tokens, k - 1, frames)):
            frames.add(k)
        elif token.text == "=" or (token.kind == "END" and token.text.startswith("\\begin")):
            for opening, outside in waiting[-MAX_NESTING:]:
                if outside == depth and (not opening or _is_gap(tokens, opening - 1, frames)):
                    frames.add(opening)
    return [token for k, token in enumerate(tokens) if k not in frames]


def _is_gap(tokens: list[Token], at: int, frames: set[int]) -> bool:
    return at in frames or tokens[at].kind in (*_LINE_ENDS, "COMMA")


class _Commands:
    """Writes LaTeX's fractions and roots as ordinary quotients and calls."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.closing = list(tokens), partners(tokens)

    def between(self, at: int, end: int, grouped: bool = False) -> list[Token]:
        result: list[Token] = []
        while at < end:
            token = self.tokens[at]
            at += 1
            if token.kind == "OPEN":
                is_unseen = self._is_unseen(at - 1)
                inside, at = self.argument(token, at - 1, end)
                result += inside[1:-1] if is_unseen else inside
            elif token.kind == "FRACTION":
                above, at = self.argument(token, at, end)
                below, at = self.argument(token, at, end)
                d = [token.made("NAME", "d")] * (token.text == "derivative")
                result += _quotient(token, [*d, *above], [*d, *below])
            elif token.kind == "OVER":
                if not grouped or any(other.kind == "OVER" for other in outermost(self.tokens, at, end, self.closing)):
                    raise token.error("syntax", "\\over needs braces around its fraction", "Write \\frac{a}{b}.")
                return _quotient(token, result, self.between(at, end))
            elif token.kind == "ROOT" and at < end and self.tokens[at].text == "[":
                degree, at = self.argument(token, at, end)
                radicand, at = self.argument(token, at, end)
                inverse = _quotient(token, [token.made("NUMBER", "1")], degree)
                result += _group(token, [*radicand, token.made("POWER", "^"), *inverse])
            elif token.kind == "ROOT":
                radicand, at = self.argument(token, at, end)
                result += [token.made("NAME", "sqrt"), *radicand]
            else:
                result.append(token)
        return result

    def _is_unseen(self, at: int) -> bool:
        """Bare braces do not show in print, and so do not bind: a {\\color{red} - b} is a difference."""
        before, after = self.tokens[at - 1 : at], self.tokens[self.closing[at] + 1 : self.closing[at] + 2]
        binds = any(t.text in ("^", "/", *SPELLINGS) for t in before) or any(t.kind == "POWER" for t in after)
        return self.tokens[at].written == "{" and not binds

    def argument(self, command: Token, at: int, end: int) -> tuple[list[Token], int]:
        """One argument in brackets, and the position after it. Without braces it is a single letter or digit."""
        while at < end and self.tokens[at].kind == "BREAK":
            at += 1
        if at == end or self.tokens[at].kind not in ("OPEN", "NAME", "NUMBER"):
            raise command.error("syntax", f"{command.written} lacks an argument")
        first = self.tokens[at]
        if first.kind == "OPEN":
            last = self.closing[at]
            return [first, *self.between(at + 1, last, first.written == "{"), self.tokens[last]], last + 1
        head, *rest = first.pieces or (list(first.text) if first.text.isdigit() else [first.text])
        if rest:
            self.tokens[at] = first._replace(text="".join(rest), pieces=tuple(rest))
        return _group(first, [first.made(first.kind, head)]), at + (not rest)


def _group(at: Token, inside: list[Token]) -> list[Token]:
    return [at.made("OPEN", "{"), *inside, at.made("CLOSE", "}")]


def _quotient(at: Token, above: list[Token], below: list[Token]) -> list[Token]:
    above, below = (side if _is_one_group(side) else _group(at, side) for side in (above, below))
    return _group(at, [*above, at.made("TIMES", "/"), *below])


def _is_one_group(tokens: list[Token]) -> bool:
    return partners(tokens).get(0) == len(tokens) - 1


def _ungrouped(tokens: list[Token]) -> list[Token]:
    """Without the braces that hold nothing or one letter, as in {S}_{h} or {\\rm e}^{x}."""
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        if token.text != "}" or len(result) < 2:
            continue
        if result[-2].text == "{" and result[-2].written == "{":
            del result[-2:]
        elif len(result) > 2 and result[-3].text == "{" and result[-2].kind == "NAME" and len(result[-2].pieces) < 2:
            before = result[-4] if len(result) > 3 else token
            if before.kind != "POWER" and before.text not in SPELLINGS:
                result[-3:] = [result[-2]]
    return result


def _with_scripts(tokens: list[Token]) -> list[Token]:
    """A subscript or a raised star belongs to the last letter, whatever spaces, primes or powers come between."""
    result: list[Token] = []
    for token in tokens:
        if token.kind != "SCRIPT":
            result.append(token)
            continue
        if token.text in ("_plus", "_pos") and result and result[-1].kind == "CLOSE" and (at := _opening(result)) >= 0:
            zero = [token.made("COMMA", ","), token.made("NUMBER", "0")]  # (x)^+ is the positive part
            result[at:] = _group(token, [token.made("NAME", "max"), *_group(token, [*result[at:], *zero])])
            continue
        at = _bearer(result)
        if at < 0 or result[at].kind != "NAME":
            raise token.error("syntax", f"{token.written} belongs to no letter")
        name = result[at]
        *front, last = name.pieces or (name.text,)
        stem = last.removesuffix("_star")
        pieces = (*front, stem + token.text + last[len(stem) :])
        result[at] = name._replace(text="".join(pieces), pieces=pieces, end=token.end)
        if not result[at].is_name:
            raise result[at].no_name()
    return result


def _opening(tokens: list[Token]) -> int:
    """Where the last token or bracket starts."""
    at, depth = len(tokens) - 1, 0
    while at >= 0 and (depth := depth - tokens[at].nesting):
        at -= 1
    return at


def _bearer(tokens: list[Token]) -> int:
    at = _opening(tokens)
    if at > 0 and tokens[at - 1].kind == "POWER":
        return at - 2
    return at - (at >= 0 and tokens[at].kind == "PRIME")


def with_primes(tokens: list[Token], varying: Collection[str] = ()) -> list[Token]:
    """On a name that does not vary in time a prime is a label: beta' is beta_prime."""
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        for form in (["'"], ["^", "'"], ["^", "{", "'", "}"]):
            name, *mark = result[-len(form) - 1 :]
            if [t.text for t in mark] == form and name.kind == "NAME" and name.text not in varying:
                pieces = (*name.pieces[:-1], (name.pieces or [name.text])[-1] + "_prime")
                result[-len(form) - 1 :] = [name._replace(text="".join(pieces), pieces=pieces, end=token.end)]
    return result


def _with_bars(tokens: list[Token]) -> list[Token]:
    """|x| is abs(x). A bar closes where one is open and a value has just ended."""
    result: list[Token] = []
    opened = 0
    for token in tokens:
        if token.kind != "BAR":
            result.append(token)
        elif opened and result[-1].kind in ("NAME", "NUMBER", "CLOSE"):
            result.append(token.made("CLOSE", "}"))
            opened -= 1
        else:
            result += [token.made("NAME", "abs"), token.made("OPEN", "{")]
            opened += 1
    return result


def with_counts(tokens: list[Token]) -> list[Token]:
    """Where a left side is d[SI]/dt, as in models of pairs, capitals in square brackets are one name."""
    text = " ".join(token.text for token in tokens)
    is_dotted = any(token.kind == "PRIME" and "[" in token.written for token in tokens)
    if not is_dotted and not re.search(r"\bd \[ [A-Z]\w* \][ }]*(?:\( t \)[ }]*)? /|\[ [A-Z]\w* \] '", text):
        return tokens
    result: list[Token] = []
    for token in tokens:
        result.append(token)
        if token.text == "]" and len(result) > 2 and result[-3].text == "[" and result[-2].text[0].isupper():
            result[-3:] = [result[-2]._replace(pieces=(result[-2].text,), offset=result[-3].offset, end=token.end)]
    return result
