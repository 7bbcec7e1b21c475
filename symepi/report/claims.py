"""The report of a check: the count of each verdict first, and then claim by claim."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from symepi.report.data import FORMAT
from symepi.report.document import (
    Badge,
    Block,
    Code,
    Display,
    Document,
    Group,
    Heading,
    Inline,
    Math,
    Paragraph,
    Strong,
    Tone,
    assignments,
    listing,
)
from symepi.report.proofs import proof_blocks

if TYPE_CHECKING:
    from symepi.claims.verdict import Verdict, Verdicts

_TONES: dict[str, Tone] = {"proved": "good", "refuted": "bad"}
_TONES |= dict.fromkeys(("vacuous", "supported", "undecided"), "unsure")


def _word(verdict: "Verdict") -> str:
    """A reader would take "supported" for evidence, so it is kept for what a run supports."""
    return "undecided" if verdict.undecided else verdict.verdict


def verdict_document(verdict: "Verdict", figures: bool = False) -> Document:
    return Document(None, list(_verdict_blocks(verdict)))


def verdicts_document(verdicts: "Verdicts", figures: bool = False) -> Document:
    model = verdicts.model
    return Document(
        f"Claims about {model.name or 'the model'}", list(_blocks(verdicts, True)), model.source, model.states
    )


def files_document(results: Sequence[tuple[str, "Verdicts"]]) -> Document:
    """A section for each file."""
    blocks: list[Block] = [Group(list(_summary([v for _, verdicts in results for v in verdicts])), answer=True)]
    for name, verdicts in results:
        blocks += [Heading(Code(name)), Group(list(_blocks(verdicts, False)), states=verdicts.model.states)]
    return Document(f"Claims in {len(results)} files", blocks)


def _blocks(verdicts: "Verdicts", alone: bool) -> Iterator[Block]:
    yield Group(list(_summary(verdicts)), answer=alone)
    for verdict in verdicts:
        claim = verdict.claim
        yield Heading(claim.id + (f" ({claim.where})" if claim.where else ""), 1 if alone else 2)
        yield from _verdict_blocks(verdict)


def _summary(verdicts: Sequence["Verdict"]) -> Iterator[Block]:
    if not verdicts:
        yield Paragraph("There are no claims. Each is a ", Code("[[claims]]"), " table in the model file.")
        return
    counts = Counter(map(_word, verdicts))
    tally = listing((f"{counts[kind]} {kind}" for kind in _TONES if kind in counts), ", ")
    yield Paragraph(Strong(f"{len(verdicts)} claim{'s' * (len(verdicts) > 1)}: "), *tally, ".")
    lists = {
        "Refuted": [v for v in verdicts if v.verdict == "refuted"],
        "Not as expected": [v for v in verdicts if v.claim.expect and not v.as_expected],
        "Undecided for lack of time": [v for v in verdicts if v.unfinished],
        "Undecided": [v for v in verdicts if v.undecided and not v.unfinished],
    }
    for title, listed in lists.items():
        if listed:
            yield Paragraph(f"{title}: ", *listing((Code(verdict.id) for verdict in listed), ", "), ".")


def _verdict_blocks(verdict: "Verdict") -> Iterator[Block]:
    """The claim as it was written, and what was found."""
    claim = verdict.claim
    context: list[Inline] = [f", at the {claim.at} equilibrium"] * bool(claim.at)
    for word, texts in (("given", claim.given), ("from starts with", claim.region), ("where", claim.let)):
        context += [f", {word} ", *listing(map(Code, texts))] if texts else []
    if claim.values:
        context += [", with ", *assignments(claim.values)]
    yield Paragraph(Code(claim.says), *context, "." * bool(context))
    expected = f" (expected: {claim.expect})" if claim.expect and not verdict.as_expected else ""
    yield Paragraph(Badge(_word(verdict), _TONES[_word(verdict)]), f"{expected} {verdict.reason}")
    if verdict.counterexample and claim.values is None:
        yield Paragraph("Counterexample: ", *assignments(verdict.counterexample), ".")
    if correction := verdict.correction:
        yield Paragraph(f"{correction.difference} " if correction.difference else "", "The right formula is")
        yield Display(Math(correction.subject, "=", correction.formula))
    for proof in verdict.proofs:
        yield from proof_blocks(proof, f"That {proof.statement} is")
    yield from (Paragraph(text) for text in verdict.remarks)
    if claim.note:
        yield Paragraph(f"Note: {claim.note}")


def _entry(verdict: "Verdict") -> dict[str, Any]:
    claim = verdict.claim
    return {
        "id": claim.id,
        "where": claim.where,
        "at": claim.at,
        "says": claim.says,
        "verdict": verdict.verdict,
        "reason": verdict.reason,
        "counterexample": verdict.counterexample,
        "correction": verdict.correction,
        "remarks": verdict.remarks,
        "expect": claim.expect,
        "as_expected": verdict.as_expected,
        "unfinished": verdict.unfinished,
        "undecided": verdict.undecided,
        "proofs": verdict.proofs,
    }


def verdict_data(verdict: "Verdict") -> dict[str, Any]:
    return {"format": FORMAT, "claims": [_entry(verdict)]}


def verdicts_data(verdicts: "Verdicts") -> dict[str, Any]:
    return {"format": FORMAT, "claims": list(map(_entry, verdicts))}


def files_data(results: Sequence[tuple[str, "Verdicts"]]) -> dict[str, Any]:
    files = [{"file": name, "claims": list(map(_entry, verdicts))} for name, verdicts in results]
    return {"format": FORMAT, "files": files}
