"""Claims about a model with delays or of fractional order.

What is said of equilibria and R0 is said of the model's ODE. A word about stability is put into the ODE's terms by a
theorem, or is settled at numbers by a count of roots. With neither, the claim is left undecided.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.budget import attempt
from symepi.claims import wording
from symepi.claims.claim_check import ClaimCheck
from symepi.claims.context import ClaimContext, Values
from symepi.claims.errands import Errands
from symepi.claims.statement import (
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    Leaf,
    Not,
    Statement,
    Unknown,
    Word,
    counts,
    leaves,
)
from symepi.claims.verdict import NOT_FOUND, Verdict
from symepi.dynamics.delayed_infections import steady_model
from symepi.dynamics.delayed_jacobians import DelayedJacobians, NoLinearisation, obstacle
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.exact_points import points_at
from symepi.model import Model, sample
from symepi.model.delays import delays_in
from symepi.model.kinds import DDE, FRACTIONAL
from symepi.model.memory import memoryless
from symepi.results.proofs import ProofStep
from symepi.theorems.matignon import FROM_ORDER_ONE
from symepi.theorems.mccluskey import volterra_functional
from symepi.theorems.memoryless_stability import as_without_memory, criteria
from symepi.theorems.root_counts import unstable_roots

_LOCAL, _GLOBAL = ("stable", "unstable"), "globally_stable"
_DRAWS = 150


def verdict_with_memory(model: Model, statement: Statement, blank: Verdict, errands: Errands) -> Verdict:
    return _MemoryCheck(model, statement, blank, errands).verdict()


class _MemoryCheck:
    def __init__(self, model: Model, statement: Statement, blank: Verdict, errands: Errands) -> None:
        self.model, self.statement, self.blank, self.errands = model, statement, blank, errands
        self.ode = steady_model(model) if model.autonomous else memoryless(model)

    def _ask(self, statement: Statement, share: float = 1) -> Verdict:
        return self.errands.decide(self.ode, statement, self.blank, share)

    def verdict(self) -> Verdict:
        statement = self.statement
        has_words = statement.uses(*_LOCAL, _GLOBAL)
        if has_words or (statement.values is not None and self.model.autonomous):
            found = self.errands.last(_obstacles, self.model, self.ode, statement, has_words, share=1 / 3)
            if found != "":
                return replace(self.blank, reason=f"Not decided: {found}.", unfinished=False) if found else self.blank
        if not has_words:
            return self._ask(statement)
        for method in (self._by_count, self._by_theorems, self._by_search, self._as_vacuous):
            if (verdict := method()) is not None and verdict.verdict != "supported":
                # What is suggested in place of a false claim was proved of the ODE alone.
                return replace(verdict, correction=None, remarks=()) if verdict.verdict == "refuted" else verdict
        return replace(self.blank, reason=NOT_FOUND, unfinished=False) if self.errands.has_time() else self.blank

    def _by_count(self) -> Verdict | None:
        if self.statement.values is None:
            return None
        found = self.errands.last(_at_its_values, self.model, self.ode, self.statement, self.blank, share=1 / 2)
        if found is None:
            return None
        verdict = self._ask(found[0], 1 / 2)
        return replace(verdict, reason=found[1]) if found[1] and verdict.verdict in ("proved", "refuted") else verdict

    def _by_search(self) -> Verdict | None:
        return self.errands.last(_counterexamples, self.model, self.ode, self.statement, self.blank, share=2 / 3)

    def _as_vacuous(self) -> Verdict | None:
        """By hypotheses that say nothing of stability."""
        if not self.statement.hypotheses or len(self._given) < len(self.statement.hypotheses):
            return None
        verdict = self._ask(replace(self.statement, left=False, link="", right=True, given=self._given))
        return verdict if verdict.verdict == "vacuous" else None

    @cached_property
    def _given(self) -> tuple[Condition, ...]:
        parts = self.statement.hypotheses
        return tuple(p for p in parts if not any(isinstance(leaf, Word) or counts(leaf) for leaf in leaves(p)))

    def _holds(self, condition: Condition) -> bool:
        """Of the ODE, wherever the claim says something."""
        side = replace(self.statement, left=condition, link="", right=True, given=self._given, region=())
        return self._ask(side, 1 / 4).verdict in ("proved", "vacuous")

    def _proves(self, inequalities: Sequence[sp.Basic]) -> bool:
        if sp.false in inequalities:
            return False
        parts = [Compare(ClaimTerm(i.lhs, i.lhs), i.rel_op, ClaimTerm(i.rhs, i.rhs)) for i in inequalities]
        return not parts or self._holds(Joined(True, tuple(parts)))

    def _by_theorems(self) -> Verdict | None:
        statement, proofs = self.statement, list[ProofStep]()
        if (found := self.errands.last(_candidates, self.model, self.ode, statement.at, share=1 / 3)) is None:
            return None
        reasons, functional = found
        if statement.uses(*_LOCAL):
            proof = None if reasons is None else as_without_memory(reasons, self._proves)
            if proof is None and self.model.traits is FRACTIONAL and self._holds(Word("stable")):
                proof = FROM_ORDER_ONE
            if proof is None:
                return None
            proofs.append(proof)
        if statement.uses(_GLOBAL):
            if functional is None or statement.region or not self._proves(functional.formulas):
                return None
            proofs.append(functional)
            meaning: Condition = Not(Word("unstable")) if statement.at == "disease-free" else Word("exists")
            meaning = meaning if statement.at == "disease-free" or statement.is_read_where_absent else True
            statement = statement.mapped(lambda leaf: meaning if _is(leaf, _GLOBAL) else leaf)
        verdict = self._ask(statement, 3 / 4)
        steps = [step for proof in proofs for step in (proof.premises or (proof,))]
        lead = " ".join(f"By {step.by}, {step.statement}." for step in steps)
        if verdict.verdict == "vacuous" or (verdict.verdict == "proved" and statement.left is True):
            return replace(
                verdict, reason=lead if verdict.verdict == "proved" else verdict.reason, proofs=tuple(proofs)
            )
        reason = f"{lead} So the ODE with the same right-hand side decides it. {verdict.reason}"
        return replace(verdict, reason=reason, proofs=(*proofs, *verdict.proofs))


def _is(leaf: Leaf, *names: str) -> bool:
    return isinstance(leaf, Word) and leaf.name in names


# The rest runs in the worker.


def _obstacles(model: Model, ode: Model, statement: Statement, has_words: bool) -> Iterator[str]:
    """Why the ODE's equilibria are not those that the claim is about; empty if they are."""
    yield (obstacle(model, dynamics_of(ode)) or "") if has_words or statement.at or statement.quantities else ""


def _candidates(model: Model, ode: Model, at: str) -> Iterator[tuple[list[list[ProofStep]] | None, ProofStep | None]]:
    dynamics, reasons = dynamics_of(ode), None
    absent = {"trivial": dynamics.states, "disease-free": dynamics.infected}.get(at, ())
    with suppress(NoLinearisation):
        reasons = criteria(model, DelayedJacobians(model, dynamics).blocks(absent))
    yield reasons, volterra_functional(model, dynamics.states) if model.traits is DDE and model.infected else None


def _settled(linear: DelayedJacobians, statement: Statement, values: Values) -> tuple[Statement, str]:
    """The claim with its words about stability true or false, and why. Raises `Undecided`."""
    points = points_at(linear.dynamics, values, lambda face: face.name == statement.at)
    found = [unstable_roots(linear, point) for point in points.found]
    if points.continua or len({*map(bool, found)}) > 1:
        raise Undecided("the equilibria of that name are not all alike")
    if statement.uses(_GLOBAL) and (statement.region or (found and not found[0])):
        raise Undecided("roots do not show that all solutions converge")
    unstable = any(found)
    truths = {"stable": not unstable, "unstable": unstable, _GLOBAL: False}

    def settled(leaf: Leaf) -> Condition:
        if not isinstance(leaf, Word) or leaf.name not in truths:
            return leaf
        return truths[leaf.name] and (Word("exists") if statement.is_read_where_absent else True)

    side = "right of the imaginary axis" if linear.model.traits is DDE else "in Matignon's sector"
    number = f"{found[0]} characteristic root{'s lie' if found[0] > 1 else ' lies'}" if unstable else "no root lies"
    reason = (
        f"By the argument principle in ball arithmetic, {number} {side}, and none on the border: the {statement.at} "
        f"equilibrium is {'un' * unstable}stable at {wording.values_text(values)}."
    )
    return statement.mapped(settled), reason if found else ""


def _at_its_values(model: Model, ode: Model, statement: Statement, blank: Verdict) -> Iterator[tuple[Statement, str]]:
    check = ClaimCheck(ClaimContext(ode), statement, blank)
    with suppress(Undecided, NoLinearisation, ZeroDivisionError):
        if {*check.general.dynamics.parameters} <= check.values.keys():
            yield _settled(DelayedJacobians(model, check.general.dynamics), statement, check.values)


def _counterexamples(model: Model, ode: Model, statement: Statement, blank: Verdict) -> Iterator[Verdict]:
    context = ClaimContext(ode)
    try:
        linear = DelayedJacobians(model, context.dynamics)
    except NoLinearisation:
        return
    for values in _draws(linear, ClaimCheck(context, statement, blank).values):
        with attempt(3000), suppress(Undecided, Unknown, ZeroDivisionError):
            settled, reason = _settled(linear, statement, values)
            check = ClaimCheck(context, settled, blank)
            if check.is_refuted_at(dict(values)):
                blank = replace(check.verdict, reason=reason or check.verdict.reason, unfinished=False)
        if blank.verdict == "refuted":
            yield blank
            return


def _draws(linear: DelayedJacobians, fixed: Values) -> Iterator[Values]:
    """The model's values, then those with other delays or another order, then ever further from them."""
    model, dynamics, generator = linear.model, linear.dynamics, random.Random(0)
    memory = sp.Tuple(*delays_in(model.rhs), *([] if model.order is None else [model.order])).free_symbols
    centre = {p: dynamics.values.get(p, sp.S.Half) for p in dynamics.parameters if p not in fixed}
    for k in range(_DRAWS if centre else 0):
        values = dict(fixed)
        for p, value in centre.items():
            spread = 0 if not k else 1.2 if p in memory else 0 if k < 10 else min(k / 40, 2)
            drawn = float(value or 1) * 10 ** generator.uniform(-spread, spread)
            values[p] = sp.Rational(f"{drawn:.2g}") if spread else value
            if p == model.order and k:
                values[p] = sp.Rational(generator.choice([1, 5, 8, 10]), 10)
        point = {p: float(value) for p, value in values.items()}
        if all(sample.value(condition, point) == 1 for condition in dynamics.model.assume):
            yield values
