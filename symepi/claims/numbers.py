"""A claim at given numbers, decided exactly or in ball arithmetic."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial

import sympy as sp

from symepi.algebra.exact import NumberField, Undecided
from symepi.algebra.logic import POSITIVE, Formula, Signs, every, has_sign
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.solve import Branch, Unsolved
from symepi.budget import attempt
from symepi.claims.context import ClaimContext, Values
from symepi.claims.domains import ClaimDomain
from symepi.claims.existence import has_one_root_at_most
from symepi.claims.long_run import truth_at
from symepi.claims.reading import Reading
from symepi.claims.statement import (
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    Leaf,
    Not,
    Statement,
    Undefined,
    Unknown,
    Word,
    counts,
    is_long_run,
    needs_jacobian,
)
from symepi.claims.values import cases
from symepi.dynamics.equilibria import Solution, solutions
from symepi.dynamics.exact_points import ExactPoint
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Piece, System
from symepi.model.records import TIME

Meanings = Mapping[sp.Symbol, ClaimTerm]
LongRun = Callable[[ExactPoint | None, Word], tuple[bool, str]]
_LEVELS = [Fraction(10) ** k / 2 for k in (0, 1, -1, 2, -2, 3, -3)]
_CLEAR = 1e-7  # the least relative difference that a run can tell


class EvaluationPoint(ClaimDomain):
    """A domain of one point, at which every sign is known. `states` has the numbers where they are not `point`'s."""

    def __init__(
        self, system: System, piece: Piece | None = None, point: ExactPoint | None = None, states: Values | None = None
    ) -> None:
        super().__init__(
            system, system.admissible, piece, point.face if point else None, point.solution if point else None
        )
        self.point, self.states, self.field = (
            point,
            dict(states or {}),
            point.field if point else NumberField(system.ring),
        )
        self.equilibria: int | None = None  # of the claim's name at these values, if all are known

    @property
    def count(self) -> int | None:
        return self.equilibria if self.piece else 0

    def take(self, expression: sp.Expr) -> Rat:
        return super().take(expression.xreplace(self.states))

    def signs(self, value: Rat) -> Signs:
        return frozenset({self.field.sign(value)})

    @cached_property
    def has_jacobian(self) -> bool:
        return not self.field.holds(self.rough)

    @cached_property
    def root_counts(self) -> tuple[int, int, int]:
        return self.field.joint_root_counts(self.polynomials.values(), self.system.discrete)

    def spectral(self, word: str, truth: bool, redundant: bool) -> Formula:
        inside, border, outside = self.root_counts
        answers = {"stable": not border and not outside, "unstable": outside > 0, "source": not border and not inside}
        answers |= {"saddle": not border and inside * outside > 0, "nonhyperbolic": border > 0}
        return answers[word] == truth


class Trial:
    """A statement at one place. `other_run` has the results of a second, coarser run, to tell their errors by."""

    def __init__(
        self, statement: Statement, place: EvaluationPoint, meanings: Meanings, other_run: Meanings, long_run: LongRun
    ) -> None:
        self.long_run, self.reasons = long_run, dict[Leaf, str]()
        self.statement, self.place, self.reading = statement, place, Reading(statement, place, meanings)
        self.coarse = Reading(statement, place, {**meanings, **other_run}) if other_run else None
        self.seen: dict[Leaf, bool] = {}

    def truth(self, condition: Condition) -> bool:
        """From left to right, as far as needed. Raises `Undefined` and `Undecided`."""
        if isinstance(condition, bool):
            return condition
        if isinstance(condition, Not):
            return not self.truth(condition.part)
        if isinstance(condition, Joined):
            return (all if condition.is_and else any)(map(self.truth, condition.parts))
        if condition not in self.seen:
            self.seen[condition] = self._leaf(condition)
        return self.seen[condition]

    def _leaf(self, leaf: Leaf) -> bool:
        if isinstance(leaf, Word) and is_long_run(leaf):
            if leaf.name == "globally_stable" and self.place.point is None:
                raise Undefined
            truth, self.reasons[leaf] = self.long_run(self.place.point, leaf)
            return truth
        if (counts(leaf) and self.place.count is None) or (needs_jacobian(leaf) and not self.place.has_jacobian):
            raise Undecided
        for truth in (True, False):
            if self.place.field.holds(self.reading.formula(leaf, truth)):
                self._check_run(leaf)
                return truth
        raise Undefined

    def _check_run(self, leaf: Leaf) -> None:
        """A comparison that lies within the error of the run is left open."""
        if not self.coarse or not isinstance(leaf, Compare):
            return
        readings = (self.reading, self.coarse)
        (a, b), (c, d) = ([self.number(side, reading) for side in (leaf.left, leaf.right)] for reading in readings)
        size = max(abs(a), abs(b))
        gap = abs(abs(a - b) - (float(self.statement.tolerance) * size if leaf.operator == "~" else 0))
        from_run = any(
            self.statement.quantities.get(s) for side in (leaf.left, leaf.right) for s in side.value.free_symbols
        )
        if from_run and gap <= 10 * (abs(a - c) + abs(b - d)) + _CLEAR * size:
            raise Unknown("the two sides of a comparison agree to within the error of the run")

    def number(self, term: ClaimTerm, reading: Reading | None = None) -> complex:
        for _, value in cases((reading or self.reading).start, lambda case: case.term(term)):
            return complex(self.place.field.approximate(value.re), self.place.field.approximate(value.im))
        raise Undefined

    @cached_property
    def holds(self) -> bool | None:
        """None where the hypothesis fails. Raises `Undefined` and `Undecided`."""
        statement = self.statement
        if not all(map(self.truth, statement.hypotheses)):
            return None
        if statement.link == "iff":
            return self.truth(statement.left) == self.truth(statement.right)
        return self.truth(statement.right if statement.link == "only if" else statement.left)


@dataclass
class Outcome:
    """`failed` refutes the claim. Else it holds in `held`, and is settled only if the outcome is `complete`."""

    failed: Trial | None = None
    held: list[Trial] = field(default_factory=list)
    unmet: list[Trial] = field(default_factory=list)
    undefined: bool = False
    absent: bool = False  # there is surely no equilibrium of the name
    complete: bool = True


def outcome(
    context: ClaimContext, statement: Statement, values: Values, runs: Sequence[Meanings] = ({}, {})
) -> Outcome:
    """At a value for each name that the statement needs."""
    result, meanings = Outcome(), {**context.meanings(statement), **runs[0]}
    if statement.at is None:
        places = list(_free_places(context, values))
    else:
        parameters = {p: value for p, value in values.items() if p in context.dynamics.parameters}
        points = context.points(parameters, statement.at)
        found = [*points.found, *(point for continuum in points.continua for point in some_points(continuum))]
        places = [EvaluationPoint(point.face.system, point.face.piece, point) for point in found]
        result.complete = points.complete and not points.continua
        result.absent = not places and (result.complete or _is_absent(context, parameters, statement.at))
        if not result.complete:
            result.complete = result.absent or (len(found) == 1 and not points.continua and _is_alone(found[0]))
        if result.absent and statement.is_read_where_absent:
            places = [EvaluationPoint(System(context.dynamics, parameters))]
        for place in places if result.complete else ():
            place.equilibria = len(found)
    long_run = partial(truth_at, context, statement, values)
    for trial in (Trial(statement, place, meanings, runs[1], long_run) for place in places):
        try:
            if trial.holds is False:
                result.failed = trial
                break
            (result.held if trial.holds else result.unmet).append(trial)
        except Undefined:
            result.undefined = True
        except Undecided:
            result.complete = False
    return result


def _is_absent(context: ClaimContext, values: Values, at: str) -> bool:
    """By a proof, where the equilibria could not all be listed."""
    with attempt(1000, share=1 / 2):
        faces = System(context.dynamics, values).faces()
        return all(face.region.is_empty(Effort.FULL) for face in faces if face.name == at)
    return False


def _is_alone(point: ExactPoint) -> bool:
    """Whether a point that a scan found is surely the only one of its name."""
    if point.field.balls:
        return False
    with attempt(2000, share=1 / 2), suppress(Unsolved):
        faces = (face for face in point.face.system.faces() if face.name == point.face.name)
        solved = [solution for face in faces for solution in solutions(face, choosy=False)]
        return len(solved) == 1 and has_one_root_at_most(solved[0])
    return False


def some_points(continuum: Solution) -> Iterator[ExactPoint]:
    """A few, which can refute a claim but not prove it."""
    branch, ring = continuum.branch, continuum.face.system.ring
    for level in _LEVELS if continuum.is_closed_form else ():
        with suppress(ZeroDivisionError, Undecided):
            chosen = dict.fromkeys(branch.free, ring.one * level)
            values = {i: ring.substitute(value, chosen) for i, value in branch.values.items()}
            signs = every(*(has_sign(branch.values[i], POSITIVE) for i in continuum.face.support))
            feasible = ring.substituted(every(signs, SymbolicEquilibrium(continuum).feasible), chosen)
            if NumberField(ring).holds(feasible):
                yield ExactPoint(replace(continuum, branch=Branch(values)), NumberField(ring))


def _free_places(context: ClaimContext, values: Values) -> Iterator[EvaluationPoint]:
    """Names without a value are ones that the statement does not use."""
    model = context.model
    numbers = dict.fromkeys((*model.parameters, *model.states), sp.S.One) | dict(values)
    later = {name: value for name, value in numbers.items() if name in model.states or name == TIME}
    system = System(context.whole, {name: value for name, value in numbers.items() if name not in later})
    for piece in system.pieces:
        if NumberField(system.ring).holds(system.ring.formula(piece.case.xreplace({TIME: sp.S.Zero} | later))):
            yield EvaluationPoint(system, piece, states=later)
            return


def broken_assumptions(context: ClaimContext, values: Values) -> list[sp.Basic]:
    """What the model asks of its parameters, and these values do not meet. Raises `Undecided`."""
    model, broken = context.model, list[sp.Basic]()
    real = context.dynamics.real if model.autonomous else model.real
    for name, value in values.items():
        closed = name in model.nonnegative or name == TIME
        if name not in real and not (value.is_nonnegative if closed else value.is_positive):
            broken.append(name >= 0 if closed else name > 0)
    asked = [assumption for assumption in model.assume if assumption.free_symbols <= values.keys()]
    if asked:
        ring = System(context.whole, {p: values.get(p, sp.S.One) for p in model.parameters}).ring
        for assumption in asked:
            try:
                holds = NumberField(ring).holds(ring.formula(assumption.xreplace(values)))
            except (TypeError, ZeroDivisionError):  # sympy refuses to compare what is not defined
                holds = False
            broken += [] if holds else [assumption]
    return broken
