"""The part of a model whose equilibria are sought: without the states that only accumulate, and with its totals."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.dynamics.conservation import Changes, Law, conservation_laws, declared_totals, noise_changes
from symepi.dynamics.guards import without_guards
from symepi.model import Model, Total


@dataclass(frozen=True)
class Dynamics:
    model: Model
    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    set_aside: tuple[sp.Symbol, ...]
    totals: tuple[Total, ...]  # each is proved to be conserved
    found_totals: tuple[Total, ...] = ()  # those of them whose value is a new parameter
    remarks: tuple[str, ...] = ()  # on the sums that might be taken for totals, and are not

    @property
    def discrete(self) -> bool:
        return self.model.traits.discrete_time

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return (*self.model.parameters, *(total.value for total in self.found_totals))

    @property
    def infected(self) -> tuple[sp.Symbol, ...]:
        return tuple(s for s in self.states if s in self.model.infected)

    @property
    def real(self) -> tuple[sp.Symbol, ...]:
        """The parameters of any sign."""
        mixed = (t.value for t in self.found_totals if min(t.sum.as_coefficients_dict().values()) < 0)
        return (*self.model.real, *mixed)

    @property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """The model's values, and those of the found totals in its initial state."""
        values = dict(self.model.values)
        start = {state: value.xreplace(values) for state, value in self.model.initial.items()}
        sums = {total.value: total.sum.xreplace(start).xreplace(values) for total in self.found_totals}
        return values | {name: value for name, value in sums.items() if value.is_number}


def whole_dynamics(model: Model) -> Dynamics:
    """With every state, and with no totals but those that the model declares."""
    positive = {*model.parameters} - {*model.nonnegative, *model.real}
    rhs = tuple(without_guards(rate, model.states, positive) for rate in model.rhs)
    totals, leaks = declared_totals(model, _columns(model, rhs))
    return Dynamics(model, model.states, rhs, (), tuple(totals), remarks=tuple(map(str, leaks)))


def dynamics_of(model: Model) -> Dynamics:
    """A state that nothing depends on is set aside, unless it completes a closed population or the user names it."""
    whole = whole_dynamics(model)
    drift, *noise = columns = _columns(model, whole.rhs)
    named = {*model.infected, *model.disease_free, *(s for t in whole.totals for s in t.sum.free_symbols)}
    used = named.union(*(change.free_symbols for change in drift.values()))
    used |= {s for column in noise for state, size in column.items() for s in size.free_symbols - {state}}
    idle = [s for s in model.states if s not in used]
    if len(idle) == len(model.states):
        idle = []
    closing = _closing(conservation_laws(model, model.states, columns), model.states, idle) if idle else []
    aside = tuple(s for s in idle if s not in closing)
    states = tuple(s for s in model.states if s not in aside)
    rhs = tuple(rate for s, rate in zip(model.states, whole.rhs, strict=True) if s in states)

    laws = conservation_laws(model, states, columns)
    sums = _new_sums(states, whole.totals, laws)
    fixed = [Total(total, value) for total in sums if (value := _at_disease_free(model, total)) is not None]
    found = _with_names(model, [total for total in sums if _at_disease_free(model, total) is None], len(laws))
    totals = (*whole.totals, *fixed, *found)
    remarks = [
        *whole.remarks,
        *(f"The sum {t.sum} is conserved, and `disease_free` makes it {t.value}." for t in fixed),
    ]
    for total in _new_sums(states, totals, conservation_laws(model, states, [drift])) if noise else ():
        remarks.append(f"The drift conserves {total}, but the noise does not, so it is not taken as a total.")
    return Dynamics(model, states, rhs, aside, totals, tuple(found), tuple(remarks))


def _columns(model: Model, rhs: Sequence[sp.Expr]) -> list[Changes]:
    """The drift (for a map, the change in one step), and then each Wiener process."""
    drift = {s: model.traits.change(f, s) for s, f in zip(model.states, rhs, strict=True)}
    return [drift, *noise_changes(model)]


def _closing(laws: list[Law], states: Sequence[sp.Symbol], idle: list[sp.Symbol]) -> list[sp.Symbol]:
    """The idle states that, with all the others, make a conserved plain sum."""
    if not laws:
        return []
    weights = sp.symbols(f"w:{len(laws)}", cls=sp.Dummy)
    law = dict(zip(states, sp.Matrix([weights]) * sp.Matrix(laws), strict=True))
    for solution in sp.linsolve([law[s] - 1 for s in states if s not in idle], weights):
        chosen = {
            w: value.xreplace(dict.fromkeys(weights, sp.S.Zero)) for w, value in zip(weights, solution, strict=True)
        }
        return [s for s in idle if law[s].xreplace(chosen) == 1]
    return []


def _new_sums(states: Sequence[sp.Symbol], totals: Sequence[Total], laws: list[Law]) -> list[sp.Expr]:
    """The conserved sums that do not follow from the totals."""
    known, sums = [[total.sum.diff(s) for s in states] for total in totals], []
    for law in laws:
        if sp.Matrix([*known, law]).rank() > len(known):
            known.append(law)
            sums.append(sp.Add(*(weight * state for weight, state in zip(law, states, strict=True))))
    return sums


def _at_disease_free(model: Model, total: sp.Expr) -> sp.Expr | None:
    """The sum at the point that the model names, if that fixes it. No other plane holds the point."""
    point = dict.fromkeys(model.infected, sp.S.Zero) | dict(model.disease_free)
    if total.free_symbols.isdisjoint(model.disease_free) or not total.free_symbols <= point.keys():
        return None
    return sp.expand_mul(total.xreplace(point))


def _with_names(model: Model, sums: list[sp.Expr], count: int) -> list[Total]:
    """The user's own name for each sum, else N or, in a model with several totals, N1, N2, ..."""
    taken = {s.name for s in (*model.states, *model.parameters, *model.definitions)}
    candidates = itertools.chain(["N"] * (count == 1), (f"N{k}" for k in itertools.count(count > 1)))
    names = (sp.Symbol(name) for name in candidates if name not in taken)
    own = {model.expand(name): name for name in reversed(list(model.definitions))}
    return [Total(total, own.get(total) or next(names)) for total in sums]
