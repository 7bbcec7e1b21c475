"""A `Piecewise` of hundreds of cases. sympy's own tidying of one is slow, and joins conditions with `Or`."""

import functools
import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby

import sympy as sp

Case = tuple[sp.Expr, sp.Basic]  # a value and its condition


def long_piecewise(cases: Sequence[Case]) -> sp.Expr:
    """Where the conditions compare one quantity x with numbers, they become x < c or x <= c, with c rising."""
    possible = [(value, condition) for value, condition in cases if condition != sp.false]
    last = next((k for k, (_, condition) in enumerate(possible) if condition == sp.true), len(possible))
    possible = possible[: last + 1]
    possible = _in_rising_order(possible) or possible
    return sp.Piecewise(*possible, evaluate=len(possible) <= 2)


def _in_rising_order(cases: Sequence[Case]) -> list[Case] | None:
    """The borders cut the line into cells: cell 2k lies just below border k, and cell 2k + 1 is that border."""
    tests = {test: _solved(test) for _, condition in cases for test in condition.atoms(sp.Rel)}
    variables = list({test.lhs for test in tests.values()})
    if len(variables) != 1 or cases[-1][1] != sp.true or any(condition.has(sp.ITE) for _, condition in cases):
        return None
    borders = sorted({test.rhs for test in tests.values()}, key=lambda border: Fraction(border.p, border.q))
    line = _StraightLine(borders, tests)
    values, unclaimed = [cases[-1][0]] * line.size, line.everywhere
    for value, condition in cases[:-1]:
        claimed = line.cells(condition) & unclaimed
        unclaimed &= ~claimed
        while claimed:
            cell = claimed.bit_length() - 1
            values[cell], claimed = value, claimed ^ (1 << cell)
    result, end = list[Case](), 0
    for value, run in groupby(values):
        end += len(list(run))
        below = sp.Lt if end % 2 else sp.Le
        condition = below(variables[0], borders[(end - 1) // 2], evaluate=False) if end < line.size else sp.true
        result.append((value, condition))
    return result


def _solved(test: sp.Rel) -> sp.Rel:
    """With a number alone on the right: 3 > t/7 is t < 21."""
    if test.lhs.is_Symbol and test.rhs.is_Rational:
        return test
    constant, rest = (test.lhs - test.rhs).as_coeff_Add()
    factor, variable = rest.as_coeff_Mul()
    if factor == 0:
        return test.func(constant, 0, evaluate=False)
    return (test if factor > 0 else test.reversed).func(variable, -constant / factor, evaluate=False)


class _StraightLine:
    """Sets of cells, as the bits of an integer."""

    def __init__(self, borders: Sequence[sp.Rational], solved: Mapping[sp.Rel, sp.Rel]) -> None:
        self.solved = solved
        self.cell_of = {border: 2 * k + 1 for k, border in enumerate(borders)}
        self.size = 2 * len(borders) + 1
        self.everywhere = (1 << self.size) - 1

    def cells(self, condition: sp.Basic) -> int:
        if not condition.is_Relational:
            if isinstance(condition, sp.Not):
                return self.everywhere & ~self.cells(condition.args[0])
            join = operator.and_ if isinstance(condition, sp.And) else operator.or_
            return functools.reduce(join, map(self.cells, condition.args))
        test = self.solved[condition]
        at = 1 << self.cell_of[test.rhs]
        below, above = at - 1, self.everywhere & ~(2 * at - 1)
        return {"<": below, "<=": below | at, "==": at, "!=": below | above, ">=": above | at, ">": above}[test.rel_op]
