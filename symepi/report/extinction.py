"""The section on extinction."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symepi.report.analysis.context import PROVED, Context, conjuncts, names
from symepi.report.document import Block, Display, Heading, Inline, Math, Paragraph, Table, approximations, listing
from symepi.results.extinction import CaseEvent, Extinction, NoiseThreshold


def data(result: Extinction) -> dict[str, Any]:
    return {"extinction": result}


def headline(result: Extinction, context: Context) -> Iterator[Block]:
    if result.values and not context.is_brief:
        chances = [[1 - chance, " from one in ", Math(state)] for state, chance in result.values.items()]
        yield Paragraph("At the given values, the chance of a major outbreak is ", listing(chances), ".")
    for found in (found for found in result.almost_sure if found.is_local and found.requires == sp.true):
        below = Math(found.number, "<", 1)
        yield Paragraph("With the noise, the linearised ", found.state, " dies out almost surely iff ", below, ".")
        yield from context.where(found.number)


def blocks(result: Extinction, context: Context) -> Iterator[Block]:
    yield Heading("Extinction")
    if result.probabilities:
        yield from _branching(result, context)
    for found in result.almost_sure:
        yield from _almost_sure(found, context)
    yield from (Paragraph(context.sentence(remark)) for remark in result.remarks)


def _branching(result: Extinction, context: Context) -> Iterator[Block]:
    yield Paragraph(
        "Count individuals, and let each flow move one at its rate. While cases are few in a large population at the "
        "disease-free point, they form a branching process."
    )
    rates = [event.rate for event in result.events]
    if rates and context.fits(rates):
        rows: list[list[Inline]] = [[event.case, _outcome(event), event.rate] for event in result.events]
        yield from (Table(["Case", "What it does", "Rate"], rows), *context.where(rates))
    q = {state: context.fresh(f"q_{state}") for state in result.probabilities}
    known = {state: chance for state, chance in result.probabilities.items() if chance is not None}
    if known and context.fits(known):
        yield Paragraph(PROVED, " In that process, the line of one case dies out with the chance")
        yield from _chances({q[state]: chance for state, chance in known.items()})
        yield from context.where(known)
        if result.requires is not None and result.requires != sp.true:
            yield from (Paragraph("These hold if"), Display(*conjuncts(result.requires)))
            yield from context.where(result.requires)
    if (others := [state for state in q if state not in known]) and not result.unfinished:
        text = ". The chances are the least fixed point of the generating functions of the offspring."
        yield Paragraph("No closed form was found for ", names(others), text)
    if result.values:
        yield Paragraph("At the model's values:")
        rows = [[state, chance, 1 - chance] for state, chance in result.values.items()]
        yield Table(["One case in", "Dies out", "Major outbreak"], rows)
    if result.from_initial is not None:
        yield Paragraph("From the initial cases, the chance of a major outbreak is ", 1 - result.from_initial, ".")


def _outcome(event: CaseEvent) -> Inline:
    others = list(event.offspring)
    if event.case in others:
        others.remove(event.case)
        return ["gives rise to ", names(others)]
    return ["becomes ", names(others)] if others else "ends"


def _chances(chances: dict[sp.Symbol, sp.Expr]) -> Iterator[Block]:
    """Those that are 1 below the same threshold stand together."""
    groups: dict[sp.Basic, list[Math]] = {}
    for q, chance in chances.items():
        formula, condition = chance.args[0].args if isinstance(chance, sp.Piecewise) else (chance, sp.true)
        groups.setdefault(condition, []).append(Math(q, "=", formula))
    for condition, rows in sorted(groups.items(), key=lambda group: group[0] == sp.true):
        yield Display(*rows)
        if condition != sp.true:
            yield Paragraph("if ", condition, ", and otherwise 1.")


def _almost_sure(found: NoiseThreshold, context: Context) -> Iterator[Block]:
    state, number = found.state, context.fresh("R_s", f"R_s{found.state}")
    yield Paragraph("By Ito's formula for the logarithm of ", state, ", the threshold with the noise is")
    yield from (Display(Math(number, "=", found.number)), *context.where(found.number))
    if found.requires != sp.true:
        yield from (Paragraph("provided that"), Display(*conjuncts(found.requires)), *context.where(found.requires))
    if found.is_local:
        text = " Linearised at the disease-free point, "
        yield Paragraph(PROVED, text, state, " tends to 0 almost surely if and only if ", Math(number, "<", 1), ".")
        yield from _mean_square(context)
    if found.global_requires is not None and found.region is not None:
        starts = [" and with ", listing(conjuncts(found.region))] if found.region != sp.true else []
        needs = listing([Math(number, "<", 1), *conjuncts(found.global_requires)])
        paths = " on almost every path that starts with no state negative"
        yield Paragraph(
            PROVED,
            " If ",
            needs,
            ", then",
            paths,
            starts,
            ", and exists for all time, ",
            state,
            " tends to 0, with a Lyapunov exponent of at most",
        )
        yield from (Display(found.exponent), *context.where([found.exponent, found.region, found.global_requires]))
    if found.value is not None:
        verdict = [", and ", state, " dies out almost surely"] if found.dies_out_at_values else []
        yield Paragraph("At the model's values ", approximations({number: found.value}), verdict, ".")


def _mean_square(context: Context) -> Iterator[Block]:
    generation = context.derivation.next_generation
    for entry in context.entries:
        if generation and entry.point == generation.at and entry.mean_square_stable not in (None, sp.true, sp.false):
            yield Paragraph("Stability in mean square, to which rare large paths matter, asks for more:")
            yield from (Display(*conjuncts(entry.mean_square_stable)), *context.where(entry.mean_square_stable))
