"""A model's equations as the sections use them, and linear functions of its states."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import flint
import sympy as sp

from symepi.algebra.examples import signs_at
from symepi.algebra.logic import (
    Formula,
    truth,
)
from symepi.algebra.polynomials import factors
from symepi.algebra.rational import Rat
from symepi.dynamics.workings import Workings


@dataclass(frozen=True, eq=False)
class LinearBound:
    """A weighted sum of states, by their indices, and a limit for it."""

    weights: Mapping[int, Rat]
    limit: Rat

    def of(self, values: Mapping[int, Rat] | list[Rat]) -> Rat:
        """The weighted sum of one value for each state."""
        return sum((weight * values[i] for i, weight in self.weights.items()), self.limit * 0)


class VectorField:
    """A model's equations as rational functions. For a map, a rate is the change in one step.

    Raises `NotAlgebraic` where they hold a function that the ring does not know.
    """

    def __init__(self, context: Workings, noisy: bool = True) -> None:
        """Unless `noisy`, an SDE is taken as its drift."""
        self.noisy = noisy
        self.context, self.system, self.ring = context, context.system, context.system.ring
        self.states, self.discrete = self.system.states, self.system.discrete
        self.indices = range(len(self.states))
        self.x = [self.ring.gen(i) for i in self.indices]
        self.changes = [f - x * int(self.discrete) for f, x in zip(self.system.dynamics.rhs, self.states, strict=True)]
        self.rates = [self.ring.rat(change) for change in self.changes]
        self.totals = tuple(self.bound(self.ring.rat(total.value - total.sum)) for total in self.system.totals)

    @cached_property
    def _own_divisors(self) -> set[Rat]:
        return {Rat(factor) for rate in self.rates for factor, _ in factors(rate.den)[1]}

    def new_divisors(self, value: Rat) -> list[Rat]:
        """The factors of a value's denominator, but for those by which the equations themselves divide."""
        return [Rat(factor) for factor, _ in factors(value.den)[1] if Rat(factor) not in self._own_divisors]

    def bound(self, slack: Rat) -> LinearBound:
        """The bound under which a linear function of the states is not negative."""
        return LinearBound(
            {i: -slack.derivative(i) for i in sorted(self.inputs(slack))}, self.without(slack, self.indices)
        )

    def slack(self, bound: LinearBound) -> Rat:
        return bound.limit - bound.of(self.x)

    def inputs(self, value: Rat) -> frozenset[int]:
        """The states on which a value depends."""
        return self.ring.depends(value) & {*self.indices}

    def moving_atoms(self, value: Rat) -> list[int]:
        """The atoms within a value that depend on a state."""
        return sorted(v for v in self.ring.depends(value) & self.ring.atoms.keys() if self.inputs(self.ring.gen(v)))

    def parts(self, value: Rat) -> list[Rat]:
        """The value, and the arguments of those atoms."""
        return [value, *(a for v in self.moving_atoms(value) for a in self.ring.atoms[v].arguments)]

    def without(self, value: Rat, absent: Iterable[int]) -> Rat:
        """The value where some states are 0. Raises ZeroDivisionError where it has none."""
        return self.ring.substitute(value, dict.fromkeys(absent, self.ring.zero))

    def is_affine(self, value: Rat) -> bool:
        return not self.moving_atoms(value) and not any(self.inputs(value.derivative(i)) for i in self.inputs(value))

    def write(self, value: Rat) -> sp.Expr:
        return self.context.plain_write(value)

    def written_sum(self, weights: Mapping[int, Rat]) -> sp.Expr:
        return sp.Add(*(self.write(weight) * self.states[i] for i, weight in weights.items()))

    def limits(self, upper_bounds: Iterable[LinearBound], operator: str = "<=") -> list[sp.Basic]:
        return [
            sp.Rel(self.written_sum(c.weights), self.write(c.limit), operator, evaluate=False) for c in upper_bounds
        ]

    def condition(self, formula: Formula) -> sp.Basic:
        return self.context.write.condition(formula)

    def at_values(self, condition: Formula) -> bool | None:
        """Whether a condition on the parameters holds at the model's values; None where that is not known."""
        values = {p: v for p, v in self.system.dynamics.values.items() if p in self.system.symbols and v.is_Rational}
        point = {self.ring.index[p]: flint.fmpq(value.p, value.q) for p, value in values.items()}
        return truth(condition, signs_at(self.ring, point))

    def named(self, indices: Iterable[int]) -> tuple[sp.Symbol, ...]:
        return tuple(self.states[i] for i in sorted(indices))
