"""A*exp(u) + B*exp(v) has the sign of A + B*exp(v - u), which the tangent bounds of one exponential may decide."""

from symepi.algebra.logic import POSITIVE, Formula, Literal, has_sign, mapped
from symepi.algebra.polynomials import terms, variables
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring


def with_one_exponential(formula: Formula, ring: Ring) -> Formula | None:
    """The same condition; None where no part of it has that form with several atoms."""
    merged = []

    def rewritten(part: Literal) -> Formula:
        atoms = sorted(v for v in variables(part.poly) & ring.atoms.keys() if ring.atoms[v].kind == "exp")
        groups: dict[tuple[int, ...], Rat] = {}
        for monomial, c in terms(part.poly) if len(atoms) > 1 else ():
            rest = Rat(ring.context.term(c, tuple(0 if v in atoms else e for v, e in enumerate(monomial))))
            key = tuple(monomial[v] for v in atoms)
            groups[key] = groups.get(key, ring.zero) + rest
        if len(groups) != 2:
            return part
        (first, a), (second, b) = groups.items()
        gap = sum(
            (ring.atoms[v].arguments[0] * (n - m) for v, m, n in zip(atoms, first, second, strict=True)), ring.zero
        )
        merged.append(part)
        return has_sign(a + b * ring.atom("exp", [gap], POSITIVE), part.signs)

    result = mapped(formula, rewritten)
    return result if merged else None
