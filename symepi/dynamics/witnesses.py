"""Parameter values at which a condition holds or fails at an equilibrium: found in floats, confirmed in balls."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import flint
import numpy as np
import sympy as sp

from symepi.algebra.arrays import Array, Samples, Scaled, margin
from symepi.algebra.exact import NumberField, Undecided
from symepi.algebra.floats import Sampler, branch_points
from symepi.algebra.logic import Formula
from symepi.algebra.rational import Rat
from symepi.budget import Price, charge
from symepi.dynamics.exact_points import ExactPoint, points_at
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face, System
from symepi.model.records import ByName

Quantities = Callable[[Sequence[Any]], Sequence[Any]]
_CLEAR = 1e-9
_ATTEMPTS = 4


def witness(
    equilibrium: SymbolicEquilibrium,
    inputs: Sequence[Rat],
    quantities: Quantities,
    holds: bool,
    rounds: int,
    within: Formula = True,
) -> ByName[sp.Expr] | None:
    """Admissible values with a point of the equilibrium where the quantities are all positive or, unless `holds`, not.

    The search keeps to the parameters at which `within` holds.
    """
    system, branch = equilibrium.system, equilibrium.solution.branch
    if branch.free:
        return None

    def score(samples: Samples, count: int) -> Array:
        rows, at = branch_points(system.ring, branch, samples, count)
        least = np.ones(len(rows))
        for quantity in quantities([Scaled.of(at(value)) for value in inputs]):
            least = np.fmin(least, quantity.relative)
        inside = np.broadcast_to(margin(equilibrium.face.case, at) > 0, rows.shape)
        best = np.full(count, -np.inf)
        np.maximum.at(best, rows[inside], (least if holds else -least)[inside] - _CLEAR)
        return best

    for values, points in _confirmable(equilibrium, score, rounds, within):
        with suppress(Undecided, ZeroDivisionError):
            if any(_confirms(point, equilibrium, inputs, quantities, holds) for point in points):
                return ByName(values)
    return None


def unstable_point(
    equilibrium: SymbolicEquilibrium, entries: Sequence[Rat], tests: Sequence[Quantities], rounds: int
) -> tuple[int, ByName[sp.Expr]] | None:
    """Values at which the matrix of these entries has an unstable eigenvalue, and the place of a test that fails."""
    system, branch, order = equilibrium.system, equilibrium.solution.branch, math.isqrt(len(entries))
    if branch.free:
        return None

    def score(samples: Samples, count: int) -> Array:
        rows, at = branch_points(system.ring, branch, samples, count)
        known = {entry: np.broadcast_to(at(entry), rows.shape) for entry in {*entries}}
        matrices = np.array([known[entry] for entry in entries]).T.reshape(len(rows), order, order)
        usable = np.isfinite(matrices).all(axis=(1, 2)) & (margin(equilibrium.face.case, at) > 0)
        charge(Price.EIGENVALUES, matrices.size)
        roots = np.linalg.eigvals(matrices[usable])
        # The angle to the border tells a slow spiral from a slow decay, so the search can climb towards a Hopf point.
        growth = abs(roots) - 1 if system.discrete else roots.real / (abs(roots) + 1e-9 * abs(roots).max(1)[:, None])
        best = np.full(count, -np.inf)
        np.maximum.at(best, rows[usable], growth.max(1) - 1e-3)
        return best

    for values, points in _confirmable(equilibrium, score, rounds):
        for point, (k, quantities) in itertools.product(points, enumerate(tests)):
            with suppress(Undecided, ZeroDivisionError):
                if _confirms(point, equilibrium, entries, quantities, holds=False):
                    return k, ByName(values)
    return None


def _confirmable(
    equilibrium: SymbolicEquilibrium, score: Callable[[Samples, int], Array], rounds: int, within: Formula = True
) -> Iterator[tuple[dict[sp.Symbol, sp.Expr], list[ExactPoint]]]:
    """A few admissible values that score well in floats, each with the equilibrium's exact points there."""
    system = equilibrium.system
    hits = Sampler(system.admissible.where(within), system.parameters).hits(score, rounds)
    for hit in itertools.islice(hits, _ATTEMPTS):
        values = {system.ring.meanings[v]: sp.Rational(x.numerator, x.denominator) for v, x in hit.items()}
        points = []
        with suppress(Undecided, ZeroDivisionError):
            points = points_of(equilibrium, values) if is_admissible(system, values) else []
        yield values, points


def is_admissible(system: System, values: dict[sp.Symbol, sp.Expr]) -> bool:
    """Exactly. Raises `Undecided`."""
    ring, model = system.ring, system.dynamics.model
    signs = all(sp.sign(values[ring.meanings[v]]) in ring.orthant.of(v) for v in system.parameters)
    own = System(system.dynamics, values).ring
    return signs and all(NumberField(own).holds(own.formula(a.xreplace(values))) for a in model.assume)


def points_of(equilibrium: SymbolicEquilibrium, values: dict[sp.Symbol, sp.Expr]) -> list[ExactPoint]:
    """The exact equilibria at these values that the equilibrium stands for."""
    own = equilibrium.face

    def may_hold_it(face: Face) -> bool:
        return face.name == own.name and {*own.support} - equilibrium.lax <= {*face.support} <= {*own.support}

    found = points_at(equilibrium.system.dynamics, values, may_hold_it).found
    return [point for point in found if stands_for(equilibrium, point)]


def stands_for(equilibrium: SymbolicEquilibrium, point: ExactPoint) -> bool:
    """Whether the equilibrium's formulas give the point, to within balls of some hundred bits."""
    ring, solution = equilibrium.system.ring, equilibrium.solution
    if not {*equilibrium.face.support} - equilibrium.lax <= {*point.face.support} <= {*equilibrium.face.support}:
        return False
    with flint.ctx.workprec(400), suppress(Undecided, ZeroDivisionError):
        at = point.balls(ring)
        if solution.meaning is not None and solution.branch.unknown is not None:
            at.values[solution.branch.unknown] = at(equilibrium.face.rat(solution.meaning))
        gaps = [at(value) - at.values[i] for i, value in solution.branch.values.items()]
        gaps += [] if solution.is_closed_form else [at(solution.branch.equation)]
        own = point.field.ring
        case = own.formula(point.face.system.at_values(equilibrium.face.piece.case).xreplace(point.face.zeros))
        return all(gap.is_finite() and gap.contains(0) for gap in gaps) and point.field.holds(
            SymbolicEquilibrium(point.solution).at(case)
        )
    return False


def _confirms(
    point: ExactPoint, equilibrium: SymbolicEquilibrium, inputs: Sequence[Rat], quantities: Quantities, holds: bool
) -> bool:
    with flint.ctx.workprec(400):
        at = point.balls(equilibrium.system.ring)
        balls = quantities([at(value) for value in inputs])
        return all(ball > 0 for ball in balls) if holds else any(ball < 0 for ball in balls)
