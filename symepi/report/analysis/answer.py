"""The results, which open a report."""

from collections.abc import Iterator

import sympy as sp

from symepi.analysis.records import Entry, RootCount
from symepi.report.analysis.context import Context, is_short
from symepi.report.analysis.threshold import R0_blocks
from symepi.report.document import Badge, Block, Bullets, Group, Heading, Inline, Math, Paragraph, Strong, listing

SHORT = 45  # nodes in a condition that fits in a sentence
_COUNTS = ("none", "one", "two", "three", "four", "five", "six")


def answer_blocks(context: Context) -> Iterator[Block]:
    derivation = context.derivation
    yield Heading("Results")
    if derivation.next_generation:
        yield from R0_blocks(context)
    elif context.model.infected and context.model.autonomous:
        yield Paragraph(derivation.R0_symbol, " was not found.")
    yield from _equilibria(context)
    yield from _at_the_values(context)
    yield Bullets([context.sentence(text) for text in derivation.remarks if not context.entries])
    if count := len(derivation.unfinished):
        what = "One part is" if count == 1 else f"{count} parts are"
        yield Paragraph(Badge("unfinished", "unsure"), f" {what} not known; see the end of this report.")


def _equilibria(context: Context) -> Iterator[Block]:
    derivation, entries = context.derivation, context.entries
    if not entries:
        if not context.model.autonomous:
            return
        known = derivation.entries is not None and not derivation.unfinished
        yield Paragraph("The model has no feasible equilibrium." if known else "The equilibria were not found.")
        return
    yield Paragraph("Equilibria" + " found so far" * bool(derivation.unfinished) + _of_the_drift(context) + ":")
    yield Group([Bullets([entry_sentence(context, entry) for entry in entries])], "*")
    shown = [(entry, [c for c in _conditions(entry) if is_short(c, SHORT)]) for entry in entries]
    shared = context.needed([conditions for _, conditions in shown])
    own = any(context.needed(conditions, entry.definitions).keys() - shared.keys() for entry, conditions in shown)
    states = any(c.has(*derivation.states) for _, conditions in shown for c in conditions)
    if shared and not own and not states and is_short(shared, 3 * SHORT):
        yield from context.where(list(shared))
    elif shared or own or states:
        yield Paragraph("The names in these conditions are defined with each equilibrium below.")


def _of_the_drift(context: Context) -> str:
    return " of the drift" if context.model.kind == "sde" else ""


def _conditions(entry: Entry) -> list[sp.Basic]:
    counts = [count.condition for count in entry.root.counts] if entry.root else []
    conditions = [*(counts or [entry.feasible]), entry.stable, entry.mean_square_stable]
    return [condition for condition in conditions if condition is not None]


def entry_sentence(context: Context, entry: Entry) -> list[Inline]:
    """Such as `endemic: exists iff R0 > 1, and is then always stable.`"""
    parts = [Strong(context.label(entry)), ": ", *_existence(entry)]
    if entry.feasible is not sp.false:
        parts += _stability(entry)
    if entry.mean_square_stable is not None:
        parts += ["; with the noise it is ", *_verdict(entry.mean_square_stable, "mean-square stable")]
    if entry.below_threshold:
        parts += [". It can exist although ", context.derivation.R0_symbol < 1]
    return [*parts, "."]


def _existence(entry: Entry) -> list[Inline]:
    if entry.point is None:
        return ["not solved for, so it is not known whether it exists"]
    family: list[Inline] = ["a continuum, with ", *listing(entry.free), " free; it "] if entry.free else []
    if entry.feasible is None:
        return [*family, "may or may not exist (no condition was found)"]
    if entry.feasible is sp.false:
        return ["never exists"]
    if entry.root and entry.root.counts and is_short([count.condition for count in entry.root.counts], 2 * SHORT):
        return listing(map(_count_phrase, entry.root.counts), "; ", "; ")
    if entry.root:
        start = ["there is one for each real root ", entry.root.symbol, " of the equation below"]
        short = is_short(entry.feasible, SHORT)
        return start if entry.feasible is sp.true else [*start, " with ", entry.feasible if short else "a condition"]
    return [*family, "always exists"] if entry.feasible is sp.true else [*family, "exists", *_iff(entry.feasible)]


def _count_phrase(count: RootCount) -> list[Inline]:
    return [count_words(count), *([] if count.condition is sp.true else [" if ", count.condition])]


def count_words(count: RootCount) -> list[Inline]:
    words = [_COUNTS[n] if n < len(_COUNTS) else str(n) for n in count.counts]
    return ["exactly " * (len(words) == 1 and count.counts != (0,)), *listing(words, " or ")]


def _stability(entry: Entry) -> list[Inline]:
    if entry.stable is None:
        return [] if entry.point is None else ["; its stability is not known"]
    word = "asymptotically stable" if entry.free else "stable"
    if entry.root or entry.feasible is None:
        joint = "; where it exists it is " if entry.feasible is None else "; each is "
    else:
        joint = ", and is " if entry.feasible is sp.true else ", and is then "
    parts = [joint, *_verdict(entry.stable, word)]
    doubts = [condition for condition in entry.conditions if condition.status not in ("always", "never")]
    if doubts and entry.stable not in (sp.true, sp.false) and all(c.status == "open" for c in doubts):
        parts.append(" (neither a proof that this always holds nor values at which it fails were found)")
    return parts


def _verdict(condition: sp.Basic, word: str) -> list[Inline]:
    if condition in (sp.true, sp.false):
        return [f"{'always' if condition else 'never'} {word}"]
    return [word, *_iff(condition)]


def _iff(condition: sp.Basic) -> list[Inline]:
    return [" iff ", condition] if is_short(condition, SHORT) else [" under the condition given below"]


def _at_the_values(context: Context) -> Iterator[Block]:
    numbers = context.derivation.numbers
    if not numbers or (numbers.R0 is None and not numbers.points):
        return
    facts: list[Inline] = [] if numbers.R0 is None else [Math(context.derivation.R0_symbol, "~", numbers.R0)]
    for point in numbers.points:
        entry = context.entries[point.entry]
        article = "one" if sum(other.entry == point.entry for other in numbers.points) > 1 else "the"
        facts.append([f"{article} ", *context.label(entry, noun=" point"), " is ", with_article(point.type)])
    yield Paragraph("At the given values, ", listing(facts, "; ", "; "), ".")


def with_article(kind: str) -> str:
    """`a saddle`, `an unstable focus`; but `nonhyperbolic` stays as it is."""
    if not kind.endswith(("node", "focus", "saddle", "sink", "source", "centre", "center", "spiral", "point")):
        return kind
    return ("an " if kind[0] in "aeiou" else "a ") + kind
