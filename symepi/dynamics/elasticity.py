"""Indices from a formula's factored form, with nothing multiplied out.

The index of a product is the sum of its factors' indices, and that of a sum is the mean of its terms' indices,
weighted by the terms.
"""

from collections import defaultdict

import sympy as sp

from symepi.algebra.shorten import length
from symepi.budget import Price, charge
from symepi.dynamics.naming import Abbreviations

_LONGEST_TERM = 5  # symbols in a term that needs no name


class Elasticities:
    """Of formulas in the parameters and `names`. A long term that recurs gets a name there."""

    def __init__(self, names: Abbreviations) -> None:
        self.names = names
        self._parameters: dict[sp.Expr, frozenset[sp.Symbol]] = {}
        self._terms: dict[sp.Expr, sp.Expr] = {}
        self._changes: dict[tuple[sp.Expr, sp.Symbol], sp.Expr] = {}

    def parameters(self, formula: sp.Expr) -> frozenset[sp.Symbol]:
        """Those on which it depends, through its names too."""
        if formula not in self._parameters:
            parts = [self.names.definitions[formula]] if formula in self.names.definitions else formula.args
            own = {formula} if formula.is_Symbol and not parts else ()
            self._parameters[formula] = frozenset(own).union(*map(self.parameters, parts))
        return self._parameters[formula]

    def index(self, formula: sp.Expr, p: sp.Symbol, shown: sp.Expr | None = None) -> sp.Expr:
        """(p/formula) d(formula)/dp, wherever the formula is not 0. `shown` is a name for it."""
        if p not in self.parameters(formula):
            return sp.S.Zero
        if formula == p:
            return sp.S.One
        if formula in self.names.definitions:
            return self.index(self.names.definitions[formula], p, formula)
        if formula.is_Mul:
            return sp.Add(*(self.index(factor, p) for factor in formula.args))
        if formula.is_Pow and p not in self.parameters(formula.exp):
            return formula.exp * self.index(formula.base, p)
        if isinstance(formula, sp.exp):
            return self.change(formula.args[0], p)
        if (
            formula.is_Add
            and len(own := {self._plain_index(term, p) for term in formula.args}) == 1
            and None not in own
        ):
            return own.pop()
        return self.change(formula, p) / (self._named(formula) if shown is None else shown)

    def _plain_index(self, term: sp.Expr, p: sp.Symbol) -> sp.Expr | None:
        """A term's index, where that divides by nothing by which the term does not."""
        total = sp.S.Zero
        for factor in (factor for factor in sp.Mul.make_args(term) if p in self.parameters(factor)):
            charge(Price.STEP)
            base, exponent = factor.as_base_exp()
            if base in self.names.definitions and exponent.is_positive:
                own = self._plain_index(self.names.definitions[base], p)
                if own is None:
                    return None
                total += exponent * own
            elif base == p or exponent.is_negative or isinstance(factor, sp.exp):
                total += self.index(factor, p)
            else:
                return None
        return total

    def change(self, formula: sp.Expr, p: sp.Symbol) -> sp.Expr:
        """p d(formula)/dp."""
        if (formula, p) not in self._changes:
            self._changes[formula, p] = self._change(formula, p) if p in self.parameters(formula) else sp.S.Zero
        return self._changes[formula, p]

    def _change(self, formula: sp.Expr, p: sp.Symbol) -> sp.Expr:
        if formula.is_Add:
            alike, rest = defaultdict[sp.Expr, list[sp.Expr]](list), []
            for term in (term for term in formula.args if p in self.parameters(term)):
                if (own := self._plain_index(term, p)) is None:
                    rest.append(self.change(term, p))
                else:
                    alike[own].append(self._named(term))
            return sp.Add(*rest, *(own * sp.Add(*terms) for own, terms in alike.items()))
        if (own := self._plain_index(formula, p)) is not None:
            return own * formula
        if formula in self.names.definitions:
            return self.change(self.names.definitions[formula], p)
        # By the chain rule, with each part as a variable of its own.
        stand_ins = {sp.Dummy(): part for part in formula.args}
        outer = formula.func(*stand_ins)
        slopes = ((outer.diff(name), part) for name, part in stand_ins.items() if p in self.parameters(part))
        short = {name: self._named(part) for name, part in stand_ins.items()}
        return sp.Add(*(slope.xreplace(short) * self.change(part, p) for slope, part in slopes))

    def without_factor(self, formula: sp.Expr, p: sp.Symbol) -> sp.Expr | None:
        """A formula that is in proportion to a power of p, at p = 1; None where p hides within a name."""
        rest = formula.xreplace({p: sp.S.One})
        return None if p in self.parameters(rest) else rest

    def _named(self, term: sp.Expr) -> sp.Expr:
        if term not in self._terms:
            is_long = length(term) > _LONGEST_TERM + 2 * term.is_Add
            self._terms[term] = self.names.define(term, "P", numbered=True) if is_long else term
        return self._terms[term]
