"""What a run of tokens states: its kind, its name and its body."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from symepi.readers.equations.chains import sorted_members
from symepi.readers.equations.heads import FORMS, Head, bad_head, check_order, head_of, heads_within, is_sum, spelt
from symepi.readers.equations.runs import Run, bad_flow, dividers, left_side
from symepi.readers.tokens import Token

_LONGEST_HEAD = 60  # tokens in which a next value is looked for


@dataclass
class EquationStatement:
    """One equation, definition, initial value, flow, total or condition."""

    kind: str  # ode, map, sde, definition, initial, flow, total or condition
    name: str | None  # of a flow, its source
    body: list[Token]
    first: Token
    index: str | None = None  # the letter for time
    raised: bool = False  # S^{n+1}
    arguments: tuple[str, ...] = ()
    target: str | None = None
    forms: list[list[Token]] = field(default_factory=list)  # of the body, further on in a chain

    @property
    def states(self) -> list[str]:
        ends = (self.name, self.target) if self.kind in ("ode", "map", "sde", "flow") else ()
        return [name for name in ends if name]


def statements(found: list[Run]) -> list[EquationStatement]:
    own = {head.name for run in found if (head := head_of(left_side(run))) and head.kind != "initial"}
    return [statement for run in found for statement in _statements(run, own)]


def _statements(run: Run, own: Collection[str]) -> list[EquationStatement]:
    """A chain a = b = c gives each of a and b the value c."""
    cuts = dividers(run)
    if run[cuts[0]].kind == "ARROW":
        return [_flow(run, cuts[0])]
    if run[cuts[0]].text != "=":
        return [EquationStatement("condition", None, run, run[0])]
    if spelt(run[: cuts[0]]).endswith("(0)") and spelt(run[cuts[-1] :]).rstrip(".") in (">0", ">=0"):  # S(0) = S_0 > 0
        run = run[: cuts.pop()]
    run = run[: next((k for k in cuts if run[k].text == "~"), len(run))]  # 1/7 ≈ 0.14
    cuts = [k for k in cuts if k < len(run) and run[k].text == "="]
    members = [run[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(run)], strict=True)]
    if not all(members):
        raise run[cuts[-1]].error("syntax", f"nothing stands {'before' if members[-1] else 'after'} the '='", FORMS)
    heads, forms = sorted_members(members, own)
    if len(forms) > 1:
        forms.sort(key=lambda form: any(heads_within(form, "ode")))  # N' = S' + I' = A - mu*N
    result = [_equation(head, run[cuts[-1]], forms[0], head is heads[0]) for head in heads]
    result[0].forms = [_equation(heads[0], run[cuts[-1]], form, True).body for form in forms[1:]]
    return result


def _equation(left: list[Token], equals: Token, right: list[Token], is_first: bool) -> EquationStatement:
    def stated(head: Head, body: list[Token]) -> EquationStatement:
        return EquationStatement(head.kind, head.name, body, left[0], head.index, head.raised, head.arguments)

    def bracketed(sign: str, side: list[Token]) -> list[Token]:
        return [equals.made("SIGN", sign), equals.made("OPEN", "("), *side, equals.made("CLOSE", ")")]

    if (head := head_of(left)) and head.kind != "past":
        return stated(head, right)
    check_order(left)
    short = left[:_LONGEST_HEAD]
    inner = [*heads_within(left, "ode")] or [*heads_within(short, "map")] or [*heads_within(short, "past")]
    if len({head.name for _, _, head in inner}) == 1 and not (is_first and left[0].kind == "SIGN"):
        start, end, head = inner[0]  # x = x + right - left, which is then solved for x
        unknown = left[start:end]
        if head.kind == "past":  # S(n) - S(n-1) gives S(n)
            head = Head("definition", head.name, arguments=(str(head.index),))
            unknown = [left[start].made("NAME", f"{head.name}_{head.arguments[0]}")]
        return stated(head, [*unknown, *bracketed("+", right), *bracketed("-", left)])
    if not is_sum(left):
        raise bad_head(left)
    if (head := head_of(right)) and head.kind == "definition" and head.arguments == ("t",):  # S + I = N(t)
        return stated(head, left)
    return EquationStatement("total", None, [*left, equals, *right], left[0])


def _flow(run: list[Token], arrow: int) -> EquationStatement:
    """The ends may be those of a reaction, S + I -> 2I, as long as one state is lost and one gained at most."""
    colon = next((k for k, token in enumerate(run) if token.kind == "COLON" and k > arrow), len(run))
    before, after = _counted(run[:arrow]), _counted(run[arrow + 1 : colon])
    if before is None or after is None or not run[colon + 1 :] or not (before or after):
        raise bad_flow(run[arrow])
    ends = [before, after] if before == after else [before - after, after - before]
    if any(end.total() > 1 for end in ends):
        raise run[arrow].error("bad-flow", "a flow moves one from one state to one other", "Write a flow for each.")
    source, target = (next(iter(end), None) for end in ends)
    return EquationStatement("flow", source, run[colon + 1 :], run[0], target=target)


def _counted(end: list[Token]) -> Counter[str] | None:
    text, counts = " ".join(token.text for token in end), Counter[str]()
    for part in text.split(" + ") if text not in ("", "0", "∅", "None") else ():
        if not (match := re.fullmatch(r"(?:([1-9]) (?:\* )?)?([^\W\d]\w*)", part)):
            return None
        counts[match[2]] += int(match[1] or 1)
    return counts
