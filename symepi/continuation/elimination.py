"""The critical values of one parameter as the real roots of resultants, isolated exactly."""

from collections.abc import Iterator

import flint
import sympy as sp
from flint import acb, acb_mat, arb

from symepi.algebra.borders import border, ways
from symepi.algebra.logic import ZERO, literals
from symepi.algebra.matrices import characteristic_polynomial, submatrix, without_denominators
from symepi.algebra.polynomials import Poly, coefficients, degree, factors, variables
from symepi.algebra.rational import Rat
from symepi.budget import LimitReached, Price, afford, charge
from symepi.budget.limits import MOST_RESULTANT_BITS
from symepi.continuation.curve_point import BITS, TINY, CurvePoint
from symepi.continuation.curves import Curve, SolvedCurve
from symepi.results.bifurcations import Range


def eliminated(curve: Curve, span: Range) -> list[CurvePoint] | None:
    """Points of the curve among which is every critical one; None where exact elimination cannot tell."""
    if not isinstance(curve, SolvedCurve):
        return None
    branch, (parameter,) = curve.branch, curve.system.parameters
    allowed = {parameter, branch.unknown}
    if branch.unknown is not None and not variables(branch.equation) <= allowed:
        return None
    found = []
    for test in _tests(curve):
        if not variables(test := _without_plain_factors(curve, test)) <= allowed:
            return None
        if branch.unknown is not None and degree(test, branch.unknown) > 0:
            test = _resultant(test, branch.equation, branch.unknown)
        if test.is_zero():
            return None
        for value, exact in _real_roots(test, parameter, span):
            found += [CurvePoint(curve, value, roots, exact) for roots in _roots_at(curve, value)]
    return found


def _tests(curve: SolvedCurve) -> Iterator[Poly]:
    """Polynomials in the parameter and the root, one of which is 0 at any critical point."""
    at, discrete = curve.solution.at, curve.system.discrete
    yield from (at(Rat(part.poly)).num for part in literals(curve.face.case))
    for block in curve.blocks:
        if len(block) > 16:
            raise LimitReached
        matrix = [[at(entry) for entry in row] for row in submatrix(curve.jacobian, block)]
        polynomial = without_denominators(characteristic_polynomial(matrix))[0]
        yield from (border(polynomial, discrete, way).zero.num for way in ways(len(block), discrete))


def _without_plain_factors(curve: Curve, test: Poly) -> Poly:
    """Without those that hold a function such as exp and are never 0."""
    if not variables(test) & curve.ring.atoms.keys():
        return test
    for factor, exponent in factors(test)[1]:
        if variables(factor) & curve.ring.atoms.keys() and 0 not in curve.system.admissible.signs(Rat(factor)):
            test = test / factor**exponent
    return test


def _resultant(test: Poly, equation: Poly, unknown: int) -> Poly:
    bits = max(int(c).bit_length() for c in test.coeffs())
    if (size := len(test) * bits * int(equation.total_degree()) ** 2) > MOST_RESULTANT_BITS:
        raise LimitReached
    afford(Price.RESULTANT, size)
    return test.resultant(equation, unknown)


def _real_roots(p: Poly, variable: int, span: Range) -> Iterator[tuple[arb, sp.Expr | None]]:
    """Those within the range, each with its closed form if that is short."""
    whole = flint.fmpz_poly([int(Rat(c).constant().p) for c in coefficients(p, variable)])
    low, high = (flint.fmpq(end.p, end.q) for end in (span.low, span.high))
    for factor, _ in whole.factor()[1]:
        charge(Price.STEP)
        for value in _isolated(factor, low, high):
            exact = None
            if factor.degree() == 1 or (factor.degree() == 2 and factor.height_bits() < 24):
                roots = sp.roots(sp.Poly([int(c) for c in factor.coeffs()[::-1]], sp.Dummy()))
                exact = min(roots, key=lambda root: abs(float(root) - float(value)))
            yield value, exact


def _isolated(factor: flint.fmpz_poly, low: flint.fmpq, high: flint.fmpq) -> Iterator[arb]:
    """The roots of an irreducible polynomial in a closed interval, by Descartes' rule and bisection."""
    if factor.degree() == 1:
        if low <= (root := flint.fmpq(-factor[0], factor[1])) <= high:
            yield arb(root).mid()
        return
    charge(Price.STEP)
    shifted = flint.fmpq_poly(factor)(flint.fmpq_poly([low, high - low])).numer()
    signs = [c > 0 for c in flint.fmpz_poly(shifted.coeffs()[::-1])(flint.fmpz_poly([1, 1])).coeffs() if c]
    changes = sum(a != b for a, b in zip(signs, signs[1:], strict=False))
    if changes > 1:
        yield from _isolated(factor, low, (low + high) / 2)
        yield from _isolated(factor, (low + high) / 2, high)
    elif changes:
        rises = factor(low) < 0
        for _ in range(BITS):
            charge(Price.STEP)
            middle = (low + high) / 2
            low, high = (middle, high) if (factor(middle) < 0) == rises else (low, middle)
        yield arb(low).mid()


def _roots_at(curve: SolvedCurve, value: arb) -> list[list[arb]]:
    """The positive roots of the curve's polynomial. A double one is found as a root of the derivative."""
    unknown, equation = curve.branch.unknown, curve.branch.equation
    if unknown is None:
        return [[]]
    probe = CurvePoint(curve, value, [arb(1)])
    parts = [arb(0) if probe.signs(c) == ZERO else probe.at(c).mid() for c in coefficients(equation, unknown)]
    while parts and parts[-1] == 0:
        parts.pop()
    while parts and parts[0] == 0:
        parts.pop(0)
    if (order := len(parts) - 1) < 1:
        return []
    rows = [[-parts[i] / parts[-1] if j == order - 1 else int(i == j + 1) for j in range(order)] for i in range(order)]
    roots = acb_mat(rows).mid().eig(algorithm="approx")
    clusters = [[w for w in roots if abs(w - z).mid() <= 1e-20 * abs(z).mid()] for z in roots]
    means = [sum(cluster, acb(0)) / len(cluster) for cluster in clusters]
    return [[z.real.mid()] for z in means if z.real > 0 and abs(z.imag).mid() < TINY * z.real]
