"""Sums and products with dots: a_1 + ... + a_n is the sum of a_j from 1 to n."""

import re
from collections.abc import Iterator
from itertools import product
from string import ascii_lowercase

from symepi.errors import InputError
from symepi.readers.equations.runs import Run
from symepi.readers.tokens import Token, partners

Limits = tuple[str, str]  # the first value of the index, and the last
_BOUNDS = ("SIGN", "RELATION", "ARROW", "COMMA", "COLON", "OPEN", "CLOSE", "DOTS")
_LAST = re.compile(r"[1-9]\d{0,8}|[A-Za-z](?:[-+]\d)?")
_MOST = 1000  # dots in one text


def without_ellipses(found: list[Run]) -> list[Run]:
    dots = [token for run in found for token in run if token.kind == "DOTS"]
    if not dots:
        return found
    if len(dots) > _MOST:
        raise dots[_MOST].error("too-large", f"the text has more than {_MOST:,} sums with dots")
    names = {token.text for run in found for token in run if token.kind == "NAME"}
    taken = {letter for name in names for letter in (name if len(name) < 4 else name[0] + name.partition("_")[2])}
    taken |= {piece for run in found for token in run if token.source.is_latex for piece in token.pieces}
    letters = [letter for letter in reversed(ascii_lowercase) if letter not in {*taken, *"dest"}]
    return [_with_signs(run, letters) for run in found]


def _with_signs(run: Run, letters: list[str]) -> Run:
    """Each sum takes a letter that the text does not use. They take turns, so that one may stand within another."""
    while (at := next((k for k, token in enumerate(run) if token.kind == "DOTS"), None)) is not None:
        if not letters or not 0 < at < len(run) - 1:
            raise _unclear(run[at])
        letters.append(letters.pop(0))
        run = (_as_sum if run[at - 1].kind == "SIGN" else _as_product)(run, at, letters[-1])
    return run


def _as_sum(run: Run, at: int, letter: str) -> Run:
    dots, closing = run[at], partners(run)
    opening = {end: start for start, end in closing.items()}
    start, end = _edge(run, at - 2, -1, opening) + 1, _edge(run, at + 2, 1, closing)
    sign = run[start - 1].text if run[start - 1].kind == "SIGN" else "+"
    if {run[at - 1].text, run[at + 1].text} != {sign}:
        raise _unclear(dots)
    first = run[start : at - 1]
    if run[start - 1].kind == "SIGN":
        _check_step(run[_edge(run, start - 2, -1, opening) + 1 : start - 1], first, dots)
    return [*run[:start], *_signed("∑", first, run[at + 2 : end], dots, letter), *run[end:]]


def _edge(run: Run, at: int, step: int, partner: dict[int, int]) -> int:
    """The first position outside a term, going one way."""
    while 0 <= at < len(run) and (at in partner or run[at].kind not in _BOUNDS):
        at = partner.get(at, at) + step
    return at


def _as_product(run: Run, at: int, letter: str) -> Run:
    dots = run[at]
    before, after = run[: at - (run[at - 1].text == "*")], run[at + 1 + (run[at + 1].text == "*") :]
    if dots.source.is_latex and before and after:
        before, after = [*before[:-1], *_factors(before[-1])], [*_factors(after[0]), *after[1:]]
    run, at = [*before, *after], len(before)
    closing = partners(run)
    opening = {end: start for start, end in closing.items()}
    start, end = opening.get(at - 1, at - 1), closing.get(at, at) + 1
    if start < 1 or run[start - 1].text in ("/", "^") or any(token.kind == "POWER" for token in run[end : end + 1]):
        raise _unclear(dots)
    earlier = start - 1 - (run[start - 1].text == "*")
    _check_step(run[opening.get(earlier, earlier) : earlier + 1], run[start:at], dots)
    return [*run[:start], *_signed("∏", run[start:at], run[at:end], dots, letter), *run[end:]]


def _factors(token: Token) -> list[Token]:
    return (
        [token._replace(text=piece, pieces=(piece,)) for piece in token.pieces]
        if token.kind == "NAME" and token.pieces
        else [token]
    )


def _signed(sign: str, first: Run, last: Run, dots: Token, letter: str) -> Run:
    """The sum or product, in braces, whose terms go from the first to the last."""
    ways = _patterns(first, last, letter)
    counts = {int(high) - int(low) if high.isdigit() else high for low, high in ways}
    if len(counts) != 1:
        raise _unclear(dots)
    low, high = min(ways, key=lambda limits: len(limits[0]))
    atoms, term = iter(ways[low, high]), list[Token]()
    for token in first:
        pieces = tuple(next(atoms) for _ in _atoms([token]))
        is_same = "".join(pieces) == token.text
        term.append(token if is_same else token._replace(kind="NAME", text="".join(pieces), pieces=pieces))
    opening, closing = dots.made("OPEN", "{"), dots.made("CLOSE", "}")
    return [
        opening,
        dots._replace(kind="SUM", text=sign, pieces=(f"{letter} = {low}", high)),
        opening,
        *term,
        closing,
        closing,
    ]


def _check_step(earlier: Run, first: Run, dots: Token) -> None:
    steps = {int(high) - int(low) for low, high in _patterns(earlier, first, "j") if high.isdigit()}
    if steps and 1 not in steps:
        raise dots.error("syntax", "with dots, an index counts up in steps of 1", "Write out each term.")


def _atoms(tokens: Run) -> list[str]:
    return [piece for token in tokens for piece in (token.pieces if token.kind == "NAME" else ()) or (token.text,)]


def _patterns(first: Run, last: Run, letter: str) -> dict[Limits, list[str]]:
    """Each way to see the two as one term at two values of an index, with the atoms of that term."""
    ours, theirs = _atoms(first), _atoms(last)
    if len(ours) != len(theirs) or ours == theirs:
        return {}
    options = {k: dict(_differences(a, b, letter)) for k, (a, b) in enumerate(zip(ours, theirs, strict=True)) if a != b}
    shared = set.intersection(*map(set, options.values()))
    return {limits: [options[k][limits] if k in options else atom for k, atom in enumerate(ours)] for limits in shared}


def _differences(ours: str, theirs: str, letter: str) -> Iterator[tuple[Limits, str]]:
    """beta_i1 and beta_in are beta_ij for j from 1 to n."""
    theirs = theirs if "_" in ours else theirs.replace("_", "", 1)  # β₁ and βₙ
    digits = [k for k, character in enumerate(ours) if character.isdigit()][:8]
    for start, stop in product(digits, digits):
        front, low, back = ours[:start], ours[start : stop + 1], ours[stop + 1 :]
        high = theirs[start : len(theirs) - len(back)]
        if not re.fullmatch(r"0|[1-9]\d*", low) or front + high + back != theirs or not _LAST.fullmatch(high):
            continue
        beside = front.rpartition("_")[2] * ("_" in front) + back.partition("_")[0]
        if sum(map(str.isalpha, beside)) < 2 and (not high.isdigit() or int(high) > int(low)):
            yield (low, high), front + "_" * bool(front and "_" not in front) + letter + back


def _unclear(dots: Token) -> InputError:
    hint = "Write the terms on both sides alike, as in a_1 + ... + a_n, or use \\sum_{j=1}^{n}."
    return dots.error("ambiguous", "it is not clear which terms these dots stand for", hint)
