"""Where the equations have no Jacobian: on the border of two cases, and at the branch point of a root.

Each piece has a Jacobian of its own. It is that of the equations only if every other piece that comes arbitrarily
near the point has the same value and the same Jacobian there. Otherwise its eigenvalues say nothing: a point can be
unstable although each side's Jacobian is stable (Carmona, Freire, Ponce and Torres 2006).
"""

from collections.abc import Callable, Collection, Sequence

import sympy as sp

from symepi.algebra.logic import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    RELATIONS,
    ZERO,
    Formula,
    Literal,
    every,
    has_sign,
    literal,
    mapped,
    some,
)
from symepi.algebra.minimise import stripped
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Piece, System

Take = Callable[[sp.Expr], Rat]  # a formula's value at the point; raises ZeroDivisionError where it has none


def roughness(piece: Piece, take: Take, rows: Sequence[int] | None = None) -> Formula:
    """What holds wherever the piece's Jacobian, or these rows of it, may not be that of the equations."""
    rows = range(len(piece.rhs)) if rows is None else rows
    found = [_at_branch_point(power, take) for i in rows for power in _roots(piece.jacobian.row(i), piece.system)]
    for other in piece.system.pieces:
        if other is not piece and (near := _closure(other.case, piece.system.states, take)) is not False:
            gaps = [other.rhs[i] - piece.rhs[i] for i in rows]
            gaps += [entry for i in rows for entry in other.jacobian.row(i) - piece.jacobian.row(i)]
            found.append(every(near, _any_nonzero(gaps, take)))
    return some(*found)


def _roots(row: sp.MatrixBase, system: System) -> list[sp.Pow]:
    powers = (power for power in row.atoms(sp.Pow) if not power.exp.is_Integer and not power.exp.is_positive)
    return sorted((power for power in powers if power.base.has(*system.states)), key=sp.default_sort_key)


def _at_branch_point(power: sp.Pow, take: Take) -> Formula:
    try:
        return every(has_sign(take(power.base), ZERO), has_sign(take(power.exp), NONPOSITIVE))
    except ZeroDivisionError:
        return True


def _closure(case: sp.Basic, states: Collection[sp.Symbol], take: Take) -> Formula:
    """What holds at every limit of states in the case, for fixed parameters."""
    if isinstance(case, sp.And | sp.Or):
        return (every if isinstance(case, sp.And) else some)(*(_closure(part, states, take) for part in case.args))
    if case in (sp.true, sp.false):
        return bool(case)
    if not isinstance(case, sp.Rel):
        return _closure(case.to_nnf(simplify=False), states, take)
    signs = RELATIONS[case.rel_op] | (ZERO if case.has(*states) else frozenset())
    try:
        return has_sign(take(case.lhs - case.rhs), signs)
    except ZeroDivisionError:
        return True


def _any_nonzero(formulas: Sequence[sp.Expr], take: Take) -> Formula:
    try:
        return some(*(has_sign(take(formula), NONZERO) for formula in formulas if formula != 0))
    except ZeroDivisionError:
        return True


def rough_part(equilibrium: SymbolicEquilibrium, rows: Sequence[int] | None = None) -> Formula:
    """The parameters, with the root if there is one, at which there may be no Jacobian. False if there always is."""
    rough = roughness(
        equilibrium.face.piece, lambda formula: equilibrium.solution.at(equilibrium.face.rat(formula)), rows
    )
    return False if rough is False or equilibrium.by_parameters.where(rough).is_empty() else rough


def is_exceptional(equilibrium: SymbolicEquilibrium, rough: Formula) -> bool:
    """Whether it is proved that the equilibrium is rough only where some polynomial in the parameters vanishes."""
    equation = equilibrium.solution.branch.equation

    def in_general(part: Literal) -> Formula:
        """The literal is irreducible. Unless it is the equilibrium's own equation, it is 0 only at special values."""
        if equation is not None and part.poly in (equation, -equation):
            return 0 in part.signs
        return literal(part.poly, part.signs - ZERO)

    there = stripped(every(rough, equilibrium.at(equilibrium.face.case)), equilibrium.solved)
    return bool(equilibrium.by_parameters.where(mapped(there, in_general)).is_empty())


def may_jump(system: System) -> bool:
    """Whether the equations are not proved to be continuous across the borders of their cases."""
    ring = system.ring
    closed = system.admissible.orthant.where(dict.fromkeys(range(len(system.states)), NONNEGATIVE))
    states = Region(ring, system.admissible.constraints, closed)
    for k, piece in enumerate(system.pieces):
        for other in system.pieces[:k]:
            touch = every(*(_closure(side.case, system.states, ring.rat) for side in (piece, other)))
            gaps = [mine - theirs for mine, theirs in zip(piece.rhs, other.rhs, strict=True)]
            if not states.where(touch, _any_nonzero(gaps, ring.rat)).is_empty():
                return True
    return False
