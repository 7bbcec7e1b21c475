"""Chains of equalities. In a = b = c, the middle is another thing that has the value c, or another form of that."""

import math
import re
from collections.abc import Collection, Mapping

import sympy as sp

from symepi.errors import InputError
from symepi.model import limits, sample
from symepi.readers.equations.heads import Head, head_of, heads_within, is_sum
from symepi.readers.tokens import Token
from symepi.readers.usage import RATE

Member = list[Token]
_SPACED = re.compile(r"(?:\\[;: ]|~| {2}|\t) *$")
_LONGEST_HEAD = 60  # tokens in which a next value is looked for


def sorted_members(members: list[Member], own: Collection[str]) -> tuple[list[Member], list[Member]]:
    """What is given a value, and the forms of that value. `own` are the names that start a line."""
    first = head_of(members[0])
    heads, forms = members[:1], list[Member]()
    for member in members[1:-1]:
        head = head_of(member)
        if head and first and (head.kind, head.name) == (first.kind, first.name):  # S' = dS/dt
            continue
        (heads if _is_head(member, head, first, own) else forms).append(member)
    last = head_of(members[-1])
    is_product = members[-1][0].source.is_latex and len(members[-1][0].pieces) > 1
    if forms and last and last.kind == "definition" and last.name not in own and not is_product:
        check_separate(forms[-1])
        return [*heads, members[-1]], forms
    return heads, [*forms, members[-1]]


def _is_head(member: Member, head: Head | None, first: Head | None, own: Collection[str]) -> bool:
    if head and head.kind != "past":
        return head.kind == "initial" or head.name not in own
    if is_sum(member):  # N = S + I = 1 states a total
        return not first or (first.kind == "definition" and not re.match("d[A-Z]", first.name))
    inner = [*heads_within(member, "ode")] or [*heads_within(member[:_LONGEST_HEAD], "map")]
    if not inner:
        return False
    start, end, last = inner[-1]
    is_other = len({head.name for _, _, head in inner}) == 1 and last.name not in own
    is_glued = end == len(member) and start > 0 and member[start - 1].kind in ("NAME", "CLOSE")
    if (is_other or (is_glued and last.kind == "ode")) and (start > 3 or any(t.text in own for t in member[:start])):
        raise _run_together(member[start])
    return is_other


def _run_together(at: Token) -> InputError:
    return at.error("ambiguous", "this may start another equation", "Put a comma or a new line before it.")


def check_separate(form: Member) -> None:
    """In S' = -b S \\; b = c, the b after the space starts another equation."""
    last = form[-1]
    if len(form) > 1 and last.kind == "NAME" and _SPACED.search(last.source.text[form[-2].end : last.offset]):
        raise _run_together(last)


def check_forms(
    forms: list[tuple[Member, sp.Expr]],
    definitions: Mapping[sp.Symbol, sp.Expr],
    known: set[sp.Symbol],
    states: set[sp.Symbol],
    remarks: list[str],
) -> None:
    """The first form is the one that is read. Another must equal it, or be in terms of names that are not `known`."""
    written_out = limits.resolved(definitions, "equations")
    (tokens, first), *others = [(tokens, limits.substituted(form, written_out)) for tokens, form in forms]
    for member, other in others:
        if any(symbol.name.endswith(RATE) for symbol in other.free_symbols) or _agree(first, other):
            continue
        check_separate(tokens)
        new, lost = (a.free_symbols - b.free_symbols - known for a, b in ((other, first), (first, other)))
        lacks_equation = any(re.fullmatch(r"[SEIRs](_[a-z])?", name.name) for name in lost)  # in b S I = b (N - I) I
        if other != 0 and (not new or lacks_equation or not other.free_symbols & states):
            hint = "Keep the one that is the model. If another equation starts here, put a comma before it."
            raise member[0].error("ambiguous", "the two forms in this chain are not equal", hint)
        what = f"the form with {', '.join(sorted(map(str, new)))}" if new else "the 0"
        remarks.append(
            f"Of the chain on line {member[0].place.line} the first form is read, and {what} is not checked."
        )


def _agree(first: sp.Expr, second: sp.Expr) -> bool:
    """At a few points. A number may have been rounded: 1/7 = 0.143."""
    symbols = sorted(first.free_symbols | second.free_symbols, key=str)
    points = [
        {s: 0.1 + (math.sqrt(2 + trial) * (k + 1) ** 2 / math.pi) % 0.8 for k, s in enumerate(symbols)}
        for trial in range(3)
    ]
    tolerance = 1e-9 if symbols else 0.05
    values = [(sample.value(first, point), sample.value(second, point)) for point in points]
    return first == second or all(math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-12) for a, b in values)
