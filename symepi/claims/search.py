"""Candidates for values at which some conditions hold together, found in floats. Nothing here decides anything."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce

import numpy as np
import sympy as sp

from symepi.algebra.charts import Chart, cover
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import FLOATS, Array, Sampler, Samples, branch_points, margin
from symepi.algebra.logic import Formula, every, literals, negation
from symepi.algebra.polynomials import variables
from symepi.algebra.prover import Region
from symepi.algebra.smt import satisfiable
from symepi.budget import allow, remaining
from symepi.claims.existence import closed_forms_exist
from symepi.claims.scopes import Reading, Scope
from symepi.claims.statement import SPECTRAL, Condition, Joined, Not, Statement, Undefined, Word, leaves
from symepi.claims.workspace import Workspace
from symepi.model.records import TIME

Parts = tuple[Condition, ...]
Candidate = dict[sp.Symbol, sp.Expr]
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
                inside = np.broadcast_to(
                    margin(reading.scope.face.case if reading.scope.face else reading.scope.region.constraints, at) > 0,
                    rows.shape,
                )
                present[rows[inside]] = True
                if inside.any():
                    np.fmax.at(best, rows[inside], _best(reading, targets, at, len(rows))[inside])
        if self.absent and not present.all():
            at = Evaluator(self.system.ring, FLOATS, samples)
            own = _best(self.absent, targets, at, count) if self.statement.uses("exists") else 1.0
            best = np.where(present, best, own)
        return best - _CLEAR

    def _points(self, scope: Scope, samples: Samples, count: int) -> Iterator[tuple[np.ndarray, Evaluator]]:
        ring = self.system.ring
        if scope.face is None:
            fixed = {
                ring.index[s]: np.full(count, float(x)) for s, x in self.workspace.values.items() if s in ring.index
            }
            unused = {v: np.ones(count) for v in ring.index.values() if v not in ring.atoms}
            yield np.arange(count), Evaluator(ring, FLOATS, {**unused, **samples, **fixed})
            return
        for solution in (s for s in self.workspace.listed(scope) if not s.branch.free):
            yield branch_points(ring, solution.branch, samples, count)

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
        scope, ring = reading.scope, self.system.ring
        formula = every(scope.region.constraints, *(reading.formula(part, True) for part in solved))
        if scope.piece is None and self.statement.at:
            solutions = [s for other in self.readings for s in self.workspace.listed(other.scope)]
            formula = every(formula, negation(closed_forms_exist(solutions)))
        held = [*self.chosen, *(scope.face.support if scope.face else ())]
        for chart in cover(Chart(scope.region.orthant, formula).tidied()):
            values = {v: chart.value(ring.gen(v)) for v in held}
            free = sorted(_variables(chart.pending).union(*(value.variables for value in values.values())))

            def score(samples: Samples, count: int, chart: Chart = chart, values: dict = values) -> Array:  # type: ignore[type-arg]
                at = Evaluator(ring, FLOATS, samples)
                least = np.broadcast_to(margin(chart.pending, at), count) - _CLEAR
                there = {v: np.broadcast_to(at(value), count) for v, value in values.items()}
                if scope.piece is None:
                    return np.fmin(least, self._score([solved + rest], {v: there[v] for v in self.chosen}, count) + 0.5)
                zeros = {i: np.zeros(count) for i in range(len(self.system.states))}
                own = _best(reading, [rest], Evaluator(ring, FLOATS, zeros | there), count) - _CLEAR
                return np.where(least > 0, own, least - 1) if rest else least

            hits = Sampler(Region(ring, True, chart.orthant), free).hits(score, rounds, 200) if free else iter([{}])
            hit = next(hits, None)
            if hit is None and decide and not rest:
                answer = satisfiable(chart.pending, chart.orthant, remaining() / 3)
                hit = dict.fromkeys(free, Fraction(1)) | answer if isinstance(answer, dict) else None
            if hit is not None:
                with suppress(ZeroDivisionError):
                    at = Evaluator(ring, {"number": lambda c: Fraction(int(c))}, hit)
                    yield self._candidate({v: at(values[v]) for v in self.chosen})


def _variables(formula: Formula) -> frozenset[int]:
    return frozenset().union(*(variables(part.poly) for part in literals(formula)))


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
