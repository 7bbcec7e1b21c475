"""Which states lead to which."""

from collections.abc import Collection, Iterable


def reached(starts: Iterable[int], links: Collection[tuple[int, int]]) -> set[int]:
    """The starts, and the places to which chains of links lead from them. A link is (to, from), as in a Jacobian."""
    found = {*starts}
    while more := {i for i, j in links if j in found} - found:
        found |= more
    return found
