"""Parameter values at which a condition holds or fails at an equilibrium: found in floats, confirmed in balls."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import flint
import numpy as np
import sympy as sp

from symepi.algebra.arrays import Array, Samples, Scaled, margin
from symepi.algebra.exact import Field, Undecided
from symepi.algebra.floats import Sampler, branch_points
from symepi.algebra.logic import Formula
from symepi.algebra.rational import Rat
from symepi.analysis.points import ExactPoint, points_at
from symepi.analysis.site import Site
from symepi.analysis.system import System
from symepi.model.records import ByName

Quantities = Callable[[Sequence[Any]], Sequence[Any]]
_CLEAR = 1e-9
_ATTEMPTS = 4


def witness(
    site: Site, inputs: Sequence[Rat], quantities: Quantities, holds: bool, rounds: int, within: Formula = True
) -> ByName[sp.Expr] | None:
    """Admissible values with a point of the site where the quantities are all positive or, unless `holds`, not.

    The search keeps to the parameters at which `within` holds.
    """
    system, branch = site.system, site.solution.branch
    if branch.free:
        return None

    def score(samples: Samples, count: int) -> Array:
        rows, at = branch_points(system.ring, branch, samples, count)
        least = np.ones(len(rows))
        for quantity in quantities([Scaled.of(at(value)) for value in inputs]):
            least = np.fmin(least, quantity.relative)
        inside = np.broadcast_to(margin(site.face.case, at) > 0, rows.shape)
        best = np.full(count, -np.inf)
        np.maximum.at(best, rows[inside], (least if holds else -least)[inside] - _CLEAR)
        return best

    hits = Sampler(system.admissible.where(within), system.parameters).hits(score, rounds)
    for _, hit in zip(range(_ATTEMPTS), hits, strict=False):
        values = {system.ring.meanings[v]: sp.Rational(x.numerator, x.denominator) for v, x in hit.items()}
        with suppress(Undecided, ZeroDivisionError):
            if is_admissible(system, values) and any(
                _confirms(p, site, inputs, quantities, holds) for p in points_of(site, values)
            ):
                return ByName(values)
    return None


def is_admissible(system: System, values: dict[sp.Symbol, sp.Expr]) -> bool:
    """Exactly. Raises `Undecided`."""
    ring, model = system.ring, system.dynamics.model
    signs = all(sp.sign(values[ring.meanings[v]]) in ring.orthant.of(v) for v in system.parameters)
    own = System(system.dynamics, values).ring
    return signs and all(Field(own).holds(own.formula(a.xreplace(values))) for a in model.assume)


def points_of(site: Site, values: dict[sp.Symbol, sp.Expr]) -> list[ExactPoint]:
    """The exact equilibria at these values that the site stands for."""
    found = points_at(site.system.dynamics, values, lambda face: face.name == site.face.name).found
    return [point for point in found if stands_for(site, point)]


def stands_for(site: Site, point: ExactPoint) -> bool:
    """Whether the site's formulas give the point, to within balls of some hundred bits."""
    ring, solution = site.system.ring, site.solution
    if not {*site.face.support} - site.lax <= {*point.face.support} <= {*site.face.support}:
        return False
    with flint.ctx.workprec(400), suppress(Undecided, ZeroDivisionError):
        at = point.balls(ring)
        if solution.meaning is not None and solution.branch.unknown is not None:
            at.values[solution.branch.unknown] = at(site.face.rat(solution.meaning))
        gaps = [at(value) - at.values[i] for i, value in solution.branch.values.items()]
        gaps += [] if solution.is_closed_form else [at(solution.branch.equation)]
        own = point.field.ring
        case = own.formula(point.face.system.at_values(site.face.piece.case).xreplace(point.face.zeros))
        return all(gap.is_finite() and gap.contains(0) for gap in gaps) and point.field.holds(
            Site(point.solution).at(case)
        )
    return False


def _confirms(point: ExactPoint, site: Site, inputs: Sequence[Rat], quantities: Quantities, holds: bool) -> bool:
    with flint.ctx.workprec(400):
        at = point.balls(site.system.ring)
        balls = quantities([at(value) for value in inputs])
        return all(ball > 0 for ball in balls) if holds else any(ball < 0 for ball in balls)
