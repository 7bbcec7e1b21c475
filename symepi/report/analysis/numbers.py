"""The results at the model's values."""

from collections.abc import Iterator, Sequence

from symepi.report.analysis.answer import point_phrase
from symepi.report.analysis.context import Context
from symepi.report.document import (
    Block,
    Bullets,
    Group,
    Heading,
    Inline,
    Math,
    Paragraph,
    approximations,
    assignments,
    listing,
)
from symepi.results.analysis import NumericPoint


def number_blocks(context: Context, figures: bool) -> Iterator[Block]:
    derivation, numbers = context.derivation, context.derivation.numbers
    blocks: list[Block] = []
    if numbers and (numbers.values or numbers.points or numbers.remarks):
        threshold = [] if numbers.R0 is None else [" Then ", Math(derivation.R0_symbol, "~", numbers.R0), "."]
        blocks.append(Paragraph(["Take ", assignments(numbers.values), "."] if numbers.values else [], threshold))
        for point in numbers.points:
            blocks += _point(context, point)
        blocks.append(Bullets([context.sentence(text) for text in numbers.remarks]))
    if figures:
        from symepi.report.analysis.solution import solution_plots

        blocks += solution_plots(context.model)
    if blocks:
        yield from (Heading("Numerical example"), *blocks)


def _point(context: Context, point: NumericPoint) -> list[Block]:
    entry = context.entries[point.entry]
    values = dict(point.state)
    if entry.root and point.root is not None and entry.root.meaning not in values:
        values[entry.root.symbol] = point.root
    facts: list[Inline] = [["State: ", approximations(values), "."]]
    if point.eigenvalues:
        facts.append(["Eigenvalues: ", listing(_eigenvalues(point.eigenvalues), ", "), "."])
        if context.model.traits.discrete_time and any(complex(value).imag for value in point.eigenvalues):
            facts.append(["Largest modulus: ", float(max(map(abs, point.eigenvalues))), "."])
    return [Paragraph(point_phrase(context, point, capital=True), "."), Group([Bullets(facts)], "*")]


def _eigenvalues(eigenvalues: Sequence[complex]) -> list[Math]:
    """The eigenvalues of a real matrix, with each conjugate pair as one."""
    values = [complex(value) for value in eigenvalues]
    return [Math(z.real, "+-", abs(z.imag) * 1j) if z.imag else Math(z.real) for z in values if z.imag >= 0]
