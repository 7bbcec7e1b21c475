"""What must hold an ODE's steps back, since error control does not see it coming.

Far from a pulse, its rate and all of that rate's derivatives lie below any tolerance. But the part of the formula
that makes the pulse moves steadily, and a step may move that part only so far.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1

from symepi.model import TIME

_HIGH_POWER = 4  # beyond it, a power of a small base hides from the last terms of a series


class Paces(NamedTuple):
    exponents: list[sp.Expr]  # as in exp(-t^2), or a steep logistic curve
    angles: list[sp.Expr]  # under a high power, scaled to the width of the peaks: 10*t for cos(t)^100
    denominators: list[sp.Expr]  # as in 1/(1 + t^4)
    sums: list[sp.Expr]  # denominators such as S + I + R, which make no pulse, though they may reach 0


def paces(formulas: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> Paces:
    found = Paces([], [], [], [])
    for node in _parts(formulas, states):
        if isinstance(node, sp.exp | expm1):
            found.exponents.append(node.args[0])
        elif node.is_Pow and node.exp.has(TIME, *states):
            found.exponents.append(node.exp * sp.log(node.base))
        elif node.is_Pow and node.base.has(TIME, *states):
            if not node.exp.is_number or abs(node.exp) > _HIGH_POWER:
                waves = (part for part in _parts([node.base], states) if isinstance(part, sp.sin | sp.cos))
                found.angles.extend(sp.root(node.exp**2, 4) * wave.args[0] for wave in waves)
            if node.exp.could_extract_minus_sign():
                (found.sums if _is_plain_sum(node.base, states) else found.denominators).append(node.base)
    return Paces(*(list(dict.fromkeys(kind)) for kind in found))


def series_is_safe(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> bool:
    """Whether the last terms of a Taylor series can be trusted to show its error.

    Near 0 a high power has no early terms, and a series of a root runs on through 0 onto the wrong branch.
    """
    powers = (p for rate in rates for p in rate.atoms(sp.Pow) if p.base.has(TIME, *states))
    return all(p.exp.is_Integer and p.exp <= _HIGH_POWER for p in powers)


def _parts(formulas: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> Iterator[sp.Basic]:
    """Each part that varies, once, and in an order that is the same in every process."""
    seen, waiting = set(), list(reversed(formulas))
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if node.has(TIME, *states):
                yield node
                waiting.extend(reversed(node.args))


def _is_plain_sum(node: sp.Expr, states: Sequence[sp.Symbol]) -> bool:
    """Whether this is linear in the states and in exponentials, which have a pace of their own."""
    if node in states or isinstance(node, sp.exp | expm1) or not node.has(TIME, *states):
        return True
    varying = [part for part in node.args if part.has(TIME, *states)]
    return (node.is_Add or (node.is_Mul and len(varying) == 1)) and all(_is_plain_sum(p, states) for p in varying)
