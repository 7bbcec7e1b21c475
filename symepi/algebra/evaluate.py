"""Values of rational functions and their atoms, in any arithmetic: balls, or arrays of floats."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from flint import arb

from symepi.algebra.polynomials import Poly, sparse_terms
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.budget import Price, charge

Functions = Mapping[str, Callable[..., Any]]

_CALL = 1000  # samples that cost as much as one call into numpy or flint

BALLS: Functions = {
    "number": arb,
    "name": lambda value: value,
    "exp": arb.exp,
    "log": arb.log,
    "pow": pow,
    "abs": abs,
    "min": lambda *values: reduce(arb.min, values),
    "max": lambda *values: reduce(arb.max, values),
    "sin": arb.sin,
    "cos": arb.cos,
    "pi": arb.pi,
}


class Evaluator:
    """Evaluates at given values of the variables, and works out atoms from their meanings."""

    def __init__(self, ring: Ring, functions: Functions, values: Mapping[int, Any]) -> None:
        self.ring, self.functions, self.values = ring, functions, dict(values)

    def __call__(self, value: Rat | Poly) -> Any:
        if isinstance(value, Rat):
            return self(value.num) if value.den.is_one() else self(value.num) / self(value.den)
        total = self.functions["number"](0)
        for powers, coefficient in sparse_terms(value):
            term = self.functions["number"](coefficient)
            for variable, exponent in powers:
                term = term * _power(self.variable(variable), exponent)
            total = total + term
            charge(Price.ARRAY, len(powers) * (getattr(term, "size", 1) + _CALL))
        return total

    def variable(self, variable: int) -> Any:
        if variable not in self.values:
            atom = self.ring.atoms[variable]
            self.values[variable] = self.functions[atom.kind](*map(self, atom.arguments))
        return self.values[variable]


def _power(base: Any, exponent: int) -> Any:
    """By multiplying, since the power of a ball around 0 is not a number in flint."""
    if exponent == 1:
        return base
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half
