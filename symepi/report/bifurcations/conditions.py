"""Each equilibrium's conditions for a bifurcation."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symepi.report.analysis.context import PROVED, Context, capitalised, conjuncts
from symepi.report.document import Block, Display, Group, Heading, Inline, Math, Paragraph, Strong, listing
from symepi.results.bifurcations import Crossing

NAMES = {
    "transcritical": "transcritical point",
    "fold": "fold",
    "branch point": "branch point",
    "hopf": "Hopf point",
    "flip": "flip",
    "neimark-sacker": "Neimark-Sacker point",
    "border collision": "border collision",
}


def condition_blocks(context: Context, crossings: Sequence[Crossing]) -> Iterator[Block]:
    if context.is_brief:  # the others are the Routh-Hurwitz conditions again, as equations
        crossings = [
            c
            for c in crossings
            if c.kind == "hopf" and c.condition == sp.false and context.entries[c.entry].name == "endemic"
        ]
        for crossing in crossings:
            yield Paragraph(
                PROVED,
                " The ",
                context.label(context.entries[crossing.entry], noun=" point"),
                " has no Hopf bifurcation.",
            )
        return
    if not crossings:
        return
    yield Heading("Conditions in closed form", 2)
    yield Paragraph(
        "Each condition says where an eigenvalue of a feasible equilibrium is on the border of stability. What is said"
        " never to happen is proved; a condition that is listed need not be met by any values."
    )
    if any(len(factor.coefficients) > 4 for entry in context.entries for factor in entry.factors or ()):
        mirrored = "have the product 1" if context.model.traits.discrete_time else "add up to 0"
        yield Paragraph(f"A condition for a complex pair leaves out values at which two more eigenvalues {mirrored}.")
    if has_cases := any(entry.case != sp.true for entry in context.entries):
        yield Paragraph(
            "The eigenvalues are those of each point's own case of the equations. They say nothing on the border of"
            " two cases, where equilibria can also appear, vanish or lose their stability."
        )
    for entry in dict.fromkeys(crossing.entry for crossing in crossings):
        own = [crossing for crossing in crossings if crossing.entry == entry]
        never = [NAMES[c.kind] for c in own if c.condition == sp.false and c.kind != "branch point"]
        label = context.label(context.entries[entry], capital=True, noun=" point")
        facts: Inline = [" It has no ", listing(never, " or "), "."] if never else []
        if all(c.condition == sp.false for c in own):
            within = " within its case" * has_cases
            facts = f" It has no bifurcation{within}: no eigenvalue ever reaches the border."
        yield Paragraph(Strong([label, "."]), facts)
        shown: set[sp.Symbol] = set()
        blocks = [block for c in own if c.condition != sp.false for block in _crossing(context, c, shown)]
        yield from [Group(blocks, "*")] if blocks else []


def _crossing(context: Context, crossing: Crossing, shown: set[sp.Symbol]) -> Iterator[Block]:
    yield Paragraph(capitalised(NAMES[crossing.kind]), ", with ", _eigenvalue(context, crossing), ":")
    yield Display(*sorted(conjuncts(crossing.condition), key=lambda part: not isinstance(part, sp.Eq)))
    solved = [
        Math(name, "=", value) for name, value in crossing.critical.items() if sp.Eq(name, value) != crossing.condition
    ]
    facts: list[Inline] = [["That is at ", solved[0], ". "]] if solved else []
    if crossing.frequency is not None:
        what = "frequency" if crossing.kind == "hopf" else "cosine of the angle"
        facts.append([f"The {what} is ", crossing.frequency, ". "])
    facts += _criticality(crossing)
    if facts:
        yield Paragraph(facts)
    if crossing.supercritical not in (None, sp.true, sp.false):
        yield Display(crossing.supercritical)
    own = {name: value for name, value in crossing.definitions.items() if name not in shown}
    formulas = [crossing.condition, crossing.critical, crossing.frequency, crossing.supercritical]
    shown.update(context.needed(formulas, own))
    yield from context.where(formulas, own)


def _eigenvalue(context: Context, crossing: Crossing) -> Inline:
    if crossing.kind in ("hopf", "neimark-sacker"):
        return "a complex pair on the " + ("imaginary axis" if crossing.kind == "hopf" else "unit circle")
    return ["an eigenvalue ", -1 if crossing.kind == "flip" else int(context.model.traits.discrete_time)]


def _criticality(crossing: Crossing) -> list[Inline]:
    apart = ", away from the resonances 1:3 and 1:4." if crossing.kind == "neimark-sacker" else "."
    given = "If it crosses the border, and nothing else is on it, it is "
    if crossing.supercritical == sp.true or crossing.subcritical == sp.true:
        word = "supercritical" if crossing.supercritical == sp.true else "subcritical"
        return [given, "always ", Strong(word), apart]
    if crossing.supercritical is None:
        return []
    if crossing.supercritical == sp.false:
        return ["The cubic coefficient never makes it supercritical."]
    return [given, "supercritical", apart[:-1], "," * (len(apart) > 1), " where"]
