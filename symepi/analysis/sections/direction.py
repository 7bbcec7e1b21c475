"""The direction of the bifurcation at R0 = 1 as it is written down: proved, or a condition with values that meet it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS, Array, Samples, margin
from symepi.algebra.calculus import derivative
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.examples import example
from symepi.algebra.floats import Sampler
from symepi.algebra.logic import (
    NEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Formula,
    composed,
    every,
    has_sign,
    negation,
    size,
    some,
)
from symepi.algebra.matrices import solve_linear
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length, shortest
from symepi.analysis.context import ModelContext
from symepi.budget import attempt
from symepi.dynamics.expansion import Expansion
from symepi.dynamics.provisos import given_values, holds_at
from symepi.dynamics.strains import Strain, strains
from symepi.model.records import ByName
from symepi.results.bifurcations import Direction
from symepi.theorems.castillo_chavez_song import NO_ROOM, Criterion, DirectionOutcome

_LARGEST_FOLLOWED = 30  # terms
_LONGEST_CRITICAL = 200  # terms
_LONGEST = 90  # symbols in a formula that is written out, not in terms of w and v


class Finder:
    """Works out one strain's direction; `record` grows with each step."""

    def __init__(self, context: ModelContext, criterion: Criterion) -> None:
        self.context, self.criterion, self.strain = context, criterion, criterion.strain
        self.ring, self.write, invaders = criterion.ring, context.plain_write, self.strain.invaders
        numbers = [part.symbol for part in self.strain.threshold.radius.parts if {*part.states} <= {*invaders}]
        number = sp.Max(*numbers) if self.strain.rivals and None not in numbers else None
        self.record = Direction(invaders, number)
        self.outcome: DirectionOutcome | None = None
        if context.is_large:
            criterion.largest_term = _LARGEST_FOLLOWED
        self._name_of_a: sp.Expr | None = None  # if it is long

    def quick_steps(self) -> Iterator[None]:
        criterion, has_provisos = self.criterion, False
        with attempt(share=1 / 3):
            requires, settles = map(self.write.condition, (criterion.requires, criterion.settles))
            self.record, has_provisos = replace(self.record, requires=requires, settles=settles), True
        if not has_provisos:  # without them nothing may be said
            return
        with attempt(share=1 / 3):
            if criterion.is_plainly_forward():
                self.record = replace(self.record, backward=sp.false, method="each term of a is negative or 0")
        yield
        if not criterion.centres:
            self.record = replace(self.record, undecided=sp.true)
            return
        with attempt(share=1 / 2):
            self._write_coefficients()
        yield
        if self.record.a is not None:
            with attempt(3000, share=1 / 4):
                self._by_a_alone()
            with attempt(8000, share=1 / 2):
                self._decide(Effort.QUICK)
            with attempt(1000, share=1 / 3):
                self._at_values()
        yield

    def costly_steps(self) -> Iterator[None]:
        if self.outcome is None:
            return
        if self.outcome.backward is not False:
            with attempt(3000, share=1 / 3):
                self.record = replace(self.record, backward_at=self._example(self.outcome.backward))
            yield
        if self.record.backward_at is None:
            with attempt(1000 if self.context.is_large else 12_000, share=1 / 2):
                self._decide(Effort.FULL)
            yield

    def _write_coefficients(self) -> None:
        """Those of the first case of the equations in which a branch may lie."""
        centre = self.criterion.centres[0]
        equations = centre.expansion.equations
        states = equations.states
        right, left = (self._named(states, *pair) for pair in ((centre.right, "w"), (centre.left, "v")))
        if (a := self._short(centre.term(2))) is None:
            written = Expansion(equations, lambda e: self.write(centre.expansion.value(e)))
            a = sp.Add(*(v * sp.factor_terms(written.component(k, right, right)) for k, v in enumerate(left) if v != 0))
        by_state = dict(zip(states, right, strict=True))
        for state, value in equations.gone.items():
            by_state[state] = sp.Add(*(value.diff(s) * w for s, w in zip(states, right, strict=True)))
        self.record = replace(
            self.record,
            a=a,
            right=ByName((s, by_state[s]) for s in centre.system.states),
            left=ByName((s, v) for s, v in zip(states, left, strict=True) if v != 0),
            case=centre.piece.case,
        )
        self._write_parameter()

    def _write_parameter(self) -> None:
        if (strain := self.strain).parameter is not None:
            b = strain.b(strain.parameter)
            self.record = replace(
                self.record,
                parameter=self.ring.meanings[strain.parameter],
                critical=None if strain.critical is None else self.write(strain.critical),
                b=shortest([self.write(b), self.write(strain.on_threshold(b))]),
            )

    def _named(self, states: list[sp.Symbol], vector: list[Rat], letter: str) -> list[sp.Expr]:
        """The entries, the long ones by name."""
        found = []
        for state, entry in zip(states, vector, strict=True):
            value = self.write(entry)
            if entry.size < 200:
                value = shortest([value, self.write(self.strain.on_threshold(entry))])
            found.append(self.context.names.define(value, f"{letter}_{state}") if length(value) > 6 else value)
        return found

    def _short(self, value: Rat) -> sp.Expr | None:
        forms = [self.write(form) for form in (self.strain.on_threshold(value), value) if form.size < 400]
        return shortest(forms) if forms and length(shortest(forms)) <= _LONGEST else None

    def _by_a_alone(self) -> None:
        """The theorem as it stands, which needs no proof of a sign. It is what is left if the time runs out."""
        if self.record.backward is not None or (regular := self.criterion.plain_theorem()) is False:
            return
        if a := self.strain.on_threshold(self.criterion.centres[0].term(2)):
            backward, forward = (every(regular, has_sign(a, sign)) for sign in (POSITIVE, NEGATIVE))
            condition, undecided = self._in_terms_of_a(regular)
            self.outcome = DirectionOutcome(backward, forward, some(negation(regular), has_sign(a, ZERO)))
            self.record = replace(self.record, backward=condition, undecided=undecided)

    def _in_terms_of_a(self, regular: Formula) -> tuple[sp.Basic, sp.Basic]:
        """That it is backward, and that it is undecided."""
        a, irregular = self.record.a, self.write.condition(negation(regular))
        if length(a) > _LONGEST:
            a = self._name_of_a = self._name_of_a or self.context.names.if_long(a, _LONGEST, "a")
        return sp.And(self.write.condition(regular), sp.Gt(a, 0)), sp.Or(irregular, sp.Eq(a, 0, evaluate=False))

    def _decide(self, effort: Effort) -> None:
        if self.record.backward in (sp.true, sp.false):
            return
        found = self.criterion.outcome(effort)
        methods, undecided = list(dict.fromkeys(found.methods)), found.undecided
        if undecided is not False and self.criterion.has_no_room(undecided):
            methods, undecided = [*methods, f"where a does not decide, {NO_ROOM}"], False
        higher = tuple(map(self.write, found.terms[1:]))
        record = replace(self.record, higher=higher, cubic=higher[0] if higher and not found.terms[0] else None)
        backward, unknown = self._written(found.backward, undecided)
        if backward == sp.false and undecided is not False:
            backward = None
        method = "; ".join(methods or ["the signs of its factors"]) * isinstance(found.backward, bool)
        self.record = replace(record, backward=backward, undecided=unknown, method=method * (undecided is not True))
        self.outcome = found

    def _written(self, backward: Formula, undecided: Formula) -> tuple[sp.Basic, sp.Basic]:
        """In the parameters where that is short, else by the sign of a."""
        if size(backward) < 400 and size(undecided) < 400:
            first, second = self.write.condition(backward), self.write.condition(undecided)
            if length(first) <= 1.5 * _LONGEST and length(second) <= 1.5 * _LONGEST:
                return first, second
        if self.record.a == 0 or (regular := self.criterion.plain_theorem()) is False:
            return self.write.condition(backward), self.write.condition(undecided)
        condition, unknown = self._in_terms_of_a(regular)
        if isinstance(backward, bool):
            return sp.S(backward), sp.false if undecided is False else unknown
        return condition, unknown

    def _alone_at_threshold(self, formula: Formula) -> Formula:
        """The formula, where R0 = 1 and no other strain, nor another part of this one, is at or above 1."""
        strain = self.strain
        if strain.rivals or strain.falls_apart is not False:
            formula = every(formula, strain.taken(every(strain.threshold.formula(NONPOSITIVE), negation(strain.ties))))
        return every(formula, self.criterion.region.constraints)

    @property
    def _own(self) -> Strain:
        """The strain in the model's own parameters, in which values are given."""
        return self.strain

    def _in_own_parameters(self, formula: Formula) -> Formula:
        """A condition on the threshold, as `_own` reads it."""
        return self._alone_at_threshold(formula)

    def _at_values(self) -> None:
        if self.record.backward == sp.false and self.context.is_large:
            return
        own = self._own
        given = given_values(own.system)
        if own.critical is None or not given.keys() >= {*own.system.parameters} - {own.parameter}:
            return
        if (found := self.outcome) is None:
            found = DirectionOutcome(forward=self.record.backward == sp.false and len(self.criterion.sides) == 1)
        if holds_at(own.ring, self._in_own_parameters(found.backward), given):
            self.record = replace(self.record, at_values="backward")
        elif holds_at(own.ring, self._in_own_parameters(found.forward), given):
            self.record = replace(self.record, at_values="forward")

    def _example(self, backward: Formula) -> ByName[sp.Expr] | None:
        """Values on the threshold at which the bifurcation is backward, confirmed exactly."""
        own, ring = self._own, self._own.ring
        if own.parameter is None or own.critical is None:
            return None
        settles = self.strain.taken(self.criterion.settles)  # by choice where the disease-free point can be stable
        for wanted in [every(backward, settles), *[backward] * (settles is not True)]:
            goal = self._in_own_parameters(wanted)
            for values in (values for values in self._candidates(goal) if holds_at(ring, goal, values)):
                values[own.parameter] = ring.substitute(own.critical, values)
                return ByName((ring.meanings[v], ring.expr(values[v])) for v in own.system.parameters)
        return None

    def _candidates(self, goal: Formula) -> Iterator[dict[int, Rat]]:
        """Found in floats; then on the sets of no volume, such as a parameter at 0, which those miss."""
        own, ring = self._own, self._own.ring
        region = self.criterion.region if own is self.strain else Region(ring, own.attained)
        others = [v for v in own.system.parameters if v != own.parameter]

        def score(samples: Samples, count: int) -> Array:
            return np.broadcast_to(margin(goal, Evaluator(ring, FLOATS, samples)) - 1e-9, count)

        for hit in Sampler(region, others).hits(score, 20) if others else [{}]:
            yield {v: ring.one.lift(x) for v, x in hit.items()}
        if own is self.strain and size(goal) < 400 and (found := example(region.where(goal), others)) is not None:
            yield {ring.index[symbol]: ring.rat(value) for symbol, value in found.items()}


class LumpedFinder(Finder):
    """The formulas are the smaller model's. Not all values of its constants occur, so examples are the whole's."""

    def __init__(self, whole: ModelContext, criterion: Criterion) -> None:
        assert whole.lumped
        self.whole, self.lumped = whole, whole.lumped
        super().__init__(whole.lumped.smaller, criterion)

    def _write_parameter(self) -> None:
        """One of the model's own. For its b, w and v get the stages' entries, and are null vectors of the whole."""
        right, states = dict(self.record.right), self.whole.system.states
        right |= {stage: value.xreplace(right) for stage, value in self.lumped.record().stages.items()}
        # Under a total, each of the smaller model's equations is the whole's divided by a size.
        sizes = {s: t.sum.diff(s) for t in self.context.system.totals for s in self.record.left if t.sum.has(s)}
        left = ByName((state, value / sizes.get(state, 1)) for state, value in self.record.left.items())
        self.record = replace(self.record, right=ByName((s, right[s]) for s in states if s in right), left=left)
        if (variable := self._own.parameter) is None:
            return
        ring, write, threshold = self._own.ring, self.whole.plain_write, self._own.threshold
        self.record = replace(self.record, parameter=ring.meanings[variable])
        with attempt(500), suppress(ZeroDivisionError):
            whole = dict(left) | self._left_of_stages()
            terms = (
                whole.get(row, 0) * write.by_names(derivative(ring, entry, variable)) * right.get(column, 0)
                for row, entries in zip(threshold.infected, threshold.growth, strict=True)
                for column, entry in zip(threshold.infected, entries, strict=True)
                if variable in ring.depends(entry)
            )
            left = ByName((state, whole[state]) for state in states if whole.get(state, 0) != 0)
            self.record = replace(self.record, left=left, b=sp.Add(*terms))
        with attempt(100):
            self.record = replace(self.record, critical=self._critical(variable))

    def _critical(self, variable: int) -> sp.Expr | None:
        """In the lumped constants, if none of them holds the parameter."""
        parameter, strain = self._own.ring.meanings[variable], self.strain
        if strain.parameter is not None and self.ring.meanings[strain.parameter] == parameter and strain.critical:
            short = self.write(strain.critical)
            if not self.whole.names.expand(self.context.names.expand(short)).has(parameter):
                return short
        critical = self._own.critical
        return (
            None if critical is None or critical.size > _LONGEST_CRITICAL else self.whole.plain_write.by_names(critical)
        )

    def _left_of_stages(self) -> dict[sp.Symbol, sp.Expr]:
        """From v*(F - V) = 0 in the columns of the infected stages."""
        assert self.whole.threshold
        system, growth, known = self.whole.system, self.whole.threshold.growth, self.record.left
        infected = [system.states[i] for i in system.infected]
        stages = [k for k, state in enumerate(infected) if state not in self.context.system.states]
        kept = [k for k, state in enumerate(infected) if state in known]
        if not stages or not kept:
            return {}
        losses = [[-growth[i][j] for i in stages] for j in stages]
        shares = solve_linear(losses, [[growth[i][j] for i in kept] for j in stages])
        return {
            infected[j]: sp.Add(
                *(self.whole.plain_write(x) * known[infected[i]] for i, x in zip(kept, row, strict=True))
            )
            for j, row in zip(stages, shares, strict=True)
        }

    @cached_property
    def _own(self) -> Strain:
        assert self.whole.threshold
        return next(own for own in strains(self.whole.threshold) if self.strain.invaders[0] in own.invaders)

    def _in_own_parameters(self, formula: Formula) -> Formula:
        lifted = composed(self._alone_at_threshold(formula), self.lumped.lifted)
        return every(self._own.attained, self._own.taken(lifted))


def backward(directions: list[Direction]) -> sp.Basic | None:
    """The condition at R0 = 1, where the strain with the largest number decides."""
    conditions = [direction.backward for direction in directions]
    if any(condition is None for condition in conditions):
        return None
    if len(set(conditions)) == 1:
        return conditions[0]
    if any(direction.number is None for direction in directions):
        return None
    return sp.Or(
        *(
            sp.And(d.backward, *(sp.Gt(d.number, other.number) for other in directions if other is not d))
            for d in directions
        )
    )
