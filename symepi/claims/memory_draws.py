"""Values at which to look for a counterexample to a claim about a model with memory or seasons."""

import random
from collections.abc import Collection, Iterator, Mapping

import sympy as sp

from symepi.claims.context import Values
from symepi.model import Model, sample


def draws(model: Model, centre: Values, fixed: Values, first: Collection[sp.Basic], count: int) -> Iterator[Values]:
    """The centre, then values with only the `first` parameters changed, then ones ever further from it."""
    generator = random.Random(0)
    for k in range(count if centre else 0):
        values = dict(fixed)
        for p, value in centre.items():
            spread = 0 if not k else 1.2 if p in first else 0 if first and k < 10 else min(0.2 + k / 40, 2)
            drawn = float(value or 1) * 10 ** generator.uniform(-spread, spread)
            if p in model.real and spread and generator.random() < 0.25:
                drawn = -drawn
            values[p] = sp.Rational(f"{drawn:.2g}") if spread else value
            if p in model.nonnegative and spread and generator.random() < 0.15:
                values[p] = sp.S.Zero
            if p == model.order and k:
                values[p] = sp.Rational(generator.choice([1, 5, 8, 9, 10]), 10)
        if is_allowed(model, values):
            yield values


def is_allowed(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    point = {p: float(value) for p, value in values.items()}
    return all(sample.value(condition, point) == 1 for condition in model.assume) and all(
        condition.xreplace(values) != sp.false for condition in model.assume
    )
