"""Values at which to look for a counterexample to a claim about a model with memory or seasons."""

import random
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping

import sympy as sp

from symepi.claims.context import Values
from symepi.claims.memory_turns import Turns
from symepi.claims.statement import Compare, Leaf, terms
from symepi.claims.verdict import Verdict
from symepi.model import Model, sample

Signature = tuple[bool | None, ...]  # the truth of some words and comparisons of a claim, at some values
Look = Callable[[Values], Generator[None, None, Verdict | Signature | None]]  # a verdict is a refutation
_HALVINGS, _MOST_HALVINGS = 12, 120


def search(model: Model, places: Iterable[Values], look: Look) -> Turns:
    """Where two parts of a claim change their truth between two places, they may not do so at the same point."""
    start, halvings = None, 0
    for values in places:
        if isinstance(found := (yield from look(values)), tuple):
            start = start or (values, found)
            one, other, last = start, (values, found), min(halvings + _HALVINGS, _MOST_HALVINGS)
            while halvings < last and sum(a != b for a, b in zip(one[1], other[1], strict=True)) > 1:
                middle, halvings = {p: _between(a, other[0][p]) for p, a in one[0].items()}, halvings + 1
                if not is_allowed(model, middle) or not isinstance(found := (yield from look(middle)), tuple):
                    break
                one, other = ((middle, found), other) if found == one[1] else (one, (middle, found))
        if isinstance(found, Verdict):
            yield found
            return


def _between(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return a if a == b else sp.Rational(f"{float(a + b) / 2:.4g}")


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


def is_of_parameters(leaf: Leaf, model: Model) -> bool:
    """Whether it is a comparison that holds nothing else."""
    parts = [value for term in terms(leaf) for value in (term.value, *(part for _, part in term.domain))]
    return isinstance(leaf, Compare) and sp.Tuple(*parts).free_symbols <= {*model.parameters}
