"""The indices and critical values of a large model's R0, from its factored form."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.algebra.arrays import Array
from symepi.algebra.calculus import derivative
from symepi.algebra.logic import (
    POSITIVE,
    variables_of,
)
from symepi.algebra.minimise import stripped
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.elasticity import Elasticities
from symepi.dynamics.index_values import WORDS, NamedValues, proved_signs
from symepi.dynamics.indices import admissible, monotone_signs, perron_core, proviso
from symepi.dynamics.provisos import given_values, holds_at, holds_at_values
from symepi.dynamics.radius import Part
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.workings import Workings
from symepi.results.sensitivity import Critical, Index


class FactoredReproduction:
    """One part of the next-generation matrix, with the methods of `indices.Reproduction`."""

    def __init__(self, context: Workings, threshold: ReproductionNumber, part: Part, rules: Elasticities) -> None:
        self.context, self.threshold, self.ring, self.part = context, threshold, context.system.ring, part
        self.is_whole, self.rules = len(threshold.radius.parts) == 1, rules
        self.symbol = threshold.symbol if self.is_whole else part.symbol or context.names.fresh("R", numbered=True)
        held = frozenset().union(*map(rules.parameters, part.coefficients))
        self.parameters = [v for v in context.system.parameters if self.ring.meanings[v] in held]
        self.region = admissible(threshold).where(proviso(threshold))
        self.numbers = NamedValues(context.names.definitions, context.system.dynamics.values)
        self.is_valid = holds_at_values(context.system, self.region.constraints) is not False

    def _number(self, numbers: NamedValues) -> Array:
        """The largest root, at values that may be arrays."""
        if self.part.radius is not None:
            return numbers(self.part.radius)
        columns = np.broadcast_arrays(*(np.atleast_1d(numbers(c)) for c in self.part.coefficients))
        return np.array([max(abs(np.roots(row))) if np.isfinite(row).all() else np.nan for row in np.array(columns).T])

    def index(self, variable: int, work: float) -> Index:
        p, part = self.ring.meanings[variable], self.part
        if part.power:
            order, power = part.power
            formula = self.rules.index(power, p, self.symbol**order) / order
        else:  # implicitly: the polynomial rises through its largest root
            degree = len(part.coefficients) - 1
            powers = [(c, degree - k) for k, c in enumerate(part.coefficients)]
            slope = sp.Add(*(n * c * self.symbol**n for c, n in powers))
            formula = -sp.Add(*(self.rules.change(c, p) * self.symbol**n for c, n in powers)) / slope
        if formula.is_Rational:
            signs = frozenset({int(sp.sign(formula))})
        else:
            signs = monotone_signs(self.threshold, self.region, variable, self._core)
        if len(signs) > 1 and self._power is not None:
            change = self.ring.gen(variable) * derivative(self.ring, self._power, variable)
            signs &= proved_signs(self.region, change, 15) if signs not in WORDS or self._is_positive else signs
        value = None
        with suppress(KeyError), np.errstate(all="ignore"):
            number = float(np.ravel(self._number(self.numbers))[0])
            value = float(self.numbers.where({self.symbol: np.float64(number)}, keep=True)(formula)) if number else None
        return Index(
            formula,
            WORDS.get(signs),
            None,
            value if self.is_valid and value is not None and math.isfinite(value) else None,
        )

    @cached_property
    def _core(self) -> set[int]:
        return perron_core(self.threshold, self.region, self.part)

    @cached_property
    def _power(self) -> Rat | None:
        """A power of the number as one fraction, if that is short."""
        with attempt(30):
            if self.part.power and (value := self.threshold.radius.rat(self.part.power[1])).size < 300:
                return value
        return None

    def critical(self, variable: int, index: Index) -> Critical | None:
        """A formula for a parameter to which the number is in proportion; else the values alone."""
        p, order = self.ring.meanings[variable], index.formula
        if order is not None and order.is_Rational and order and self.part.power and variable not in self._constrained:
            others = self.rules.without_factor(self.part.power[1], p)
            if others is not None and self.region.constraints is not False and self._is_positive:
                formula = others ** (-1 / (order * self.part.power[0]))
                values: tuple[float, ...] = ()
                with suppress(KeyError), np.errstate(all="ignore"):
                    values = (float(self.numbers(formula)),) * self.is_valid
                return Critical(self.symbol, p, formula, sp.true, "<" if order > 0 else ">", values=values)
        return Critical(self.symbol, p, None, equation=self.symbol - 1, values=self._zeros(variable))

    @cached_property
    def _constrained(self) -> frozenset[int]:
        held = variables_of(stripped(self.region.constraints, Region(self.ring)))
        return frozenset().union(*(self.ring.depends(self.ring.gen(v)) for v in held)) | self.ring.orthant.real

    @cached_property
    def _is_positive(self) -> bool:
        return self._power is not None and self.region.signs(self._power) == POSITIVE

    def _zeros(self, variable: int) -> tuple[float, ...]:
        """The admissible ones, by a scan over many orders of magnitude, and finer scans."""
        p, found = self.ring.meanings[variable], []

        def crossings(grid: Array) -> list[int]:
            gaps = np.broadcast_to(self._number(self.numbers.where({p: grid})) - 1, grid.shape)
            return np.flatnonzero(gaps[:-1] * gaps[1:] <= 0).tolist()

        with suppress(KeyError), np.errstate(all="ignore"):
            whole = np.geomspace(1e-12, 1e12, 961 if self.part.radius is not None else 49)
            for place in crossings(whole)[:3]:
                grid = whole[place : place + 2]
                for _ in range(6):
                    finer = np.linspace(grid[0], grid[1], 101 if self.part.radius is not None else 21)
                    grid = finer[inner[0] : inner[0] + 2] if (inner := crossings(finer)) else grid
                values = given_values(self.context.system) | {variable: self.ring.one * Fraction(grid[0])}
                is_zero = abs(np.ravel(self._number(self.numbers.where({p: grid[:1]})))[0] - 1) < 1e-5  # not a pole
                if is_zero and holds_at(self.ring, self.region.constraints, values):
                    found.append(float(grid[0]))
        return tuple(dict.fromkeys(found))
