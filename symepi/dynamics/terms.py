"""The terms of a model's equations."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection

import sympy as sp


def terms(
    expression: sp.Expr, states: Collection[sp.Symbol], whole: Callable[[sp.Expr, sp.Expr], bool] = lambda *_: False
) -> list[sp.Expr]:
    """The expression multiplied out over the sums that hold a state, but for those where `whole(sum, the rest)`."""
    if expression.is_Add:
        return [term for part in expression.args for term in terms(part, states, whole)]
    if not expression.is_Mul:
        return [expression] if expression != 0 else []
    choices = []
    for k, factor in enumerate(expression.args):
        opens = factor.is_Add and not factor.free_symbols.isdisjoint(states)
        if opens and not whole(factor, sp.Mul(*expression.args[:k], *expression.args[k + 1 :])):
            choices.append(list(factor.args))
        else:
            choices.append([factor])
    if all(len(choice) == 1 for choice in choices):
        return [expression]
    return [term for parts in itertools.product(*choices) for term in terms(sp.Mul(*parts), states, whole)]


def features(expression: sp.Expr, states: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The expression as a sum of functions of the states alone (or 1), each with its coefficient."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms(expression, states):
        parts = sp.Mul.make_args(term)
        feature = sp.Mul(*(part for part in parts if not part.free_symbols.isdisjoint(states)))
        found[feature] += sp.Mul(*(part for part in parts if part.free_symbols.isdisjoint(states)))
    return {feature: coefficient for feature, coefficient in found.items() if coefficient != 0}


def is_linear(expression: sp.Expr, states: Collection[sp.Symbol]) -> bool:
    return all(feature == 1 or feature.is_Symbol for feature in features(expression, states))
