"""A proof tree: the theorem with its source, and each hypothesis with the reason why it holds."""

from collections.abc import Iterator

import sympy as sp

from symepi.report.document import Block, Bullets, Inline, Paragraph
from symepi.results.proofs import ProofStep


def proof_blocks(proof: ProofStep, lead: str = "This is") -> Iterator[Block]:
    """Each step is listed once, after those on which it rests."""
    yield Paragraph(f"{lead} by {proof.by}{_source(proof)}. Its hypotheses hold:")
    steps = dict.fromkeys(step for premise in proof.premises for step in _in_order(premise))
    yield Bullets([_sentence(step) for step in steps])


def _in_order(step: ProofStep) -> Iterator[ProofStep]:
    """The leaves of a theorem that is only a premise are in the JSON."""
    for premise in step.premises:
        yield from _in_order(premise) if premise.premises else ()
    yield step


def _source(step: ProofStep) -> str:
    return f" ({step.source})" if any(map(str.isdigit, step.source)) else ""


def _sentence(step: ProofStep) -> list[Inline]:
    statement = step.statement[:1].upper() + step.statement[1:]
    condition: list[Inline] = [" if ", step.condition] if sp.count_ops(step.condition) in range(1, 12) else []
    return [statement, *condition, f", by {step.by}{_source(step)}." if step.by else "."]
