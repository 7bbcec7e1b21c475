"""From the formulas of a paper to claims, each with the abbreviations that it needs."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy as sp

from symepi.errors import InputError
from symepi.model import Claim
from symepi.readers.paper.equalities import Equality
from symepi.readers.paper.macros import PaperText
from symepi.readers.paper.meanings import PaperFormula, PaperMeanings, is_number
from symepi.readers.unparse import formula_text

_RADIUS = re.compile(r"\\(?:var)?rho\s*[(\[].*[FKG].*[)\]]")  # rho(F V^{-1}) says what R0 is, and gives no formula
_SETTING = re.compile(r"\$[^$=(]{1,30}=[^$(]{1,20}\$")  # if $p = 0$
_MAX_LETS = 60


def drafts(paper: PaperText, meanings: PaperMeanings) -> Iterator[tuple[Equality, Claim]]:
    """What cannot be drafted goes to `meanings.unread`."""
    counts, said = Counter[str](), set[object]()
    for formula in sorted([*meanings.numbers, *meanings.coordinates], key=lambda formula: formula.row.start):
        meanings.seen.add(formula.row)
        for form in (form for form in formula.forms if not _RADIUS.fullmatch(form)):
            draft = _Draft(paper, meanings, formula)
            try:
                if is_number(form) and len(formula.forms) > 1:
                    raise InputError("unsupported", "it is a numerical example")
                claim = draft.claim(form)
            except InputError as error:
                meanings.leave(formula.row, f"{formula.name or formula.state} = {_short(form)}: {error.message}")
                continue
            meanings.seen |= draft.rows
            if (key := (claim.says, claim.at, claim.let)) not in said:
                said.add(key)
                counts[claim.id] += 1
                yield formula.row, replace(claim, id=claim.id + f"-{counts[claim.id]}" * (counts[claim.id] > 1))


def _short(text: str) -> str:
    return text if len(text) < 60 else text[:56] + " ..."


@dataclass
class _Draft:
    paper: PaperText
    meanings: PaperMeanings
    subject: PaperFormula
    lets: dict[str, sp.Expr] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rows: set[Equality] = field(default_factory=set)

    def claim(self, form: str) -> Claim:
        subject, row = self.subject, self.subject.row
        if not self.meanings.model.infected:
            raise InputError("bad-claim", "the model has no infected states")
        if not self.meanings.model.autonomous:
            raise InputError("bad-claim", "the model depends on time")
        if subject.state and not subject.at:
            raise InputError("ambiguous", "the text does not say whether this is the disease-free or the endemic point")
        if not subject.state and "R0" in self.meanings.own:
            raise InputError("ambiguous", "R0 is a name of the model itself")
        right = self._value(form, row, () if subject.state else (subject.name,))
        left = sp.Symbol(subject.state or "R0") ** subject.power
        return Claim(
            says=f"{formula_text(left)} = {formula_text(right)}",
            id=f"{subject.at}-{subject.state}" if subject.state else "R0",
            where=self.paper.line(row.start) + f" ({row.label})" * bool(row.label),
            at=subject.at,
            let=tuple(f"{name} = {formula_text(body)}" for name, body in self.lets.items()),
            note=" ".join(dict.fromkeys([*self._doubts(), *self.notes])) or None,
        )

    def _doubts(self) -> Iterator[str]:
        subject, row = self.subject, self.subject.row
        yield from filter(None, [subject.note])
        if not subject.state and (names := sorted({number.name for number in self.meanings.numbers})) != ["R_0"]:
            yield f"{subject.name} is taken for the R0 of this system." + f" The paper has {', '.join(names)}." * (
                len(names) > 1
            )
        words = row.passage.sentence + row.passage.sequel
        is_special = not subject.state or row.passage.words or _SETTING.search(words) or row.condition == "case"
        if row.condition and is_special:
            yield f"Its sentence has the word '{row.condition}'. If it is a special case, add `given`."
        same = (o for o in self.meanings.coordinates if (o.at, o.state) == (subject.at, subject.state))
        if other := next((o for o in same if o.row != row and o.forms != subject.forms), None):
            yield f"See also {self.paper.line(other.row.start)}. A claim is read at every {subject.at} equilibrium."

    def _value(self, form: str, row: Equality, open_names: tuple[str, ...]) -> sp.Expr:
        """In the model's names and those of `lets`, to which it adds."""
        if row.fault:
            raise InputError("ambiguous", row.fault)
        value, remarks = self.meanings.reader.formula(form)
        self.notes += remarks
        names = sorted(value.free_symbols, key=str)
        return value.xreplace({name: sp.Symbol(self._name(name.name, row, open_names)) for name in names})

    def _name(self, name: str, row: Equality, open_names: tuple[str, ...]) -> str:
        meanings, subject = self.meanings, self.subject
        if name in meanings.varying and not subject.state:
            raise InputError("bad-claim", f"it depends on {name}, which changes with time")
        if name in meanings.own or name in self.lets:
            return name
        found, marked = meanings.named.get(name, []), meanings.marked(name)
        is_threshold = name == "R_0" or any(number.name == name for number in meanings.numbers)
        if marked and subject.state and marked[1] == subject.mark and not is_threshold:
            return marked[0]
        if is_threshold:
            found = [formula for formula in found if not formula.state]
        elif marked and not found:  # S_0 beside a disease-free point that is given by its values alone
            is_free = marked[1] == "0" and meanings.places.get("0", "disease-free") == "disease-free"
            found = [c for c in meanings.coordinates if is_free and (c.state, c.at) == (marked[0], "disease-free")]
            self.notes += [f"{name} is taken for {marked[0]} at the disease-free point."] * bool(found)
        if not subject.state and any(formula.at == "disease-free" for formula in found):  # S^* may mark both points
            found = [formula for formula in found if formula.at == "disease-free"]
        if name in open_names or len(open_names) + len(self.lets) > _MAX_LETS:
            raise InputError("circular", f"{name} is given in terms of itself, or of too many others")
        self.lets[name] = self._abbreviation(name, found, row, (*open_names, name))
        return name

    def _abbreviation(
        self, name: str, found: list[PaperFormula], use: Equality, open_names: tuple[str, ...]
    ) -> sp.Expr:
        """The nearest definition, or the nearest of those that are no special case."""
        found = [formula for formula in found if not all(map(_RADIUS.fullmatch, formula.forms))]
        if not found:
            raise InputError("unknown-name", f"{name} is not in the model, and no formula for it was found")
        nearest = min(found, key=lambda f: (bool(f.row.condition), abs(f.row.start - use.start)))
        line = self.paper.line(nearest.row.start)
        if nearest.arguments:
            raise InputError("unsupported", f"{name} is a function, on {line}")
        if len({formula.forms[-1].replace(" ", "") for formula in found}) > 1:
            self.notes.append(f"The paper has several formulas for {name}; that of {line} is taken.")
        cause = ""
        for form in (form for form in nearest.forms if not _RADIUS.fullmatch(form)):
            lets, notes = dict(self.lets), [*self.notes]
            try:
                value = self._value(form, nearest.row, open_names)
            except InputError as error:
                self.lets, self.notes, cause = lets, notes, error.message
                if error.code == "circular" or len(open_names) > 3:  # else the tries would multiply
                    break
                continue
            self.rows.add(nearest.row)
            return value ** (1 / nearest.power)
        raise InputError("bad-claim", f"in {name} on {line}, {cause}")
