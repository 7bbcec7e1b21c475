"""What a formula depends on. sympy's `has` walks a shared part each time that it meets it, which a large model cannot
afford: the force of infection of an age-structured one holds every state, and is in a third of its equations."""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=1 << 15)
def symbols_of(node: sp.Basic) -> frozenset[sp.Symbol]:
    if not node.args:
        return frozenset([node] if node.is_Symbol else [])
    return frozenset().union(*map(symbols_of, node.args))


def depends(node: sp.Basic, symbols: Collection[sp.Symbol]) -> bool:
    """Whether one of the symbols is in the formula. It is quickest if they are a set."""
    return not symbols_of(node).isdisjoint(symbols)


def parts_of(formulas: Iterable[sp.Basic], symbols: Collection[sp.Symbol]) -> Iterator[sp.Basic]:
    """Each part that depends on the symbols, once, and in an order that is the same in every process."""
    seen, waiting, among = set(), list(formulas)[::-1], frozenset(symbols)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if depends(node, among):
                yield node
                waiting.extend(reversed(node.args))
