"""The section on what holds for every function with the stated signs."""

from collections.abc import Iterator
from typing import Any

from symepi.report.analysis.context import NOT_ESTABLISHED, PROVED, Context
from symepi.report.document import Block, Bullets, Display, Heading, Inline, Math, Paragraph, listing
from symepi.results.incidence import Conclusion, FunctionConstant, GeneralIncidence
from symepi.results.proofs import ProofStep


def data(result: GeneralIncidence) -> dict[str, Any]:
    return {"incidence": result}


def _conclusions(result: GeneralIncidence) -> list[Conclusion]:
    found = (result.disease_free_attracts, result.endemic_is_unique, result.endemic_is_stable, result.endemic_attracts)
    return [conclusion for conclusion in found if conclusion]


def _meaning(constant: FunctionConstant) -> Inline:
    what: Inline = ["the derivative of ", constant.call, " in ", constant.by] if constant.by else constant.call
    return [constant.symbol, " is ", what]


def _sentence(conclusion: Conclusion, context: Context) -> Paragraph:
    if conclusion.proof:
        return Paragraph(PROVED, " If ", conclusion.condition, ", ", conclusion.statement, ".")
    return Paragraph(
        NOT_ESTABLISHED,
        " That if ",
        conclusion.condition,
        ", ",
        conclusion.statement,
        ". ",
        context.sentence(conclusion.reason),
    )


def constant_blocks(result: GeneralIncidence) -> Iterator[Block]:
    yield Paragraph("Here ", listing(map(_meaning, result.constants), ", and "), ", at the disease-free point.")


def headline(result: GeneralIncidence, context: Context) -> Iterator[Block]:
    for conclusion in (result.disease_free_attracts, result.endemic_attracts):
        if conclusion and conclusion.proof:
            yield _sentence(conclusion, context)


def blocks(result: GeneralIncidence, context: Context) -> Iterator[Block]:
    if not (conclusions := _conclusions(result)):
        return
    yield Heading("Theorems for all such functions")
    if len({conclusion.reason for conclusion in conclusions}) == 1 and not conclusions[0].proof:
        yield Paragraph(NOT_ESTABLISHED, " None applies. ", context.sentence(conclusions[0].reason))
        return
    yield from (Paragraph("The incidence is"), Display(Math(result.incidence)))
    shown = set[ProofStep]()
    for conclusion in conclusions:
        yield _sentence(conclusion, context)
        if proof := conclusion.proof:
            new = [step for step in proof.premises if step not in shown]
            lead = f"Its {'further ' * bool(shown)}hypotheses hold:" if new else ""
            yield Paragraph(f"This is by {proof.by} ({proof.source}). {lead}".strip())
            yield Bullets([context.sentence(f"{step.statement}, by {step.by}") for step in new])
            shown.update(new)
