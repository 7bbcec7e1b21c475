"""The first terms of a system's outputs, without rounding: Taylor coefficients of an ODE's, or steps of a map's.

The arithmetic is that of fractions where the formulas allow it and it is quick. Otherwise it is that of intervals with
some two hundred digits, in which a number that differs from 0 is still certain to.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from operator import add, mul
from typing import TypeAlias

import sympy as sp
from flint import arb, arb_series, ctx, fmpq, fmpq_series

from symepi.model import TIME
from symepi.studies.fit.sensitivities import ObservedSystem, increase

Scalar: TypeAlias = fmpq | arb
PowerSeries: TypeAlias = fmpq_series | arb_series
_BITS = 768
_MOST_FOR_FRACTIONS = 2000  # equations times terms; their digits grow with each term
_FUNCTIONS = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos"}


class NoSeries(ArithmeticError):
    """A formula is not analytic at the initial state, as sqrt(I) is not at I = 0."""


@contextmanager
def precision(terms: int) -> Iterator[None]:
    before = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = _BITS, terms
    try:
        yield
    finally:
        ctx.prec, ctx.cap = before


def first_terms(system: ObservedSystem, values: Mapping[sp.Symbol, sp.Expr], terms: int) -> list[list[Scalar]]:
    """For each output. `values` has those of the parameters and the unknowns. Call it within `precision`."""
    model = system.model
    formulas = sp.Tuple(*model.rhs, *system.starts, *system.outputs, *values.values(), model.start)
    rational = all(power.exp.is_Integer for power in formulas.atoms(sp.Pow))
    rational = rational and not formulas.has(*_FUNCTIONS, sp.pi, sp.E) and not model.traits.discrete_time
    kind = fmpq_series if rational and len(model.states) * terms <= _MOST_FOR_FRACTIONS else arb_series
    numbers = _SeriesValues(kind, {})
    constants = {symbol: numbers[value] for symbol, value in values.items()} | {TIME: numbers[model.start]}
    starts = [_SeriesValues(kind, constants)[start] for start in system.starts]
    at_start = _SeriesValues(kind, constants | dict(zip(model.states, starts, strict=True)))

    def at(states: list[PowerSeries], elapsed: PowerSeries) -> _SeriesValues:
        known = constants | dict(zip(model.states, states, strict=True)) | {TIME: constants[TIME] + elapsed}
        return _SeriesValues(kind, known, at_start)

    states = starts
    if model.traits.discrete_time:
        steps = []
        for step in range(terms):
            now = at(states, kind([step]))
            steps.append([_coefficients(now[output], 1)[0] for output in system.outputs])
            states = [now[rate] for rate in model.rhs]
        return [list(column) for column in zip(*steps, strict=True)]
    states = [kind(start.coeffs(), prec=1) for start in starts]
    for _ in range(terms - 1):  # each of Picard's iterations gains a term
        now = at(states, kind([0, 1]))
        states = [start + now[rate].integral() for start, rate in zip(starts, model.rhs, strict=True)]
    now = at(states, kind([0, 1]))
    return [_coefficients(now[output], terms) for output in system.outputs]


def _coefficients(series: PowerSeries, terms: int) -> list[Scalar]:
    found = [series[k] for k in range(terms)]
    if any(isinstance(number, arb) and not number.is_finite() for number in found):
        raise NoSeries
    return found


class _SeriesValues(dict[sp.Basic, PowerSeries]):
    """The series of each formula that is looked up. An increase is counted from the start."""

    def __init__(
        self, kind: type[PowerSeries], known: Mapping[sp.Basic, PowerSeries], start: "_SeriesValues | None" = None
    ) -> None:
        super().__init__(known)
        self.kind, self.start = kind, self if start is None else start

    def __missing__(self, node: sp.Basic) -> PowerSeries:
        self[node] = self._series(node)
        return self[node]

    def _series(self, node: sp.Basic) -> PowerSeries:
        if node.is_Rational:
            return self.kind([fmpq(node.p, node.q)])
        if node in (sp.pi, sp.E):
            return arb_series([arb.pi() if node is sp.pi else arb.const_e()])
        parts = [self[part] for part in node.args]
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, parts)
        if isinstance(node, increase):
            return parts[0] - self.start[node.args[0]]
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return math.prod(parts[:1] * int(node.exp))
        if (node.is_Pow or node.func is sp.log) and not parts[0][0] != 0:  # noqa: SIM202  (a ball may be neither)
            raise NoSeries
        if node.is_Pow and node.exp.is_Integer:
            return math.prod([1 / parts[0]] * -int(node.exp))
        if node.is_Pow:
            return (parts[1] * parts[0].log()).exp()
        if node.func not in _FUNCTIONS:
            raise NoSeries
        return getattr(parts[0], _FUNCTIONS[node.func])()
