"""The results at a model's values."""

from collections.abc import Sequence
from contextlib import suppress

import flint
import numpy as np
import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.algebra.matrices import blocks, submatrix
from symepi.analysis.points import ExactPoint, points_at
from symepi.analysis.records import Numbers, NumericPoint
from symepi.analysis.site import Site
from symepi.analysis.system import System
from symepi.analysis.threshold import Threshold
from symepi.analysis.witnesses import is_admissible, stands_for
from symepi.budget import allow, remaining
from symepi.model.records import ByName


def numbers(
    system: System, sites: Sequence[Site], threshold: Threshold | None, unshown: Sequence[Site]
) -> Numbers | None:
    """None where the model has no values."""
    values = {p: value for p, value in system.dynamics.values.items() if p in system.symbols}
    used = sp.Tuple(
        *system.dynamics.rhs, *(t.value for t in system.totals), *system.dynamics.model.disease_free.values()
    )
    missing = [p for p in system.symbols if p not in values and p in used.free_symbols]
    if missing:
        names = ", ".join(map(str, missing))
        return Numbers(ByName(values), None, (), (f"There is no value for {names}.",)) if values else None
    points, remarks = points_at(system.dynamics, values), []
    with suppress(Undecided, ZeroDivisionError, KeyError):
        if not is_admissible(system, values):
            remarks.append("These values break the model's assumptions, so the conditions above may not apply to them.")
    found, radius = [], None
    for point in (p for p in points.found if not any(stands_for(site, p) for site in unshown)):
        if (index := next((k for k, site in enumerate(sites) if stands_for(site, point)), None)) is None:
            where = ", ".join(f"{s} = {x:.6g}" for s, x in zip(system.states, point.state, strict=True))
            remarks.append(f"At these values there is also the {point.face.name} equilibrium {where}: {_type(point)}.")
            continue
        meaning = sites[index].solution.meaning
        root = None if meaning is None else point.field.approximate(point.value(meaning))
        state = ByName(zip(system.states, point.state, strict=True))
        found.append(NumericPoint(index, state, _eigenvalues(point), _type(point), root))
        if threshold and sites[index] is threshold.site:
            radius = _radius(threshold, point)
    if not points.complete:
        remarks.append("Each equilibrium at these values is certain, but it is not proved that there is no other.")
    if points.continua and not any(site.solution.branch.free for site in sites):
        remarks.append("At these values the equations also have a continuum of solutions.")
    if threshold and radius is None and threshold.site.solution.branch.free and threshold.value is not None:
        value = threshold.names.expand(threshold.value).xreplace(values)
        radius = float(value) if value.is_number and value.is_real else None
    return Numbers(ByName(values), radius, tuple(sorted(found, key=lambda p: (p.entry, p.root or 0))), tuple(remarks))


def _radius(threshold: Threshold, point: ExactPoint) -> float | None:
    with flint.ctx.workprec(128), suppress(np.linalg.LinAlgError):
        at = point.balls(threshold.site.system.ring)
        F, V = (np.array([[float(at(e)) for e in row] for row in matrix]) for matrix in (threshold.F, threshold.V))
        return float(abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())
    return None


def _eigenvalues(point: ExactPoint) -> tuple[complex, ...]:
    """From the least stable; none where the equations have no derivative."""
    try:
        matrix = [[point.field.approximate(entry) if entry else 0.0 for entry in row] for row in point.jacobian]
        found = [complex(z) for block in blocks(matrix) for z in np.linalg.eigvals(submatrix(matrix, block))]
    except (ZeroDivisionError, np.linalg.LinAlgError):
        return ()
    return tuple(sorted(found, key=lambda z: (-(abs(z) if point.face.system.discrete else z.real), -z.imag)))


def _type(point: ExactPoint) -> str:
    """By an exact count of the eigenvalues on each side."""
    with allow(remaining() / 3), suppress(Undecided, ZeroDivisionError):
        inside, border, outside = point.root_counts
        if border:
            return "non-hyperbolic, unstable" if outside else "non-hyperbolic"
        if inside and outside:
            return "saddle"
        if point.face.system.discrete:
            return "source" if outside else "sink"
        shape = "focus" if any(abs(z.imag) > 1e-7 * abs(z) for z in _eigenvalues(point)) else "node"
        return f"{'unstable' if outside else 'stable'} {shape}"
    return "type unknown"
