"""The conditions for a fold, a Hopf point, a flip and a Neimark-Sacker point of an equilibrium, in closed form."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.borders import Border, Way, border, off_border, on_border, ways
from symepi.algebra.criteria import LARGEST_HURWITZ
from symepi.algebra.logic import (
    NEGATIVE,
    NONNEGATIVE,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    conjuncts,
    every,
    has_sign,
    size,
    some,
)
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.parameters import solved_for
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length, shortest
from symepi.analysis.context import ModelContext
from symepi.analysis.entry import Findings
from symepi.budget import attempt
from symepi.continuation.classify import kind_of
from symepi.dynamics.definitions import needed
from symepi.dynamics.expansion import Equations, Expansion
from symepi.dynamics.normal_forms import CriticalMode, Surd
from symepi.dynamics.provisos import kinks
from symepi.dynamics.spectrum import CharacteristicFactor
from symepi.model.records import ByName
from symepi.results.bifurcations import Crossing
from symepi.theorems.routh_hurwitz import compared

_SMALL = 150  # terms in a condition that is worth writing in the parameters


def candidates(context: ModelContext, entry: int) -> Iterator["Candidate"]:
    """One for each factor of an equilibrium's characteristic polynomial, and each way to reach the border."""
    findings = context.findings[entry]
    assert findings.stability
    spectrum, discrete = findings.stability.inequalities.spectrum, context.system.discrete
    for block in spectrum.blocks:
        absent = all(spectrum.kept[k] not in findings.equilibrium.face.support for k in block)
        for factor in spectrum.modes(block):
            for way in ways(factor.order, discrete):
                yield Candidate(context, entry, factor, way, absent)


class Candidate:
    """One way in which one factor may have a root on the border. `record` is None until it is written."""

    def __init__(self, context: ModelContext, entry: int, factor: CharacteristicFactor, way: Way, absent: bool) -> None:
        self.context, self.entry, self.factor, self.way, self.absent = context, entry, factor, way, absent
        self.findings: Findings = context.findings[entry]
        self.equilibrium, self.ring, self.discrete = (
            self.findings.equilibrium,
            context.system.ring,
            context.system.discrete,
        )
        self.kind = kind_of(way, self.discrete, absent, not self.equilibrium.solution.is_closed_form)
        self.record: Crossing | None = None
        self.has_no_test = False  # the test for a pair fails for all values

    @property
    def is_open(self) -> bool:
        return self.record is not None and self.record.condition != sp.false and not self.factor.is_wide

    def _never(self) -> None:
        self.record = Crossing(self.entry, self.kind, sp.false)

    def _border(self, inputs: Sequence[Rat]) -> Border:
        return border(self.factor.coefficients(inputs), self.discrete, self.way)

    def write(self) -> None:
        """In terms of the factor's coefficients."""
        stability, names = self.findings.stability, self.findings.names
        assert stability
        own = [test for test in stability.tests if test.inputs is self.factor.inputs]
        # A factor has as many inequalities as roots or more, but one that it shares with another is listed once.
        proved = sum(test.condition.status == "always" for test in own)
        if stability.stable == sp.true or proved == len(own) >= self.factor.order + self.discrete:
            return self._never()
        if stability.inequalities.is_settled(self.factor):
            return self._never()
        if not self.factor.written:
            return None
        polynomial = stability.inequalities.coefficients(self.factor)
        name = (lambda value: names.if_long(value, 1, "r")) if self.factor.order > LARGEST_HURWITZ else None
        found = border(polynomial, self.discrete, self.way, name)
        if found.can_fail and found.zero == 0 and found.below == 0:
            self.has_no_test = True
            return None
        condition, frequency = compared(found.zero, "=="), None
        if self.discrete and self.way == "pair" and self.factor.order < 4:
            twice = sp.Add(*polynomial[3:]) - polynomial[1]
            condition, frequency = sp.And(condition, twice**2 < 4), twice / 2
        elif self.way == "pair":
            condition = sp.And(condition, sp.Gt(found.above * found.below, 0))
            frequency = found.cosine if self.discrete else sp.sqrt(found.above / found.below)
        self._keep(Crossing(self.entry, self.kind, condition, frequency=frequency))
        return None

    def _keep(self, record: Crossing) -> None:
        definitions = needed(self.findings.names.definitions, [record.condition, record.frequency])
        self.record = replace(record, definitions=ByName(definitions))

    def rule_out(self, effort: Effort) -> None:
        """Try to prove that it never happens. The caller limits the work."""
        goals = [lambda inputs: has_sign(self._border(inputs).zero, POSITIVE)]
        goals += [lambda inputs: off_border(self._border(inputs))] * bool(effort or self.factor.order < 4)
        if self.way == "pair" and self.factor.is_matrix and self.factor.order == 2:  # then the eigenvalues are real
            goals.insert(0, lambda inputs: has_sign(inputs[1] * inputs[2], NONNEGATIVE))
        for goal in goals:
            with attempt(share=1 / 2):
                if self.equilibrium.proves(self.factor.inputs, goal, effort):
                    self._never()
                    return

    def restate(self, preferred: Collection[int | None]) -> None:
        """In the parameters, solved for one (by choice a `preferred`), and with the criticality, where short."""
        solution, region, write = self.equilibrium.solution, self.equilibrium.by_parameters, self.context.write
        if self.context.is_large and self.factor.order > 1:
            return
        if not solution.is_closed_form or (self.factor.order > 4 and self.way == "pair") or not self.record:
            return
        found = self._border([solution.at(value) for value in self.factor.inputs])
        if size(formula := on_border(found)) > 30 * _SMALL or size(formula := stripped(formula, region)) > _SMALL:
            return
        if (formula := minimised(formula, region, 150)) is False:
            if not found.can_fail or region.proves(off_border(found)):
                self._never()
            return
        in_full = length(self.record.condition) + sum(map(length, self.record.definitions.values()))
        if length(condition := write.condition(formula)) <= max(60, in_full):
            self._keep(replace(self.record, condition=condition))
        equations = [part for part in conjuncts(formula) if isinstance(part, Literal) and part.signs == ZERO]
        if equations and (solved := self._solved(equations[0], preferred)):
            variable, value = solved
            if length(critical := self.context.plain_write(value)) <= 60:
                self.record = replace(self.record, critical=ByName({self.ring.meanings[variable]: critical}))
            if self.way != "steady":
                self._at_crossing(found, formula, {variable: value})

    def _solved(self, equation: Literal, preferred: Collection[int | None]) -> tuple[int, Rat] | None:
        """For the parameter that gives the simplest formula which loses no solution."""
        found = solved_for(
            self.ring, equation.poly, self.context.system.parameters, self.equilibrium.by_parameters.signs
        )
        return min(found, key=lambda pair: (pair[1].size - 3 * (pair[0] in preferred), len(pair[1].den)), default=None)

    def _may_meet_kink(self, crossing: Formula) -> bool:
        """Whether the point may then be on the border of two cases, where one side's derivatives decide nothing."""
        equilibrium = self.equilibrium
        on_kink = some(*(has_sign(equilibrium.solution.at(kink), ZERO) for kink in kinks(equilibrium.face)))
        return on_kink is not False and not equilibrium.by_parameters.where(crossing, on_kink).is_empty()

    def _at_crossing(self, found: Border, formula: Formula, values: dict[int, Rat]) -> None:
        """The frequency and the sign of the normal form's coefficient, with one parameter at its critical value."""
        assert self.record
        ring, equilibrium, write = self.ring, self.equilibrium, self.context.plain_write

        def there(value: Rat) -> Rat:
            return ring.substitute(value, values)

        with suppress(ZeroDivisionError):
            eigenvalue = Surd(-ring.one, ring.zero, ring.one)
            if self.way == "pair":
                real = there(found.cosine) if self.discrete else ring.zero
                eigenvalue = Surd(
                    real, ring.one, 1 - real * real if self.discrete else there(found.above / found.below)
                )
                frequency = write(real) if self.discrete else sp.sqrt(write(eigenvalue.square))
                if length(frequency) < 40:
                    own = self.findings.names.expand(self.record.frequency)
                    self._keep(replace(self.record, frequency=shortest([frequency, own])))
            equations = Equations(equilibrium.face.piece, equilibrium.face.support)
            if len(equations.kept) > 4 or self.absent:  # an oscillation of absent states is not feasible
                return
            if self._may_meet_kink(formula):
                return
            expansion = Expansion(
                equations, lambda e: eigenvalue.lift(there(equilibrium.solution.at(equilibrium.face.rat(e))))
            )
            coefficient = CriticalMode.of(expansion, eigenvalue).cubic().real
            if coefficient.size > 4 * _SMALL:
                return
            signs = (has_sign(value, ring.orthant.of(v)) for v, value in values.items())
            known = ring.substituted(every(equilibrium.by_parameters.constraints, formula), values)
            region = Region(ring, every(known, *signs))
            soft, hard = (
                write.condition(minimised(has_sign(coefficient, side), region, 150)) for side in (NEGATIVE, POSITIVE)
            )
            if length(soft) <= 80 and soft != hard:
                self.record = replace(self.record, supercritical=soft, subcritical=hard)
