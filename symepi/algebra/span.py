"""Which functions of the states keep their values, once some others do."""

from collections import defaultdict
from collections.abc import Collection

import flint
import sympy as sp


class Span:
    """The products of rational powers of some functions, within those of the factors of `among`."""

    def __init__(self, among: Collection[sp.Expr], members: Collection[sp.Expr]) -> None:
        self.bases = list({base: None for m in among for base in _powers(m)})
        self.members: list[sp.Expr] = []
        self._rows: list[list[flint.fmpq]] = []
        self.add(members)

    def _row(self, m: sp.Expr) -> list[flint.fmpq]:
        powers = _powers(m)
        return [flint.fmpq(powers[base].p, powers[base].q) if base in powers else flint.fmpq() for base in self.bases]

    def add(self, members: Collection[sp.Expr]) -> None:
        for m in members:
            self.members.append(m)
            if m not in self:
                self._rows.append(self._row(m))

    def __contains__(self, m: sp.Expr) -> bool:
        return flint.fmpq_mat([*self._rows, self._row(m)]).rank() == len(self._rows)


def _powers(m: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """The factors of a product with their rational exponents; x^(p - 1) is x^p/x."""
    found: dict[sp.Expr, sp.Rational] = defaultdict(lambda: sp.S.Zero)
    for factor in sp.Mul.make_args(m) if m != 1 else ():
        base, exponent = factor.as_base_exp()
        for number, rest in (term.as_coeff_Mul() for term in sp.Add.make_args(exponent)):
            found[base**rest] += number
    return dict(found)
