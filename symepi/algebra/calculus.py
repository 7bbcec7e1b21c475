"""Derivatives of rational functions and their atoms."""

from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, Ring


def derivative(ring: Ring, value: Rat, variable: int) -> Rat:
    """By the chain rule. Raises `NotAlgebraic` where the variable stands within min, max or abs."""
    total = value.derivative(variable)
    for inner in sorted(value.variables & ring.atoms.keys()):
        if variable in ring.depends(ring.gen(inner)):
            total += value.derivative(inner) * _of_atom(ring, inner, variable)
    return total


def _of_atom(ring: Ring, inner: int, variable: int) -> Rat:
    atom, own = ring.atoms[inner], ring.gen(inner)
    u, du = atom.arguments[0], derivative(ring, atom.arguments[0], variable)
    match atom.kind:
        case "name":
            return du
        case "exp":
            return own * du
        case "log":
            return du / u
        case "sin":
            return ring.apply("cos", u) * du
        case "cos":
            return -ring.apply("sin", u) * du
        case "pow":
            change = derivative(ring, atom.arguments[1], variable)
            return own * (atom.arguments[1] * du / u + (change and change * ring.apply("log", u)))
    raise NotAlgebraic(atom.kind)
