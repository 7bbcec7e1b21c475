"""The part of a paper that is its model: a system, and the definitions that it needs from the text around it."""

import re
from dataclasses import dataclass, replace

from symepi.errors import InputError, Place
from symepi.model import Model
from symepi.readers.modelfile import from_plain
from symepi.readers.paper.equalities import Equality, head, letters, spelling_of_name
from symepi.readers.paper.macros import PaperText
from symepi.readers.paper.systems import PaperSystem

_MAX_DEFINITIONS = 200
_ANALYSIS = re.compile(r"(?i)equilibri|steady|fixed point|reproducti\w+ (?:num|rat)|Jacobian|eigenvalue|bifurcat")


@dataclass(frozen=True)
class Excerpt:
    """`text` is LaTeX for the reader of equations. Each of its lines comes from one of `offsets` in the paper."""

    paper: PaperText
    text: str
    offsets: list[int]
    definitions: list[Equality]

    def model(self) -> Model:
        try:
            model = from_plain(self.text, None, [])
        except InputError as error:
            raise self._in_paper(error) from None
        return replace(model, remarks=tuple(map(self._with_lines, model.remarks)))

    def _offset(self, line: int | None) -> int:
        return self.offsets[min(line or 1, len(self.offsets)) - 1]

    def _with_lines(self, message: str) -> str:
        return re.sub(r"\bline (\d+)", lambda line: self.paper.line(self._offset(int(line[1]))), message)

    def _in_paper(self, error: InputError) -> InputError:
        shown = error.place or Place()
        place = replace(self.paper.place(self._offset(shown.line)), column=shown.column, text=shown.text)
        return InputError(error.code, self._with_lines(error.message), without_macro_hint(error.hint), place)


def without_macro_hint(hint: str | None) -> str | None:
    return "The paper has no plain definition of it; write out what it means." if "Macros" in (hint or "") else hint


def excerpt_of(paper: PaperText, system: PaperSystem, found: list[Equality]) -> Excerpt:
    lines, offsets = list[str](), list[int]()
    for passage in system.passages:
        body, name = paper.text[passage.start : passage.end], passage.environment
        lines.append(f"\\begin{{{name}}}{body}\\end{{{name}}}")
        offsets += [passage.start, *(passage.start + end.end() for end in re.finditer("\n", body))]
    definitions = _definitions(paper, system, found)
    for row in (*definitions, *(row for row in system.rows.values() if row.passage.goes_on)):
        if row.fault:
            raise InputError(
                "ambiguous", f"the formula for {row.members[0]}: {row.fault}", place=paper.place(row.start)
            )
    lines += [displayed(" = ".join(row.members)) for row in definitions]
    return Excerpt(paper, "\n".join(lines), offsets + [row.start for row in definitions], definitions)


def displayed(formula: str) -> str:
    return f"\\begin{{equation}} {formula} \\end{{equation}}"


def _definitions(paper: PaperText, system: PaperSystem, found: list[Equality]) -> list[Equality]:
    """For each name that the equations use, the nearest formula that defines it; and so on for those formulas."""
    own = [row for row in found if row.passage in system.passages]
    used = _spelt(own)
    done = {spelling_of_name(row.members[0]) for row in own} | {*system.rows}
    others = [_name_first(row) for row in found if len(row.members) > 1 and row.passage not in system.passages]
    others.sort(key=lambda row: min(_distance(row, passage.start, passage.end) for passage in system.passages))
    analysis = _ANALYSIS.search(paper.text, max(passage.end for passage in system.passages))
    end = analysis.start() if analysis else len(paper.text)
    named = [(name, row) for row in others if (name := spelling_of_name(row.members[0])) and _defines(row, system, end)]
    result: list[Equality] = []
    while len(result) < _MAX_DEFINITIONS and (new := [e for e in named if e[0] not in done and f" {e[0]} " in used]):
        name, row = new[0]
        result.append(row)
        done.add(name)
        used += _spelt([row])
    return sorted(result, key=lambda row: row.start)


def _distance(row: Equality, start: int, end: int) -> int:
    return max(start - row.start, row.start - end)


def _spelt(rows: list[Equality]) -> str:
    return f" {' '.join(letter for row in rows for member in row.members for letter in letters(member))} "


def _name_first(row: Equality) -> Equality:
    """S + I + R = N is N = S + I + R."""
    is_turned = len(row.members) == 2 and "+" in row.members[0] and spelling_of_name(row.members[1])
    return replace(row, members=row.members[::-1]) if is_turned else row


def _defines(row: Equality, system: PaperSystem, end: int) -> bool:
    """Not a value, a special case, or what the analysis derives for a parameter. That starts at `end`."""
    right = letters(row.members[1])
    is_near = any(row.passage.section == passage.section for passage in system.passages)
    is_near = is_near and row.start < end
    if not right:
        return is_near and not row.condition  # the reader then says what is wrong with it
    names = {letter for letter in right if letter.isidentifier()} - {"t"}
    if len(names) > 1 and names <= {*system.rows} and {*right} <= {*names, "+", "(", "t", ")"}:
        return True
    if not names or row.condition or any(name.endswith("_star") for name in names):
        return False
    is_function = bool(head(row.members[0])[1] or names & {*system.rows})
    return is_near or (is_function and row.start < system.start)
