"""A rate given by its values at many times. In a model it is a definition whose body is a `Piecewise` in t."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from symepi.model.records import TIME
from symepi.model.stretches import Case


@dataclass(frozen=True, repr=False)
class Series:
    """Values at rising times. Before the first time the first value holds, and from the last time on the last."""

    times: tuple[sp.Rational, ...]
    values: tuple[sp.Expr, ...]
    linear: bool = False  # else each value holds from its time to the next
    from_start: bool = False  # the times are counted from the model's start
    remarks: tuple[str, ...] = ()  # on how it was read

    def __repr__(self) -> str:
        return f"<series of {len(self.values):,} values>"

    def formula(self, start: sp.Expr) -> sp.Expr:
        pieces = list(self._pieces(self._times(start)))
        # Equal neighbours become one case here, since sympy would join their conditions with Or.
        cases = [case for case, following in pairwise(pieces) if case[0] != following[0]]
        return sp.Piecewise(*cases, pieces[-1], evaluate=False) if cases else pieces[-1][0]

    def notes(self, name: sp.Symbol, start: sp.Expr) -> list[str]:
        """What holds outside the range is always said."""
        first, *_, last = self._times(start)
        held = f"The series {name} keeps its last value from t = {numeral(last)} on."
        if first > start:
            held += (
                f" It keeps its first until t = {numeral(first)}, though time starts at {numeral(start)}: see `start`."
            )
        return [held, *(f"In the series {name}, {remark[0].lower()}{remark[1:]}" for remark in self.remarks)]

    def _times(self, start: sp.Expr) -> list[sp.Expr]:
        return [time + start for time in self.times] if self.from_start else list(self.times)

    def _pieces(self, times: list[sp.Expr]) -> Iterator[Case]:
        yield self.values[0], sp.Lt(TIME, times[0], evaluate=False)
        for (begin, end), (value, following) in zip(pairwise(times), pairwise(self.values), strict=True):
            slope = (following - value) / (end - begin) if self.linear else sp.S.Zero
            yield value - slope * begin + slope * TIME, sp.Lt(TIME, end, evaluate=False)
        yield self.values[-1], sp.true


def series_of(formula: sp.Expr, start: sp.Expr) -> Series | None:
    """The series of numbers that has this very formula, if there is one."""
    if not formula.is_Piecewise or formula.free_symbols != {TIME} or formula.has(sp.Pow, sp.And, sp.Or):
        return None
    pieces, conditions = [case.expr for case in formula.args], [case.cond for case in formula.args[:-1]]
    if not all(isinstance(test, sp.Lt) and test.lhs == TIME and test.rhs.is_Rational for test in conditions):
        return None
    times = [test.rhs for test in conditions]
    if linear := not all(piece.is_number for piece in pieces):
        values = [piece.xreplace({TIME: time}) for piece, time in zip(pieces, times, strict=False)]
    else:
        times, values = [min(start, times[0] - 1), *times], pieces
    rising = len(times) > 1 and all(earlier < later for earlier, later in pairwise(times))
    found = Series(tuple(times), tuple(values), linear)
    return found if rising and all(value.is_Rational for value in values) and found.formula(start) == formula else None


def described(formula: sp.Piecewise) -> str:
    """A few words in place of hundreds of cases."""
    tests = [test for case in formula.args for test in case.cond.atoms(sp.Rel)]
    borders = [float(test.rhs) for test in tests if test.lhs.is_Symbol and test.rhs.is_number]
    span = f", from t = {min(borders):.10g} to {max(borders):.10g}" if len(borders) == len(tests) else ""
    return f"a series in {len(formula.args):,} pieces{span}"


def numeral(number: sp.Expr) -> str:
    return f"{float(number):.10g}"
