"""Candidates for values at which some conditions hold together, found in floats. Nothing here decides anything."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symepi.algebra.charts import Chart, cover
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import FLOATS, Array, Sampler, Samples, branch_points, margin
from symepi.algebra.logic import every, negation
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.smt import satisfiable
from symepi.budget import allow, remaining
from symepi.claims.existence import closed_forms_exist
from symepi.claims.propositions import variables_of
from symepi.claims.scopes import Reading, Scope
from symepi.claims.statement import SPECTRAL, Condition, Joined, Not, Statement, Undefined, Word, leaves
from symepi.claims.workspace import Workspace
from symepi.model.records import TIME

Parts = tuple[Condition, ...]
Candidate = dict[sp.Symbol, sp.Expr]
Rows = NDArray[np.intp]
_CLEAR = 1e-10  # above the rounding error of a margin


class Search:
    """For any of some `targets`, each of them conditions that must all hold."""

    def __init__(self, workspace: Workspace, statement: Statement) -> None:
        self.workspace, self.statement, meanings = workspace, statement, workspace.meanings(statement)
        self.system = workspace.system if statement.at else workspace.free_system
        self.readings = [Reading(statement, scope, meanings) for scope in workspace.scopes(statement.at)]
        counts_absence = statement.at and (statement.uses("exists") or statement.values is not None)
        self.absent = Reading(statement, workspace.absent, meanings) if counts_absence else None
        ring, model = self.system.ring, workspace.model
        names = list(self.system.symbols)
        if statement.at is None:
            used = frozenset().union(*(term.value.free_symbols for term in meanings.values()))
            names += [s for s in ring.index if s in model.states or s == TIME or (s in used and s not in names)]
        self.chosen = [ring.index[name] for name in names if name not in workspace.values]

    def _candidate(self, values: dict[int, Fraction]) -> Candidate:
        meanings = self.system.ring.meanings
        return self.workspace.values | {meanings[v]: sp.Rational(x.numerator, x.denominator) for v, x in values.items()}

    def drawn(self, targets: Sequence[Parts], rounds: int, seed: int = 0) -> Iterator[Candidate]:
        """By drawing parameters, solving for the equilibria, and climbing towards the best."""
        sampler = Sampler(self.system.admissible, self.chosen, seed)
        return map(self._candidate, sampler.hits(partial(self._score, targets), rounds, 400))

    def _score(self, targets: Sequence[Parts], samples: Samples, count: int) -> Array:
        best, present = np.full(count, -np.inf), np.zeros(count, dtype=bool)
        for reading in self.readings:
            for rows, at in self._points(reading.scope, samples, count):
                present[rows] = True
                np.fmax.at(best, rows, _best(reading, targets, at, len(rows)))
        if self.absent and not present.all():
            at = Evaluator(self.system.ring, FLOATS, samples)
            own = _best(self.absent, targets, at, count) if self.statement.uses("exists") else 1.0
            best = np.where(present, best, own)
        return best - _CLEAR

    def _filled(self, samples: Samples, count: int) -> dict[int, Array]:
        """With the states that an example gives, and 0 for the other states that the samples lack."""
        values = self.workspace.values
        return {i: np.full(count, float(values.get(s, 0))) for i, s in enumerate(self.system.states)} | dict(samples)

    def _points(self, scope: Scope, samples: Samples, count: int) -> Iterator[tuple[Rows, Evaluator]]:
        """The scope's points in the samples: the sample that each belongs to, and an evaluator there."""
        ring, found = self.system.ring, []
        if scope.face is None:
            found.append((np.arange(count), Evaluator(ring, FLOATS, self._filled(samples, count))))
        for solution in (s for s in self.workspace.listed(scope) if not s.branch.free) if scope.face else ():
            found.append(branch_points(ring, solution.branch, samples, count))
        for rows, at in found:
            case = scope.face.case if scope.face else scope.region.constraints
            if (inside := np.broadcast_to(margin(case, at) > 0, rows.shape)).any():
                columns = {v: np.broadcast_to(column, rows.shape)[inside] for v, column in at.values.items()}
                yield rows[inside], Evaluator(ring, FLOATS, columns)

    def solved(self, targets: Sequence[Parts], rounds: int, decide: bool = False) -> Iterator[Candidate]:
        """By solving the conditions for parameters, which reaches borders, equalities and thin regions.

        Words about eigenvalues are first left to floats, and then solved for too. `decide` lets z3 try what is left.
        """
        readings = [*self.readings, *filter(None, [self.absent])]
        tasks = [(reading, parts) for reading in readings for parts in targets]
        for k, (reading, parts) in enumerate(tasks):
            plain = tuple(part for part in parts if not _is_spectral(part))
            for solved in dict.fromkeys([plain, parts]):
                found: list[Candidate] = []
                with allow(remaining() / min(len(tasks) - k + 1, 3)):
                    rest = tuple(part for part in parts if part not in solved)
                    for candidate in self._on_charts(reading, solved, rest, rounds, decide):
                        if len(found := [*found, candidate]) == 4:
                            break
                yield from found

    def _on_charts(
        self, reading: Reading, solved: Parts, rest: Parts, rounds: int, decide: bool
    ) -> Iterator[Candidate]:
        """One candidate from each chart of the `solved` conditions."""
        scope, ring = reading.scope, self.system.ring
        formula = every(scope.region.constraints, *(reading.formula(part, True) for part in solved))
        if scope.piece is None:
            solutions = [s for other in self.readings for s in self.workspace.listed(other.scope)]
            formula = every(formula, negation(closed_forms_exist(solutions)))
        held = [*self.chosen, *(scope.face.support if scope.face else ())]
        for chart in cover(Chart(scope.region.orthant, formula).tidied()):
            values = {v: chart.value(ring.gen(v)) for v in held}
            free = sorted(variables_of(chart.pending).union(*(value.variables for value in values.values())))
            score = partial(self._chart_score, reading, rest, chart, values)
            hits = Sampler(Region(ring, True, chart.orthant), free).hits(score, rounds, 200) if free else iter([{}])
            if (hit := next(hits, None)) is None and decide and not rest:
                answer = satisfiable(chart.pending, chart.orthant, remaining() / 3)
                hit = dict.fromkeys(free, Fraction(1)) | answer if isinstance(answer, dict) else None
            if hit is not None:
                with suppress(ZeroDivisionError):
                    at = Evaluator(ring, {"number": lambda c: Fraction(int(c))}, hit)
                    yield self._candidate({v: at(values[v]) for v in self.chosen})

    def _chart_score(
        self, reading: Reading, rest: Parts, chart: Chart, values: dict[int, Rat], samples: Samples, count: int
    ) -> Array:
        at = Evaluator(self.system.ring, FLOATS, samples)
        least = np.broadcast_to(margin(chart.pending, at), count) - _CLEAR
        there = {v: np.broadcast_to(at(value), count) for v, value in values.items()}
        if reading.scope.piece is None:
            present = np.zeros(count, dtype=bool)
            for rows, _ in (found for other in self.readings for found in self._points(other.scope, there, count)):
                present[rows] = True
            return np.where(present, np.minimum(least, 0) - 1, least)
        if not rest:
            return least
        own = _best(reading, [rest], Evaluator(self.system.ring, FLOATS, self._filled(there, count)), count)
        return np.where(least > 0, own - _CLEAR, least - 2)


def _is_spectral(condition: Condition) -> bool:
    return any(isinstance(leaf, Word) and leaf.name in SPECTRAL for leaf in leaves(condition))


def _best(reading: Reading, targets: Sequence[Parts], at: Evaluator, count: int) -> Array:
    """In [-1, 1] at each point, and positive where one of the targets holds."""
    words: dict[str, Array] = {}
    seen: dict[tuple[Condition, bool], Array] = {}

    def of(condition: Condition, truth: bool) -> Array:
        if isinstance(condition, Not):
            return of(condition.part, not truth)
        if isinstance(condition, Joined):
            join: Callable[[Array, Array], Array] = np.minimum if condition.is_and == truth else np.fmax
            return reduce(join, (of(part, truth) for part in condition.parts))
        if isinstance(condition, Word) and condition.name in SPECTRAL:
            words.update({} if words else _spectral_margins(reading.scope, at, count))
            return words[condition.name] * (1 if truth else -1)
        if (condition, truth) not in seen:
            seen[condition, truth] = margin(reading.formula(condition, truth), at)
        return seen[condition, truth]

    margins = (reduce(np.minimum, (of(part, True) for part in parts), np.ones(count)) for parts in targets)
    return reduce(np.fmax, margins, np.full(count, -np.inf))


def _spectral_margins(scope: Scope, at: Evaluator, count: int) -> dict[str, Array]:
    try:
        matrix = scope.linearisation[0]
    except (Undefined, ZeroDivisionError):
        matrix = []
    if not matrix:
        return dict.fromkeys(SPECTRAL, np.full(count, np.nan))
    jacobians = np.array([[np.broadcast_to(at(entry), count) for entry in row] for row in matrix]).transpose(2, 0, 1)
    finite = np.isfinite(jacobians).all(axis=(1, 2))
    roots = np.linalg.eigvals(np.where(finite[:, None, None], jacobians, 0)).astype(complex)
    if scope.system.discrete:  # as a rate, so that a tiny step does not look like a border
        sides = (abs(roots) - 1) / (abs(roots - 1) + 1e-2 * abs(roots - 1).max(1, keepdims=True) + 1e-5)
    else:
        sides = roots.real / (abs(roots) + 1e-3 * abs(roots).max(1, keepdims=True) + 1e-300)
    sides = np.where(finite[:, None], sides, np.nan)
    most, least, nearest = sides.max(1), sides.min(1), abs(sides).min(1)
    saddle = np.minimum(np.minimum(most, -least), nearest)
    border = 1e-9 - nearest
    return {
        "stable": -most - 1e-9,
        "unstable": most - 1e-9,
        "source": least - 1e-9,
        "saddle": saddle - 1e-9,
        "nonhyperbolic": border,
    }
