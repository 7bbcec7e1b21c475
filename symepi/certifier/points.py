"""The equilibria that a certificate exhibits: in formulas, to show that one exists, and in a counterexample."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import sympy as sp

from symepi.algebra.minimise import stripped
from symepi.algebra.polynomials import coefficients
from symepi.algebra.rational import Rat
from symepi.certifier.texts import Texts
from symepi.claims.context import ClaimContext
from symepi.claims.existence import root_intervals, through_interval
from symepi.claims.numbers import some_points
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.exact_points import ExactPoint
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium

PointData = dict[str, Any]
_BITS = 170  # of the interval around a root


def exact_points(texts: Texts, values: Mapping[sp.Symbol, sp.Expr], name: str) -> list[PointData]:
    """The equilibria of that name, at a value for each parameter."""
    points = texts.context.points({p: values[p] for p in texts.context.dynamics.parameters}, name)
    found = [*points.found, *(point for continuum in points.continua for point in some_points(continuum))]
    return [_exact(texts, point) for point in found]


def _exact(texts: Texts, point: ExactPoint) -> PointData:
    field, values, states = point.field, dict(point.solution.branch.values), point.face.system.states
    # A sum that settles has its value only at the root. Inside exp, the checker would not see that.
    for total, level in (
        point.face.piece.settled_sums.items() if point.solution.branch.is_transcendental(field.ring) else ()
    ):
        members = sorted(map(states.index, total.args), key=lambda i: values[i].size)
        values[members[-1]] = field.ring.rat(level) - sum(values[i] for i in members[:-1])
    data = _states(texts, point.solution, values)
    if field.root and field.equation is not None:
        mantissa, exponent = field.root(512).mid().man_exp()
        excess = max(int(mantissa).bit_length() - _BITS, 0)
        middle, unit = int(mantissa) >> excess, Fraction(2) ** (int(exponent) + excess)
        data["equation"] = texts.in_ring(field.ring, Rat(field.equation))
        data["between"] = [str((middle + side) * unit) for side in (-4, 4)]
    return data


def _states(texts: Texts, solution: Solution, values: Mapping[int, Rat]) -> PointData:
    system = solution.face.system
    return {"states": {system.states[i].name: texts.in_ring(system.ring, value) for i, value in values.items()}}


def witnesses(texts: Texts, context: ClaimContext, name: str) -> Iterator[list[PointData]]:
    """Sets of formulas of which one may always give an equilibrium: the closed forms, and those with one more each."""
    solutions = [solution for domain in context.domains(name) for solution in context.listed(domain)]
    closed = [_states(texts, s, s.branch.values) for s in solutions if s.is_closed_form and not s.branch.free]
    yield from [closed] if closed else []
    for solution in (s for s in solutions if not s.is_closed_form or s.branch.free):
        with suppress(ZeroDivisionError):
            yield from ([*closed, more] for more in list(_with_unknown(texts, solution)))


def _with_unknown(texts: Texts, solution: Solution) -> Iterator[PointData]:
    branch, region = solution.branch, solution.face.system.admissible
    ring, x = region.ring, branch.free[0] if branch.unknown is None else branch.unknown

    def at(value: Rat) -> PointData:
        return _states(texts, solution, {i: ring.substitute(state, {x: value}) for i, state in branch.values.items()})

    feasible = stripped(SymbolicEquilibrium(solution).feasible, region)
    for low, high in root_intervals(feasible, x, region)[:4]:
        inside = through_interval(low, high, x, ring)
        if branch.unknown is None:  # a point in the middle of a continuum
            yield at(inside.replace(x, ring.one)) if len(branch.free) == 1 else {}
        elif not branch.free and not branch.is_transcendental(ring):
            yield at(inside) | {"equation": texts.in_ring(ring, Rat(Rat(branch.equation).replace(x, inside).num))}
    if branch.unknown is not None and len(found := coefficients(branch.equation, x)) == 3:
        c, b, a = map(Rat, found)
        yield from (at((ring.apply("pow", b * b - 4 * a * c, ring.one / 2) * side - b) / (2 * a)) for side in (1, -1))
