"""The systems of equations that a paper displays, and the choice of one."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from symepi.errors import InputError, Place
from symepi.readers.paper.equalities import Equality, letters, spelling_of_name
from symepi.readers.paper.macros import PaperText
from symepi.readers.paper.passages import Passage

MAX_SYSTEMS = 300
_STATE = r"(?:\( )?(?P<state>[^\W\d]\w*(?: \^ \w+)?)(?: \))?"
_TIME = r"(?: \( (?:t|tau) \))?"
_LEFT_SIDES = [
    re.compile(pattern)
    for pattern in (
        rf"d(?: \^ \w+)? {_STATE}{_TIME} / d (?:t|tau)(?: \^ \w+)?(?: [+(].*)?",
        rf"d_t {_STATE}{_TIME}",
        rf"d / d (?:t|tau) {_STATE}{_TIME}(?: \))?",
        rf"{_STATE}{_TIME}(?: \^)? '{_TIME}",
        rf"{_STATE} (?:[(\[]|\^(?: \()?) [a-z] \+ 1(?: [)\]])?",
        r"(?P<state>\w+)_[a-z]\+1(?: \^ \w+)?",
        r"d (?P<state>[A-Za-z]\w*?)(?:_t)?(?: \( t \))?",
    )
]
# These are found too, so that the reader of equations says why it refuses them.
_OTHER = re.compile(r"D\s*(?:_\S{1,8})?\s*\^\s*\{?\s*(?:\\[a-z]+|q)\s*\}?(?:_\S{1,8})?\s+\S|\\dot\b|\{\s*d\s*t\s*\}")
_JOINS = re.compile(r"(?:\s|\\(?:begin|end)\{[\w*]+\}|\\label\{[^{}]*\}|\\noindent|\\[\[\]]|\$|and|,)*")


@dataclass
class PaperSystem:
    """One display of equations, or several that make one system."""

    rows: dict[str, Equality] = field(default_factory=dict)  # by state
    passages: list[Passage] = field(default_factory=list)
    uses: set[str] = field(default_factory=set)

    @cached_property
    def start(self) -> int:
        return min(row.start for row in self.rows.values())

    @property
    def labels(self) -> list[str]:
        return [label for passage in self.passages for label in passage.labels]

    def described(self, paper: PaperText) -> str:
        states = ", ".join(state.replace(" ", "") for state in self.rows)
        return f"{paper.line(self.start)}{''.join(f' ({label})' for label in self.labels[:1])}: {states}"

    def add(self, other: "PaperSystem") -> None:
        self.rows |= other.rows
        self.passages += other.passages
        self.uses |= other.uses


def state_of(left: str) -> str | None:
    """The state whose derivative or next value this left side is."""
    if len(left) > 200:
        return None
    spelt = " ".join(letters(left))
    match = next(filter(None, (pattern.fullmatch(spelt) for pattern in _LEFT_SIDES)), None)
    return match["state"] if match else left if _OTHER.search(left) and "|" not in left else None


def systems(paper: PaperText, found: list[Equality]) -> tuple[list[PaperSystem], list[PaperSystem]]:
    """All systems in the paper's order, and those among them that may be its model."""
    displays: dict[Passage, PaperSystem] = {}
    for row in (row for row in found if row.passage.is_displayed and len(row.members) > 1):
        if state := state_of(row.members[0]):
            display = displays.setdefault(row.passage, PaperSystem(passages=[row.passage]))
            display.rows.setdefault(state, row)
            display.uses |= {*letters(row.members[1])}
    if len(displays) > MAX_SYSTEMS:
        raise InputError("too-large", f"the paper displays more than {MAX_SYSTEMS} systems", place=_file(paper))
    named = [(name, row) for row in found if len(row.members) > 1 and (name := spelling_of_name(row.members[0]))]
    for passage, display in displays.items():  # a force of infection may be all that ties hosts to vectors
        near = [row for name, row in named if name in display.uses and row.passage.section == passage.section]
        display.uses |= {letter for row in near for letter in letters(row.members[1])}
    # The derivative of a total or of a Lyapunov function follows from the model.
    states = {state for display in displays.values() for state in display.rows}
    derived = {name for name, row in named if name in states and len(states & {*letters(row.members[1])}) > 1}
    result: list[PaperSystem] = []
    for display in displays.values():
        for earlier in result[::-1]:
            if not derived.issuperset(earlier.rows):
                if not derived.issuperset(display.rows) and _belong_together(paper, earlier, display):
                    earlier.add(display)
                    display = earlier
                break
        result += [display] * all(display is not other for other in result)
    main = [system for system in result if len(system.rows) > 1]
    main = main or [system for system in result if not derived.issuperset(system.rows)]
    distinct = {_written(system): system for system in main[::-1]}
    return result, [*distinct.values()][::-1]


def _written(system: PaperSystem) -> str:
    return "".join("=".join(row.members) for row in system.rows.values()).replace(" ", "")


def _belong_together(paper: PaperText, first: PaperSystem, second: PaperSystem) -> bool:
    """They have different states, and stand side by side, or in one section with one depending on the other."""
    last, after = first.passages[-1], second.passages[0]
    if first.rows.keys() & second.rows.keys() or last.section != after.section:
        return False
    if first.uses & second.rows.keys() or _JOINS.fullmatch(paper.text, last.end, after.start):
        return True
    is_total = re.search(r"(?i)\b(?:total|add\w*|sum\w*|Lyapunov|along|formula|adjoint|co-?state)\b", after.lead[-300:])
    is_one_by_one = len(first.rows) == len(first.passages) and len(second.rows) == 1  # as a model is derived
    return bool(second.uses & first.rows.keys()) and is_one_by_one and not is_total


def chosen(paper: PaperText, every: list[PaperSystem], main: list[PaperSystem], choice: str | None) -> PaperSystem:
    """`choice` has numbers in the list of systems, or labels, with commas between those that are to be joined."""
    if not every:
        hint = "A system is displayed, with left sides such as \\frac{dS}{dt}, \\dot S, S' or S_{n+1}."
        raise InputError("no-equations", "the paper displays no system of equations", hint, _file(paper))
    if choice is None and len(main) == 1:
        return main[0]
    rows = [f"  {k}  {system.described(paper)}" for k, system in enumerate(every, 1)]
    hint = "\n".join([*rows, "Choose one with --system, by its number or its label."])
    if choice is None:
        raise InputError("ambiguous", "the paper displays several systems of equations", hint, _file(paper))
    names = {str(k): s for k, s in enumerate(every, 1)}
    names = {label: system for system in every for label in system.labels} | names
    result = PaperSystem()
    for name in [choice] if choice in names else choice.split(","):
        if name.strip() not in names:
            raise InputError("bad-option", f"the paper has no system {name.strip()!r}", hint, _file(paper))
        result.add(names[name.strip()])
    return result


def _file(paper: PaperText) -> Place:
    return Place(paper.places[0].file)
