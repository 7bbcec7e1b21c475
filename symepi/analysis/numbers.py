"""The results at a model's values."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import flint
import numpy as np
import sympy as sp

from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.exact import Undecided
from symepi.algebra.matrices import blocks, submatrix
from symepi.budget import attempt
from symepi.continuation.implicit import ImplicitCurve
from symepi.dynamics.exact_points import ExactPoint, points_at
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.susceptible import Values, all_susceptible
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face, System
from symepi.dynamics.witnesses import is_admissible, stands_for
from symepi.model.records import ByName
from symepi.results.analysis import Numbers, NumericPoint

_NO_VARIABLE, _SEARCHES = -1, 5  # a curve is sampled at several values; here they are all the same


def numbers(
    system: System,
    equilibria: Sequence[SymbolicEquilibrium],
    threshold: ReproductionNumber | None,
    unshown: Sequence[SymbolicEquilibrium],
    hard: Collection[tuple[int, ...]] = (),
) -> Numbers | None:
    """None where the model has no values. The faces whose supports are `hard` are searched in floats alone."""
    values = {p: value for p, value in system.dynamics.values.items() if p in system.symbols}
    used = sp.Tuple(
        *system.dynamics.rhs, *(t.value for t in system.totals), *system.dynamics.model.disease_free.values()
    )
    missing = [p for p in system.symbols if p not in values and p in used.free_symbols]
    provisos = list(_provisos(system, threshold, values))
    radius = None
    if threshold and threshold.equilibrium.solution.branch.free:
        radius = _on_continuum(threshold, values, provisos)
    elif threshold and (missing or threshold.equilibrium not in equilibria):
        radius = _radius_at(threshold, values)
    if missing:
        remarks = [f"There is no value for {', '.join(map(str, missing))}.", *provisos]
        return Numbers(ByName(values), radius, (), tuple(remarks), tuple(provisos)) if values else None
    points = points_at(system.dynamics, values, lambda face: face.support not in hard)
    remarks, found = list(provisos), []
    for point in points.found:
        index = next((k for k, equilibrium in enumerate(equilibria) if stands_for(equilibrium, point)), None)
        if index is None and any(stands_for(equilibrium, point) for equilibrium in unshown):
            continue
        if index is None:
            where = ", ".join(f"{s} = {x:.6g}" for s, x in zip(system.states, point.state, strict=True))
            remarks.append(f"At these values there is also the {point.face.name} equilibrium {where}: {_type(point)}.")
            continue
        meaning = equilibria[index].solution.meaning
        root = None if meaning is None else point.field.approximate(point.value(meaning))
        state = ByName(zip(system.states, point.state, strict=True))
        found.append(NumericPoint(index, state, _eigenvalues(point), _type(point), root))
        if threshold and equilibria[index] is threshold.equilibrium:
            with flint.ctx.workprec(128):
                radius = _spectral_radius(threshold, point.balls(system.ring))
    for face in (face for face in System(system.dynamics, values).faces() if face.support in hard) if hard else ():
        remarks += _by_newton(face)
    if not points.complete:
        remarks.append("Each equilibrium at these values is certain, but it is not proved that there is no other.")
    if points.continua and not any(equilibrium.solution.branch.free for equilibrium in equilibria):
        remarks.append("At these values the equations also have a continuum of solutions.")
    found.sort(key=lambda point: (point.entry, point.root or 0))
    return Numbers(ByName(values), radius, tuple(found), tuple(remarks), tuple(provisos))


def _by_newton(face: Face) -> list[str]:
    with attempt(share=1 / 2), suppress(ZeroDivisionError):
        curve = ImplicitCurve(face)
        sample = curve.sample({_NO_VARIABLE: np.zeros(_SEARCHES)})
        found = {}
        for states, stable in zip(sample.states, curve.is_stable(sample.jacobians), strict=True):
            where = ", ".join(f"{s} = {x:.6g}" for s, x in zip(face.system.states, states, strict=True))
            kind = "stable" if stable else "not stable"
            found[where] = f"In floats, Newton's method finds the {face.name} equilibrium {where}: {kind}."
        return [*found.values(), f"At these values {face.label} were sought in floats alone, so some may be missing."]
    return [f"At these values {face.label} are not known."]


def _provisos(system: System, threshold: ReproductionNumber | None, values: Values) -> Iterator[str]:
    """What the general results take for granted, and these values do not meet."""
    with suppress(Undecided, ZeroDivisionError, KeyError):
        if not is_admissible(system, dict(values)):
            yield "These values break the model's assumptions, so the conditions above may not apply to them."
    if threshold:
        yield from _broken_hypotheses(threshold, values)
    model = system.dynamics.model
    for total in (total for total in system.dynamics.totals if total not in model.totals):
        start, value = total.sum.xreplace(dict(model.initial)).xreplace(values), total.value.xreplace(values)
        if start.is_number and value.is_number and start != value:
            yield f"At the start {total.sum} is {float(start):.10g}, but these results are for {float(value):.10g}."


def _broken_hypotheses(threshold: ReproductionNumber, values: Values) -> Iterator[str]:
    for hypothesis in threshold.hypotheses:
        if hypothesis.requires is None:
            continue
        with suppress(TypeError):  # sympy refuses to compare what is not defined
            if threshold.names.expand(hypothesis.requires).xreplace(values) == sp.false:
                yield f"These values break the hypothesis that {hypothesis.statement}: R0 need not be a threshold."


def _on_continuum(threshold: ReproductionNumber, values: Values, provisos: list[str]) -> float | None:
    """R0 where it is the same all along the continuum; else where everybody is susceptible, with a note."""
    if (radius := _radius_at(threshold, values)) is not None:
        return radius
    if (point := all_susceptible(threshold, values)) is None:
        return None
    radius = _radius_at(threshold, {**values, **point})
    if radius is not None:
        where = ", ".join(f"{state} = {float(value):.6g}" for state, value in _point_at(threshold, values, point))
        provisos.append(f"This R0 is taken where everybody is susceptible ({where}); `disease_free` picks another.")
    return radius


def _point_at(threshold: ReproductionNumber, values: Values, free: Values) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """The states above 0 at the point of R0."""
    system = threshold.equilibrium.system
    for i, value in threshold.point.items():
        if (number := system.ring.expr(value).xreplace({**values, **free})).is_positive:
            yield system.states[i], number


def _radius_at(threshold: ReproductionNumber, values: Values) -> float | None:
    """From the general F and V; None where they need a name that has no value, or the point is not feasible."""
    ring = threshold.equilibrium.system.ring
    with flint.ctx.workprec(128), suppress(KeyError):
        at = Evaluator(ring, BALLS, {ring.index[s]: flint.arb(str(x.evalf(30))) for s, x in values.items()})
        for value in threshold.point.values():
            with suppress(KeyError):
                if at(value) < 0:
                    return None
        return _spectral_radius(threshold, at)
    return None


def _spectral_radius(threshold: ReproductionNumber, at: Evaluator) -> float | None:
    with suppress(np.linalg.LinAlgError):
        F, V = (np.array([[float(at(e)) for e in row] for row in matrix]) for matrix in (threshold.F, threshold.V))
        return float(abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())
    return None


def _eigenvalues(point: ExactPoint) -> tuple[complex, ...]:
    """From the least stable; none where the equations have no derivative."""
    try:
        matrix = [[point.field.approximate(entry) if entry else 0.0 for entry in row] for row in point.jacobian]
        found = [complex(z) for block in blocks(matrix) for z in np.linalg.eigvals(submatrix(matrix, block))]
    except (ZeroDivisionError, Undecided, np.linalg.LinAlgError):
        return ()
    return tuple(sorted(found, key=lambda z: (-(abs(z) if point.face.system.discrete else z.real), -z.imag)))


def _type(point: ExactPoint) -> str:
    """By an exact count of the eigenvalues on each side."""
    with attempt(share=1 / 3), suppress(Undecided, ZeroDivisionError):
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
