"""A right-hand side as a sum of signed terms, each a number times parameters times a function of the states."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

_MOST_TERMS = 500  # a product that would give more is left whole


@dataclass
class SignedTerm:
    """`number*rate*shape` in the equation of `state`. Only the shape depends on the states."""

    state: sp.Symbol
    number: sp.Rational
    rate: sp.Expr
    shape: sp.Expr

    @property
    def size(self) -> sp.Expr:
        return sp.Mul(abs(self.number), self.rate, self.shape)


@lru_cache(maxsize=4096)
def _symbols(factor: sp.Expr) -> frozenset[sp.Symbol]:
    """The same factors recur in many terms."""
    return frozenset().union(*map(_symbols, factor.args)) if factor.args else frozenset(factor.free_symbols)


def is_share(factor: sp.Expr) -> bool:
    """Whether this is a bracket such as 1 - p or 1 - p - q, which its author means to be positive."""
    constant, others = factor.as_coeff_add()
    return bool(factor.is_Add and constant == 1 and all(term.as_coeff_Mul()[0] < 0 for term in others))


def terms_of(changes: Mapping[sp.Symbol, sp.Expr], moving: set[sp.Symbol], steps: bool = False) -> list[SignedTerm]:
    """Brackets are multiplied out, but for shares of parameters and chances such as 1 - exp(-beta*I).

    With `steps` the formulas are next values, and the terms are those of the change in one step.
    """
    chances = {}
    for bracket in {bracket for formula in changes.values() for bracket in formula.atoms(sp.Add)}:
        if isinstance(1 - bracket, sp.exp) and bracket.free_symbols & moving:
            chances[1 - bracket] = sp.Dummy()
    hidden = {escape: 1 - chance for escape, chance in chances.items()}
    back = {chance: 1 - escape for escape, chance in chances.items()}
    moving, result = moving | {*back}, []
    for state, formula in changes.items():
        sums: dict[tuple[sp.Expr, sp.Expr], sp.Rational] = {(sp.S.One, state): -sp.S.One} if steps else {}
        for factors in _multiplied_out(formula.xreplace(hidden), moving):
            shape = sp.Mul(*(f for f in factors if _symbols(f) & moving))
            rate = [f for f in factors if not _symbols(f) & moving]
            # In a map, (1 - mu - gamma)*I is what stays, not a share of a flow.
            for parts in _product(rate, moving, shares=False) if steps and shape == state else [rate]:
                key = sp.Mul(*(f for f in parts if not f.is_Rational)), shape
                sums[key] = sums.get(key, sp.S.Zero) + sp.Mul(*(f for f in parts if f.is_Rational))
        found = [
            SignedTerm(state, number, rate, shape.xreplace(back)) for (rate, shape), number in sums.items() if number
        ]
        result += sorted(found, key=lambda term: sp.default_sort_key(term.size))
    return result


def _multiplied_out(formula: sp.Expr, moving: set[sp.Symbol], shares: bool = True) -> list[list[sp.Expr]]:
    """The factors of each term."""
    return [found for term in sp.Add.make_args(formula) for found in _product(sp.Mul.make_args(term), moving, shares)]


def _product(factors: Sequence[sp.Expr], moving: set[sp.Symbol], shares: bool) -> list[list[sp.Expr]]:
    def choices(factor: sp.Expr) -> list[list[sp.Expr]]:
        if not factor.is_Add:
            return [[factor]]
        if shares and not _symbols(factor) & moving and (is_share(factor) or is_share(-factor)):
            return [[factor]] if is_share(factor) else [[-sp.S.One, -factor]]
        return _multiplied_out(factor, moving, shares)

    options = [choices(factor) for factor in factors]
    if math.prod(map(len, options)) > _MOST_TERMS and len(options) > 1:
        return [list(factors)]
    return [list(itertools.chain(*chosen)) for chosen in itertools.product(*options)]
