"""Functions of the states that have no formula, and what is stated of their signs.

Each is taken to be twice continuously differentiable wherever no argument is negative.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symepi.errors import InputError
from symepi.model.inputs import listed, pairs
from symepi.model.limits import concerning

_NAME = r"[^\W\d_]\w*"
_HEAD = re.compile(rf"({_NAME})\(({_NAME}(?:,{_NAME})*)\)")
_SIGNS = {"=": {0}, ">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}}
_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "′": "'", "’": "'", "″": "''", " ": "", "\t": ""})
_BUILT_IN = ("exp", "log", "ln", "sqrt", "abs", "min", "max", "sin", "cos", "tan", "piecewise", "endemic")
_MOST_ARGUMENTS = 4


@dataclass(frozen=True)
class StatedSign:
    """The derivative in the arguments at the places `by`, with none for the value, stands in a relation to 0.

    That is where the argument at the place `zero`, if there is one, is 0 and all the others are positive.
    """

    by: tuple[int, ...]
    zero: int | None
    relation: str


@dataclass(frozen=True)
class UnspecifiedFunction:
    name: str
    arguments: tuple[str, ...]
    stated: tuple[StatedSign, ...]

    @property
    def head(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"

    def derivative_name(self, by: tuple[int, ...]) -> str:
        if len(self.arguments) == 1 or not by:
            return self.name + "'" * len(by)
        return f"{self.name}_{''.join(self.arguments[k] for k in by)}"

    def text(self, sign: StatedSign) -> str:
        """As a model file has it."""
        at = ", ".join("0" if k == sign.zero else name for k, name in enumerate(self.arguments))
        return f"{self.derivative_name(sign.by)}{f'({at})' * (sign.zero is not None)} {sign.relation} 0"

    def _stated(self, by: tuple[int, ...], zero: int | None) -> set[int]:
        return {-1, 0, 1}.intersection(*(_SIGNS[s.relation] for s in self.stated if (s.by, s.zero) == (by, zero)))

    def signs(self, by: tuple[int, ...] = ()) -> frozenset[int]:
        """Those that a derivative can have at positive arguments. What starts at 0 and rises is positive."""
        found = self._stated(by, None)
        for k, side in itertools.product(range(len(self.arguments)), (1, -1)):
            start, slope = self._stated(by, k), self._stated(tuple(sorted((*by, k))), None)
            if start | slope <= {0, side}:
                found &= {side} if {side} in (start, slope) else {0, side}
        return frozenset(found)

    def signs_at_zero(self, place: int, by: tuple[int, ...] = ()) -> frozenset[int]:
        """The same where one argument is 0, which is a limit of positive ones."""
        return frozenset(self._stated(by, place) & (self.signs(by) | {0}))


def declared_functions(table: Any) -> tuple[UnspecifiedFunction, ...]:
    """From a mapping such as {"g(I)": ["g(0) = 0", "g' > 0"]}. The texts are matched, never evaluated."""
    found: dict[str, UnspecifiedFunction] = {}
    for head, texts in pairs(table):
        with concerning(f"functions.{head}"):
            bare = function_head(head)
            if bare.name in found:
                raise InputError("duplicate", f"the function {bare.name} is given twice")
            stated = tuple(dict.fromkeys(_stated_sign(bare, text) for text in listed(texts)))
            found[bare.name] = function = UnspecifiedFunction(bare.name, bare.arguments, stated)
            for sign in stated:
                if not (function.signs(sign.by) if sign.zero is None else function.signs_at_zero(sign.zero, sign.by)):
                    raise InputError("contradiction", f"{function.text(sign)} contradicts what else is stated")
    return tuple(found.values())


def function_head(head: Any) -> UnspecifiedFunction:
    """With nothing stated of it."""
    if not (match := _HEAD.fullmatch(str(head).translate(_TYPESET)[:200])):
        raise InputError("syntax", f"{head!s:.60} is not a function with its arguments", 'Write "f(S, I)" or "g(I)".')
    name, arguments = match[1], tuple(match[2].split(","))
    if name in _BUILT_IN:
        raise InputError("duplicate", f"{name} is a function that has a formula already")
    if len({*arguments}) < len(arguments) or len(arguments) > _MOST_ARGUMENTS or "t" in arguments:
        raise InputError("syntax", f"{name} takes up to {_MOST_ARGUMENTS} different arguments, none of them t")
    return UnspecifiedFunction(name, arguments, ())


def _stated_sign(function: UnspecifiedFunction, text: Any) -> StatedSign:
    places, name = range(len(function.arguments)), function.name
    derivatives: dict[str, set[tuple[int, ...]]] = {}
    for by in (by for order in range(3) for by in itertools.product(places, repeat=order)):
        subscripted = f"{name}_{''.join(function.arguments[k] for k in by)}" if by else name
        for spelling in (subscripted, function.derivative_name(by)):
            derivatives.setdefault(spelling, set()).add(tuple(sorted(by)))
    points: dict[str | None, int | None] = {None: None, ",".join(function.arguments): None}
    points |= {",".join("0" if j == k else a for j, a in enumerate(function.arguments)): k for k in places}
    match = re.fullmatch(r"([\w']+)(?:\(([\w,]+)\))?([<>]=?|=)0", str(text).translate(_TYPESET)[:200])
    if not match or len(derivatives.get(match[1], ())) != 1 or match[2] not in points:
        last = len(places) - 1
        examples = [StatedSign((), last, "="), StatedSign((last,), None, ">"), StatedSign((last, last), None, "<=")]
        hint = (
            f"Compare the function, or a first or second derivative, with 0: {', '.join(map(function.text, examples))}."
        )
        raise InputError("syntax", f"{text!s:.60} is not a sign of {function.head}", hint)
    return StatedSign(min(derivatives[match[1]]), points[match[2]], match[3])


def calls_in(formulas: Iterable[sp.Basic], functions: Iterable[UnspecifiedFunction]) -> Iterator[AppliedUndef]:
    names = {function.name for function in functions}
    calls = (
        {call for formula in formulas for call in formula.atoms(AppliedUndef) if call.name in names} if names else ()
    )
    return iter(sorted(calls, key=str))
