"""What each kind of work costs, and the sizes past which it is never begun.

A unit of work is about a millisecond on one core. The prices are fitted to the examples by benchmarks/work_prices.py.
They need not be right, only the same on every machine: they decide which attempts are given up.
"""

from enum import Enum


class Price(Enum):
    """Units for one of each. No two are equal, since an enumeration would merge them."""

    RATIONAL = 0.014  # a rational function is built
    PRODUCT = 3e-05  # two terms are multiplied
    GCD = 4e-06  # a pair of terms in a greatest common divisor
    GCD_TERM = 0.0015  # and each of its terms
    RESULTANT = 5e-5  # a bit of the operand, times the square of the degree
    SUBSTITUTION = 0.0017  # a term of a polynomial in which a variable is set
    SIGN_TERM = 0.00055  # the sign of a coefficient is looked at
    WIDTH = 0.00035  # the degree in one more variable of a wide ring is looked up
    FACTORS = 0.06  # a polynomial's factors are asked for
    FACTORED_TERM = 0.018  # a term of one that was not factored before
    TERM = 0.0045  # a term is taken out of flint
    SYMPY_TERM = 0.09  # a term is built in sympy, or read from it
    ARRAY = 2e-06  # one sample of one factor of a term
    EIGENVALUES = 0.0005  # an entry of a matrix whose eigenvalues are found in floats
    STEP = 0.08  # a turn of a search or of a numerical method
    LINEAR_PROGRAM = 0.002  # an entry of its matrix
    Z3_CALL = 10.0
    Z3 = 0.0016  # one of z3's own resource units


MOST_BYTES = 1.5e8  # of one polynomial, at a byte for each exponent
MOST_GCD_PAIRS = 1e8
MOST_RESULTANT_BITS = 1.2e9
MOST_SOLVED_BITS = 4e4  # in the coefficients of one equation
MOST_FACTORED_TERMS = 8000  # a longer polynomial is taken as irreducible
MOST_FACTORED_DEGREE = 200  # in one variable; a number drawn for an exponent can give any
MOST_DECIDED_TERMS = 1500  # in a formula for z3
MOST_DECIDED_DEGREE = 40  # above it z3 does long arithmetic, which it does not count
MOST_SIMPLEX_STEPS = 20_000
