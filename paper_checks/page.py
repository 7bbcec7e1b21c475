"""A paper's page of findings."""

from collections import Counter
from collections.abc import Iterator

import sympy as sp

from paper_checks.records import Paper, Table
from paper_checks.system import System
from symepi.checker import verify
from symepi.checker.findings import STATUSES
from symepi.claims.verdict import Kind, Verdict
from symepi.model import Claim
from symepi.report import document as doc
from symepi.report.render import render

VERDICTS: tuple[Kind, ...] = ("proved", "supported", "refuted", "vacuous")
FAILURES = ("refuted", "vacuous")
REPAIR = "-corrected"
EVIDENCE = "Found by symepi"  # the heading of the column that quotes the checker


def markdown(paper: Paper) -> str:
    blocks = [
        doc.Paragraph(*_prose("This page is written by `python -m paper_checks` from the files of this folder.")),
        doc.Heading("Findings"),
        doc.Bullets([_prose(finding) for finding in paper.findings]),
        _counts(paper),
        doc.Heading("Certificates"),
        doc.Paragraph(*_prose("`symepi verify FILE` replays the verdicts on a system, but for its simulations.")),
        _certificates(paper),
        doc.Heading("Statements that fail"),
        *(block for system in paper.systems for block in _failures(system)),
        doc.Heading("Numbers recomputed"),
        *(block for table in paper.tables for block in _table(table)),
        doc.Heading("Figures redrawn"),
        *(doc.Picture(_prose(figure.caption), figure.file) for figure in paper.figures),
        doc.Heading("What was assumed"),
        doc.Bullets([_prose(assumption) for assumption in paper.assumed]),
    ]
    return render(doc.Document(paper.title, blocks, paper.authors), "markdown")


def is_printed(claim: Claim) -> bool:
    """Whether the claim is the paper's own."""
    return not claim.id.startswith("added-") and not claim.id.endswith(REPAIR)


def _prose(text: str) -> list[doc.Inline]:
    return [doc.Code(part) if index % 2 else part for index, part in enumerate(text.split("`"))]


def _counts(paper: Paper) -> doc.Table:
    rows = []
    for system in paper.systems:
        found = Counter(verdict.verdict for verdict in system.verdicts if is_printed(verdict.claim))
        counts = [found.total(), *(found[verdict] for verdict in VERDICTS), len(system.verdicts) - found.total()]
        rows.append([system.label, doc.Link(system.path.name, system.path.name), *map(str, counts)])
    return doc.Table(["System", "File", "Printed statements", *VERDICTS, "Corrections and additions"], rows)


def _certificates(paper: Paper) -> doc.Table:
    rows = []
    for system in paper.systems:
        found, name = Counter(each.status for each in verify(system.certificate).statements), system.certificate.name
        rows.append([system.label, doc.Link(name, name), *(str(found[status]) for status in STATUSES)])
    return doc.Table(["System", "File", *STATUSES], rows)


def _failures(system: System) -> Iterator[doc.Block]:
    rows = []
    for verdict in system.verdicts:
        if verdict.verdict in FAILURES:
            claim, repair = verdict.claim, system.verdicts[verdict.id + REPAIR].claim
            redefined = [line for line in claim.let if line not in repair.let and _name(line) in map(_name, repair.let)]
            new = [line for line in repair.let if line not in claim.let]
            fault = [doc.Badge(verdict.verdict), ". ", claim.note or ""]
            statements = _statement(claim, redefined), _statement(repair, new)
            rows.append([claim.where or "", statements[0], fault, _evidence(verdict), statements[1]])
    if rows:
        yield doc.Heading(system.label, 2)
        yield doc.Table(["Place", "As printed", "Verdict", EVIDENCE, "Proved instead"], rows)


def _evidence(verdict: Verdict) -> list[doc.Inline]:
    """A numerical example is its own counterexample."""
    if not verdict.counterexample or verdict.claim.values is not None:
        return [verdict.reason]
    values = ", ".join(f"{name} = {_exact(value)}" for name, value in verdict.counterexample.items())
    return ["With ", doc.Code(values), ": ", verdict.reason]


def _exact(value: sp.Expr) -> str:
    """A decimal where a short one is exact, as in the papers."""
    decimal = f"{float(value):g}"
    return decimal if sp.Rational(decimal) == value else str(value)


def _name(definition: str) -> str:
    return definition.partition("=")[0].strip()


def _statement(claim: Claim, definitions: list[str]) -> list[doc.Inline]:
    """The paper's own abbreviations are left to the model file."""
    parts: list[doc.Inline] = [f"{claim.at}: " if claim.at else "", doc.Code(claim.says)]
    for word, lines in ((", given ", claim.given), (", with ", definitions)):
        parts += [word, *doc.listing(map(doc.Code, lines))] if lines else []
    return parts


def _table(table: Table) -> Iterator[doc.Block]:
    rows = table.rows()
    yield doc.Paragraph(*_prose(table.caption))
    yield doc.Table([_prose(heading) for heading in rows[0]], [[_prose(row[key]) for key in rows[0]] for row in rows])
