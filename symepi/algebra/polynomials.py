"""Helpers for flint's multivariate integer polynomials. A variable is an index into the context."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import flint

from symepi.budget import LimitReached, Price, afford, charge, job_cache
from symepi.budget.limits import MOST_BYTES, MOST_FACTORED_DEGREE, MOST_FACTORED_TERMS, MOST_GCD_PAIRS

Poly: TypeAlias = Any  # flint.fmpz_mpoly
Monomial = tuple[int, ...]

_USUAL_WIDTH = 80  # variables of a ring, up to which the other prices cover a look at the degrees
_TRIFLE = 100  # pairs of terms that cost less than counting them
_BETWEEN_TERMS, _POWER = re.compile(" [+-] "), re.compile(r"v(\d+)(?:\^(\d+))?")  # variables are v0, v1, ...
_VARIABLE = re.compile(r"v(\d+)")
_factored: dict[tuple[int, str], list[tuple[Poly, int]]] = job_cache({})


def product(a: Poly, b: Poly) -> Poly:
    """a*b, unless that would not fit the allowance or the memory. flint cannot be interrupted once it has begun."""
    if (pairs := len(a) * len(b)) <= _TRIFLE:
        return a * b
    width = a.context().nvars()
    few_merge = pairs * width > MOST_BYTES and len(variables(a) & variables(b)) < 3
    if few_merge or pairs * width > 400 * MOST_BYTES:
        raise LimitReached
    afford(Price.PRODUCT, pairs)
    if len(result := a * b) * width > MOST_BYTES:
        raise LimitReached
    return result


def common_factor(a: Poly, b: Poly) -> Poly:
    """The greatest common divisor, unless finding it might not fit the allowance."""
    if min(len(a), len(b)) > 1 and (pairs := len(a) * len(b)) > _TRIFLE:
        if pairs > MOST_GCD_PAIRS:
            raise LimitReached
        afford(Price.GCD, pairs)
        afford(Price.GCD_TERM, len(a) + len(b))
    return a.gcd(b)


def power(base: Poly, exponent: int) -> Poly:
    if len(base) <= 1 or exponent <= 1:
        return base**exponent
    half = power(base, exponent // 2)
    return product(product(half, half), base ** (exponent % 2))


def variables(p: Poly) -> frozenset[int]:
    if len(p) < 12 and p.context().nvars() > 50:  # flint would give a degree for every variable of the ring
        charge(Price.TERM)
        return frozenset(map(int, _VARIABLE.findall(p.str())))
    return frozenset(i for i, d in enumerate(_degrees(p)) if d > 0)


def degree(p: Poly, variable: int) -> int:
    return int(_degrees(p)[variable])


def _degrees(p: Poly) -> tuple[int, ...]:
    degrees = p.degrees()
    if len(degrees) > _USUAL_WIDTH:
        charge(Price.WIDTH, len(degrees) - _USUAL_WIDTH)
    return degrees


def coefficients(p: Poly, variable: int) -> list[Poly]:
    """The coefficients of p as a polynomial in one variable, from the constant term up."""
    generator, found = p.context().gen(variable), []
    while True:
        charge(Price.SUBSTITUTION, len(p))
        found.append(constant := p.subs({variable: 0}))
        if (p := p - constant).is_zero():
            return found
        p = p / generator


def at_zero(p: Poly, vanishing: Iterable[int]) -> Poly:
    zeros = dict.fromkeys(vanishing, 0)
    return p.subs(zeros) if zeros else p


def sparse_terms(p: Poly) -> Iterator[tuple[list[tuple[int, int]], int]]:
    """Each term's (variable, exponent) pairs and coefficient. In a wide context, text is flint's fastest way out."""
    charge(Price.TERM, len(p))
    for text, coefficient in zip(_BETWEEN_TERMS.split(p.str()), p.coeffs(), strict=False):
        yield [(int(v), int(e or 1)) for v, e in _POWER.findall(text)], int(coefficient)


def terms(p: Poly) -> list[tuple[Monomial, int]]:
    found, count = [], p.context().nvars()
    for powers, coefficient in sparse_terms(p):
        exponents = [0] * count
        for variable, exponent in powers:
            exponents[variable] = exponent
        found.append((tuple(exponents), coefficient))
    return found


def sides(p: Poly) -> tuple[Poly, Poly]:
    """(P, Q) with p = P - Q and no negative coefficient in either."""
    plus = p.context().from_dict({m: c for m, c in terms(p) if c > 0})
    return plus, plus - p


def normalised(p: Poly) -> Poly:
    """The primitive multiple of p that has a positive leading coefficient."""
    if p.is_zero():
        return p
    p = p.primitive()[1]
    return -p if p.leading_coefficient() < 0 else p


def factors(p: Poly) -> tuple[int, list[tuple[Poly, int]]]:
    """A signed integer, and normalised factors with their exponents. They are irreducible unless p is huge."""
    if p.is_constant():
        return int(p.leading_coefficient()) if len(p) else 0, []
    charge(Price.FACTORS)
    monomial = p.term_content()
    rest = normalised(p / monomial)
    unit = int(p.leading_coefficient() // rest.leading_coefficient())
    found = [(p.context().gen(v), int(d)) for v, d in enumerate(monomial.degrees()) if d > 0]
    if rest.is_constant():
        return unit, found
    if rest.total_degree() == 1 or len(rest) > MOST_FACTORED_TERMS:
        return unit, [*found, (rest, 1)]
    return unit, found + _irreducible(rest)


def _irreducible(p: Poly) -> list[tuple[Poly, int]]:
    context = p.context()
    key = (context.nvars(), p.str())
    if key not in _factored:
        if (highest := int(max(p.degrees()))) > MOST_FACTORED_DEGREE:
            raise LimitReached
        width = max(1, context.nvars() * len(variables(p)) / 600)  # each term moves to a narrow context and back
        afford(Price.FACTORED_TERM, width * (len(p) + 10) + highest**2 / 10)
        if len(_factored) > 5000:
            _factored.clear()
        names = tuple(context.names()[v] for v in sorted(variables(p)))  # flint's time grows with unused variables
        small = p.project_to_context(flint.fmpz_mpoly_ctx.get(names, "lex"))
        try:
            found = small.factor()[1]
        except OverflowError:  # python-flint cannot sort integer factors that have large coefficients
            rational = flint.fmpq_mpoly_ctx.get(names, "lex").from_dict(small.to_dict())
            found = [
                (small.context().from_dict({m: c.numer() for m, c in f.terms()}), e) for f, e in rational.factor()[1]
            ]
        _factored[key] = [(normalised(f.project_to_context(context)), int(e)) for f, e in found]
    return _factored[key]


def pseudo_remainder(p: Poly, divisor: Poly, variable: int) -> Poly:
    """The remainder, by `divisor`, of p times a factor of a power of the divisor's leading coefficient."""
    generator, lead = p.context().gen(variable), coefficients(divisor, variable)[-1]
    while (excess := degree(p, variable) - degree(divisor, variable)) >= 0 and not p.is_zero():
        top = coefficients(p, variable)[-1]
        common = common_factor(top, lead)
        p = product(p, lead / common) - product(top / common * generator**excess, divisor)
    return p
