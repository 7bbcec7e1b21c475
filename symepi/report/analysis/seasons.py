"""The report on an ODE with periodic coefficients."""

from collections.abc import Iterator

from symepi.report.analysis.context import PROVED, Context
from symepi.report.analysis.model import model_blocks
from symepi.report.bifurcations.orbits import orbit_blocks
from symepi.report.document import (
    Block,
    Bullets,
    Display,
    Group,
    Heading,
    Inline,
    Math,
    Paragraph,
    Table,
    approximations,
    assignments,
    listing,
)
from symepi.results.analysis import Numbers
from symepi.results.seasons import SeasonalThreshold


def season_blocks(context: Context) -> Iterator[Block]:
    seasons, numbers = context.derivation.seasons, context.derivation.numbers
    assert seasons
    yield Group([*_answer(context, seasons)], answer=True)
    yield from model_blocks(context, figures=False)
    if numbers:
        yield from _numbers(numbers, seasons)
    if found := context.derivation.sections.get("bifurcations"):
        yield from orbit_blocks(context, found.orbit_diagram)


def _numbers(numbers: Numbers, seasons: SeasonalThreshold) -> Iterator[Block]:
    yield Heading("The solution without infection")
    if numbers.values:
        yield Paragraph("Take ", assignments(numbers.values), ".")
    if seasons.disease_free:
        yield Table(["State", "Least", "Greatest"], [(x, *ends) for x, ends in seasons.disease_free.items()])
    if seasons.multiplier is not None:
        yield Paragraph("The largest Floquet multiplier of the infected states is ", seasons.multiplier, ".")
    if orbit := seasons.endemic:
        pairs = [Math(z.real, "+-", z.imag * 1j) if z.imag else Math(z.real) for z in orbit.multipliers if z.imag >= 0]
        yield Heading("An endemic solution with this period")
        yield Paragraph("It grows out of the averaged model's equilibrium, and is found in floating point.")
        yield Bullets(
            [
                ["State at time 0: ", approximations(orbit.state), "."],
                ["Floquet multipliers: ", listing(pairs, ", "), "."],
                ["Largest modulus: ", abs(orbit.multipliers[0]), ". Below 1 it is stable, and above 1 it is not."],
            ]
        )


def _answer(context: Context, seasons: SeasonalThreshold) -> Iterator[Block]:
    derivation, R0 = context.derivation, context.derivation.R0_symbol
    number = derivation.numbers and derivation.numbers.R0
    parts = [*(["=", seasons.formula] if seasons.formula is not None else []), *(["~", number] if number else [])]
    if parts:
        yield Display(Math(R0, *parts))
    lines: list[Inline] = [["The coefficients have the period ", seasons.period, "."]]
    if seasons.error is not None:
        error = float(f"{1.05 * seasons.error:.2g}")
        bound: Inline = ["is below ", error, ". ", PROVED] if seasons.is_proved else ["is estimated at ", error, "."]
        lines.append([R0, " is that of Floquet theory (Wang and Zhao 2008). Before rounding, its error ", bound])
    if seasons.averaged_R0 is not None:
        lines.append(["With each coefficient at its mean, it would be ", seasons.averaged_R0, "."])
    if seasons.stable is not None:
        lines.append([f"At these values the disease-free solution is {'' if seasons.stable else 'un'}stable. ", PROVED])
    remarks = (*(derivation.numbers.remarks if derivation.numbers else ()), *context.model.remarks, *derivation.remarks)
    lines += [context.sentence(text) for text in remarks]
    yield Bullets([*lines, *(["Unfinished: ", context.prose(text), "."] for text in derivation.unfinished)])
