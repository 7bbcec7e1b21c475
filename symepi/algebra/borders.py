"""When a real polynomial has a root on the border of stability, in any arithmetic.

These are conditions on eigenvalues alone. That they cross, and what is born there, is asked elsewhere.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from symepi.algebra.criteria import hurwitz_determinant, routh, to_half_plane
from symepi.algebra.logic import POSITIVE, ZERO, Formula, every, has_sign, negation, some

Way = Literal["steady", "flip", "pair"]  # the root is 0 (for a map, 1), or -1, or one of a complex pair


@dataclass(frozen=True)
class Border:
    """There is such a root where `zero` is 0 and, for a pair, `above/below` is positive.

    That ratio is the square of the frequency or, for a map, of the tangent of half the angle. Above degree 3 the test
    `can_fail`: where a further two roots add up to 0 (for a map, have the product 1), `below` is 0 and it says nothing.
    """

    zero: Any
    above: Any = None
    below: Any = None
    can_fail: bool = False

    @property
    def cosine(self) -> Any:
        """Of the angle, for a map."""
        return (self.below - self.above) / (self.below + self.above)


def on_border(found: Border) -> Formula:
    side = True if found.above is None else has_sign(found.above * found.below, POSITIVE)
    return every(has_sign(found.zero, ZERO), side)


def off_border(found: Border) -> Formula:
    """That there is surely no such root."""
    silent = found.can_fail and every(has_sign(found.zero, ZERO), has_sign(found.below, ZERO))
    return negation(some(on_border(found), silent))


def ways(order: int, discrete: bool) -> list[Way]:
    found: list[Way] = ["steady", "flip"] if discrete else ["steady"]
    return [*found, "pair"] if order > 1 else found


def border(polynomial: Sequence[Any], discrete: bool, way: Way, name: Callable[[Any], Any] | None = None) -> Border:
    """With `name`, a pair is found by Routh's table with names for its entries, not by determinants."""
    zero = polynomial[0] * 0
    if way == "flip":
        return Border(sum((c * (-1) ** k for k, c in enumerate(polynomial)), zero))
    if way == "steady":
        return Border(sum(polynomial, zero) if discrete else polynomial[-1])
    if discrete and len(polynomial) == 3:
        lead, middle, last = polynomial
        return Border(lead - last, lead * 2 + middle, lead * 2 - middle)
    if discrete and len(polynomial) == 4:  # then it is (x^2 + (c1 - c3)*x + 1)*(x + c3)
        lead, c1, c2, c3 = polynomial
        return Border(lead * (lead - c2) + c3 * (c1 - c3), lead * 2 + c1 - c3, lead * 2 - c1 + c3)
    p = to_half_plane(polynomial) if discrete else polynomial
    if name and len(p) > 3:
        *_, below, last, _ = routh([name(c) for c in p], name)
        return Border(last, p[-1], below, can_fail=True)
    # By Orlando's formula the last determinant but one is 0 where two roots add up to 0. They are then the roots of
    # the last subresultant of the even and odd parts, below*x^2 + above.
    order = len(p) - 1
    if order == 2:
        return Border(p[1], p[2], p[0])
    if order == 3:  # then it is (p0*x^2 + p2)*(x + p1/p0), even where the third root is 0
        return Border(hurwitz_determinant(p, 2), p[2], p[0])
    above = p[-1] * hurwitz_determinant(p, order - 3)
    return Border(hurwitz_determinant(p, order - 1), above, hurwitz_determinant(p, order - 2), can_fail=True)
