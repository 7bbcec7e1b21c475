"""A whole LaTeX paper to a model, with drafts of its claims.

The steps are: write out macros and included files (`macros`), find the mathematics (`passages`, `equalities`), choose
the system (`systems`), read it with its definitions (`excerpt`), and draft claims from the rest (`meanings`, `drafts`).
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from symepi.errors import InputError, Place
from symepi.model import Claim, Model
from symepi.model.limits import too_large
from symepi.readers.decoding import read_text, with_plain_lines
from symepi.readers.loading import load
from symepi.readers.paper.drafts import drafts
from symepi.readers.paper.equalities import Equality, equalities, spelling_of_name
from symepi.readers.paper.excerpt import excerpt_of
from symepi.readers.paper.formulas import FormulaReader
from symepi.readers.paper.macros import PaperText, paper_text
from symepi.readers.paper.meanings import PaperMeanings, is_number
from symepi.readers.paper.passages import passages
from symepi.readers.paper.systems import PaperSystem, chosen, systems

TEX_SUFFIXES = (".tex", ".ltx")
_MAX_EQUALITIES = 5000
_MAY_CLAIM = re.compile(r"(?:R\}*_\{?0|\*|\\ast|\\star)[^=]*=.*[A-Za-z]")  # of inline formulas, only these are listed
_WHOLE = r"documentclass|begin *\{document\}"
_PART = r"(?:sub)*section|chapter|input|include|(?:re)?newcommand|def"


def read_tex(path: Path, system: str | None = None) -> Model:
    """The model in a paper, or in a file of equations alone. `system` chooses among those that a paper displays."""
    text = re.sub(r"(?<!\\)%.*", "", with_plain_lines(read_text(path, [])))
    if system is None and not re.search(rf"\\(?:{_WHOLE})", text):
        try:
            return load(path)
        except InputError:
            if not re.search(rf"\\(?:{_PART})\b", text):
                raise
    try:
        return _read_paper(path, system)
    except RecursionError:
        raise too_large("the formulas are nested too deep").at(Place(str(path))) from None


def _read_paper(path: Path, choice: str | None) -> Model:
    remarks: list[str] = []
    paper = paper_text(path, remarks)
    found = [row for passage in passages(paper) for row in equalities(paper, passage)]
    found = [row for row in found if row.passage.is_displayed or len(row.members) > 1 or "," in row.members[0]]
    if len(found) > _MAX_EQUALITIES:
        raise too_large(f"the paper has more than {_MAX_EQUALITIES:,} formulas").at(Place(str(path)))
    every, main = systems(paper, found)
    try:
        system = chosen(paper, every, main, choice)
    except InputError as error:
        error.hint = "\n".join([*remarks, error.hint or ""])  # a file that was not read may be the cause
        raise
    excerpt = excerpt_of(paper, system, found)
    model = excerpt.model()
    taken = {row.start for row in excerpt.definitions}
    rest = [row for row in found if row.passage not in system.passages and row.start not in taken]
    meanings = PaperMeanings(model, FormulaReader(excerpt))
    for row in rest:
        meanings.add(row)
    others = [other for other in main if other.passages[0] not in system.passages]
    claims = tuple(_with_owner(paper, row, claim, system, others) for row, claim in drafts(paper, meanings))
    remarks.append(f"The equations are those of {_lines(paper, _starts(system))}.")
    remarks += [f"{' = '.join(d.members)} is taken from {paper.line(d.start)}." for d in excerpt.definitions]
    remarks += _left_constant(paper, model, every)
    remarks += [*model.remarks, *_account(paper, rest, meanings, len(claims))]
    return replace(model, claims=claims, remarks=tuple(dict.fromkeys(remarks)))


def _starts(system: PaperSystem) -> Iterable[int]:
    return {row.passage: row.start for row in reversed(system.rows.values())}.values()


def _left_constant(paper: PaperText, model: Model, every: list[PaperSystem]) -> Iterator[str]:
    for number, system in enumerate(every, 1):
        for name in sorted(system.rows.keys() & {*map(str, model.parameters)}):
            line = paper.line(system.rows[name].start)
            yield f"{name} is read as a parameter, but is a state of system {number}, on {line}. See --system."


def _with_owner(paper: PaperText, row: Equality, claim: Claim, own: PaperSystem, others: list[PaperSystem]) -> Claim:
    """A formula is most likely about the last system before it."""
    last = max((s for s in (own, *others) if s.start < row.start), key=lambda s: s.start, default=own)
    if last is own:
        return claim
    note = f"It follows the system of {paper.line(last.start)}, and may be about that one."
    return replace(claim, note=" ".join(filter(None, [note, claim.note])))


def _account(paper: PaperText, rest: list[Equality], meanings: PaperMeanings, count: int) -> Iterator[str]:
    """Of every display that is not the model: it gave a claim, or is listed."""
    yield f"Claims drafted: {count}." + " Compare each with the paper before you rely on its verdict." * bool(count)
    for row, cause in sorted(meanings.unread, key=lambda entry: entry[0].start):
        yield f"Not drafted, {paper.line(row.start)}: {cause}."
    left = [row for row in rest if row not in meanings.seen]
    parameters = meanings.own - {*meanings.states}
    values = [row for row in left if row.members[1:] and is_number(row.members[-1])]
    values = [row for row in values if spelling_of_name(row.members[0]) in parameters and not row.condition]
    if values:
        yield f"Values are not taken from {_lines(paper, (row.start for row in values))}. Give them with --set."
    left = [row for row in left if row.passage.is_displayed or _MAY_CLAIM.search("=".join(row.members))]
    if passed := [row.start for row in {*left} - {*values}]:
        yield f"No claim is drafted from the formulas of {_lines(paper, passed)}."


def _lines(paper: PaperText, offsets: Iterable[int]) -> str:
    lines = [*dict.fromkeys(paper.line(offset).removeprefix("line ") for offset in sorted(offsets))]
    return "line" + "s" * (len(lines) > 1) + " " + ", ".join(lines)
