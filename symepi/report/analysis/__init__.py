"""The report of an analysis: the answer first, and then its derivation in the order of a paper."""

from typing import TYPE_CHECKING, Any

from symepi.model import Model
from symepi.report.analysis.answer import MOST_UNFINISHED, answer_blocks, entry_sentence
from symepi.report.analysis.context import Context
from symepi.report.analysis.data import derivation_data, entry_data
from symepi.report.analysis.equilibria import entry_blocks, equilibria_blocks
from symepi.report.analysis.memory import entry_with_memory, memory_blocks
from symepi.report.analysis.model import equation_blocks, model_blocks
from symepi.report.analysis.numbers import number_blocks
from symepi.report.analysis.seasons import season_blocks
from symepi.report.analysis.threshold import threshold_blocks
from symepi.report.document import Block, Bullets, Document, Group, Heading, Paragraph, Strong
from symepi.report.sections import section_module

if TYPE_CHECKING:
    from symepi.analysis.result import Analysis, Equilibrium
    from symepi.analysis.sections import Section


def analysis_document(analysis: "Analysis", figures: bool, full: bool = False) -> Document:
    model, derivation = analysis.model._plain(), analysis._plain
    context = Context(model, derivation, full)
    if derivation.memory or derivation.seasons:
        own = memory_blocks(context) if derivation.memory else season_blocks(context)
        return Document(model.name or "Analysis of a model", [*own], model.source, model.states)
    blocks: list[Block] = [
        Group([*answer_blocks(context.for_section())], answer=True),
        *model_blocks(context, figures),
        *threshold_blocks(context),
        *equilibria_blocks(context),
        *number_blocks(context, figures),
    ]
    for name, result in derivation.sections.items():
        blocks += section_module(name).blocks(result, context.for_section())
    if len(derivation.unfinished) > MOST_UNFINISHED:
        blocks += [Heading("Unfinished"), Bullets([context.sentence(text) for text in derivation.unfinished])]
    return Document(model.name or "Analysis of a model", blocks, model.source, model.states)


def analysis_data(analysis: "Analysis") -> dict[str, Any]:
    return derivation_data(analysis.model._plain(), analysis._plain)


def equilibrium_document(equilibrium: "Equilibrium", figures: bool) -> Document:
    model, entry = equilibrium.analysis.model._plain(), equilibrium._plain
    context = Context(model, equilibrium.analysis._plain, full=True)
    context.define_R0()
    if context.derivation.memory:
        blocks = entry_with_memory(context, context.entries.index(entry))
        return Document(model.name or "An equilibrium", [*blocks], None, model.states)
    sentence = Group([Paragraph(entry_sentence(context, entry))], "*")
    return Document(model.name or "An equilibrium", [sentence, *entry_blocks(context, entry)], None, model.states)


def equilibrium_data(equilibrium: "Equilibrium") -> dict[str, Any]:
    """The entry, with the definitions that it shares with the others."""
    whole = analysis_data(equilibrium.analysis)
    return {key: whole[key] for key in ("format", "definitions", "R0")} | {
        "equilibrium": entry_data(equilibrium._plain)
    }


def section_document(section: "Section", figures: bool) -> Document:
    """One further section by itself."""
    model, derivation = section.analysis.model._plain(), section.analysis._plain
    if derivation.memory or derivation.seasons:
        return analysis_document(section.analysis, figures)
    blocks: list[Block] = []
    if section.name in derivation.sections:
        blocks += section_module(section.name).blocks(
            derivation.sections[section.name], Context(model, derivation, full=True)
        )
    else:
        blocks += map(Paragraph, derivation.remarks)
    if derivation.unfinished:
        blocks += [Heading("Unfinished"), Bullets(list(derivation.unfinished))]
    return Document(model.name, blocks, model.source, model.states)


def section_data(section: "Section") -> dict[str, Any]:
    """The whole analysis, since a section's formulas use its names."""
    return analysis_data(section.analysis)


def model_document(model: Model, figures: bool) -> Document:
    name = [Paragraph(Strong(model.name))] if model.name else []
    return Document(None, [*name, *equation_blocks(model)], None, model.states)
