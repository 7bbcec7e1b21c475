"""Conditions such as I > 0 that change nothing among non-negative states.

piecewise(beta*S*I, I > 0, 0) is beta*S*I wherever a solution can be. Left as it is written, the disease-free point
would fall in the second case, whose Jacobian describes only negative numbers of infected.
"""

from collections.abc import Collection

import sympy as sp

from symepi.algebra.logic import RELATIONS


def without_guards(rate: sp.Expr, states: Collection[sp.Symbol], positive: Collection[sp.Symbol]) -> sp.Expr:
    """The same function on the closed orthant. `positive` are the parameters that are above 0."""
    for relation in sorted(rate.atoms(sp.Rel), key=sp.default_sort_key):
        gap = sp.factor_terms(relation.lhs - relation.rhs)
        sign = -1 if gap.could_extract_minus_sign() else 1
        if not (faces := _zero_faces(sign * gap, states, positive)):
            continue
        inside, on_face = (rate.xreplace({relation: sp.S(s in RELATIONS[relation.rel_op])}) for s in (sign, 0))
        if all(_agree(inside, on_face, dict.fromkeys(face, sp.S.Zero)) for face in faces):
            rate = inside
    return rate


def _zero_faces(
    value: sp.Expr, states: Collection[sp.Symbol], positive: Collection[sp.Symbol]
) -> list[frozenset[sp.Symbol]] | None:
    """For a value that is plainly not negative, the sets of states whose vanishing makes it 0. Otherwise None."""
    if value in states:
        return [frozenset({value})]
    if value in positive or (value.is_Rational and value > 0):
        return []
    if not (value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Rational)):
        return None
    parts = []
    for argument in [value.base] if value.is_Pow else value.args:
        if (faces := _zero_faces(argument, states, positive)) is None:
            return None
        parts.append(faces)
    if value.is_Pow:
        return parts[0] if value.exp > 0 or not parts[0] else None
    if value.is_Mul:
        return [face for faces in parts for face in faces]
    joint = [frozenset[sp.Symbol]()]
    for faces in parts:  # a sum vanishes where all its terms do
        joint = list(dict.fromkeys(known | face for known in joint for face in faces))
    return joint


def _agree(first: sp.Expr, second: sp.Expr, zeros: dict[sp.Symbol, sp.Expr]) -> bool:
    if first == second:
        return True
    try:
        if any(part.xreplace(zeros).has(sp.zoo, sp.nan) for part in first.atoms(sp.Pow, sp.log)):
            return False  # the guard keeps off a division by 0
        return bool(first.xreplace(zeros) == second.xreplace(zeros))
    except TypeError:  # sympy refuses to compare what is not defined
        return False
