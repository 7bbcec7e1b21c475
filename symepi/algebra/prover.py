"""Proofs about the signs of rational functions on a set, by a ladder of methods from cheap to costly."""

import typing
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from symepi.algebra.arrays import seems_to_fail
from symepi.algebra.charts import Chart, Move
from symepi.algebra.covers import cover, lossy_moves
from symepi.algebra.facts import atoms_of, facts
from symepi.algebra.logic import (
    ANY,
    ZERO,
    Formula,
    Literal,
    Signs,
    conjuncts,
    every,
    has_sign,
    literal,
    literals,
    mapped,
    negation,
    size,
)
from symepi.algebra.orthant import Orthant
from symepi.algebra.positivity import certified_signs
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.algebra.smt import satisfiable
from symepi.budget import attempt

COEFFICIENTS = "coefficients of one sign"
ELIMINATION = "elimination of variables"
DECISION = "real algebraic decision (z3)"
Goal = Callable[[Chart], Formula]


class Effort(IntEnum):
    """How far up the ladder to go."""

    GLANCE = 0  # coefficients on one cover of charts
    QUICK = 1  # a few covers, and the goal's negation as one more constraint
    FULL = 2  # more covers, AM-GM, Polya multipliers, z3


@dataclass(frozen=True)
class SignProof:
    """The name of its method and, for a proof on charts, those charts with the functions that were taken to them."""

    method: str
    charts: Sequence[Chart] = ()
    inputs: Sequence[Rat] = ()


class Region:
    """The points of an orthant at which a formula holds. Atoms take their true values there.

    Where a proof is asked for, None says only that no proof was found. The caller limits the work.
    """

    def __init__(self, ring: Ring, constraints: Formula = True, orthant: Orthant | None = None) -> None:
        """`orthant` overrides the ring's signs of the variables that it has so far."""
        self.ring, self.constraints = ring, constraints
        self._signs = {v: (orthant or ring.orthant).of(v) for v in range(len(ring.meanings))}
        self._covers: dict[tuple[tuple[int, ...], bool, int], list[Chart]] = {}

    @property
    def orthant(self) -> Orthant:
        return self.ring.orthant.where(self._signs)

    def where(self, *conditions: Formula) -> "Region":
        return Region(self.ring, every(self.constraints, *conditions), self.orthant)

    @cached_property
    def _atoms(self) -> list[int]:
        return atoms_of(self.ring, self.constraints)

    @property
    def has_equations(self) -> bool:
        """Whether the variables may be tied by an equation: a constraint, or the meaning of a root or a minimum."""
        tied = any(atom.kind in ("pow", "abs", "min", "max") for atom in self.ring.atoms.values())
        return tied or any(part.signs == ZERO for part in literals(self.constraints))

    def _start(self, atoms: tuple[int, ...], sharp: bool) -> Chart:
        return Chart(self.orthant, every(self.constraints, facts(self.ring, atoms, sharp))).tidied()

    def covers(self, effort: Effort, *about: Formula | Rat) -> Iterator[list[Chart]]:
        """Covers of the region, with facts for the atoms in `about`. Those with nothing pending come first."""
        atoms = tuple(sorted({*self._atoms, *atoms_of(self.ring, *about)}))
        bounded = any(self.ring.atoms[v].kind in ("exp", "log") for v in atoms)
        wanted, seen, partial = (1, 2, 5)[effort], set(), list[list[Chart]]()
        for sharp in (False, True)[: 1 + bounded]:
            complete = 0
            for variant in range((3, 6, 16)[effort]):
                if (key := (atoms, sharp, variant)) not in self._covers:
                    self._covers[key] = cover(self._start(atoms, sharp), variant)
                charts = self._covers[key]
                if (mark := tuple((c.steps, c.orthant) for c in charts)) in seen:
                    continue
                seen.add(mark)
                if any(chart.pending is not True for chart in charts):
                    partial.append(charts)
                    continue
                yield charts
                if (complete := complete + 1) == wanted:
                    break
        yield from sorted(partial, key=lambda charts: sum(len(conjuncts(c.pending)) for c in charts))[:wanted]

    def signs(self, value: Rat) -> Signs:
        """The signs that the value can take in the region, where it is defined, at a glance."""
        possible = self.orthant.signs(value)
        if len(possible) > 1:
            for charts in self.covers(Effort.GLANCE, value):
                possible &= frozenset().union(*(_signs_on(chart, value) for chart in charts))
                if len(possible) <= 1:
                    break
        return possible

    def has_sign(self, value: Rat, signs: Signs, effort: Effort = Effort.QUICK) -> SignProof | None:
        """A proof that the value has one of the signs, wherever in the region it is defined."""
        if self.signs(value) <= signs:
            return SignProof(COEFFICIENTS)
        return self.proves(negation(has_sign(value, ANY - signs)), effort) if effort else None

    def proves(self, goal: Formula, effort: Effort = Effort.QUICK) -> SignProof | None:
        """A proof that the goal holds in the whole region."""
        if (goal := Chart(self.orthant).simplified(goal)) is True:
            return SignProof(COEFFICIENTS)
        for level in list(Effort)[: effort + 1]:
            if (proof := self._on_charts(lambda chart: chart.formula(goal), level, goal)) is not None:
                return proof or None
            if level and (method := self._refutes(negation(goal), level)):
                return SignProof(method)
        return None

    def is_empty(self, effort: Effort = Effort.QUICK) -> SignProof | None:
        return self.proves(False, effort)

    def proves_on_charts(self, goal: Goal, effort: Effort, *inputs: Rat) -> SignProof | None:
        """A proof of a goal that is built anew from the inputs on each chart, which keeps large formulas small."""
        proof = self._on_charts(goal, effort, *inputs)
        return SignProof(proof.method, proof.charts, inputs) if proof else None

    def _on_charts(self, goal: Goal, effort: Effort, *about: Formula | Rat) -> SignProof | typing.Literal[False] | None:
        """False where samples show that it is no use going on."""
        exact = not any(self.ring.atoms[v].kind in ("exp", "log") for v in (*self._atoms, *atoms_of(self.ring, *about)))
        for charts in self.covers(effort, *about):
            with attempt(share=1 / 2 if effort == Effort.FULL else 1), suppress(ZeroDivisionError):
                methods: list[str] = []
                for chart in charts:
                    left = chart.simplified(goal(chart))
                    if left is not True and exact and size(left) < 3000 and seems_to_fail(self.ring, chart, left):
                        return False
                    if not (method := _holds_on(chart, left, effort)):
                        break
                    methods.append(method)
                else:
                    return SignProof((", ".join(dict.fromkeys(methods)) or ELIMINATION) + self._how(charts), charts)
        return None

    def _how(self, charts: list[Chart]) -> str:
        solved = dict.fromkeys(self.ring.meanings[v] for chart in charts for v, _ in chart.steps)
        names = [str(meaning) for meaning in solved if meaning.is_Symbol and not meaning.is_Dummy]
        return f", after solving the constraints for {', '.join(names)}" if 0 < len(names) < 12 else ""

    def _refutes(self, opposite: Formula, effort: Effort) -> str | None:
        """Search for charts with the goal's negation among the constraints from the start."""
        both = self.where(opposite)
        with attempt(share=1 / 2):
            if any(not charts for charts in both.covers(effort)):
                return ELIMINATION
        if effort < Effort.FULL:
            return None
        whole = both._start(tuple(both._atoms), sharp=True)
        with attempt(share=1 / 2):
            if all(_decided_empty(chart) for chart in cover(whole)):
                return DECISION
        return DECISION if _decided_empty(whole) else None


def _signs_on(chart: Chart, value: Rat) -> Signs:
    try:
        return chart.signs(chart.value(value))
    except ZeroDivisionError:
        return frozenset()


def _decided_empty(chart: Chart) -> bool:
    with attempt(6000, share=1 / 2):
        return satisfiable(chart.pending, chart.orthant) is False
    return False


def _holds_on(chart: Chart, goal: Formula, effort: Effort) -> str | None:
    """A proof of a goal in the chart's variables."""
    methods = [COEFFICIENTS]
    for part in conjuncts(goal):
        method = None
        if effort == Effort.FULL and (certified := _certified(part, chart.orthant))[0] is True:
            method = certified[1]
        elif effort and size(part) < 300 * effort**2:
            method = _contradiction(chart.restricted(negation(part)), effort)
        if not method:
            return None
        methods.append(method)
    return ", ".join(dict.fromkeys(methods[1:] or methods))


def _certified(formula: Formula, orthant: Orthant) -> tuple[Formula, str]:
    """The formula with each literal decided that a positivity certificate decides, and the methods that did it."""
    methods = []

    def decided(part: Literal) -> Formula:
        signs, method = certified_signs(part.poly, orthant)
        if signs <= part.signs or not signs & part.signs:
            methods.append(method)
            return signs <= part.signs
        return literal(part.poly, part.signs & signs)

    return mapped(formula, decided), ", ".join(dict.fromkeys(methods))


def _contradiction(chart: Chart, effort: Effort) -> str | None:
    """A proof that a chart is empty."""
    methods = [ELIMINATION]
    for piece in cover(chart):
        if piece.pending is True:
            return None
        if any(not cover(piece.moved(move)) for move in _eliminations(piece, 4 * effort)):
            continue
        if effort < Effort.FULL:
            return None
        pending, method = _certified(piece.pending, piece.orthant)
        if pending is not False and not _decided_empty(piece):
            return None
        methods.append(method if pending is False else DECISION)
    return ", ".join(dict.fromkeys(methods[1:] or methods))


def _eliminations(chart: Chart, count: int) -> list[Move]:
    """Fourier-Motzkin steps: solve one inequality for a variable, to see it contradict another."""
    parts = [part for part in conjuncts(chart.pending) if isinstance(part, Literal) and part.signs != ZERO]
    if len(parts) < 2:
        return []
    moves = [move for part in parts for move in lossy_moves(part, chart.orthant)]
    return sorted(moves, key=lambda move: move.steps[0][1].size)[:count]
