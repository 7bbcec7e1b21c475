"""Equations with `min`, `max`, `abs` or `piecewise`, case by case."""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from symepi.model.calculus import by_cases

_KINKS = (sp.Min, sp.Max, sp.Abs, sp.Piecewise)


def pieces(expressions: Sequence[sp.Expr], states: Collection[sp.Symbol]) -> Iterator[tuple[sp.Basic, list[sp.Expr]]]:
    """Conditions that share out all states and parameters, each with the smooth expressions that hold there."""

    def splits(node: sp.Basic) -> bool:
        return isinstance(node, sp.Piecewise) or (isinstance(node, _KINKS) and not node.free_symbols.isdisjoint(states))

    kink = next((n for e in expressions if e.has(*_KINKS) for n in sp.postorder_traversal(e) if splits(n)), None)
    if kink is None:
        yield sp.true, list(expressions)
        return
    earlier: list[sp.Basic] = []
    for value, condition in _cases(kink, states):
        here = sp.And(condition, *map(sp.Not, earlier))
        earlier.append(condition)
        for further, smooth in pieces([e.xreplace({kink: value}) for e in expressions], states):
            if (case := sp.And(here, further)) != sp.false:
                yield case, smooth


def _cases(kink: sp.Expr, states: Collection[sp.Symbol]) -> list[tuple[sp.Expr, sp.Basic]]:
    if isinstance(kink, sp.Piecewise):
        return [tuple(pair) for pair in kink.args]
    stand_ins = {argument: sp.Dummy() for argument in kink.args}
    back = {dummy: argument for argument, dummy in stand_ins.items()}
    cases = by_cases(kink.func(*stand_ins.values())).args
    return [
        (value.xreplace(back), condition.xreplace(back).replace(lambda n: n.is_Relational, lambda n: _cut(n, states)))
        for value, condition in cases
    ]


def _cut(relation: sp.Rel, states: Collection[sp.Symbol]) -> sp.Basic:
    """Without a state that is a factor of both sides: where it is 0, the case is the one that holds nearby."""
    parts = sp.Mul.make_args(sp.factor_terms(relation.lhs - relation.rhs))
    common = sp.Mul(*(p for p in parts if p.as_base_exp()[0] in states and p.as_base_exp()[1].is_positive))
    return relation if common == 1 else relation.func(*(sp.factor_terms(side) / common for side in relation.args))
