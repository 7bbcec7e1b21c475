"""Claims about a model with delays or of fractional order.

What is said of equilibria and R0 is said of the model's ODE. A word about stability is put into the ODE's terms by a
theorem, or is settled at numbers by a count of roots. With neither, the claim is left undecided.
"""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.claims import wording
from symepi.claims.claim_check import ClaimCheck
from symepi.claims.context import ClaimContext, Values
from symepi.claims.memory_draws import Signature, draws, is_of_parameters, search
from symepi.claims.memory_turns import CheckMethod, Turns, asked, in_turns, is_open, piece
from symepi.claims.passes import Position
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
    terms,
)
from symepi.claims.verdict import Verdict
from symepi.dynamics.delayed_infections import steady_model
from symepi.dynamics.delayed_jacobians import DelayedJacobians, NoLinearisation, obstacle
from symepi.dynamics.equations import dynamics_of
from symepi.dynamics.exact_points import points_at
from symepi.model import Model, sample
from symepi.model.delays import delays_in
from symepi.model.kinds import DDE, FRACTIONAL
from symepi.model.memory import memoryless
from symepi.model.records import ByName
from symepi.results.proofs import ProofStep
from symepi.theorems.matignon import FROM_ORDER_ONE
from symepi.theorems.mccluskey import volterra_functional
from symepi.theorems.memoryless_stability import as_without_memory, criteria
from symepi.theorems.root_counts import unstable_roots

_LOCAL, _GLOBAL = ("stable", "unstable"), "globally_stable"
_DRAWS = 150
_PATIENCE = (4000, 40_000, math.inf)  # for each hypothesis of a theorem, in rounds


def progress(
    model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], _after: Position
) -> Iterator[tuple[Position, Verdict | None]]:
    ode = steady_model(model) if model.autonomous else memoryless(model)
    checks = [_MemoryCheck(model, ode, *pair) for pair in zip(statements, verdicts, strict=True)]
    return in_turns(STEPS, checks, verdicts)


class _MemoryCheck:
    def __init__(self, model: Model, ode: Model, statement: Statement, blank: Verdict) -> None:
        self.model, self.ode, self.statement, self.blank = model, ode, statement, blank
        self.has_words = statement.uses(*_LOCAL, _GLOBAL)
        self._known: dict[Condition, bool] = {}

    @cached_property
    def _obstacle(self) -> str | None:
        """Why the ODE's equilibria are not those that the claim is about."""
        statement = self.statement
        is_example = statement.values is not None and self.model.autonomous
        needs_them = self.has_words or (is_example and (statement.at or statement.quantities))
        return obstacle(self.model, dynamics_of(self.ode)) if needs_them else None

    @property
    def _is_about_stability(self) -> bool:
        return self.has_words and not self._obstacle

    def as_the_ode(self) -> Turns:
        if self._obstacle:
            yield replace(self.blank, reason=f"Not decided: {self._obstacle}.", unfinished=False)
        elif not self.has_words:
            yield from asked(self.ode, self.statement, self.blank)

    def _decided(self, statement: Statement) -> Turns:
        """What is suggested in place of a false claim would be proved of the ODE alone, and so is not waited for."""
        for verdict in asked(self.ode, statement, self.blank):
            if verdict.verdict == "refuted":
                yield replace(verdict, correction=None, remarks=(), unfinished=False)
                return
            yield None if verdict.verdict == "supported" else verdict

    def by_count(self) -> Turns:
        if self.statement.values is None or not self._is_about_stability:
            return
        if found := (yield from piece("a count of roots", 5000, self._at_its_values, tries=3)):
            for verdict in self._decided(found[0]):
                is_counted = verdict and found[1] and verdict.verdict != "vacuous"
                yield replace(verdict, reason=found[1]) if verdict and is_counted else verdict

    def _at_its_values(self) -> tuple[Statement, str, bool | None] | None:
        check = ClaimCheck(ClaimContext(self.ode), self.statement, self.blank)
        with suppress(Undecided, NoLinearisation, ZeroDivisionError):
            if {*check.general.dynamics.parameters} <= check.values.keys():
                return _settled(DelayedJacobians(self.model, check.general.dynamics), self.statement, check.values)
        return None

    def by_search(self) -> Turns:
        if not self._is_about_stability:
            return
        model, context = self.model, ClaimContext(self.ode)
        try:
            linear = DelayedJacobians(model, dynamics := context.dynamics)
        except NoLinearisation:
            return
        fixed = ClaimCheck(context, self.statement, self.blank).values
        memory = sp.Tuple(*delays_in(model.rhs), *([] if model.order is None else [model.order])).free_symbols
        centre = {p: dynamics.values.get(p, sp.S.Half) for p in dynamics.parameters if p not in fixed}
        places = draws(own := replace(dynamics.model, order=model.order), centre, fixed, memory, _DRAWS)
        yield from search(own, places, lambda at: piece("a draw", 3000, partial(self._looked_at, context, linear, at)))

    def _looked_at(self, context: ClaimContext, linear: DelayedJacobians, values: Values) -> Verdict | Signature | None:
        with suppress(Undecided, Unknown, ZeroDivisionError):
            settled, reason, is_unstable = _settled(linear, self.statement, values)
            if (check := ClaimCheck(context, settled, self.blank)).is_refuted_at(dict(values)):
                found = replace(check.verdict, correction=None, remarks=(), unfinished=False)
                return replace(found, reason=reason or found.reason)
            point, plain = {p: float(v) for p, v in values.items()}, partial(is_of_parameters, model=self.model)
            gaps = (sp.Add(a.value, -b.value) for a, b in map(terms, filter(plain, self.statement.leaves)))
            return is_unstable, *(sample.value(gap, point) > 0 for gap in gaps)
        return None

    def with_plain_rates(self) -> Turns:
        """Fractional models often have each rate as mu^alpha. That takes every positive value, as a parameter does."""
        model, statement = self.model, self.statement
        if model.order is None or statement.values is not None or any(q.by for q in statement.quantities.values()):
            return
        formulas = sp.Tuple(*model.rhs, *model.assume, *model.new_infections.values(), *model.disease_free.values())
        formulas += sp.Tuple(*(total.sum - total.value for total in model.totals), *statement.symbols)
        powers = {p**model.order: p for p in model.parameters if p not in (*model.real, *model.nonnegative)}
        elsewhere = formulas.xreplace(dict.fromkeys(powers, sp.Dummy())).free_symbols | model.order.free_symbols
        if not (powers := {power: p for power, p in powers.items() if formulas.has(power) and p not in elsewhere}):
            return
        plain = _with_powers_as(model, powers)
        check, names = (
            _MemoryCheck(plain, memoryless(plain), statement, self.blank),
            ", ".join(map(str, powers.values())),
        )
        for verdict in check.by_theorems() if self.has_words else check.as_the_ode():
            if verdict and verdict.verdict in ("proved", "vacuous"):
                yield replace(verdict, reason=f"{verdict.reason} Here {names} stand for their powers {model.order}.")
            elif verdict and verdict.verdict == "refuted":
                return  # at values that are not those of the model's own parameters
            else:
                yield None

    def as_vacuous(self) -> Turns:
        """By hypotheses that say nothing of stability."""
        if self._is_about_stability and 0 < len(self._given) == len(self.statement.hypotheses):
            bare = replace(self.statement, left=False, link="", right=True, given=self._given)
            yield from (v if v and v.verdict == "vacuous" else None for v in self._decided(bare))

    @cached_property
    def _given(self) -> tuple[Condition, ...]:
        parts = self.statement.hypotheses
        return tuple(p for p in parts if not any(isinstance(leaf, Word) or counts(leaf) for leaf in leaves(p)))

    def _holds(self, condition: Condition, work: float) -> Generator[None, None, bool]:
        """Of the ODE, wherever the claim says something."""
        side = replace(self.statement, left=condition, link="", right=True, given=self._given, region=())
        for verdict in () if condition in self._known else asked(self.ode, side, self.blank, work):
            if not is_open(verdict):
                self._known[condition] = verdict.verdict in ("proved", "vacuous")
                break
            yield None
        return self._known.get(condition, False)

    def _proves(self, inequalities: Sequence[sp.Basic], work: float) -> Generator[None, None, bool]:
        if sp.false in inequalities:
            return False
        parts = [Compare(ClaimTerm(i.lhs, i.lhs), i.rel_op, ClaimTerm(i.rhs, i.rhs)) for i in inequalities]
        return not parts or (yield from self._holds(Joined(True, tuple(parts)), work))

    def _local_proof(self, work: float) -> Generator[None, None, ProofStep | None]:
        """That the equilibrium is stable just where the ODE's is."""
        dynamics, proof = dynamics_of(self.ode), None
        absent = {"trivial": dynamics.states, "disease-free": dynamics.infected}.get(self.statement.at or "", ())
        with suppress(NoLinearisation):
            reasons, proved = criteria(self.model, DelayedJacobians(self.model, dynamics).blocks(absent)), []
            for candidates in reasons:
                for reason in candidates:
                    if (yield from self._proves(reason.formulas, work)):
                        proved.append(reason.formulas)
                        break
                else:
                    break
            proof = as_without_memory(reasons, proved.__contains__)
        if proof is None and self.model.traits is FRACTIONAL and (yield from self._holds(Word("stable"), work)):
            return FROM_ORDER_ONE
        return proof

    def _global_proof(self, work: float) -> Generator[None, None, ProofStep | None]:
        if self.model.traits is not DDE or not self.model.infected or self.statement.region:
            return None
        functional = volterra_functional(self.model, dynamics_of(self.ode).states)
        return functional if functional and (yield from self._proves(functional.formulas, work)) else None

    def by_theorems(self) -> Turns:
        if not self._is_about_stability:
            return
        statement, proofs = self.statement, list[ProofStep]()
        for words, method in ((_LOCAL, self._local_proof), ((_GLOBAL,), self._global_proof)):
            for work in _PATIENCE if statement.uses(*words) else ():
                if proof := (yield from method(work)):
                    proofs.append(proof)
                    break
                if work == _PATIENCE[-1]:
                    return
        meaning: Condition = Not(Word("unstable")) if statement.at == "disease-free" else Word("exists")
        meaning = meaning if statement.at == "disease-free" or statement.is_read_where_absent else True
        statement = statement.mapped(lambda leaf: meaning if _is(leaf, _GLOBAL) else leaf)
        yield from (verdict and _explained(verdict, statement, proofs) for verdict in self._decided(statement))


def _with_powers_as(model: Model, names: dict[sp.Expr, sp.Symbol]) -> Model:
    def changed(table: Iterable[tuple[sp.Symbol, sp.Expr]]) -> ByName[sp.Expr]:
        return ByName((name, formula.xreplace(names)) for name, formula in table)

    return replace(
        model,
        equations=changed(zip(model.states, model.rhs, strict=True)),
        definitions=ByName(),
        flows=(),
        outputs=(),
        initial=ByName(),
        assume=tuple(condition.xreplace(names) for condition in model.assume),
        totals=tuple(replace(t, sum=t.sum.xreplace(names), value=t.value.xreplace(names)) for t in model.totals),
        disease_free=changed(model.disease_free.items()),
        new_infections=changed(model.new_infections.items()),
        _other_parameters=model.parameters,
    )


def _explained(verdict: Verdict, statement: Statement, proofs: Sequence[ProofStep]) -> Verdict:
    steps = [step for proof in proofs for step in (proof.premises or (proof,))]
    lead = " ".join(f"By {step.by}, {step.statement}." for step in steps)
    if verdict.verdict == "vacuous" or (verdict.verdict == "proved" and statement.left is True):
        return replace(verdict, reason=lead if verdict.verdict == "proved" else verdict.reason, proofs=tuple(proofs))
    reason = f"{lead} So the ODE with the same right-hand side decides it. {verdict.reason}"
    return replace(verdict, reason=reason, proofs=(*proofs, *verdict.proofs))


STEPS = (
    CheckMethod("the model with plain rates", _MemoryCheck.with_plain_rates),
    CheckMethod("the ODE with the same right-hand side", _MemoryCheck.as_the_ode),
    CheckMethod("a count of roots", _MemoryCheck.by_count),
    CheckMethod("a theorem", _MemoryCheck.by_theorems, wait=1000),
    CheckMethod("a counterexample", _MemoryCheck.by_search, wait=1500),
    CheckMethod("vacuity", _MemoryCheck.as_vacuous, wait=3000),
)


def _is(leaf: Leaf, *names: str) -> bool:
    return isinstance(leaf, Word) and leaf.name in names


def _settled(linear: DelayedJacobians, statement: Statement, values: Values) -> tuple[Statement, str, bool | None]:
    """The claim with its words about stability settled, why, and whether the point is unstable. Raises `Undecided`."""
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
    return statement.mapped(settled), reason if found else "", unstable if found else None
