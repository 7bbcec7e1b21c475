"""What a paper's equalities give: a reproduction number, a state at an equilibrium, or an abbreviation."""

import re
from dataclasses import dataclass, field, replace

import sympy as sp

from symepi.errors import InputError
from symepi.model import Model
from symepi.readers.paper.equalities import Equality, entries, head, letters, spelling_of_name
from symepi.readers.paper.formulas import FormulaReader
from symepi.readers.paper.passages import Passage

_MARK = re.compile(r"_?(?:(?:star_){0,2}star|ast|circ|bar|hat|tilde|infty|dagger|[0-3eo]|eq|dfe|DFE|ee|EE)")
_ANOTHER = re.compile(r"(?i)\b(?:besides?|(?:an)?other\w*|second|addition|apart|non-?trivial|unstable|unlike)\b")
_FREE = re.compile(r"(?i)\b(?:[a-z]+[- ]+free|DFE|uninfected)\b")
_ENDEMIC = re.compile(
    r"(?i)\b(?:(?<!non-)endemic|EEP?|(?:positive|interior|infected|chronic\S*) (?:equil|steady|fixed))"
)
_POINT = re.compile(r"(?i)equilibri|steady|fixed point|\bDFE\b|-free|endemic")
_LIST = r"(?:\\langle|\\?\{|[(\[]).*,|\\begin"
_BASIC = re.compile(r"R(?:cal|scr|frak|bb|bf)?_?[0o]")
_REPRODUCTION = re.compile(r"(?i)(?:basic|control\w*|effective|vaccin\w+) reproducti\w+ \w+[^$]*(?:\$[^$]*\$[^$]*)?$")


@dataclass(frozen=True)
class PaperFormula:
    """`forms` are the right sides that the paper gives for `name`, as LaTeX."""

    name: str
    forms: tuple[str, ...]
    row: Equality
    power: sp.Expr = sp.S.One  # R_0^2 = ...
    arguments: str = ""
    state: str = ""  # for S^* this is S, and the mark is star
    mark: str = ""
    at: str | None = None
    note: str = ""


@dataclass
class PaperMeanings:
    model: Model
    reader: FormulaReader
    numbers: list[PaperFormula] = field(default_factory=list)
    coordinates: list[PaperFormula] = field(default_factory=list)
    named: dict[str, list[PaperFormula]] = field(default_factory=dict)  # all that have a name, for use in others
    unread: list[tuple[Equality, str]] = field(default_factory=list)
    seen: set[Equality] = field(default_factory=set)  # those that are used, or listed with a cause

    def __post_init__(self) -> None:
        model, self.states = self.model, [state.name for state in self.model.states]
        self.varying = [*self.states, *(d.name for d in model.definitions if model.expand(d).has(*model.states))]
        formulas = [*model.equations.values(), *model.definitions.values()]
        formulas += [entry for column in model.noise.values() for entry in column.values()]
        self.own = {symbol.name for formula in formulas for symbol in formula.free_symbols} - {"t"}
        self.own |= {*self.states, *map(str, model.definitions)}
        self.order, self.places = self.states, dict[str, str | None]()  # the equilibrium that each mark stands for
        self.declared: set[str] = set()  # the names in tuples such as (S_1, I_1)
        self.doubted: set[tuple[Passage, str]] = set()

    def add(self, row: Equality) -> None:
        try:
            if (tuples := [*filter(None, map(entries, row.members))]) and self._is_point(row):
                self._add_point(row, tuples)
            elif len(row.members) > 1:
                self._add_named(row)
        except InputError as error:
            self.leave(row, f"{row.members[0][:40]}: {error.message}")

    def leave(self, row: Equality, cause: str) -> None:
        self.unread.append((row, cause))
        self.seen.add(row)

    def marked(self, name: str) -> tuple[str, str] | None:
        """The state and the mark of a name such as S_h_star, Sbar_h or S_0."""
        for state in sorted(self.varying, key=len, reverse=True) if name not in self.own else ():
            stem, line, rest = state.partition("_")
            match = re.fullmatch(rf"{re.escape(state)}(.+)|{stem}(bar|hat|tilde|_0){line}{rest}", name)
            if match and _MARK.fullmatch(mark := match[1] or match[2]):
                return state, mark.strip("_").replace("circ", "0")
        return None

    def _is_point(self, row: Equality) -> bool:
        """Not f(S, I) = ..., nor max(a, b)."""
        parts = [entries(member) for member in row.members]
        is_plain = all(part or spelling_of_name(m) for part, m in zip(parts, row.members, strict=True))
        fronts = [part[0] for part in parts if part and part[0]]
        return is_plain and all(
            spelling_of_name(front)
            and re.fullmatch(r"[EPQXM](?:bar|tilde|hat|_\w+| \^ \w+)?", " ".join(letters(front)))
            for front in fronts
        )

    def _add_point(self, row: Equality, tuples: list[tuple[str, list[str]]]) -> None:
        is_said = bool(_POINT.search(row.passage.lead + row.passage.sequel))
        if not is_said and not any(len(parts) == len(self.states) for _, parts in tuples):
            return
        names: list[tuple[str, str, str]] = []
        values: list[list[str]] = []
        for _, parts in tuples:
            if coordinates := self._coordinates(parts):
                names = coordinates
            else:
                values.append(parts)
        if names:
            self.seen.add(row)
            self.order = [state for _, state, _ in names] if len(names) == len(self.states) else self.order
        if names and names[0][2] and not values:
            self.places[names[0][2]] = _said(row.passage.sentence) or _said(row.passage.sequel)
        for parts in values:
            self._add_values(row, parts, names)

    def _coordinates(self, parts: list[str]) -> list[tuple[str, str, str]]:
        """For a tuple of names such as (S^*, I^*): each name, with its state and its mark."""
        found = []
        for part in parts:
            name = str(self.reader.name(head(part)[0])) if spelling_of_name(part) else ""
            if not (meaning := (name, "") if name in self.states else self.marked(name)):
                return []
            found.append((name, *meaning))
        self.declared |= {name for name, _, _ in found}
        return found

    def _add_values(self, row: Equality, parts: list[str], names: list[tuple[str, str, str]]) -> None:
        passage = row.passage
        if re.search(r"(?i)\binitial", passage.sentence) or "(0)" in row.members[0].replace(" ", ""):
            return
        if len(parts) != len(names or self.states):
            raise InputError("bad-claim", f"it has {len(parts)} entries for {len(names or self.states)} states")
        if not _POINT.search(passage.lead + passage.sequel):
            raise InputError("ambiguous", "the text does not call it an equilibrium")
        if all(map(is_number, parts)) and {*parts} - {"0", "1"}:
            raise InputError("unsupported", "it is a numerical example")
        note = "" if names else f"The entries are taken in the order {', '.join(self.order)}."
        names = names or [("", state, "") for state in self.order]
        at = self._place_of({state for (_, state, _), part in zip(names, parts, strict=True) if part == "0"}, row)
        own = [self._coordinates([part]) for part in parts]  # (S^0, 0, 0) leaves S^0 to another formula
        mark = next((mark for _, _, mark in [*names, *(name for found in own for name in found)] if mark), "")
        point = re.fullmatch(r"[^\W_](.*)", "".join(letters(row.members[0].partition("(")[0])).replace("^", "_"))
        mark = mark or (point[1].strip("_") if point else "")  # that of E^*
        self.places[mark] = at
        for (name, state, _), part, alone in zip(names, parts, own, strict=True):
            if not alone or alone[0][1] != state:
                self._keep(PaperFormula(name * (name != state), (part,), row, state=state, mark=mark, at=at, note=note))
        self.seen.add(row)

    def _place_of(self, zeros: set[str], row: Equality) -> str:
        infected = {state.name for state in self.model.infected}
        said = _said(row.passage.sentence)
        if not infected:
            raise InputError("bad-claim", "the model has no infected states, by which to name an equilibrium")
        if zeros == {*self.states} and said != "disease-free":
            return "trivial"
        if infected <= zeros:
            return "disease-free"
        if zeros or said == "disease-free":
            raise InputError("ambiguous", "by its zeros and its sentence it is neither disease-free nor endemic")
        return "endemic"

    def _add_named(self, row: Equality) -> None:
        members = row.members
        if not spelling_of_name(members[0]):
            members = members[::-1]  # ... =: R_0
        if not spelling_of_name(members[0]):
            if (
                re.match(r"[^=]{0,16}\b(?:R\}?_\{?0|[A-Z](?:_\S+)?\^\{?\*)", row.members[0])
                and row.passage.is_displayed
            ):
                raise InputError("unsupported", "its left side is not one name")
            return
        left, arguments = head(members[0])
        if re.fullmatch(r"\d+", arguments):
            return
        symbol, power = self.reader.name(left).as_base_exp()
        name, forms = str(symbol), members[1:]
        if not symbol.is_Symbol or name in self.states:
            return
        if name in self.own and not _BASIC.fullmatch(name):
            if not all(map(is_number, forms)):
                self.leave(row, f"{name} is a name of the model, and this formula for it is not used")
            return
        if members is not row.members and not _BASIC.fullmatch(name) and self.marked(name):
            return
        meaning = self.marked(name)
        is_state = meaning and name == "R_0" and forms == ("0",)
        is_state = is_state or any(other.row.passage == row.passage and other.mark == "0" for other in self.coordinates)
        if self._is_reproduction_number(name, row) and not (meaning and is_state and left.startswith("R")):
            if not all(map(is_number, forms)):
                self.numbers.append(self._keep(PaperFormula(name, forms, row, power, arguments)))
            elif forms != ("1",):
                raise InputError("unsupported", "it is a numerical example")
        elif meaning and not arguments and power == 1 and self._is_coordinate(name, row, *meaning):
            self._add_coordinate(name, forms, row, *meaning)
        elif _POINT.search(row.passage.sentence + row.passage.sequel) and re.match(_LIST, forms[-1]):
            raise InputError("unsupported", "it may be an equilibrium, but is no tuple in round or square brackets")
        elif not all(map(is_number, forms)):
            self._keep(PaperFormula(name, forms, row, power, arguments))

    def _is_reproduction_number(self, name: str, row: Equality) -> bool:
        is_called = re.fullmatch(r"R(?:_\w+)?", name) and _REPRODUCTION.search(row.passage.sentence)
        is_first = not any(number.row.passage == row.passage and number.name != name for number in self.numbers)
        is_part = re.search(r"\\\[\\\]|=", row.passage.sentence)  # R_0 = R_1 + R_2, where R_1 = ...
        return bool(_BASIC.fullmatch(name) or (is_called and is_first and not is_part))

    def _is_coordinate(self, name: str, row: Equality, state: str, mark: str) -> bool:
        """S^* always is. R_1 and V_2 may be a threshold and a Lyapunov function, so it takes more to tell."""
        if len(mark) > 1 or name in self.declared:
            return True
        if any(other.row.passage == row.passage and other.mark == mark for other in self.coordinates):
            return True
        return (mark == "0" or state == self.states[0]) and bool(_POINT.search(row.passage.lead + row.passage.sequel))

    def _add_coordinate(self, name: str, forms: tuple[str, ...], row: Equality, state: str, mark: str) -> None:
        if all(map(is_number, forms)) and {*forms} - {"0", "1"}:
            raise InputError("unsupported", "it is a numerical example")
        passage, note = row.passage, ""
        at = _said(passage.sentence) or self.places.get(mark) or _said(passage.sequel)
        if not at and (at := _said(passage.lead)):
            note = f"It is taken to be at the {at} point, of which the sentences before it speak."
        if at == "disease-free" and state in map(str, self.model.infected) and forms[-1] != "0":
            at = None  # and so are the other coordinates of this display
            for k, other in enumerate(self.coordinates):
                if other.row.passage == passage and other.mark == mark:
                    self.coordinates[k] = replace(other, at=None)
            self.doubted.add((passage, mark))
        at = None if (passage, mark) in self.doubted else at
        if not note:
            self.places[mark] = at
        self._keep(PaperFormula(name, forms, row, state=state, mark=mark, at=at, note=note))

    def _keep(self, formula: PaperFormula) -> PaperFormula:
        if formula.state:
            self.coordinates.append(formula)
        self.named.setdefault(formula.name, []).append(formula)
        return formula


def _said(words: str) -> str | None:
    """The equilibrium that these words speak of. Where they name both, the words after their last formula decide."""
    for part in (words, re.split(r"\$|\\\]", words)[-1]):
        is_free, is_endemic = bool(_FREE.search(part)), bool(_ENDEMIC.search(part))
        if is_free != is_endemic:
            return "endemic" if is_endemic else None if _ANOTHER.search(part) else "disease-free"
    return None


def is_number(text: str) -> bool:
    return not re.search(r"[^\W\d_]", re.sub(r"\\(?:times|cdot|[dt]?frac)", "", text))
