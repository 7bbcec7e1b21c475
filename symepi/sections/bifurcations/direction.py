"""The direction of the bifurcation at R0 = 1: proved, or as an exact condition with values that meet it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS, Array, Samples, margin
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.exact import Field, Undecided
from symepi.algebra.floats import Sampler
from symepi.algebra.logic import NEGATIVE, NONPOSITIVE, POSITIVE, Formula, every, has_sign, size
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length, shortest
from symepi.analysis.study import Study
from symepi.budget import allow, remaining
from symepi.model.records import ByName
from symepi.sections.bifurcations.centre import Centre
from symepi.sections.bifurcations.expansion import Expansion
from symepi.sections.bifurcations.records import Direction

_LONGEST = 90  # symbols in a formula that is written out, not in terms of w and v


class Finder:
    """Works out one strain's direction; `record` grows with each step."""

    def __init__(self, study: Study, centre: Centre, alone: bool) -> None:
        self.study, self.centre, self.ring, self.write = study, centre, centre.ring, study.plain_write
        parts = [part for part in centre.threshold.radius.parts if {*part.states} <= {*centre.invaders}]
        numbers = [part.symbol for part in parts]
        self.record = Direction(centre.invaders, None if alone or None in numbers else sp.Max(*numbers))

    def quick_steps(self) -> Iterator[None]:
        with allow(remaining() / 3):
            if self.centre.is_plainly_forward():
                self._settle(False, "each term of a is negative or 0")
        yield
        with allow(remaining() / 2):
            self._write_coefficients()
        yield
        if self.record.a is not None:
            with allow(min(2.0, remaining() / 3)):
                self._prove(Effort.QUICK)
            with allow(min(3.0, remaining() / 3)):
                self._write_condition()
            with allow(min(1.0, remaining() / 3)):
                self._at_values()
        yield

    def costly_steps(self) -> Iterator[None]:
        if self.record.a is None:
            return
        if self.record.backward != sp.false:
            with allow(min(3.0, remaining() / 3)):
                self.record = replace(self.record, backward_at=self._example())
            yield
        if not self.record.method and self.record.backward_at is None:
            with allow(min(8.0, remaining() / 2)):
                self._prove(Effort.FULL)
            yield

    def _settle(self, backward: bool, method: str) -> None:
        self.record = replace(self.record, backward=sp.S(backward), method=method)

    def _write_coefficients(self) -> None:
        centre, states = self.centre, self.centre.expansion.equations.states
        right, left = self._named(centre.right, "w"), self._named(centre.left, "v")
        written = Expansion(centre.expansion.equations, lambda e: self.write(centre.expansion.value(e)))
        a, cubic = self._short(centre.a), None
        if a is None:
            a = sp.Add(*(v * sp.factor_terms(written.component(k, right, right)) for k, v in enumerate(left) if v != 0))
        if a == 0:
            cubic = self.write(centre.on_threshold(centre.cubic))
        by_state = dict(zip(states, right, strict=True))
        for state, value in centre.expansion.equations.gone.items():
            by_state[state] = sp.Add(*(value.diff(s) * w for s, w in zip(states, right, strict=True)))
        record = replace(self.record, a=a, cubic=cubic, right=ByName((s, by_state[s]) for s in centre.system.states))
        record = replace(record, left=ByName((s, v) for s, v in zip(states, left, strict=True) if v != 0))
        if not record.method and (deciding := a if cubic is None else cubic) != 0:
            record = replace(record, backward=sp.Gt(self.study.names.if_long(deciding, _LONGEST, "a"), 0))
        self.record = record
        if centre.parameter is not None:
            b = centre.b(centre.parameter)
            self.record = replace(
                record,
                parameter=self.ring.meanings[centre.parameter],
                critical=None if centre.critical is None else self.write(centre.critical),
                b=shortest([self.write(b), self.write(centre.on_threshold(b))]),
            )

    def _named(self, vector: list[Rat], letter: str) -> list[sp.Expr]:
        """The entries, the long ones by name."""
        found = []
        for state, entry in zip(self.centre.expansion.equations.states, vector, strict=True):
            value = self.write(entry)
            if entry.size < 200:
                value = shortest([value, self.write(self.centre.on_threshold(entry))])
            found.append(self.study.names.define(value, f"{letter}_{state}") if length(value) > 6 else value)
        return found

    def _short(self, value: Rat) -> sp.Expr | None:
        forms = [self.write(form) for form in (self.centre.on_threshold(value), value) if form.size < 400]
        return shortest(forms) if forms and length(shortest(forms)) <= _LONGEST else None

    @cached_property
    def region(self) -> Region:
        """The admissible values on the threshold: without the parameter, where that has a closed form."""
        centre, admissible = self.centre, self.centre.system.admissible
        if centre.parameter is None or centre.critical is None:
            return admissible.where(stripped(centre.condition, admissible))
        allowed = has_sign(centre.critical, admissible.orthant.of(centre.parameter))
        whole = Region(self.ring, True, admissible.orthant)
        return whole.where(stripped(every(centre.taken(every(admissible.constraints, centre.where)), allowed), whole))

    @cached_property
    def deciding(self) -> Rat:
        return self.centre.on_threshold(self.centre.deciding)

    def _prove(self, effort: Effort) -> None:
        if self.record.method or not self.deciding:
            return
        for backward, signs in ((False, NEGATIVE), (True, POSITIVE), (False, NONPOSITIVE)):
            with allow(remaining() / 2):
                if method := self.region.has_sign(self.deciding, signs, effort):
                    self._settle(backward, method + "; where a is 0, higher terms decide" * (signs == NONPOSITIVE))
                    return

    def _write_condition(self) -> None:
        """In the parameters themselves, where that is short."""
        if self.record.method or not self.deciding or self.deciding.size > 3000:
            return
        formula = stripped(has_sign(self.deciding, POSITIVE), self.region)
        if size(formula) < 400:
            formula = minimised(formula, self.region, 0.2) if size(formula) < 40 else formula
            if isinstance(formula, bool):
                self._settle(formula, "the signs of its factors")
            elif length(condition := self.write.condition(formula)) <= 1.5 * _LONGEST:
                self.record = replace(self.record, backward=condition)

    def _others(self) -> list[int]:
        return [v for v in self.centre.system.parameters if v != self.centre.parameter]

    def _holds(self, formula: Formula, values: Mapping[int, Rat]) -> bool:
        """Exactly, on the threshold."""
        with suppress(Undecided, ZeroDivisionError):
            return Field(self.ring).holds(self.ring.substituted(every(self.region.constraints, formula), values))
        return False

    def _at_values(self) -> None:
        given = self.centre.system.dynamics.values
        if self.centre.critical is None or not all(self.ring.meanings[v] in given for v in self._others()):
            return
        values = {v: self.ring.rat(given[self.ring.meanings[v]]) for v in self._others()}
        if self._holds(has_sign(self.deciding, POSITIVE), values):
            self.record = replace(self.record, at_values="backward")
        elif self._holds(has_sign(self.deciding, NEGATIVE), values):
            self.record = replace(self.record, at_values="forward")

    def _example(self) -> ByName[sp.Expr] | None:
        """Values on the threshold at which the bifurcation is backward: found in floats, confirmed exactly."""
        centre, ring = self.centre, self.ring
        if centre.parameter is None or centre.critical is None:
            return None
        # Other strains must be below their thresholds, and the hypotheses that make R0 a threshold must hold.
        goal = every(
            has_sign(self.deciding, POSITIVE),
            centre.taken(centre.threshold.requires),
            True if self.record.number is None else centre.taken(centre.threshold.formula(NONPOSITIVE)),
        )

        def score(samples: Samples, count: int) -> Array:
            return np.broadcast_to(margin(goal, Evaluator(ring, FLOATS, samples)) - 1e-9, count)

        for hit in Sampler(self.region, self._others()).hits(score, 20):
            values = {v: ring.one.lift(x) for v, x in hit.items()}
            if self._holds(goal, values):
                values[centre.parameter] = ring.substitute(centre.critical, values)
                return ByName((ring.meanings[v], ring.expr(values[v])) for v in centre.system.parameters)
        return None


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
