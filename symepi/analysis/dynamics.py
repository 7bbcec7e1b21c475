"""The part of a model whose equilibria are sought: without the states that only accumulate, and with its totals."""

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass

import flint
import sympy as sp

from symepi.algebra.ring import Ring
from symepi.analysis.pieces import pieces
from symepi.model import Model, Total


@dataclass(frozen=True)
class Dynamics:
    model: Model
    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    set_aside: tuple[sp.Symbol, ...]
    totals: tuple[Total, ...]  # declared, then found; a found one has a new parameter as its value

    @property
    def discrete(self) -> bool:
        return self.model.kind == "map"

    @property
    def found_totals(self) -> tuple[Total, ...]:
        return self.totals[len(self.model.totals) :]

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


def dynamics_of(model: Model) -> Dynamics:
    """A state that nothing depends on is set aside, unless it completes a closed population or the user names it."""
    changes = {s: f - s if model.kind == "map" else f for s, f in zip(model.states, model.rhs, strict=True)}
    named = {*model.infected, *model.disease_free, *(s for t in model.totals for s in t.sum.free_symbols)}
    used = named.union(*(change.free_symbols for change in changes.values()))
    idle = [s for s in model.states if s not in used]
    if len(idle) == len(model.states):
        idle = []
    laws = conservation_laws(model, changes) if idle else []
    aside = tuple(s for s in idle if s not in _closing(laws, model.states, idle))
    changes = {s: change for s, change in changes.items() if s not in aside}
    totals = (*model.totals, *_new_totals(model, tuple(changes), conservation_laws(model, changes)))
    rhs = tuple(f for s, f in zip(model.states, model.rhs, strict=True) if s in changes)
    return Dynamics(model, tuple(changes), rhs, aside, totals)


def conservation_laws(model: Model, changes: dict[sp.Symbol, sp.Expr]) -> list[list[sp.Rational]]:
    """A basis of the constant weights under which the changes add up to 0: guessed from samples, then proved."""
    ring, rng = Ring([*model.states, *model.parameters], spare=60), random.Random(0)
    cases = [[ring.rat(e) for e in rhs] for _, rhs in pieces(list(changes.values()), model.states)]
    rows = []
    for _ in range(len(changes) + 2):
        point = [rng.randrange(2, 1 << 20) for _ in range(ring.context.nvars())]
        rows += [[flint.fmpq(f.num(*point), f.den(*point) or 1) for f in case] for case in cases]
    reduced, rank = flint.fmpq_mat(rows).rref()
    if rank == len(changes):
        return []
    matrix = sp.Matrix(rank, len(changes), lambda i, j: sp.Rational(int(reduced[i, j].p), int(reduced[i, j].q)))
    laws = [list(law) for law in matrix.nullspace()]
    return [w for w in laws if not any(sum((f * c for f, c in zip(fs, w, strict=True)), ring.zero) for fs in cases)]


def _closing(laws: list[list[sp.Rational]], states: Sequence[sp.Symbol], idle: list[sp.Symbol]) -> list[sp.Symbol]:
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


def _new_totals(model: Model, states: tuple[sp.Symbol, ...], laws: list[list[sp.Rational]]) -> list[Total]:
    known = [[total.sum.diff(s) for s in states] for total in model.totals]
    taken = {s.name for s in (*model.states, *model.parameters, *model.definitions)}
    candidates = itertools.chain(["N"] * (len(laws) == 1), (f"N{k}" for k in itertools.count(len(laws) > 1)))
    names, found = (sp.Symbol(name) for name in candidates if name not in taken), []
    for law in laws:
        if sp.Matrix([*known, law]).rank() > len(known):
            known.append(law)
            total = sp.Add(*(weight * state for weight, state in zip(law, states, strict=True)))
            own = [name for name in model.definitions if model.expand(name) == total]
            found.append(Total(total, own[0] if own else next(names)))
    return found
