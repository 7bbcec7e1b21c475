"""The smaller model by which the equilibria of a large one are found."""

from collections.abc import Iterator

from symepi.report.analysis.context import Context
from symepi.report.document import Block, Display, Heading, Math, Paragraph, Table, equations


def lumped_blocks(context: Context) -> Iterator[Block]:
    if not (lumped := context.derivation.lumped):
        return
    yield Heading("Lumped constants", 2)
    yield Paragraph("No force of infection acts on these stages, so at an equilibrium they follow from the others:")
    yield equations(lumped.stages)
    yield Paragraph("The other states then satisfy")
    yield Display(*(Math(0, "=", balance) for balance in lumped.balances.values()))
    named = [constant for constant in lumped.constants if constant.symbol not in context.model.definitions]
    yield from context.where([lumped.stages, lumped.balances])
    if named:
        yield Table(["Constant", "Meaning"], [(constant.symbol, context.prose(constant.meaning)) for constant in named])
