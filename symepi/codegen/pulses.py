"""What must hold an ODE's steps back, since error control does not see it coming.

Far from a pulse, its rate and all of that rate's derivatives lie below any tolerance. But the part of the formula
that makes the pulse moves steadily, and a step may move that part only so far.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1

from symepi.codegen.dependence import depends, parts_of
from symepi.model import TIME

_HIGH_POWER = 4  # beyond it, a power of a small base hides from the last terms of a series


class Paces(NamedTuple):
    exponents: list[sp.Expr]  # as in exp(-t^2), or a steep logistic curve
    angles: list[sp.Expr]  # under a high power, scaled to the width of the peaks: 10*t for cos(t)^100
    denominators: list[sp.Expr]  # as in 1/(1 + t^4)
    sums: list[sp.Expr]  # denominators such as S + I + R, which make no pulse, though they may reach 0


def paces(formulas: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> Paces:
    found, moving = Paces([], [], [], []), frozenset({TIME, *states})
    for node in parts_of(formulas, moving):
        if isinstance(node, sp.exp | expm1):
            found.exponents.append(node.args[0])
        elif node.is_Pow and depends(node.exp, moving):
            found.exponents.append(node.exp * sp.log(node.base))
        elif node.is_Pow and depends(node.base, moving):
            if not node.exp.is_number or abs(node.exp) > _HIGH_POWER:
                waves = (part for part in parts_of([node.base], moving) if isinstance(part, sp.sin | sp.cos))
                found.angles.extend(sp.root(node.exp**2, 4) * wave.args[0] for wave in waves)
            if node.exp.could_extract_minus_sign():
                (found.sums if _is_plain_sum(node.base, moving) else found.denominators).append(node.base)
    return Paces(*(list(dict.fromkeys(kind)) for kind in found))


def series_is_safe(rates: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> bool:
    """Whether the last terms of a Taylor series can be trusted to show its error.

    Near 0 a high power has no early terms, and a series of a root runs on through 0 onto the wrong branch.
    """
    moving = frozenset({TIME, *states})
    powers = (part for part in parts_of(rates, moving) if part.is_Pow and depends(part.base, moving))
    return all(p.exp.is_Integer and p.exp <= _HIGH_POWER for p in powers)


def _is_plain_sum(node: sp.Expr, moving: frozenset[sp.Symbol]) -> bool:
    """Whether this is linear in the states and in exponentials, which have a pace of their own."""
    if (node in moving and node != TIME) or isinstance(node, sp.exp | expm1) or not depends(node, moving):
        return True
    varying = [part for part in node.args if depends(part, moving)]
    return (node.is_Add or (node.is_Mul and len(varying) == 1)) and all(_is_plain_sum(p, moving) for p in varying)
