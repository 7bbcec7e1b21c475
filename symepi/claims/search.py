"""Candidates for values at which some conditions hold together, found in floats. Nothing here decides anything."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Literal

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symepi.algebra.arrays import FLOATS, Array, Rows, Samples, margin
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import Sampler, branch_points
from symepi.algebra.logic import RELATIONS, every, negation
from symepi.budget import Price, attempt, charge
from symepi.claims.charted import CLEAR, Charted, Score, borders_of, charts_of
from symepi.claims.context import ClaimContext
from symepi.claims.domains import ClaimDomain
from symepi.claims.existence import closed_forms_exist
from symepi.claims.reading import Reading
from symepi.claims.statement import (
    COUNT,
    SPECTRAL,
    WITHOUT_INFECTION,
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    Not,
    Parts,
    Statement,
    Undefined,
    Word,
    counts,
    leaves,
)
from symepi.model.records import TIME

Candidate = dict[sp.Symbol, sp.Expr]
Way = Literal["charts", "borders", "decided"]  # the last lets z3 try the charts on which the draws fail


@dataclass(frozen=True)
class _Company:
    """What the other equilibria at the same values say about each of some points."""

    counts: NDArray[np.int_]  # of those with its name
    rivals: NDArray[np.bool_]  # whether another lies among the starts of `globally_stable`
    invades: Condition


class Search:
    """For any of some `targets`, each of them conditions that must all hold."""

    def __init__(self, context: ClaimContext, statement: Statement) -> None:
        self.context, self.statement, meanings = context, statement, context.meanings(statement)
        self.system = context.system if statement.at else context.free_system
        self.readings = [Reading(statement, domain, meanings) for domain in context.domains(statement.at)]
        counts_absence = statement.at and (statement.is_read_where_absent or statement.claims_its_equilibrium)
        self.absent = Reading(statement, context.absent, meanings) if counts_absence else None
        ring, model = self.system.ring, context.model
        names = list(self.system.symbols)
        if statement.at is None:
            used = frozenset().union(*(term.value.free_symbols for term in meanings.values()))
            names += [s for s in ring.index if s in model.states or s == TIME or (s in used and s not in names)]
        self.chosen = [ring.index[name] for name in names if name not in context.values]

    def _candidate(self, values: dict[int, Fraction]) -> Candidate:
        meanings = self.system.ring.meanings
        return self.context.values | {meanings[v]: sp.Rational(x.numerator, x.denominator) for v, x in values.items()}

    def drawn(self, targets: Sequence[Parts], rounds: int, seed: int = 0, clear: float = 0) -> Iterator[Candidate]:
        """By drawing parameters, solving for the equilibria, and climbing towards the best.

        A hit must hold by the relative margin `clear`.
        """
        sampler = Sampler(self.system.admissible, self.chosen, seed)
        return map(self._candidate, sampler.hits(lambda *draws: self._score(targets, *draws) - clear, rounds, 400))

    def _score(self, targets: Sequence[Parts], samples: Samples, count: int) -> Array:
        best, found = np.full(count, -np.inf), np.zeros(count, dtype=int)
        points = [
            (reading, *point) for reading in self.readings for point in self._points(reading.domain, samples, count)
        ]
        for _, rows, _ in points:
            np.add.at(found, rows, 1)
        present, rivals = found > 0, found > 1
        if self.statement.at in WITHOUT_INFECTION and self.statement.uses("globally_stable"):
            rivals |= self._has_endemic_start(samples, count)
        for reading, rows, at in points:
            setting = _Company(found[rows], rivals[rows], self._invades)
            np.fmax.at(best, rows, best_margin(reading, targets, at, len(rows), setting))
        if self.absent and not present.all():
            at = Evaluator(self.system.ring, FLOATS, samples)
            setting = _Company(np.zeros(count, dtype=int), rivals, self._invades)
            own = best_margin(self.absent, targets, at, count, setting) if self.statement.is_read_where_absent else 1.0
            best = np.where(present, best, own)
        return best - CLEAR

    def _has_endemic_start(self, samples: Samples, count: int) -> NDArray[np.bool_]:
        ring, found = self.system.ring, np.zeros(count, dtype=bool)
        known = (self.system.at_values(part) for part in self.statement.region)
        region = every(*(ring.formula(part) for part in known if part.free_symbols <= ring.index.keys()))
        for domain in self.context.domains("endemic"):
            for rows, at in self._points(domain, samples, count):
                found[rows[np.broadcast_to(margin(region, at) > -CLEAR, rows.shape)]] = True
        return found

    @cached_property
    def _invades(self) -> Condition:
        """R0 > 1, which stands in for `persistent`."""
        R0 = self.context.general.R0 if self.statement.uses("persistent") else None
        is_sampled = R0 and R0.value.free_symbols <= {*self.system.symbols, *self.context.values}
        return Compare(R0, ">", ClaimTerm(sp.S.One, sp.S.One)) if R0 and is_sampled else True

    def _filled(self, samples: Samples, count: int) -> dict[int, Array]:
        """With the states that an example gives, and 0 for the other states that the samples lack."""
        values = self.context.values
        return {i: np.full(count, float(values.get(s, 0))) for i, s in enumerate(self.system.states)} | dict(samples)

    def _points(self, domain: ClaimDomain, samples: Samples, count: int) -> Iterator[tuple[Rows, Evaluator]]:
        """The domain's points in the samples: the sample that each belongs to, and an evaluator there."""
        ring, found = self.system.ring, []
        if domain.face is None:
            found.append((np.arange(count), Evaluator(ring, FLOATS, self._filled(samples, count))))
        for solution in (s for s in self.context.listed(domain) if not s.branch.free) if domain.face else ():
            found.append(branch_points(ring, solution.branch, samples, count))
        for rows, at in found:
            case = domain.face.case if domain.face else domain.region.constraints
            if (inside := np.broadcast_to(margin(case, at) > 0, rows.shape)).any():
                columns = {v: np.broadcast_to(column, rows.shape)[inside] for v, column in at.values.items()}
                yield rows[inside], Evaluator(ring, FLOATS, columns)

    def solved(self, targets: Sequence[Parts], rounds: int, way: Way = "charts") -> Iterator[Candidate]:
        """By solving the conditions for parameters, which reaches borders, equalities and thin regions.

        Words about eigenvalues are first left to floats, and then solved for too.
        """
        readings = [*self.readings, *filter(None, [self.absent])]
        tasks = [(reading, _without_spectral(parts), parts) for reading in readings for parts in targets]
        tasks += [(reading, parts, parts) for reading, plain, parts in tasks if plain != parts]
        tasks = [task for task in tasks if way != "borders" or task[1] == task[2]]
        for k, (reading, solved, parts) in enumerate(tasks):
            found: list[Candidate] = []
            with attempt(share=1 / min(len(tasks) - k, 2.5)), suppress(ZeroDivisionError):
                rest = tuple(part for part in parts if part not in solved)
                for candidate in itertools.islice(self._on_charts(reading, solved, rest, rounds, way), 4):
                    found.append(candidate)  # noqa: PERF402 - what is found before the limit must stay
            yield from found

    def _on_charts(self, reading: Reading, solved: Parts, rest: Parts, rounds: int, way: Way) -> Iterator[Candidate]:
        domain, ring = reading.domain, self.system.ring
        formula = every(*(reading.formula(part, True) for part in solved))
        wish: Score | None = partial(self._wish, reading, rest) if rest else None
        if domain.piece is None:
            solutions = [s for other in self.readings for s in self.context.listed(other.domain)]
            formula, wish = every(formula, negation(closed_forms_exist(solutions))), self._absence
        held = [*self.chosen, *(domain.face.support if domain.face and rest else ())]
        for chart in (borders_of if way == "borders" else charts_of)(formula, domain.region):
            for point in Charted(ring, chart, held, wish).points(rounds, decide=way == "decided"):
                yield self.context.values | {ring.meanings[v]: point[v] for v in self.chosen}

    def _wish(self, reading: Reading, parts: Parts, samples: Samples, count: int) -> Array:
        return (
            best_margin(reading, [parts], Evaluator(self.system.ring, FLOATS, self._filled(samples, count)), count)
            - CLEAR
        )

    def _absence(self, samples: Samples, count: int) -> Array:
        score = np.ones(count)
        for rows, _ in (found for reading in self.readings for found in self._points(reading.domain, samples, count)):
            score[rows] = -1
        return score


def _without_spectral(parts: Parts) -> Parts:
    return tuple(part for part in parts if not is_spectral(part))


def is_spectral(condition: Condition) -> bool:
    return any(isinstance(leaf, Word) and leaf.name in SPECTRAL for leaf in leaves(condition))


def best_margin(
    reading: Reading, targets: Sequence[Parts], at: Evaluator, count: int, setting: _Company | None = None
) -> Array:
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
            words.update({} if words else _spectral_margins(reading.domain, at, count))
            return words[condition.name] * (1 if truth else -1)
        if setting and isinstance(condition, Word) and condition.name == "persistent":
            return of(setting.invades, truth)
        if setting and isinstance(condition, Word) and condition.name == "globally_stable":
            fails = np.fmax(of(Word("unstable"), True), np.where(setting.rivals, 0.5, -1))
            return np.where(setting.counts > 0, -fails if truth else fails, -1)
        if setting and isinstance(condition, Compare) and counts(condition):
            meeting = [n for n in np.unique(setting.counts) if _may_count(condition, truth, int(n))]
            return np.where(np.isin(setting.counts, meeting), 1.0, -1.0)
        if (condition, truth) not in seen:
            seen[condition, truth] = margin(reading.formula(condition, truth), at)
        return seen[condition, truth]

    margins = (reduce(np.minimum, (of(part, True) for part in parts), np.ones(count)) for parts in targets)
    return reduce(np.fmax, margins, np.full(count, -np.inf))


def _may_count(comparison: Compare, truth: bool, count: int) -> bool:
    gap = (comparison.left.value - comparison.right.value).xreplace({COUNT: sp.Integer(count)})
    if not gap.is_Rational or comparison.operator == "~":
        return True
    return (int(sp.sign(gap)) in RELATIONS["==" if comparison.operator == "=" else comparison.operator]) == truth


def _spectral_margins(domain: ClaimDomain, at: Evaluator, count: int) -> dict[str, Array]:
    try:
        matrix = domain.linearisation[0]
    except (Undefined, ZeroDivisionError):
        matrix = []
    if not matrix:
        return dict.fromkeys(SPECTRAL, np.full(count, np.nan))
    jacobians = np.array([[np.broadcast_to(at(entry), count) for entry in row] for row in matrix]).transpose(2, 0, 1)
    finite = np.isfinite(jacobians).all(axis=(1, 2))
    charge(Price.EIGENVALUES, jacobians.size)
    roots = np.linalg.eigvals(np.where(finite[:, None, None], jacobians, 0)).astype(complex)
    if domain.system.discrete:  # as a rate, so that a tiny step does not look like a border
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
