"""Certificates that a polynomial with some negative coefficients has one sign on an orthant."""

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from symepi.algebra.logic import ANY, NEGATIVE, NONNEGATIVE, POSITIVE, Signs, times
from symepi.algebra.orthant import Orthant
from symepi.algebra.polynomials import Monomial, Poly, product, sides, terms, variables
from symepi.budget import Price, afford, charge
from symepi.budget.limits import MOST_SIMPLEX_STEPS

_RATIOS = (Fraction(1), Fraction(2), Fraction(1, 2), Fraction(4), Fraction(1, 4))
_MAX_PAIRINGS = 30_000_000


@dataclass(frozen=True)
class Positivity:
    """p times multiplier^power, less each `share*(ratio*a - 2*sqrt(a*b) + b/ratio)`, has no negative term."""

    signs: Signs
    method: str
    multiplier: Poly | None = None
    power: int = 1
    squares: Sequence[tuple[Fraction, Monomial, Monomial, Fraction]] = ()  # share, a, b and ratio


def certified_signs(p: Poly, orthant: Orthant) -> tuple[Signs, str]:
    """The signs that p can take, and the method that shows it; every sign where nothing is found."""
    if (plain := orthant.plain_signs(p)) != ANY or variables(p) & orthant.real:
        return plain, "coefficients of one sign"
    direction = POSITIVE if p.leading_coefficient() > 0 else NEGATIVE  # the leading term wins somewhere
    found = positivity(p if direction == POSITIVE else -p, orthant)
    return (times(found.signs, direction), found.method) if found else (ANY, "")


def positivity(p: Poly, orthant: Orthant) -> Positivity | None:
    """Why p is not negative, for variables that are not."""
    if len(p) > 300_000 or takes_negative_values(p):
        return None
    return _by_means(p, orthant) or _by_polya(p, orthant)


def takes_negative_values(p: Poly) -> bool:
    """Whether p is negative at one of a few points of the positive orthant, far apart."""
    rng, count = random.Random(len(p)), p.context().nvars()
    for _ in range(max(4, min(60, 200_000 // len(p)))):
        charge(Price.TERM, len(p))
        if p(*(1 << rng.randrange(rng.choice((3, 24))) for _ in range(count))) < 0:
            return True
    return False


def _by_polya(p: Poly, orthant: Orthant) -> Positivity | None:
    """Polya: times a high enough power of the sum of the variables, a positive form has no negative coefficient."""
    present = sorted(variables(p))
    multiplier = sum((p.context().gen(v) for v in present), p.context().constant(1))
    for exponent in range(1, 13):
        if len(p) * len(multiplier) > 400_000:
            break
        if (signs := orthant.plain_signs(p := product(p, multiplier))) != ANY:
            return Positivity(signs, "a Polya multiplier", multiplier, exponent)
    return None


def _by_means(p: Poly, orthant: Orthant) -> Positivity | None:
    """Pay for each negative term -2*u*v with r*u^2 + v^2/r from the positive ones.

    A linear program shares out the positive terms in floating point, and its answer is checked exactly.
    """
    plus, minus = (dict(terms(side)) for side in sides(p))
    if len(plus) * len(minus) > _MAX_PAIRINGS:
        return None
    squares = [(m, a, b, r) for m, pairs in _midpoints(plus, minus).items() for a, b in pairs for r in _RATIOS]
    if {square[0] for square in squares} != minus.keys() or (weights := _shares(plus, minus, squares)) is None:
        return None
    for denominator in (64, 10**9):
        left: dict[Monomial, Fraction] = defaultdict(Fraction, {m: Fraction(-c) for m, c in minus.items()})
        left.update({m: Fraction(c) for m, c in plus.items()})
        shares = [max(Fraction(w).limit_denominator(denominator), Fraction()) for w in weights]
        paid: dict[Monomial, Fraction] = defaultdict(Fraction)
        for (m, *_), share in zip(squares, shares, strict=True):
            paid[m] += 2 * share
        used = []
        for (m, a, b, ratio), share in zip(squares, shares, strict=True):
            if share:
                share *= minus[m] / paid[m]
                used.append((share, a, b, ratio))
                left[m] += 2 * share
                left[a] -= share * ratio
                left[b] -= share / ratio
        if min(left.values()) >= 0:
            strict = any(c > 0 and not any(m[v] for v in orthant.nonnegative) for m, c in left.items())
            return Positivity(POSITIVE if strict else NONNEGATIVE, "AM-GM on the negative terms", squares=used)
    return None


def _midpoints(
    plus: dict[Monomial, int], minus: dict[Monomial, int]
) -> dict[Monomial, list[tuple[Monomial, Monomial]]]:
    """For each negative term, pairs of positive terms whose geometric mean it is."""
    width = max(map(max, plus | minus)).bit_length() + 2

    def packed(m: Monomial) -> int:
        return sum(e << (width * i) for i, e in enumerate(m) if e)

    by_code, found = {packed(m): m for m in plus}, {}
    for m in minus:
        charge(Price.SIGN_TERM, len(by_code))
        double = 2 * packed(m)
        codes = sorted(by_code.keys() & map(double.__sub__, by_code))
        found[m] = [(by_code[code], by_code[double - code]) for code in codes if 2 * code < double][:40]
        if not found[m]:
            break
    return found


def _shares(
    plus: dict[Monomial, int], minus: dict[Monomial, int], squares: list[tuple[Monomial, Monomial, Monomial, Fraction]]
) -> list[float] | None:
    """Weights of the squares that cover the negative terms and leave the most of the positive ones."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    rows = {m: i for i, m in enumerate(dict.fromkeys(m for square in squares for m in square[:3]))}
    entries = [
        (rows[m], column, float(amount))
        for column, (middle, a, b, ratio) in enumerate(squares)
        for m, amount in ((middle, -2), (a, ratio), (b, 1 / ratio))
    ]
    row, column, amount = zip(*entries, strict=True)
    limits = [float(plus[m]) if m in plus else -float(minus[m]) for m in rows]
    costs = [float(ratio / plus[a] + 1 / (ratio * plus[b])) for _, a, b, ratio in squares]
    afford(Price.LINEAR_PROGRAM, 1000 + 10 * len(entries))
    result = linprog(
        costs, A_ub=coo_array((amount, (row, column))), b_ub=limits, options={"maxiter": MOST_SIMPLEX_STEPS}
    )
    return list(result.x) if result.status == 0 else None
