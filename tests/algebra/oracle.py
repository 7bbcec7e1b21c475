"""Values at a point, worked out with fractions and mpmath alone; and random inputs that are built around a point."""

import math
from fractions import Fraction

import mpmath
import sympy as sp
from hypothesis import assume
from hypothesis import strategies as st

from symepi.algebra.logic import OPERATORS, All, Literal, Some
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring

SYMBOLS = a, b, c, n, m, r = sp.symbols("a b c n m r")
POSITIVES = [Fraction(1), Fraction(1), Fraction(2), Fraction(3), Fraction(1, 2), Fraction(1, 4)]
SIGN_SETS = list(OPERATORS)
randoms = st.randoms(use_true_random=True)  # seeded by hypothesis, and far quicker than a draw for each term

mp = mpmath.mp.clone()
mp.dps = 80
_NOISE = mp.mpf(10) ** -60


class NoValue(ArithmeticError):
    """A function has no real value at the point."""


class OutOfRange(Exception):
    """A value is too large or small for its sums to be told from rounding."""


def new_ring():
    """a, b and c are positive, n and m may be 0, and r has any sign."""
    return Ring(SYMBOLS, nonnegative=[n, m], real=[r])


def sign(x):
    return (x > 0) - (x < 0)


def _real(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, Fraction | int) else x


def _alike(values):
    values = list(values)
    return values if all(isinstance(x, Fraction | int) for x in values) else list(map(_real, values))


def total(terms):
    """A sum, which is 0 if all that is left of it is rounding."""
    result = sum(terms := _alike(terms), Fraction() if not terms else 0)
    return result if isinstance(result, Fraction | int) or abs(result) > _NOISE * max(map(abs, terms)) else Fraction()


def same(x, y):
    return total([x, -y]) == 0


def _power(base, exponent):
    if base == 0 and exponent < 0:
        raise NoValue
    if base == 0:
        return Fraction(exponent == 0)
    if isinstance(exponent, Fraction) and exponent.denominator == 1:
        return base ** int(exponent)
    if base < 0:
        raise NoValue
    return _exp(_real(exponent) * _log(base))


def _exp(x):
    if abs(x) > 12:
        raise OutOfRange
    return mp.exp(_real(x))


def _log(x):
    if x <= 0:
        raise NoValue
    return mp.zero if same(x, 1) else mp.log(_real(x))


FUNCTIONS = {
    "exp": _exp,
    "log": _log,
    "pow": _power,
    "abs": abs,
    "re": lambda x: x,
    "min": lambda *values: min(_alike(values)),
    "max": lambda *values: max(_alike(values)),
    "sin": lambda x: mp.sin(_real(x)),
    "cos": lambda x: mp.cos(_real(x)),
    "pi": lambda: +mp.pi,
}


class Point(dict):
    """A value for each variable. Those of a ring's atoms are worked out when asked for."""

    def __init__(self, values, ring=None):
        super().__init__(values)
        self.ring = ring

    def __missing__(self, variable):
        atom = self.ring.atoms[variable]
        self[variable] = FUNCTIONS[atom.kind](*map(self.value, atom.arguments))
        return self[variable]

    def value(self, thing):
        """Of a polynomial or a rational function."""
        if isinstance(thing, Rat):
            return math.prod(_alike([self.value(thing.num), _power(self.value(thing.den), Fraction(-1))]))
        return total(
            math.prod(_alike([Fraction(int(k)), *(self[v] ** int(e) for v, e in enumerate(monomial) if e)]))
            for monomial, k in thing.terms()
        )

    def holds(self, formula):
        if isinstance(formula, Literal):
            return sign(self.value(formula.poly)) in formula.signs
        if isinstance(formula, bool):
            return formula
        return (all if isinstance(formula, All) else any)(map(self.holds, formula.parts))

    def of_sympy(self, e):
        if e.is_Rational:
            return Fraction(e.p, e.q)
        if e.is_Symbol:
            return self[self.ring.index[e]]
        if e is sp.E:
            return _exp(1)
        if e.is_Atom and e is not sp.pi:
            raise NoValue
        parts = [self.of_sympy(part) for part in e.args]
        if e.is_Add or e.is_Mul:
            return total(parts) if e.is_Add else math.prod(_alike(parts))
        return FUNCTIONS[type(e).__name__.lower()](*parts)

    def lies_in(self, orthant):
        return all(x > 0 or v in orthant.real or (x == 0 and v in orthant.nonnegative) for v, x in self.items())


def point(rng, ring):
    """Often on a border: at 0, at 1, or with equal coordinates."""
    closed = [*POSITIVES, *[Fraction()] * 4]
    ranges = [POSITIVES] * 3 + [closed] * 2 + [closed + [-x for x in POSITIVES]]
    return Point(enumerate(map(rng.choice, ranges)), ring)


def polynomial(rng, ring, terms=3, coefficients=(1, 1, 2, -1, -1, -2), among=range(6)):
    """Never 0."""
    result = ring.context.constant(0)
    for _ in range(rng.randint(1, terms)):
        chosen = rng.choices(among, k=rng.randint(0, 2))
        result += math.prod(map(ring.context.gen, chosen), start=rng.choice(coefficients))
    return result if not result.is_zero() else ring.context.gen(rng.choice(among))


def rational(rng, ring):
    return Rat(polynomial(rng, ring), polynomial(rng, ring, 2))


def through(rng, at):
    """A polynomial that vanishes at the point."""
    p, q = polynomial(rng, at.ring, 2), polynomial(rng, at.ring, 2)
    if not at.value(q):
        return q
    ratio = Fraction(at.value(p)) / at.value(q)
    return p * ratio.denominator - q * ratio.numerator


def true_at(rng, at, depth=1):
    """A formula that holds at the point, and often only just."""
    if depth and rng.random() < 0.2:
        return Some(tuple(rng.sample([true_at(rng, at, depth - 1), formula(rng, at.ring, 1)], 2)))
    p = through(rng, at) if rng.random() < 0.4 else polynomial(rng, at.ring)
    if rng.random() < 0.2:
        p *= polynomial(rng, at.ring, 2) ** rng.randint(1, 2)
    if p.is_constant():
        return true_at(rng, at, depth)
    return Literal(p, rng.choice([signs for signs in SIGN_SETS if sign(at.value(p)) in signs]))


def formula(rng, ring, depth=2):
    if depth and rng.random() < 0.6:
        return rng.choice([All, Some])(tuple(formula(rng, ring, depth - 1) for _ in range(2)))
    p = polynomial(rng, ring) * (polynomial(rng, ring, 2) if rng.random() < 0.3 else 1)
    return formula(rng, ring, depth) if p.is_constant() else Literal(p, rng.choice(SIGN_SETS))


def call(rng, at, depth=2, poles=True):
    """Nested functions as the ring writes them, and their value at the point; None where they have none."""
    ring = at.ring

    def argument():
        if depth > 1 and rng.random() < 0.4:
            return call(rng, at, depth - 1, poles)
        u = rational(rng, ring) if poles and rng.random() < 0.3 else Rat(polynomial(rng, ring, 2))
        return u, value_or_none(at.value, u)

    kind = rng.choice(["exp", "exp", "log", "log", "pow", "root", "abs", "min", "max", "sin", "cos"])
    arguments = [argument() for _ in range(2 if kind in ("pow", "min", "max") else 1)]
    if kind == "root":
        exponent = Fraction(rng.choice([1, 1, -1, 3, -3, 5]), rng.choice([2, 2, 3]))
        kind, arguments = "pow", [*arguments, (ring.one * exponent, exponent)]
    written, values = zip(*arguments, strict=True)
    # The ring takes no constant without a value, and no varying power of a negative number.
    assume(all(x is not None or ring.depends(u) - ring.atoms.keys() for u, x in arguments))
    assume(kind != "pow" or written[1].is_constant or (values[0] or 0) >= 0)
    return ring.apply(kind, *written), None if None in values else value_or_none(FUNCTIONS[kind], *values)


def value_or_none(function, *arguments):
    try:
        return function(*arguments)
    except NoValue:
        return None
