"""Cases without an "otherwise". They are taken only where their conditions leave no gap."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from symepi.errors import InputError
from symepi.readers.syntax import Node

_ZERO = Node("number", "0")
_HINT = "End with the value for all other cases: piecewise(value, condition, otherwise), or a row 'otherwise'."


class _Order(NamedTuple):
    low: Node
    high: Node
    closed: bool


class _Stretch(NamedTuple):
    """Where a value holds: from `start.low` up to `end.high`."""

    value: Node
    start: _Order | None
    end: _Order | None


def with_otherwise(parts: Sequence[Node]) -> list[Node]:
    """From values and conditions in turn to the arguments of a piecewise that ends in a value.

    The conditions must cut the range of one quantity into stretches that meet. It may start at 0, as a state does.
    """
    orders = [list(_orders(condition)) for condition in parts[1::2]]
    shared = (side for side in orders[0][0][:2] if all(side in order[:2] for case in orders for order in case))
    quantity = next((side for side in shared if side.kind != "number"), None)
    if quantity is None:
        raise _unclear()
    printed = [_stretch(value, case, quantity) for value, case in zip(parts[::2], orders, strict=True)]
    result, current, left = list[Node](), _first(printed, quantity), set(printed)
    meeting: dict[Node, list[_Stretch]] = {}  # at each border, so that a long series is not searched at every step
    for stretch in printed:
        for side in {side for order in (stretch.start, stretch.end) if order for side in (order.low, order.high)}:
            meeting.setdefault(side, []).append(stretch)
    left.remove(current)
    while end := current.end:
        sign = "<" if _holder(meeting[end.high], end.high) in left else "<="
        result += [current.value, replace(quantity, kind="comparison", parts=(quantity, end.high), operators=(sign,))]
        current = _next([stretch for stretch in meeting[end.high] if stretch in left], end.high)
        left.remove(current)
    if left:
        raise _unclear()
    return [*result, current.value]


def _orders(condition: Node) -> Iterator[_Order]:
    if condition.kind == "and":
        for part in condition.parts:
            yield from _orders(part)
        return
    if condition.kind != "comparison" or {"!=", "~"} & {*condition.operators}:
        raise _unclear()
    for sign, (left, right) in zip(condition.operators, pairwise(condition.parts), strict=True):
        if ">" not in sign:
            yield _Order(left, right, "=" in sign)
        if "<" not in sign:
            yield _Order(right, left, "=" in sign)


def _stretch(value: Node, orders: list[_Order], quantity: Node) -> _Stretch:
    starts, ends = [o for o in orders if o.high == quantity], [o for o in orders if o.low == quantity]
    if len(starts) > 1 or len(ends) > 1:
        raise _unclear()
    return _Stretch(value, next(iter(starts), None), next(iter(ends), None))


def _first(stretches: list[_Stretch], quantity: Node) -> _Stretch:
    """Time is the one quantity for which 0 < t will do: a state can stay at 0."""
    found = [stretch for stretch in stretches if stretch.start is None]
    for closed in (True, False)[: 1 + (quantity.text == "t")] if quantity.kind == "name" else ():
        found += _points_first([s for s in stretches if s.start == _Order(_ZERO, quantity, closed)])
    if not found:
        raise InputError("syntax", "no case holds for the least values, such as 0", _HINT)
    return found[0]


def _holder(stretches: list[_Stretch], border: Node) -> _Stretch:
    """The first case that holds at a border."""
    for stretch in stretches:
        if any(order and order.closed and border in order[:2] for order in (stretch.start, stretch.end)):
            return stretch
    raise InputError("syntax", "no case holds at this border", _HINT, border.place)


def _next(stretches: list[_Stretch], border: Node) -> _Stretch:
    following = [stretch for stretch in stretches if stretch.start and stretch.start.low == border]
    if not following:
        raise InputError("syntax", "no case holds just beyond this border", _HINT, border.place)
    return _points_first(following)[0]


def _points_first(stretches: list[_Stretch]) -> list[_Stretch]:
    return sorted(stretches, key=lambda s: not (s.start and s.end and s.start.low == s.end.high))


def _unclear() -> InputError:
    return InputError("syntax", "it is not clear that one of the cases always holds", _HINT)
