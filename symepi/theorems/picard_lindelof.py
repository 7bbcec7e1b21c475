"""Where the equations are Lipschitz, so that one solution passes through each point (Picard and Lindelof)."""

from collections.abc import Collection
from contextlib import suppress

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, ZERO, every, has_sign
from symepi.algebra.polynomials import factors
from symepi.algebra.rational import Rat
from symepi.dynamics.domain import Domain, collected
from symepi.dynamics.terms import features
from symepi.dynamics.vector_field import VectorField

_SMOOTH = ("exp", "sin", "cos")
_LIPSCHITZ = (*_SMOOTH, "min", "max", "abs")


def is_smooth(field: VectorField) -> bool:
    """Whether the drift has derivatives wherever it is defined."""
    return all(field.ring.atoms[v].kind in _SMOOTH for rate in field.rates for v in field.moving_atoms(rate))


def is_lipschitz(domain: Domain) -> bool:
    """Whether the drift is Lipschitz wherever solutions in the domain lead, on its edge too."""
    field = domain.field
    tame: set[Rat] = set()  # divisors whose zeros no solution comes near
    for feature in dict.fromkeys(feature for change in field.changes for feature in features(change, field.states)):
        value = field.ring.rat(feature)
        atoms = [field.ring.atoms[v] for v in field.moving_atoms(value)]
        if any(atom.kind not in _LIPSCHITZ for atom in atoms):
            return False
        for part in field.parts(value):
            for divisor, power in ((Rat(factor), power) for factor, power in factors(part.den)[1]):
                if divisor in tame or _is_tame(domain, divisor, power, None):
                    tame.add(divisor)
                elif part is not value or atoms or not _is_tame(domain, divisor, power, value):
                    return False
    return True


def _is_tame(domain: Domain, divisor: Rat, power: int, value: Rat | None) -> bool:
    """Whether solutions stay away from the divisor's zeros, or the value goes to 0 there as S*I/(S + I) does."""
    field, members = domain.field, sorted(domain.field.inputs(divisor))
    if not members or domain.proves(divisor, NONZERO):
        return True
    slopes = [divisor.derivative(i) for i in members]
    if not field.is_affine(divisor) or any(domain.sign(slope) != POSITIVE for slope in slopes):
        return False
    if -1 in domain.sign(field.without(divisor, members)):
        return False
    if _is_replenished(domain, members) or any(_is_replenished(domain, [i]) for i in members):
        return True
    if value is None or not domain.proves(Rat(value.den) / divisor**power, NONZERO):
        return False
    return min(map(sum, collected(value.num, members))) > power


def keeps_off_poles(domain: Domain) -> bool:
    """Whether solutions in the domain stay away from every point at which a term divides by 0."""
    field = domain.field
    powers = sp.Tuple(*field.changes).atoms(sp.Pow)
    bases = (field.ring.rat(power.base) for power in powers if power.exp.is_negative)
    divisors = {Rat(factor) for base in bases for factor, _ in factors(base.num)[1]}
    return all(_is_tame(domain, divisor, 1, None) for divisor in divisors)


def _is_replenished(domain: Domain, members: Collection[int]) -> bool:
    """Whether the sum of some states grows wherever it is near 0, so that it stays away from 0."""
    field = domain.field
    rate = sum((field.rates[i] for i in members), field.ring.zero)
    if field.discrete:  # a map can get there in one step from anywhere
        following = sum((field.x[i] for i in members), rate)
        return is_continuous(domain, following, ()) and domain.proves(following, POSITIVE)
    if not is_continuous(domain, rate, members):
        return False
    empty = every(*(has_sign(field.x[i], ZERO) for i in members))
    return domain.proves(field.without(rate, members), POSITIVE, (), empty)


def is_continuous(domain: Domain, value: Rat, absent: Collection[int]) -> bool:
    """Whether nothing in the value divides by 0 where some states are 0."""
    field = domain.field
    with suppress(ZeroDivisionError):
        return all(domain.proves(field.without(Rat(part.den), absent), NONZERO) for part in field.parts(value))
    return False


def roots_of(states: Collection[sp.Symbol], expression: sp.Expr) -> list[sp.Pow]:
    """The powers of functions of the states that are not whole."""
    return [p for p in expression.atoms(sp.Pow) if not p.exp.is_Integer and p.base.has(*states)]


def is_plainly_lipschitz(rate: sp.Expr, states: Collection[sp.Symbol]) -> bool:
    """Wherever it is defined, by its form alone: it has no root and no jump. Kinks of min, max and abs do no harm."""
    return not roots_of(states, rate) and not any(jump.has(*states) for jump in rate.atoms(sp.Piecewise))


def is_rough(domain: Domain, term: sp.Expr, slack: Rat) -> bool:
    """Whether a root in the term may let a solution through the wall slack = 0, as -sqrt(abs(x)) does at x = 0.

    The expression is read as written, since the ring knows it only among positive states.
    """
    field = domain.field
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    if any(base in field.states and n.is_Integer and n > 0 and field.ring.rat(base) == slack for base, n in powers):
        return False  # the term falls to 0 at least as fast as the distance from the wall
    return not all(_is_harmless(domain, root, slack) for root in roots_of(field.states, term))


def _is_harmless(domain: Domain, root: sp.Pow, slack: Rat) -> bool:
    field, ring = domain.field, domain.field.ring
    if not root.exp.has(*field.states):
        exponent = ring.rat(root.exp)
        if domain.sign(exponent - 1) <= NONNEGATIVE or domain.sign(exponent) == NEGATIVE:
            return True
    inner = root.base.as_independent(*field.states, as_Add=False)[1]
    if inner in field.states or any(inner == sp.Max(0, state) for state in field.states):
        return True  # beyond that state's wall the root has no value, or keeps the one on the wall
    if roots_of(field.states, inner):
        return False
    base = ring.rat(root.base)
    ends_at_wall = not inner.has(sp.Abs, sp.Min, sp.Max) and not field.inputs(base / slack)
    return ends_at_wall or domain.proves(base, POSITIVE, (), has_sign(slack, ZERO))
