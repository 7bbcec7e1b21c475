"""What a check of a certificate gives, and its report."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from symepi.checker.declaration import IS_DISCRETE

STATUSES = ("replayed", "cites a theorem", "needs z3", "not replayed")  # from the least trust to the most
Z3_ANSWER = "an answer of z3"
NOT_REPLAYED = "symepi's own verdict, for which the certificate has no steps"


@dataclass(frozen=True)
class CheckedStatement:
    """With no `problem`, it has its verdict if all that is `on_trust` is true.

    `theorems` are the classical ones that the checker applied, with hypotheses that it confirmed.
    """

    id: str
    says: str
    verdict: str
    setting: tuple[str, ...] = ()  # its place, hypotheses, abbreviations and values
    theorems: frozenset[str] = frozenset()
    on_trust: frozenset[str] = frozenset()
    problem: str | None = None

    @property
    def status(self) -> str:
        if self.problem:
            return "REJECTED"
        return STATUSES[
            3 if NOT_REPLAYED in self.on_trust else 2 if Z3_ANSWER in self.on_trust else bool(self.on_trust)
        ]


def listed(data: Mapping[str, Any], keys: Iterable[str]) -> Iterator[str]:
    """Those keys of a model or a statement that it has, a line for each entry."""
    for key in (key for key in keys if key in data):
        value = data[key]
        if isinstance(value, dict) and any(isinstance(each, dict) for each in value.values()):
            yield from (f"{key} {line}" for line in listed(value, value))
        elif isinstance(value, dict):
            yield f"{key}: " + ", ".join(f"{name} = {each}" for name, each in value.items())
        elif value is not None:
            entries = value if isinstance(value, list) else [value]
            yield f"{key}: " + ", ".join(each if isinstance(each, str) else json.dumps(each) for each in entries)


@dataclass(frozen=True)
class CheckedPart:
    """A model, as lines of text, with its statements."""

    model: tuple[str, ...]
    statements: tuple[CheckedStatement, ...]

    @classmethod
    def of(cls, model: Mapping[str, Any], statements: Iterable[CheckedStatement]) -> "CheckedPart":
        left = "{}[n+1]" if IS_DISCRETE.get(model["kind"]) else "d{}/dt"
        equations = [f"{left.format(state)} = {rate}" for state, rate in model["equations"].items()]
        equations += [f"{name} = {body}" for name, body in model.get("definitions", {}).items()]
        ranges = defaultdict(list)
        for name, word in model["parameters"].items():
            ranges[word].append(name)
        others = [
            key for key in model if key not in ("name", "kind", "states", "equations", "definitions", "parameters")
        ]
        lines = [
            *listed(model, ("name", "kind", "states")),
            *equations,
            *listed(ranges, ranges),
            *listed(model, others),
        ]
        return cls(tuple(lines), tuple(statements))


@dataclass(frozen=True, repr=False)
class Verification:
    """`problem` is one of the file as a whole. It prints as its report."""

    parts: tuple[CheckedPart, ...]
    problem: str | None = None

    @property
    def statements(self) -> tuple[CheckedStatement, ...]:
        return tuple(statement for part in self.parts for statement in part.statements)

    @property
    def accepted(self) -> bool:
        return not self.problem and not any(statement.problem for statement in self.statements)

    @property
    def on_trust(self) -> frozenset[str]:
        return frozenset().union(*(statement.on_trust for statement in self.statements))

    def __repr__(self) -> str:
        return f"<Verification: {self._summary()}>"

    def __str__(self) -> str:
        lines = []
        for part in self.parts:
            lines += ["Model", *(f"  {line}" for line in part.model), ""]
            for each in part.statements:
                lines += [f"{each.id}: {each.verdict}, {each.status}" + f": {each.problem}" * bool(each.problem)]
                lines += [f"  {line}" for line in (each.says, *each.setting)]
            lines += [""]
        if theorems := frozenset().union(*(statement.theorems for statement in self.statements)):
            lines += ["Cited theorems whose hypotheses were replayed:", *(f"  {name}" for name in sorted(theorems)), ""]
        for k, thing in enumerate(sorted(self.on_trust)):
            users = ", ".join(dict.fromkeys(each.id for each in self.statements if thing in each.on_trust))
            lines += (
                ["Taken on trust:"] * (k == 0)
                + [f"  {thing}", f"    for {users}"]
                + [""] * (k + 1 == len(self.on_trust))
            )
        # The file's text must not be able to forge a line of the report, or to steer a terminal.
        return "\n".join(
            "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in [*lines, self._summary()]
        )

    def _summary(self) -> str:
        counts = Counter(statement.status for statement in self.statements)
        if not self.accepted:
            ids = ", ".join(statement.id for statement in self.statements if statement.problem)
            return "Rejected: " + "; ".join(filter(None, [self.problem, ids and f"the evidence fails for {ids}"])) + "."
        shares = ", ".join(f"{status}: {count}" for status, count in counts.most_common())
        return f"Accepted. Statements: {counts.total()}" + f" ({shares})" * bool(counts) + "."
