"""Superscripts that are labels. The left side dS^v/dt shows that v is one, and then beta^v is beta_v as well."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import takewhile

from symepi.readers.equations.heads import head_of, spelt
from symepi.readers.equations.runs import Run, left_side
from symepi.readers.tokens import Token

_LABEL = re.compile(r"[^\W\d_]+|\([^\W_]+\)")  # a bare number stays a power
_REACH = 20  # tokens of a left side


def with_labels(found: list[Run], indices: set[str], remarks: list[str]) -> list[Run]:
    """Where one of the letters in `indices` is a label, all are."""
    labels, steps = _shown_on_the_left(found)
    labels |= _compartments(found)
    if not labels:
        return found
    labels |= indices if labels & indices else set()

    def is_label(mark: str) -> bool:
        return mark in labels or {*mark} <= labels or (mark[0] == "(" and any(other[0] == "(" for other in labels))

    made: dict[str, Token] = {}
    result = [list(_lowered(run, is_label, steps, made)) for run in found]
    for twin in (token for run in found for token in run if token.kind == "NAME"):
        if name := next((name for name in (twin.text, *twin.pieces) if name in made), None):
            message = f"{made[name].written} and {name} would be the same name"
            raise twin.error("ambiguous", message, "Rename one of them.")
    label = min(labels)
    remarks.append(f"The superscript {' or '.join(sorted(labels))} is a label: x^{label} is x_{label.strip('()')}.")
    return result


def _shown_on_the_left(found: list[Run]) -> tuple[set[str], str]:
    """The superscripts of states, and the letters that count steps in their subscripts."""
    labels, steps = set[str](), ""
    for left in (left for left in map(left_side, found) if len(left) < _REACH and not head_of(left)):
        marks = [mark for mark, _ in filter(None, (_superscript(left, at) for at in range(len(left))))]
        step = "".join(re.findall(r"_([a-z])\+1", spelt(left)))
        head = head_of(list(_lowered(left, marks.__contains__, step, {})))
        if marks and head and (head.kind in ("ode", "map") or re.match("d[A-Z]", head.name)):
            labels, steps = labels | {*marks}, steps + step
    return labels, steps


def _compartments(found: list[Run]) -> set[str]:
    """The S of d_k^S, where the states are S_k and S alone only ever stands raised."""
    raised = Counter(mark[0] for run in found for at in range(len(run)) if (mark := _superscript(run, at)))
    if not any(map(str.isupper, raised)):
        return set()
    names = (token for run in found for token in run if token.kind == "NAME")
    uses = Counter(name for token in names for name in {token.text, *token.pieces * token.source.is_latex})
    heads = (head_of(left) for left in map(left_side, found))
    stems = {head.name.partition("_")[0] for head in heads if head and head.kind in ("ode", "map") and "_" in head.name}
    return {stem for stem in stems if stem.isupper() and 0 < raised[stem] == uses[stem]}


def _superscript(tokens: list[Token], at: int) -> tuple[str, int] | None:
    """The letters, or the label in round brackets, that a ^ at this position raises, and the position after them."""
    if tokens[at].kind != "POWER" or tokens[at].written == "**" or at + 1 == len(tokens):
        return None
    opening = list(takewhile(lambda token: token.text in "{(", tokens[at + 1 : at + 3]))
    end = at + 2 + 2 * len(opening)
    is_closed = all(token.kind == "CLOSE" for token in tokens[end - len(opening) : end])
    inside = tokens[at + 1 + len(opening) : at + 2 + len(opening)]
    text = "".join(token.text for token in inside if token.kind in ("NAME", "NUMBER"))
    mark = f"({text})" if text.isdigit() and any(token.text == "(" for token in opening) else text
    return (mark, end) if is_closed and end <= len(tokens) and _LABEL.fullmatch(mark) else None


def _lowered(run: Run, is_label: Callable[[str], bool], steps: str, made: dict[str, Token]) -> Iterator[Token]:
    """The label goes last, but before the step of a map. `made` gathers the new names."""
    at = 0
    while at < len(run):
        token, at = run[at], at + 1
        primes = run[at : at + 1] if at < len(run) and run[at].kind == "PRIME" else []
        raised = _superscript(run, at + len(primes)) if token.kind == "NAME" and at + len(primes) < len(run) else None
        *front, last = token.pieces or (token.text,)
        if not raised or not is_label(raised[0]) or token.text == "e" or (token.source.is_latex and last == "e"):
            yield token
            continue
        label, at = "_" + raised[0].strip("()"), raised[1]
        pieces = (*front, re.sub(rf"(?:_[{steps}#](?:[-+]\d+)?)?(?:_star)?$", label + r"\g<0>", last, count=1))
        name = token._replace(text="".join(pieces), pieces=pieces, end=max(token.end, run[at - 1].end))
        made.setdefault(pieces[-1] if token.source.is_latex else name.text, name)
        yield from (name, *primes)
