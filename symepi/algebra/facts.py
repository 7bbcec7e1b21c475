"""What is known of each atom, as polynomial inequalities."""

from collections.abc import Iterable

from flint import fmpq

from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Formula,
    every,
    has_sign,
    literals,
    some,
)
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring


def atoms_of(ring: Ring, *things: Formula | Rat) -> list[int]:
    """The atoms in formulas and values, and those inside them, inner ones first."""
    values = [v for t in things for v in ([t] if isinstance(t, Rat) else [Rat(part.poly) for part in literals(t)])]
    return sorted(ring.atoms.keys() & frozenset().union(*map(ring.depends, values))) if ring.atoms else []


def facts(ring: Ring, atoms: Iterable[int], sharp: bool = True) -> Formula:
    """What holds of the atoms. `sharp` adds the tangent bounds of exp and log.

    Where an atom has no real value, nothing is said of it, and no point is ruled out: a formula may hold log(u) for
    the case u > 0 and log(-u) for the other.
    """
    return every(
        *(
            some(_is_undefined(ring, variable), _fact(ring, variable, sharp))
            for variable in atoms
            if ring.atoms[variable].kind != "name"
        )
    )


def _is_undefined(ring: Ring, variable: int) -> Formula:
    atom = ring.atoms[variable]
    at_pole = some(*(has_sign(Rat(argument.den), ZERO) for argument in atom.arguments))
    if atom.kind == "log":
        return some(at_pole, has_sign(atom.arguments[0], NONPOSITIVE))
    if atom.kind != "pow":
        return at_pole
    base, exponent = atom.arguments
    return some(at_pole, has_sign(base, NEGATIVE), every(has_sign(base, ZERO), has_sign(exponent, NEGATIVE)))


def _fact(ring: Ring, variable: int, sharp: bool) -> Formula:
    w, kind, arguments = ring.gen(variable), ring.atoms[variable].kind, ring.atoms[variable].arguments
    match kind, arguments:
        case "exp", [u]:
            return _graph_of_exp(u, w, sharp)
        case "log", [u]:
            return every(has_sign(u, POSITIVE), _graph_of_exp(w, u, sharp))
        case "pow", [base, exponent] if exponent.is_constant:
            return has_sign(w ** int(exponent.constant().q) - base, ZERO)
        case "pow", [base, exponent]:
            growing = _same_sign((base - 1) * exponent, w - 1)
            vanishing = every(has_sign(base, ZERO), some(has_sign(w, ZERO), has_sign(exponent, ZERO)))
            return some(every(has_sign(base, POSITIVE), has_sign(w, POSITIVE), growing), vanishing)
        case "abs", [u]:
            return some(*(every(has_sign(w - s * u, ZERO), has_sign(s * u, NONNEGATIVE)) for s in (1, -1)))
        case "min" | "max", _:
            side = NONPOSITIVE if kind == "min" else NONNEGATIVE
            cases = (every(has_sign(w - a, ZERO), *(has_sign(a - b, side) for b in arguments)) for a in arguments)
            return some(*cases)
        case "pi", _:
            return every(has_sign(w - fmpq(333, 106), POSITIVE), has_sign(w - fmpq(355, 113), NEGATIVE))
    return every(has_sign(1 + w, NONNEGATIVE), has_sign(1 - w, NONNEGATIVE))  # sin and cos


def _same_sign(a: Rat, b: Rat) -> Formula:
    return some(*(every(has_sign(a, sign), has_sign(b, sign)) for sign in (NEGATIVE, ZERO, POSITIVE)))


def _graph_of_exp(u: Rat, e: Rat, sharp: bool) -> Formula:
    """For e = exp(u) and u != 0: e - 1 has the sign of u, 1 + u < e, and 1 - u < 1/e."""
    tangents = every(has_sign(e - 1 - u, POSITIVE), has_sign(1 - e * (1 - u), POSITIVE)) if sharp else True
    off_zero = (every(has_sign(u, sign), has_sign(e - 1, sign), tangents) for sign in (NEGATIVE, POSITIVE))
    return some(*off_zero, every(has_sign(u, ZERO), has_sign(e - 1, ZERO)))
