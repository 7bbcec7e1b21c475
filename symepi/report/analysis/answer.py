"""The results, which open a report."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.report.analysis.context import Context, is_short, names, stable_word
from symepi.report.analysis.threshold import R0_blocks, cautions
from symepi.report.document import Badge, Block, Bullets, Group, Heading, Inline, Math, Paragraph, Strong, listing
from symepi.report.incidence import constant_blocks
from symepi.report.sections import section_module
from symepi.results.analysis import EdgeEquilibrium, Entry, NumericPoint, RootCount

SHORT = 45  # nodes in a condition that fits in a sentence
MOST_UNFINISHED = 4  # more than these are listed at the end
_COUNTS = ("none", "one", "two", "three", "four", "five", "six")


def answer_blocks(context: Context) -> Iterator[Block]:
    derivation = context.derivation
    yield Heading("Results")
    if derivation.next_generation:
        yield from R0_blocks(context, "The basic reproduction number" + _of_drift(context))
        yield from constant_blocks(found) if (found := derivation.sections.get("incidence")) else ()
        yield from cautions(context)
    yield from _equilibria(context)
    yield from _on_edges(context)
    for name, result in derivation.sections.items():
        if headline := getattr(section_module(name), "headline", None):
            yield from headline(result, context)
    yield from _at_the_values(context)
    yield from (Paragraph(context.sentence(text)) for text in derivation.remarks)
    if parts := [context.prose(text) for text in derivation.unfinished]:
        if len(parts) > MOST_UNFINISHED:
            parts[MOST_UNFINISHED:] = [[f"and {len(parts) - MOST_UNFINISHED} more, which the last section lists"]]
        yield Paragraph(Badge("unfinished", "unsure"), " Not known: ", listing(parts, "; ", "; "), ".")


def _of_drift(context: Context) -> str:
    return " of the drift" * (context.model.traits.stochastic)


def _equilibria(context: Context) -> Iterator[Block]:
    derivation, entries = context.derivation, context.entries
    if not entries:
        if context.model.autonomous:
            known = derivation.entries is not None and not derivation.unfinished
            none = "For general values of its parameters the model has no feasible equilibrium."
            yield Paragraph(none if known else "The equilibria were not found.")
        return
    yield Paragraph(f"Equilibria{_of_drift(context)}:")
    yield Group([Bullets([entry_sentence(context, entry) for entry in entries])], "*")
    entries = tuple(replace(entry, stable=None) if is_long(context, entry) else entry for entry in entries)
    shared = context.needed([_stated(entry) for entry in entries])
    local = [s for entry in entries for s in _local_names(context, entry) if s not in _explained(entry)]
    if shared and is_short(shared, 3 * SHORT) and not any(f.has(*derivation.states) for f in shared.values()):
        yield from context.where(list(shared), lead="Here")
    elif shared:
        local += shared
    if local:
        yield Paragraph("The other names in these conditions are defined with each equilibrium below.")


def _on_edges(context: Context) -> Iterator[Block]:
    if edges := context.derivation.edges:
        yield Paragraph("On the edges of the admissible values there are more:")
        yield Bullets([_edge_sentence(context, edge) for edge in edges])


def _edge_sentence(context: Context, edge: EdgeEquilibrium) -> list[Inline]:
    """Such as `At p = 0, a disease-free equilibrium with S = A/mu and I = 0.`"""
    article = "an" if edge.name[0] in "aeiou" else "a"
    what = f"a continuum of {edge.name} equilibria" if edge.free else f"{article} {edge.name} equilibrium"
    parts: list[Inline] = ["At ", listing(Math(p, "=", value) for p, value in edge.where.items()), ": "]
    if edge.point is None or edge.feasible is None or not is_short([edge.point, edge.feasible], 3 * SHORT):
        return [*parts, f"for some values, perhaps {what} with ", names(edge.support), " above 0."]
    fixed = [Math(state, "=", value) for state, value in edge.point.items() if state not in edge.free]
    parts += [what, *([" with ", listing(fixed)] if fixed else [])]
    parts += [] if edge.feasible is sp.true else [", iff ", edge.feasible]
    if edge.R0 is not None and is_short(edge.R0, SHORT):
        parts += [". There ", Math(context.derivation.R0_symbol, "=", edge.R0)]
    return [*parts, "."]


def _stated(entry: Entry) -> list[sp.Basic]:
    """The conditions that the entry's sentence spells out."""
    existence = [count.condition for count in _counts(entry)] if entry.root else [entry.feasible]
    conditions = [*existence, entry.stable, entry.mean_square_stable]
    return [condition for condition in conditions if condition is not None and is_short(condition, SHORT)]


def _local_names(context: Context, entry: Entry) -> list[sp.Symbol]:
    """The names in the entry's sentence that have their meaning only at this equilibrium."""
    used = {symbol for condition in _stated(entry) for symbol in condition.free_symbols}
    local = [*entry.definitions, *context.derivation.states, *([entry.root.symbol] if entry.root else [])]
    return sorted(used.intersection(local).difference(entry.free), key=str)


def _explained(entry: Entry) -> dict[sp.Symbol, list[Inline]]:
    """Those names of the entry that a few words explain; no words stand for a coefficient."""
    coefficients = [*(entry.characteristic_polynomial or ()), *(c for f in entry.factors or () for c in f.coefficients)]
    words: dict[sp.Symbol, list[Inline]] = {c: [] for c in coefficients if c in entry.definitions}
    words |= {each.number: [" is the invasion number of ", names(each.invaders)] for each in entry.invasions}
    used = {symbol for condition in _stated(entry) for symbol in condition.free_symbols}
    return {name: words[name] for name in sorted(used & words.keys(), key=str)}


def entry_sentence(context: Context, entry: Entry) -> list[Inline]:
    """Such as `endemic: exists iff R0 > 1, and is then always stable.`"""
    parts = [Strong(context.label(entry)), ": ", *_existence(entry)]
    if entry.feasible is not sp.false:
        parts += _stability(entry, stable_word(entry, context.model.traits), is_long(context, entry))
    if entry.mean_square_stable is not None:
        parts += ["; with the noise it is ", *_verdict(entry.mean_square_stable, "mean-square stable")]
    if entry.meets_border:
        parts.append(" (not at special values where the equations have no derivative there, as on a border of cases)")
    explained = {} if is_long(context, entry) else _explained(entry)
    glosses: list[Inline] = [[name, words] for name, words in explained.items() if words]
    if coefficients := [name for name, words in explained.items() if not words]:
        what = " is a coefficient" if len(coefficients) == 1 else " are coefficients"
        glosses.append([listing(coefficients), what, " in its characteristic polynomial"])
    if glosses:
        parts += [", where ", listing(glosses)]
    if entry.below_threshold:
        parts += [". It can exist although ", context.derivation.R0_symbol < 1]
    if entry.root and entry.lower_unstable is not None:
        parts += [". Where ", entry.lower_unstable, ", the one at the least root is unstable, unless two merge there"]
    return [*parts, "."]


def _counts(entry: Entry) -> tuple[RootCount, ...]:
    """All the cases if they are short; else those in R0 alone, which the others only narrow."""
    counts = entry.root.counts if entry.root else ()
    if is_short([count.condition for count in counts], SHORT):
        return counts
    return tuple(count for count in counts if count.condition.count_ops() <= 1)


def _unique_where(entry: Entry) -> sp.Basic | None:
    """The condition for a root's one equilibrium, where the counts say that otherwise there is none."""
    cases = {count.counts: count.condition for count in _counts(entry)}
    if len(_counts(entry)) == 2 and cases.keys() == {(0,), (1,)} and sp.Not(cases[1,]) == cases[0,]:
        return cases[1,]
    return sp.true if cases == {(1,): sp.true} else None


def _existence(entry: Entry) -> list[Inline]:
    if entry.point is None:
        return ["not solved for, so it is not known whether it exists"]
    family: list[Inline] = ["a continuum, with ", names(entry.free), " free; it "] if entry.free else []
    if entry.feasible is None:
        return [*family, "may or may not exist (no condition was found)"]
    if entry.feasible is sp.false:
        return ["never exists"]
    if (condition := _unique_where(entry)) is not None:
        return [*family, "always exists"] if condition is sp.true else [*family, "exists", *_iff(condition)]
    if counts := _counts(entry):
        return listing(map(_count_phrase, counts), "; ", "; ")
    if entry.root:
        return ["one for each feasible root of the equation given below"]
    return [*family, "always exists"] if entry.feasible is sp.true else [*family, "exists", *_iff(entry.feasible)]


def _count_phrase(count: RootCount) -> list[Inline]:
    return [
        count_words(count),
        *([", by the equation given below"] if count.condition is sp.true else [" if ", count.condition]),
    ]


def count_words(count: RootCount) -> list[Inline]:
    words = [_COUNTS[n] if n < len(_COUNTS) else str(n) for n in count.counts]
    return ["exactly " * (len(words) == 1 and count.counts != (0,)), *listing(words, " or ")]


def is_long(context: Context, entry: Entry) -> bool:
    """Whether its condition for stability is left to the full report."""
    return not context.fits(entry.stable, {**entry.definitions, **entry.working}, 250)


def _stability(entry: Entry, word: str, is_long: bool) -> list[Inline]:
    if entry.stable is None:
        return [] if entry.point is None else ["; its stability is not known"]
    if entry.feasible is None:
        joint = "; where it exists it is "
    elif entry.root:
        joint = "; each is " if _unique_where(entry) is None else ", and is then unique and "
    else:
        joint = ", and is " if entry.feasible is sp.true else ", and is then "
    if is_long:
        fails = any(condition.status == "can fail" for condition in entry.conditions)
        outcome = "which can fail" if fails else "for which neither a proof nor failing values are known"
        return [joint, f"{word} iff the {entry.criterion} conditions hold, {outcome}"]
    parts = [joint, *_verdict(entry.stable, word)]
    doubts = [condition for condition in entry.conditions if condition.status not in ("always", "never")]
    if doubts and entry.stable not in (sp.true, sp.false) and all(c.status == "open" for c in doubts):
        if all(condition.searched for condition in doubts):
            parts.append(" (neither a proof that this always holds nor values at which it fails were found)")
        else:
            parts.append(" (the search for a proof that this always holds, or values at which it fails, was cut short)")
    return parts


def _verdict(condition: sp.Basic, word: str) -> list[Inline]:
    if condition in (sp.true, sp.false):
        return [f"{'always' if condition else 'never'} {word}"]
    return [word, *_iff(condition)]


def _iff(condition: sp.Basic) -> list[Inline]:
    return [" iff ", condition] if is_short(condition, SHORT) else [" under the condition given below"]


def _at_the_values(context: Context) -> Iterator[Block]:
    numbers = context.derivation.numbers
    if numbers and (numbers.R0 is not None or numbers.points):
        facts: list[Inline] = [] if numbers.R0 is None else [Math(context.derivation.R0_symbol, "~", numbers.R0)]
        facts += [point_phrase(context, point) for point in numbers.points]
        lead = "At the given values" + " and without the noise" * (context.model.traits.stochastic)
        provisos = [[" ", context.sentence(text)] for text in numbers.provisos]
        yield Paragraph(f"{lead}, ", listing(facts, "; ", "; "), ".", *provisos)


def point_phrase(context: Context, point: NumericPoint, capital: bool = False) -> list[Inline]:
    """Such as `the endemic point is a stable focus`."""
    assert context.derivation.numbers
    alike = [other for other in context.derivation.numbers.points if other.entry == point.entry]
    article = "the " if len(alike) == 1 else "one " if point is alike[0] else "another "
    label = context.label(context.entries[point.entry], noun=" point")
    noun = point.type.endswith(("node", "focus", "saddle", "sink", "source"))
    kind = ("an " if point.type[0] in "aeiou" else "a ") * noun + point.type.replace("type unknown", "of unknown type")
    return [article.capitalize() if capital else article, label, " is ", kind]
