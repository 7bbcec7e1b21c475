"""The values of one parameter at which a curve of equilibria has an eigenvalue on the border, or meets a kink.

Where the equations are rational, each is a real root of a resultant, and these are isolated exactly. Elsewhere, and
where a resultant takes too long, a scan shows changes of stability and Newton's method refines them.
"""

import cmath
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import flint
import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat

from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.floats import Array
from symepi.algebra.logic import ANY, ZERO, Signs, every, literals, truth
from symepi.algebra.matrices import characteristic_polynomial, submatrix, without_denominators
from symepi.algebra.polynomials import Poly, coefficients, degree, factors, sides, variables
from symepi.algebra.rational import Rat
from symepi.analysis.request import Range
from symepi.budget import OutOfTime, check_time, remaining
from symepi.sections.bifurcations.borders import border, ways
from symepi.sections.bifurcations.curves import Curve, Sample

BITS = 384
TINY = 1e-30  # what counts as 0, beside terms of size 1, when working to so many bits
_STEP = arb(2) ** -130


@dataclass(frozen=True)
class Spot:
    """A point of a curve, to about `BITS` bits. All work with it is done at that precision."""

    curve: Curve
    value: arb
    root: arb
    exact: sp.Expr | None = None

    @cached_property
    def at(self) -> Evaluator:
        branch, ring = self.curve.branch, self.curve.ring
        known = dict.fromkeys(self.curve.system.parameters, self.value)
        known |= {} if branch.unknown is None else {branch.unknown: self.root}
        inner = Evaluator(ring, BALLS, known)
        return Evaluator(ring, BALLS, known | {i: inner(value).mid() for i, value in branch.values.items()})

    def matrix(self, block: Sequence[int]) -> acb_mat:
        return acb_mat([[self.at(e).mid() if e else 0 for e in row] for row in submatrix(self.curve.jacobian, block)])

    def signs(self, p: Poly) -> Signs:
        """With 0 for terms that cancel."""
        plus, minus = map(self.at, sides(p))
        if not (plus - minus).is_finite():
            return ANY
        if not abs(plus - minus).mid() > TINY * (abs(plus) + abs(minus)).mid():
            return ZERO
        return frozenset({1 if plus > minus else -1})

    @property
    def is_on_kink(self) -> bool:
        return any(self.signs(part.poly) == ZERO for part in literals(self.curve.face.case))

    @property
    def is_feasible(self) -> bool:
        curve = self.curve
        for value in (curve.branch.values[i] for i in curve.face.support):
            if not self.at(value) > TINY or ZERO in (self.signs(value.num), self.signs(value.den)):
                return False
        return (
            all(self.signs(below.num) != ZERO for below in curve.face.defined)
            and all(self.at(entry).is_finite() for row in curve.jacobian for entry in row if entry)
            and truth(every(curve.branch.conditions, self.is_on_kink or curve.face.case), self.signs) is True
        )

    def moved(self, step: arb) -> "Spot | None":
        """The curve's point at a value nearby."""
        return _on_curve(self.curve, self.value + step, self.root)


def _newton(function: Callable[[list[arb]], list[arb]], start: list[arb]) -> list[arb] | None:
    """A simple zero near the start, with derivatives by differences."""
    x = [value.mid() for value in start]
    for _ in range(24):
        check_time()
        here, steps = function(x), [(abs(value) + TINY) * _STEP for value in x]
        columns = [function([(v + h * (j == k)).mid() for j, v in enumerate(x)]) for k, h in enumerate(steps)]
        slopes = [[((c[i] - f) / h).mid() for c, h in zip(columns, steps, strict=True)] for i, f in enumerate(here)]
        try:
            change = arb_mat(slopes).solve(arb_mat([[f.mid()] for f in here]), algorithm="approx").entries()
        except ZeroDivisionError:
            return None
        if not all(value.is_finite() for value in (*here, *change)):
            return None
        x = [(value - d).mid() for value, d in zip(x, change, strict=True)]
        if all(abs(d.mid()) <= TINY**2 * (abs(value) + TINY) for value, d in zip(x, change, strict=True)):
            return x
    return None


def _on_curve(curve: Curve, value: arb, near: arb) -> Spot | None:
    if curve.branch.unknown is None:
        return Spot(curve, value, near)
    found = _newton(lambda x: [Spot(curve, value, x[0]).at(curve.branch.equation)], [near])
    return Spot(curve, value, found[0]) if found else None


def eliminated(curve: Curve, span: Range) -> list[Spot] | None:
    """Points of the curve among which is every critical one; None where exact elimination cannot tell."""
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
            found += [Spot(curve, value, root, exact) for root in _roots_at(curve, value)]
    return found


def _tests(curve: Curve) -> Iterator[Poly]:
    """Polynomials in the parameter and the root, one of which is 0 at any critical point."""
    at, discrete = curve.solution.at, curve.system.discrete
    yield from (at(Rat(part.poly)).num for part in literals(curve.face.case))
    for block in curve.blocks:
        if len(block) > 12:
            raise OutOfTime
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
    if len(test) * bits * int(equation.total_degree()) ** 2 > 2e7 * min(remaining(), 60):  # flint cannot be interrupted
        raise OutOfTime
    return test.resultant(equation, unknown)


def _real_roots(p: Poly, variable: int, span: Range) -> Iterator[tuple[arb, sp.Expr | None]]:
    """Those within the range, each with its closed form if that is short."""
    whole = flint.fmpz_poly([int(Rat(c).constant().p) for c in coefficients(p, variable)])
    low, high = (flint.fmpq(end.p, end.q) for end in (span.low, span.high))
    for factor, _ in whole.factor()[1]:
        check_time()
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
    check_time()
    shifted = flint.fmpq_poly(factor)(flint.fmpq_poly([low, high - low])).numer()
    signs = [c > 0 for c in flint.fmpz_poly(shifted.coeffs()[::-1])(flint.fmpz_poly([1, 1])).coeffs() if c]
    changes = sum(a != b for a, b in zip(signs, signs[1:], strict=False))
    if changes > 1:
        yield from _isolated(factor, low, (low + high) / 2)
        yield from _isolated(factor, (low + high) / 2, high)
    elif changes:
        rises = factor(low) < 0
        for _ in range(BITS):
            check_time()
            middle = (low + high) / 2
            low, high = (middle, high) if (factor(middle) < 0) == rises else (low, middle)
        yield arb(low).mid()


def _roots_at(curve: Curve, value: arb) -> list[arb]:
    """The positive roots of the curve's polynomial. A double one is found as a root of the derivative."""
    unknown, equation = curve.branch.unknown, curve.branch.equation
    if unknown is None:
        return [arb(0)]
    probe = Spot(curve, value, arb(1))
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
    return [z.real.mid() for z in means if z.real > 0 and abs(z.imag).mid() < TINY * z.real]


def scanned(curve: Curve, grid: Array) -> tuple[Array, list[Spot]]:
    """A finer grid, which closes in on each change along the curve, and the critical points at those changes."""
    (parameter,) = curve.system.parameters
    for round_ in range(5):
        sample = curve.sample({parameter: grid})
        changes = _changes(curve, sample, len(grid))
        if round_ == 4 or not 0 < len(changes) < 60:
            break
        grid = np.unique(np.concatenate([grid, *(np.linspace(grid[k], grid[k + 1], 12) for k in changes)]))
    near = np.flatnonzero(np.isin(sample.rows, [*changes[:60], *(changes[:60] + 1)]))
    found: list[Spot] = []
    for k, eigenvalues in zip(near, curve.growth(sample.jacobians[near])[0], strict=True):
        start = Spot(curve, arb(float(grid[sample.rows[k]])), arb(float(sample.roots[k])))
        found += filter(None, (_refined(start, *aim) for aim in _aims(start, eigenvalues)))
    return grid, found


def _changes(curve: Curve, sample: Sample, count: int) -> np.ndarray:
    """The places in the grid after which the points differ in number, or in their unstable eigenvalues."""
    eigenvalues, rates = curve.growth(sample.jacobians)
    marks: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    flips = ((rates > 0) & (eigenvalues.imag == 0) & (eigenvalues.real < 0)).sum(1) % 2
    for row, unstable, flipped in zip(sample.rows, (rates > 0).sum(1), flips, strict=True):
        marks[row].append((unstable, flipped))
    return np.flatnonzero([a != b for a, b in zip(marks, marks[1:], strict=False)])


Aim = tuple[Callable[[Spot, list[arb]], list[arb]], list[float]]  # what must vanish, and the start of its own unknowns


def _aims(start: Spot, eigenvalues: np.ndarray) -> Iterator[Aim]:
    """For each kink, and for the eigenvalue of each block that is nearest to the border."""
    curve, discrete = start.curve, start.curve.system.discrete
    for part in literals(curve.face.case):
        yield (lambda spot, _, p=part.poly: [spot.at(p)]), []  # type: ignore[misc]
    ends = np.cumsum([len(block) for block in curve.blocks])
    for block, own in zip(curve.blocks, np.split(eigenvalues, ends[:-1]), strict=True):
        z = complex(min(own, key=lambda z: abs(abs(z) - 1) if discrete else abs(z.real)))

        def singular(spot: Spot, angle: list[arb], block: list[int] = block, z: complex = z) -> list[arb]:
            on_axis = acb(0, angle[0]) if angle else acb(0)
            shift = (on_axis.exp() if angle else acb(1 if z.real > 0 else -1)) if discrete else on_axis
            matrix = spot.matrix(block)
            for i in range(len(block)):
                matrix[i, i] -= shift
            determinant = matrix.det()
            return [determinant.real, determinant.imag] if angle else [determinant.real]

        yield singular, [abs(cmath.phase(z)) if discrete else abs(z.imag)] if z.imag else []


def _refined(start: Spot, aim: Callable[[Spot, list[arb]], list[arb]], own: list[float]) -> Spot | None:
    curve, has_root = start.curve, start.curve.branch.unknown is not None

    def spot(x: list[arb]) -> Spot:
        return Spot(curve, x[0], x[1] if has_root else start.root)

    def function(x: list[arb]) -> list[arb]:
        here = spot(x)
        return [*([here.at(curve.branch.equation)] if has_root else []), *aim(here, x[1 + has_root :])]

    found = _newton(function, [start.value, *[start.root] * has_root, *map(arb, own)])
    return spot(found) if found else None
