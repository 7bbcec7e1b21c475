"""Hoisting: the parts of a formula that hold no state and no time are computed once for each run, not at each step."""

from collections.abc import Iterable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symepi.codegen.names import CodeNames
from symepi.model import TIME


class Constants:
    """A growing list of formulas in the parameters, each of which the kernels know as `c[i]`."""

    def __init__(self, states: Iterable[sp.Symbol], names: CodeNames) -> None:
        self.formulas: dict[sp.Expr, sp.Symbol] = {}
        self._variables, self._names = {*states, TIME}, names
        self._varies: dict[sp.Basic, bool] = {}
        self._hoisted: dict[tuple[sp.Basic, bool], sp.Basic] = {}

    def add_variable(self, symbol: sp.Symbol, text: str) -> None:
        """One more symbol that a kernel may change, and how it is written there."""
        self._variables.add(symbol)
        self._names.of[symbol] = text

    def varies(self, node: sp.Basic) -> bool:
        if node not in self._varies:
            self._varies[node] = node in self._variables or any(self.varies(part) for part in node.args)
        return self._varies[node]

    def symbol(self, formula: sp.Expr, exact: bool = False) -> sp.Expr:
        """What stands for a constant formula in a kernel: a number, or a symbol with or without a minus sign."""
        if formula.is_number:
            return formula if exact or formula.is_Integer or not formula.is_Rational else sp.Float(formula, 17)
        if formula.could_extract_minus_sign():
            return -self.symbol(-formula)
        if formula not in self.formulas:
            index = len(self.formulas)
            self.formulas[formula] = sp.Symbol(f"c{index:05}", real=True)  # unlike any symbol of a plain model
            self._names.of[self.formulas[formula]] = f"c[{index}]"
        return self.formulas[formula]

    def flag(self, condition: Boolean) -> Boolean:
        """A constant condition, as a test of a constant that is 1 or 0."""
        return self.symbol(sp.Piecewise((1, condition), (0, True))) > 0

    def split(self, term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A term's constant factor, and the rest."""
        factors = sp.Mul.make_args(term)
        return sp.Mul(*(f for f in factors if not self.varies(f))), sp.Mul(*filter(self.varies, factors))

    def hoisted(self, node: sp.Basic, exact: bool = False) -> sp.Basic:
        """The formula in terms of constants. Where a rounding could tip a condition (`exact`), none is regrouped."""
        if (node, exact) not in self._hoisted:
            self._hoisted[node, exact] = self._hoist(node, exact)
        return self._hoisted[node, exact]

    def _hoist(self, node: sp.Basic, exact: bool) -> sp.Basic:
        if node.is_Atom and (node in self._variables or not node.is_Symbol):
            return node
        if isinstance(node, sp.Piecewise) and self.varies(node):
            return sp.Piecewise(*((self.hoisted(v, exact), self.hoisted(c)) for v, c in node.args))
        if not self.varies(node):
            return self.symbol(node, exact) if isinstance(node, sp.Expr) else self.flag(node)
        if node.is_Mul and exact:
            parts = [
                1 / self.hoisted(f.base, True) if f.is_Pow and f.exp == -1 else self.hoisted(f, True) for f in node.args
            ]
            return sp.Mul(*parts)
        if (node.is_Add or node.is_Mul) and not exact:
            like: dict[sp.Expr, sp.Expr] = {}
            for constant, rest in map(self.split, sp.Add.make_args(node)):
                like[rest] = like.get(rest, sp.S.Zero) + constant
            return sp.Add(*(sp.Mul(self.symbol(c), *map(self.hoisted, sp.Mul.make_args(r))) for r, c in like.items()))
        exact = exact or isinstance(node, sp.Rel)
        return node.func(*(self.hoisted(part, exact) for part in node.args))
