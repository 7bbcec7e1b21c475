"""The table of the further sections of an analysis report (`--with`).

A section's module has two functions, whose `result` is what `Derivation.sections` holds under the section's name:

    blocks(result, model, derivation) -> Iterable[Block]    from its own `Heading` of level 1 on
    data(result) -> dict                                    keys added to the top of the JSON; `data.plain` is applied
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from symepi.report.document import Block, Bullets, Document, Heading, Paragraph

if TYPE_CHECKING:
    from symepi.sections import Section

# A section's name -> its module within this package.
MODULES = {
    "wellposedness": "wellposedness",
    "bifurcations": "bifurcations",
    "global": "lyapunov",
    "sensitivity": "sensitivity",
    "discretisation": "discretisation",
}


def section_module(name: str) -> ModuleType:
    return import_module(f"symepi.report.{MODULES[name]}")


def section_document(section: "Section", figures: bool) -> Document:
    """One section by itself."""
    model, derivation = section.analysis.model, section.analysis.derivation
    blocks: list[Block] = []
    if section.name in derivation.sections:
        blocks += section_module(section.name).blocks(derivation.sections[section.name], model, derivation)
    else:
        blocks += map(Paragraph, derivation.remarks)
    if derivation.unfinished:
        blocks += [Heading("Unfinished"), Bullets(list(derivation.unfinished))]
    return Document(model.name, blocks, model.source, model.states)


def section_data(section: "Section") -> dict[str, Any]:
    """The whole analysis, since a section's formulas use its names."""
    return import_module("symepi.report.analysis").analysis_data(section.analysis)
