"""Conditions on roots, rewritten without them: a + b*sqrt(d) > 0 is a matter of the signs of a, b and a^2 - b^2*d."""

from symepi.algebra.charts import Chart
from symepi.algebra.logic import (
    NEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    Signs,
    every,
    has_sign,
    mapped,
    negation,
    some,
)
from symepi.algebra.polynomials import coefficients, variables
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring


def without_roots(formula: Formula, ring: Ring) -> Formula:
    """The same condition wherever no radicand is negative. A root stays where several of its powers are added."""

    def rewritten(part: Literal) -> Formula:
        atoms = ((v, ring.atoms[v]) for v in variables(part.poly) & ring.atoms.keys())
        roots = [v for v, atom in atoms if atom.kind == "pow" and atom.arguments[1].is_constant]
        if not roots:
            return part
        base, exponent = ring.atoms[root := max(roots)].arguments  # the latest lies inside no other
        order = int(exponent.constant().q)
        weights = [ring.zero] * order
        for k, c in enumerate(coefficients(part.poly, root)):
            weights[k % order] += Rat(c) * base ** (k // order)
        powers = [k for k in range(1, order) if weights[k]]
        if len(powers) > 1:
            return part
        if not powers:
            return without_roots(has_sign(weights[0], part.signs), ring)
        return without_roots(_binomial(weights[0], weights[powers[0]], base ** powers[0], order, part.signs), ring)

    if not ring.atoms:
        return formula
    return mapped(Chart(ring.orthant).simplified(formula), rewritten)


def _binomial(a: Rat, b: Rat, radicand: Rat, order: int, signs: Signs) -> Formula:
    """That a + b*radicand^(1/order) has one of the signs."""
    if order % 2:
        return has_sign(a**order + b**order * radicand, signs)
    if not a:
        return has_sign(b * radicand, signs)
    excess = a**order - b**order * radicand  # positive where a is the larger in size
    if signs in (ZERO, NONZERO):
        vanishes = every(has_sign(excess, ZERO), has_sign(a * b, NEGATIVE | ZERO))
        return vanishes if signs == ZERO else negation(vanishes)
    if 0 in signs:
        return negation(_binomial(a, b, radicand, order, NONZERO - signs))
    return some(
        every(has_sign(a, signs), some(has_sign(b, signs | ZERO), has_sign(excess, POSITIVE))),
        every(has_sign(b, signs), has_sign(excess, NEGATIVE)),
    )
