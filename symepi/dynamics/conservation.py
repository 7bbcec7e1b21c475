"""Conserved sums of states: finding them, and proving those that a model declares.

A sum is conserved if the drift leaves it alone and so does each Wiener process, in every case of the equations.
"""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import flint
import sympy as sp

from symepi.algebra.logic import ZERO, every, has_sign
from symepi.algebra.prover import Region
from symepi.algebra.ring import Ring
from symepi.budget import attempt
from symepi.dynamics.pieces import pieces
from symepi.model import Model, Total
from symepi.model.records import TIME, endemic
from symepi.model.totals import onto_plane, weights

Changes = Mapping[sp.Symbol, sp.Expr]  # what the drift, or one Wiener process, does to each state
Law = list[sp.Rational]  # a weight for each state


@dataclass(frozen=True)
class Leak:
    """A declared total that is not proved to be conserved: where `case` holds, its sum changes by `change`."""

    total: Total
    case: sp.Basic
    change: sp.Expr

    def __str__(self) -> str:
        where = "" if self.case == sp.true else f"where {self.case}, "
        text = f"The total {self.total.sum} = {self.total.value} is not used, since it is not shown to be conserved: "
        return f"{text}{where}the sum changes by {self.change!s:.200}.".replace("**", "^")


def noise_changes(model: Model) -> list[Changes]:
    """For each Wiener process. endemic(S) is a constant, and stands as one more symbol."""
    constants = {call: sp.Symbol(str(call)) for call in model.diffusion.atoms(endemic)}
    diffusion = model.diffusion.xreplace(constants)
    return [dict(zip(model.states, diffusion.col(k), strict=True)) for k in range(diffusion.cols)]


def _ring(model: Model, columns: Sequence[Changes]) -> Ring:
    """With states that may be 0."""
    formulas = sp.Tuple(*(change for column in columns for change in column.values()))
    own = [*model.states, *model.parameters, TIME]
    others = sorted(formulas.free_symbols - {*own}, key=str)
    spare = 60 + 4 * len(formulas.atoms(sp.Function, sp.Pow))
    return Ring([*own, *others], (*model.states, *model.nonnegative, *others), (*model.real, TIME), spare)


def conservation_laws(model: Model, states: Sequence[sp.Symbol], columns: Sequence[Changes]) -> list[Law]:
    """A basis of the constant weights under which each column adds up to 0: guessed from samples, then proved."""
    ring, rng = _ring(model, columns), random.Random(0)
    cases = []
    for column in columns:
        for _, smooth in pieces([column[state] for state in states], model.states):
            with suppress(ZeroDivisionError):  # a case in which the equations have no value
                cases.append([ring.rat(change) for change in smooth])
    if not cases:
        return []
    rows = []
    for _ in range(len(states) + 2):
        point = [rng.randrange(2, 1 << 20) for _ in range(ring.context.nvars())]
        rows += [[flint.fmpq(f.num(*point), f.den(*point) or 1) for f in case] for case in cases]
    reduced, rank = flint.fmpq_mat(rows).rref()
    if rank == len(states):
        return []
    matrix = sp.Matrix(rank, len(states), lambda i, j: sp.Rational(int(reduced[i, j].p), int(reduced[i, j].q)))
    laws = [list(law) for law in matrix.nullspace()]
    return [w for w in laws if not any(sum((f * c for f, c in zip(fs, w, strict=True)), ring.zero) for fs in cases)]


def declared_totals(model: Model, columns: Sequence[Changes]) -> tuple[list[Total], list[Leak]]:
    """Those that are proved to be conserved, and why each of the others is not.

    A total need only be conserved on the plane of all of them, so the loss of one puts the rest in doubt again.
    """
    totals, leaks = list(model.totals), []
    while leak := next(_leaks(model, totals, columns), None):
        totals.remove(leak.total)
        leaks.append(leak)
    return totals, leaks


def _leaks(model: Model, totals: Sequence[Total], columns: Sequence[Changes]) -> Iterator[Leak]:
    if not totals:
        return
    ring, solved = _ring(model, columns), onto_plane(model, totals)
    on_plane = (has_sign(ring.rat(total.sum - total.value), ZERO) for total in totals)
    plane = Region(ring, every(*map(ring.formula, model.assume), *on_plane))

    def vanishes(change: sp.Expr, case: sp.Basic) -> bool:
        with attempt(3000), suppress(ZeroDivisionError):
            value = ring.rat(change.xreplace(solved))
            return not value or bool(plane.where(ring.formula(case)).has_sign(value, ZERO))
        return False

    for total in totals:
        for column in columns:
            net = sp.Add(*(weight * column[state] for state, weight in weights(total, model.states).items()))
            for case, (change,) in pieces([net], model.states):
                if not vanishes(change, case):
                    yield Leak(total, case, change)
