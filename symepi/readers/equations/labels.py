"""Superscripts that are labels become subscripts: beta^v is beta_v."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator

from symepi.model.names import CAPITALS, GREEK
from symepi.readers.equations.heads import Head, head_of, spelt
from symepi.readers.equations.runs import Run, left_side
from symepi.readers.equations.superscripts import Superscript, SuperscriptContext, SuperscriptVerdicts, stem_of
from symepi.readers.latex import FONT
from symepi.readers.tokens import Token
from symepi.readers.usage import SPELLINGS

_MARK = re.compile(r"[^\W_]+(?:,[^\W_]+)*")
_UPRIGHT = re.compile(rf"{FONT}|\\rm\b")
_REACH = 20  # tokens of a left side, or of a superscript


def with_labels(found: list[Run], indices: set[str], given: Collection[str], remarks: list[str]) -> list[Run]:
    """Where one of the letters in `indices` is a label, all are."""
    if not any(token.kind == "POWER" for run in found for token in run):
        return found
    shown, heads, steps = _left_sides(found)
    context = _context(found, heads, indices, given)
    is_stochastic = any(re.match("d[A-Za-z]", head.name) and _has_dt(run) for head, run in heads)
    noises = "".join(letter for letter in "WBwZ" if is_stochastic and letter not in context.varying)
    times = {head.index for head, _ in heads if head.raised}
    every = [script for run in found for script in _superscripts(run, noises) if script.mark not in times]
    verdicts = SuperscriptVerdicts(every, [script for script in shown if script.mark not in times], context)
    verdicts.labels |= _compartments(found, every, context)
    made: dict[str, Token] = {}

    def is_label(script: Superscript) -> bool:
        return script.mark not in times and verdicts.is_label(script)

    result = [list(_lowered(run, is_label, steps, noises, made)) for run in found]
    for twin in (token for run in found for token in run if token.kind == "NAME"):
        if name := next((name for name in (twin.text, *twin.pieces) if name in made), None):
            message = f"{made[name].written} and {name} would be the same name"
            raise twin.error("ambiguous", message, "Rename one of them.")
    if names := [name for name in made if not re.search(r"^d[A-Z]|[-+]", name)] or [*made]:
        remarks.append(f"The superscript is a label, and no power, in {', '.join(names[:20])}.")
    return result


def _left_sides(found: list[Run]) -> tuple[list[Superscript], list[tuple[Head, Run]], str]:
    """The superscripts on them, their heads without these, and the letters that count steps in their subscripts."""
    shown, heads, steps = list[Superscript](), list[tuple[Head, Run]](), ""
    for run in found:
        left = left_side(run)
        if head := head_of(left):
            heads.append((head, run))
        elif len(left) < _REACH and run[len(left)].text == "=":
            step = "".join(re.findall(r"_([a-z])\+1", spelt(left)))
            if head := head_of(list(_lowered(left, lambda _: True, step, "", {}))):
                shown, steps = shown + [script for script in _superscripts(left, "") if script.base], steps + step
                heads.append((head, run))
    return shown, heads, steps


def _context(
    found: list[Run], heads: list[tuple[Head, Run]], indices: set[str], given: Collection[str]
) -> SuperscriptContext:
    states = {head.name for head, _ in heads if head.kind in ("ode", "map")}
    states |= {head.name[1:].removesuffix("_t") for head, run in heads if re.match("d.", head.name) and _has_dt(run)}
    states |= {token.text for run in found for k, token in enumerate(run) if _is_by_arrow(run, k)}
    defined = [(head, run) for head, run in heads if head.kind == "definition" and head.name not in states]
    computed = {head.name for head, run in defined if any(t.kind == "NAME" for t in run[len(left_side(run)) :])}
    level = {name for run in found for token in _on_the_line(run) for name in _letters(token)}
    varying = {stem_of(name) for name in states | computed} | {name for head, _ in heads for name in head.arguments}
    is_map = any(head.kind == "map" for head, _ in heads)
    return SuperscriptContext(states, varying, {*given, *(head.name for head, _ in defined)}, level, indices, is_map)


def _has_dt(run: Run) -> bool:
    return any(
        a.text.endswith("dt") or (a.text, b.text) == ("d", "t")
        for a, b in zip(run[1:], [*run[2:], run[0]], strict=True)
    )


def _is_by_arrow(run: Run, at: int) -> bool:
    return run[at].kind == "NAME" and any(token.kind == "ARROW" for token in run[max(0, at - 1) : at + 2])


def _letters(token: Token) -> tuple[str, ...]:
    return (token.text, *token.pieces) if token.source.is_latex else (token.text,)


def _on_the_line(run: Run) -> Iterator[Token]:
    """The names that are no superscripts and have none."""
    done = 0
    for at, token in enumerate(run):
        if at >= done and (script := _superscript(run, at, "")):
            done = script.end
            yield token._replace(text="".join(token.pieces[:-1]), pieces=token.pieces[:-1])
        elif at >= done and token.kind == "NAME":
            yield token


def _compartments(found: list[Run], every: list[Superscript], context: SuperscriptContext) -> set[str]:
    """The S of d_k^S, where the states are S_k and S alone only ever stands raised."""
    raised = Counter(script.mark for script in every)
    uses = Counter(name for run in found for token in run if token.kind == "NAME" for name in {*_letters(token)})
    stems = {stem_of(state) for state in context.states if "_" in state}
    return {stem for stem in stems if stem.isupper() and 0 < raised[stem] == uses[stem]}


def _superscripts(run: Run, noises: str) -> Iterator[Superscript]:
    return filter(None, (_superscript(run, at, noises) for at in range(len(run))))


def _superscript(run: Run, at: int, noises: str) -> Superscript | None:
    """That of the token at this position, if it could be a label. `noises` are the letters of Brownian motions."""
    token, power = run[at], at + 1 + any(after.kind == "PRIME" for after in run[at + 1 : at + 2])
    if power + 1 >= len(run) or run[power].kind != "POWER" or run[power].written == "**" or token.kind == "PRIME":
        return None
    start = power + 1
    while start < min(len(run) - 1, power + 3) and run[start].kind == "OPEN":
        start += 1
    opening, stop = "".join(t.text for t in run[power + 1 : start]), start + 1
    while opening and stop + 1 < min(len(run), start + _REACH) and run[stop].kind == "COMMA":
        stop += 2
    stop += bool(opening) and [t.kind for t in run[start : stop + 1]] == ["NUMBER", "NAME"]
    end, mark = stop + len(opening), "".join(t.text for t in run[start:stop])
    is_run = token.source.is_latex and token.pieces and stem_of(token.text) not in (*GREEK, *CAPITALS)
    base = "" if token.kind != "NAME" else token.pieces[-1] if is_run else token.text
    if [t.kind for t in run[stop:end]] != ["CLOSE"] * len(opening) or not _MARK.fullmatch(mark):
        return None
    if base == "e" or token.text in SPELLINGS:
        return None
    is_bracketed = opening in ("{(", "{[") or (opening == "(" and token.source.is_latex)
    written = token.source.text[run[power].end : run[start].end]
    is_upright = bool(_UPRIGHT.search(written)) and not _UPRIGHT.match(token.written)
    letters = "".join(t.text for t in run[max(0, at - 1) : at + 1])
    is_noise = bool(noises and re.search(rf"d[{noises}](_\w+)?$", letters))
    mark = f"({mark})" if opening == "(" and mark.isdigit() and not is_bracketed else mark.replace(",", "_")
    return Superscript(base, mark, token, end, is_bracketed, is_upright, is_noise)


def _lowered(
    run: Run, is_label: Callable[[Superscript], bool], steps: str, noises: str, made: dict[str, Token]
) -> Iterator[Token]:
    """The label goes last, but before the step of a map. `made` gathers the new names."""
    at = 0
    while at < len(run):
        token, script, at = run[at], _superscript(run, at, noises), at + 1
        if not script or not script.base or not is_label(script):
            yield token
            continue
        primes, at = run[at : at + (run[at].kind == "PRIME")], script.end
        *front, last = token.pieces or (token.text,)
        ending = rf"(?:_[{steps}{'t' * script.is_noise}#](?:[-+]\d+)?)?(?:_star)?$"
        pieces = (*front, re.sub(ending, rf"_{script.mark.strip('()')}\g<0>", last, count=1))
        name = token._replace(text="".join(pieces), pieces=pieces, end=max(token.end, run[at - 1].end))
        made.setdefault(pieces[-1] if token.source.is_latex else name.text, name)
        yield from (name, *primes)
