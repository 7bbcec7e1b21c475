"""The condition for stability: each inequality proved, restated, shown to fail somewhere, or left open."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symepi.algebra.evidence import certificate
from symepi.algebra.logic import NEGATIVE, NONPOSITIVE, POSITIVE, Formula, Literal, has_sign, size, some
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.prover import Effort, SignProof
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length
from symepi.budget import attempt, note_stop
from symepi.dynamics.definitions import needed
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.witnesses import unstable_point, witness
from symepi.results.analysis import Status
from symepi.theorems.routh_hurwitz import Inequalities, Test

_SMALL = 150  # terms of an inequality that is worth writing in the parameters


class Stability:
    """The steps may be taken in any order, and `stable` is exact after each."""

    def __init__(self, inequalities: Inequalities, threshold: ReproductionNumber | None) -> None:
        self.inequalities, self.equilibrium, self.write = (
            inequalities,
            inequalities.equilibrium,
            inequalities.spectrum.write,
        )
        self.threshold = threshold if threshold and threshold.has_value_on(self.equilibrium) else None
        self.tests = inequalities.tests
        self._implied: set[Test] = set()
        self._is_impossible = False

    @property
    def can_fail(self) -> bool:
        return any(test.condition.status in ("can fail", "never") for test in self.tests)

    def open_tests(self) -> list[Test]:
        if any(test.condition.status == "never" for test in self.tests):
            return []
        return [test for test in self.tests if test.condition.status == "open" and test.inputs and not test.is_wide]

    @property
    def stable(self) -> sp.Basic | None:
        if self._is_impossible or any(test.condition.status == "never" for test in self.tests):
            return sp.false
        left = (t.condition for t in self.tests if t.condition.status != "always" and t not in self._implied)
        parts = (c.inequality if c.restated is None else c.restated for c in left)
        return None if self.inequalities.missing else sp.And(*parts)

    def _settle(self, test: Test, status: Status, method: str, restated: sp.Basic | None = None) -> None:
        test.condition = replace(test.condition, status=status, method=method, restated=restated)

    def prove(self, test: Test, effort: Effort) -> None:
        """That the inequality always holds, or never. The caller limits the work."""
        if effort and self.can_fail and len(test.inputs) > 25:  # one inequality less would not shorten so large a block
            note_stop()
            return
        if proof := self.equilibrium.proves(test.inputs, test.goal, effort):
            self._settle(test, "always", proof.method)
            self._write_out(test, proof)
        elif effort < Effort.FULL and sum(value.size for value in test.inputs) < 100:

            def fails(inputs: Sequence[Rat]) -> Formula:
                return some(*(has_sign(quantity, NONPOSITIVE) for quantity in test.quantities(inputs)))

            if proof := self.equilibrium.proves(test.inputs, fails, effort):
                self._settle(test, "never", proof.method)

    def _write_out(self, test: Test, proof: SignProof) -> None:
        """The substitution, and what it makes of a single inequality, for the reader."""
        if proof.inputs and not test.is_final:
            ring, names = self.equilibrium.system.ring, self.inequalities.names
            with attempt(100):
                evidence = certificate(
                    ring, proof.charts, proof.inputs, lambda x: test.quantities(x)[0], names.is_taken
                )
                test.condition = replace(test.condition, certificate=evidence)

    def restate(self, test: Test) -> None:
        """Write the inequality in R0 if it is a threshold, else in the parameters if that is shorter."""
        equilibrium, solution = self.equilibrium, self.equilibrium.solution
        if sum(value.size for value in test.inputs) > 400:
            return
        if not solution.is_closed_form:
            if not test.is_final and size(formula := test.goal(test.inputs)) < 60:
                self._rewrite(test, self.write.condition(stripped(formula, equilibrium.by_states)))
            return
        formula = test.goal([solution.at(value) for value in test.inputs])
        if size(formula) > 20 * _SMALL or size(formula := stripped(formula, equilibrium.by_parameters)) > _SMALL:
            return
        if not isinstance(formula, Literal):
            formula = minimised(formula, equilibrium.by_parameters, 50)
        test.formula = formula
        if test.is_final or isinstance(formula, bool):
            return
        self._rewrite(test, self.write.condition(formula))
        for signs, operator in ((NEGATIVE, "<"), (POSITIVE, ">")) if self.threshold else ():
            assert self.threshold
            side, region = stripped(self.threshold.formula(signs), equilibrium.by_parameters), equilibrium.by_parameters
            if (
                not isinstance(side, bool)
                and (proof := region.where(side).proves(formula))
                and region.where(formula).proves(side)
            ):
                self._settle(test, "equivalent", proof.method, sp.Rel(self.threshold.symbol, 1, operator))
                return

    def _rewrite(self, test: Test, form: sp.Basic) -> None:
        own = test.condition.inequality
        in_full = length(own) + sum(map(length, needed(self.inequalities.names.definitions, [own]).values()))
        if form != own and length(form) <= max(16, min(in_full, 45)):
            test.condition = replace(test.condition, restated=form)

    def search(self, test: Test, rounds: int) -> None:
        """Look for values on each side of the inequality. The caller limits the work."""
        if (fails := witness(self.equilibrium, test.inputs, test.quantities, False, rounds)) is not None:
            test.condition = replace(test.condition, status="can fail", method="", fails_at=fails)
            holds = witness(self.equilibrium, test.inputs, test.quantities, True, rounds)
            test.condition = replace(test.condition, holds_at=holds)

    @property
    def wide_tests(self) -> list[Test]:
        return [test for test in self.tests if test.is_wide and test.condition.status == "open"]

    def search_wide(self, rounds: int) -> None:
        """One search by the eigenvalues, which are far cheaper than a wide block's determinants."""
        for inputs in {id(test.inputs): test.inputs for test in self.wide_tests}.values():
            tests = [test for test in self.wide_tests if test.inputs is inputs]
            if found := unstable_point(self.equilibrium, inputs, [test.quantities for test in tests], rounds):
                test, values = tests[found[0]], found[1]
                test.condition = replace(test.condition, status="can fail", method="", fails_at=values)
                return

    def drop_implied(self, work: float) -> None:
        """Leave out of `stable` each inequality that follows from the others."""
        left = [t for t in self.tests if t.condition.status != "always" and t.formula is not None]
        if len(left) < 2 or self.stable == sp.false:
            return
        region = self.equilibrium.by_parameters
        with attempt(work):
            self._is_impossible = bool(region.where(*(t.formula for t in left if t.formula is not None)).is_empty())
        for test in sorted(left, key=lambda t: (t.condition.status == "equivalent", -size(t.formula or True))):
            others = [t.formula for t in left if t is not test and t not in self._implied and t.formula is not None]
            with attempt(work):
                if others and test.formula is not None and region.where(*others).proves(test.formula, Effort.FULL):
                    self._implied.add(test)
