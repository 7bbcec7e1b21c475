"""A change of variables that the user gives."""

from collections import Counter
from collections.abc import Mapping

import sympy as sp

from symepi.model import TIME, Model, Total, endemic, validate
from symepi.model.limits import substituted
from symepi.model.transforms.common import Table, Transform, refusal, with_signs


def by_substitution(work: Transform, given: Table) -> Model:
    """`given` has each new state, time or parameter in terms of the old ones."""
    model, change = work.model, _Change(work, given)
    signs = {name: with_signs(model, meaning) for name, meaning in change.groups.items()}
    real = [name for name, sign in signs.items() if not sign.is_nonnegative]
    nonnegative = [name for name, sign in signs.items() if sign.is_nonnegative and not sign.is_positive]
    meanings = {p: p for p in model.parameters} | change.groups | {TIME: change.pace * TIME}
    meanings |= {name: change.factors[state] * state for state, name in change.states.items()}
    return work.result(
        model.kind,
        change.table(model.equations, change.pace),
        [change.table(column, sp.sqrt(change.pace)) for column in model.noise.values()],
        definitions={},
        outputs=(),
        infected=[change.states[state] for state in model.infected],
        totals=[change.total(total) for total in model.totals],
        assume=change.conditions(),
        nonnegative=[*(p for p in model.nonnegative if p not in signs), *nonnegative],
        real=[*(p for p in model.real if p not in signs), *real],
        disease_free=change.table(model.disease_free, sp.S.One),
        new_infections=change.table(model.new_infections, change.pace),
        **work.numbers(meanings, change.states.values()),
    )


class _Change:
    """Rewrites formulas in the new variables. A new name may be an old one, so dummies stand for them meanwhile."""

    def __init__(self, work: Transform, given: Table) -> None:
        self.model = work.model
        self.states, self.pace, self.groups = _sorted_out(work, given)
        self.factors = {old: given[new] / old if new in given else sp.S.One for old, new in self.states.items()}
        self.fresh = {name: sp.Dummy(name.name) for name in (*self.groups, *self.states.values(), TIME)}
        self.named = {dummy: name for name, dummy in self.fresh.items()}
        scales = {symbol for factor in (*self.factors.values(), self.pace) for symbol in factor.free_symbols}
        self.solved = _solved({self.fresh[name]: meaning for name, meaning in self.groups.items()}, scales)
        self.old = {TIME: self.fresh[TIME] / self.pace}
        for state, name in self.states.items():
            self.old[state] = self.fresh[name] / self.factors[state]
            self.old[endemic(state)] = endemic(self.fresh[name]) / self.factors[state]

    def formula(self, formula: sp.Expr) -> sp.Expr:
        result = _tidy(substituted(substituted(self.model.expand(formula), self.old), self.solved))
        for name in sorted(result.free_symbols & {*self.fresh}, key=str):
            raise refusal(f"the old {name} remains in the equations, so a new one cannot have its name")
        return result.xreplace(self.named)

    def table(self, formulas: Mapping[sp.Symbol, sp.Expr], divisor: sp.Expr) -> Table:
        return {self.states[x]: self.formula(self.factors[x] * formula / divisor) for x, formula in formulas.items()}

    def total(self, total: Total) -> Total:
        factor = next(self.factors[state] for state in self.model.states if total.sum.has(state))
        return Total(self.formula(total.sum * factor), self.formula(total.value * factor))

    def conditions(self) -> list[sp.Basic]:
        """The assumptions, and the signs of the parameters that were solved for, where they still say something."""
        signs = [p >= 0 if p in self.model.nonnegative else p > 0 for p in self.solved if p not in self.model.real]
        rewritten = [
            substituted(c, self.solved).replace(_is_relation, self._reduced) for c in (*self.model.assume, *signs)
        ]
        stale = {name: sp.Symbol(f"old {name}") for name in self.fresh}
        return [condition.xreplace(stale | self.named) for condition in rewritten if condition != sp.true]

    def _reduced(self, relation: sp.Basic) -> sp.Basic:
        """The relation without factors that are positive."""
        meanings = {self.fresh[name]: meaning for name, meaning in self.groups.items()}
        gap = sp.factor_terms(sp.together(relation.lhs - relation.rhs))
        signs = {factor: with_signs(self.model, factor.xreplace(meanings)) for factor in sp.Mul.make_args(gap)}
        rest = sp.Mul(*(factor for factor, sign in signs.items() if factor.is_Add or not sign.is_positive))
        return (
            sp.true
            if rest.is_Symbol and isinstance(relation, sp.Ge) and signs[rest].is_nonnegative
            else relation.func(rest, 0)
        )


def _is_relation(part: sp.Basic) -> bool:
    return bool(part.is_Relational)


def _sorted_out(work: Transform, given: Table) -> tuple[Table, sp.Expr, Table]:
    """The new name of each state, the factor on time, and the new parameters."""
    model, moving = work.model, {*work.model.states, TIME}
    names, pace, groups = {}, sp.S.One, {}
    for name, meaning in given.items():
        for symbol in meaning.free_symbols:
            validate.require(symbol, (*moving, *model.parameters), "state or parameter", "the substitution")
        if not (scaled := sorted(meaning.free_symbols & moving, key=str)):
            groups[name] = meaning
            continue
        factor = meaning / scaled[0]
        if factor.has(*moving) or not with_signs(model, factor).is_positive or scaled[0] in names:
            raise refusal(
                f"{name} = {meaning} is not one state, or t, times a positive constant, or is the second such"
            )
        names[scaled[0]] = name
        pace = factor if scaled[0] == TIME else pace
    if pace != 1 and model.traits.discrete_time:
        raise refusal("the time of a map counts steps, and cannot be rescaled")
    states = {state: names.get(state, state) for state in model.states}
    if len({*states.values(), *groups, TIME}) <= len(states) + len(groups):
        raise refusal("a new name is that of a state which stays, or t")
    return states, pace, groups


def _solved(groups: Table, scales: set[sp.Symbol]) -> Table:
    """One old parameter for each new one: where possible, one that no other group and no scale holds."""
    solved: Table = {}
    uses = Counter(symbol for meaning in groups.values() for symbol in meaning.free_symbols)
    for name, meaning in sorted(groups.items(), key=lambda item: len(item[1].free_symbols - scales)):
        meaning = sp.factor_terms(substituted(meaning, solved))
        for unknown in sorted(meaning.free_symbols - {*groups}, key=lambda p: (p in scales, uses[p], p.name)):
            above, below = meaning.as_numer_denom()
            equation = above - name * below
            if (slope := equation.diff(unknown)) != 0 and not slope.has(unknown):
                step = {unknown: sp.factor_terms(-equation.xreplace({unknown: 0}) / slope)}
                solved = {p: substituted(formula, step) for p, formula in solved.items()} | step
                break
        else:
            raise refusal(f"{name.name} cannot be solved for an old parameter; it may follow from the other new ones")
    return solved


def _tidy(formula: sp.Expr) -> sp.Expr:
    """Term by term if that makes parameters cancel, so that the equation keeps its form."""
    constant, inner = sp.factor_terms(formula).as_independent(sp.Add, as_Add=False)
    terms = [sp.factor_terms(constant * term) for term in sp.Add.make_args(inner)]
    result = sp.Add(*(_cancelled(term) for term in terms))
    return _cancelled(result)


def _cancelled(formula: sp.Expr) -> sp.Expr:
    if sp.count_ops(formula) > 300 or any(p.exp.is_Rational and abs(p.exp) > 12 for p in formula.atoms(sp.Pow)):
        return formula  # multiplying out may not end
    other = sp.expand_mul(formula.replace(lambda part: part.is_Add, lambda part: sp.factor_terms(sp.expand_mul(part))))
    return other if other.free_symbols < formula.free_symbols else formula
