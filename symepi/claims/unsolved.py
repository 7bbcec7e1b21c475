"""Counterexamples at an equilibrium whose equations cannot be solved, as with two diseases at once.

The states and the parameters are moved together, by least squares, until the states are at rest and the claim fails.
The parameters are then rounded, and Krawczyk's test proves that there is an equilibrium beside those states.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS, Array, margin
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.exact import NumberField
from symepi.algebra.krawczyk import enclosed_zero
from symepi.algebra.logic import Formula, conjuncts, every
from symepi.algebra.polynomials import sides
from symepi.algebra.solve import Branch
from symepi.budget import Price, charge
from symepi.claims.context import ClaimContext
from symepi.claims.reading import Reading
from symepi.claims.search import Candidate, best_margin, is_spectral
from symepi.claims.statement import WITHOUT_INFECTION, Parts, Statement
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.exact_points import ExactPoint, is_feasible
from symepi.dynamics.system import Face, System

_STARTS, _EVALUATIONS = 4, 60
_CLEAR = 0.03  # the margin that is aimed at
_SETTLED = 1e-5  # a residual from which Newton's method in balls takes over
_STEP = 1e-6  # of the differences that stand in for slopes
_STATE_RANGE, _PARAMETER_RANGE = np.log(30), np.log(1000)  # states that all stay large keep off the boundary


def candidates(context: ClaimContext, statement: Statement) -> Iterator[tuple[Candidate, ExactPoint]]:
    """Values at which the claim is likely to fail, each with an equilibrium that is certain."""
    statement = context.prepared(statement, for_proof=True)  # R0 < 1 is then one smooth condition for each strain
    meanings = context.meanings(statement)
    # An endemic point is what refutes a claim that the disease-free one is globally stable.
    is_about_rival = statement.at in WITHOUT_INFECTION and statement.uses("globally_stable")
    for domain in context.domains("endemic" if is_about_rival else statement.at):
        face, reading = domain.face, Reading(statement, domain, meanings)
        if face is None or context.system.totals or context.has_solved(face):
            continue
        for parts in statement.failures:
            wanted = every(*(reading.formula(part, True) for part in parts if not is_spectral(part)))
            if wanted is not False:
                yield from _Descent(face, wanted, reading, tuple(filter(is_spectral, parts))).points(context)


class _Descent:
    def __init__(self, face: Face, wanted: Formula, reading: Reading, spectral: Parts) -> None:
        self.face, self.reading, self.spectral, self.ring = face, reading, spectral, face.system.ring
        self.unknowns = [*face.support, *face.system.parameters]
        self.sides = [sides(equation.num) for equation in face.equations if equation]
        self.constraints = conjuncts(every(face.system.admissible.constraints, face.case, wanted))

    def _residuals(self, logarithms: Array, clear: float) -> Array:
        """A column for each column of values: how far each equation is from balance, and each condition from clear."""
        absent = dict.fromkeys(range(len(self.face.system.states)), np.zeros(logarithms.shape[1]))
        at = Evaluator(self.ring, FLOATS, absent | dict(zip(self.unknowns, np.exp(logarithms), strict=True)))
        with np.errstate(all="ignore"):
            balances = [np.log(at(gains) / at(losses)) for gains, losses in self.sides]
            margins = [margin(part, at) for part in self.constraints]
            margins += [best_margin(self.reading, [(part,)], at, logarithms.shape[1]) for part in self.spectral]
            rows = [*balances, *(3 * np.minimum(each - clear, 0) for each in margins)]
        return np.nan_to_num(np.array(np.broadcast_arrays(*rows)), nan=10, posinf=10, neginf=-10)

    def points(self, context: ClaimContext) -> Iterator[tuple[Candidate, ExactPoint]]:
        rng, count = np.random.default_rng(0), len(self.face.support)
        limits = np.array([_STATE_RANGE] * count + [_PARAMETER_RANGE] * (len(self.unknowns) - count))
        for _ in range(_STARTS):
            z, worst = self._fitted(rng.uniform(-1.5, 0.5, len(limits)), limits)
            for digits in (2, 3, 4) if worst < _CLEAR else ():
                rounded = [sp.Rational(f"{value:.{digits}g}") for value in np.exp(z[count:])]
                states, left = self._fitted(z[:count], 10 * limits[:count], np.log(np.array(rounded, dtype=float)))
                values = context.values | dict(zip(self.face.system.symbols, rounded, strict=True))
                if left < _SETTLED and (point := _enclosed(self.face, values, np.exp(states))):
                    yield values, point

    def _fitted(self, start: Array, limits: Array, parameters: Array | None = None) -> tuple[Array, float]:
        """With its largest residual. At given `parameters` only the states move, and a condition need only hold."""
        from scipy.optimize import least_squares

        def residuals(columns: Array) -> Array:
            if parameters is None:
                return self._residuals(columns, _CLEAR)
            return self._residuals(np.vstack([columns, np.repeat(parameters[:, None], columns.shape[1], 1)]), 0)

        def slopes(z: Array) -> Array:
            charge(Price.STEP, 10)
            found = residuals(np.column_stack([z, z[:, None] + _STEP * np.eye(len(z))]))
            return (found[:, 1:] - found[:, :1]) / _STEP

        most = _EVALUATIONS if parameters is None else _EVALUATIONS // 4
        fit = least_squares(lambda z: residuals(z[:, None])[:, 0], start, slopes, (-limits, limits), max_nfev=most)
        return fit.x, abs(fit.fun).max()


def _enclosed(general: Face, values: Candidate, states: Sequence[float] | Array) -> ExactPoint | None:
    system, support = System(general.system.dynamics, values), general.support
    for face in filter(None, (Face.of(piece, support) for piece in system.pieces)):
        if any(equation for i, equation in enumerate(face.equations) if i not in support):
            continue
        ring, equations = system.ring, [face.equations[i] for i in support]
        if balls := enclosed_zero(ring, equations, dict(zip(support, states, strict=True))):
            own = {i: ring.gen(i) if i in support else ring.zero for i in range(len(system.states))}
            solution, field = Solution(face, Branch(own)), NumberField(ring, balls=balls)
            if is_feasible(solution, field):
                return ExactPoint(solution, field)
    return None
