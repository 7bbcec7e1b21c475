"""The steps that can be taken on one claim, and its verdict so far."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.algebra.prover import Effort
from symepi.budget import attempt
from symepi.claims import unsolved, wording
from symepi.claims.context import ClaimContext, Values
from symepi.claims.corrections import correction
from symepi.claims.free_states import formula_in_own_names, in_own_names
from symepi.claims.known import values_below_threshold
from symepi.claims.nearest import nearest_true
from symepi.claims.numbers import Outcome, Trial, broken_assumptions, outcome
from symepi.claims.proofs import IDENTITY, Methods, Prover
from symepi.claims.runs import run_results
from symepi.claims.search import Candidate, Search, Way
from symepi.claims.statement import SIMULATED, SPECTRAL, WITHOUT_INFECTION, Parts, Statement, Word
from symepi.claims.verdict import Correction, Kind, Verdict
from symepi.model.records import TIME, ByName
from symepi.readers.unparse import formula_text

_ATTEMPTS = 6
UNMET = "It is not known whether its hypothesis can hold, so it may say nothing."
_NO_JACOBIAN = (
    "The claim reaches a point at which the equations have no derivative, as at a root of 0 or on the border of two "
    "cases. There are no eigenvalues to decide it by; wherever there are some, it holds."
)


class ClaimCheck:
    """Each step may reach a limit, and may raise `Unknown`. `verdict` is right after any of them."""

    def __init__(self, general: ClaimContext, statement: Statement, verdict: Verdict) -> None:
        self.general, self.written, self.verdict = general, statement, verdict
        self.is_met = verdict.verdict == "proved" and UNMET not in verdict.remarks  # its hypothesis can hold
        self._failed: Trial | None = None
        self._tried: set[frozenset[tuple[sp.Symbol, sp.Expr]]] = set()

    def moved(self, general: ClaimContext) -> "ClaimCheck":
        """The same check in a fresh context."""
        other = ClaimCheck(general, self.written, self.verdict)
        other.is_met, other._failed = self.is_met, self._failed
        return other

    @cached_property
    def values(self) -> Values:
        """Those of an example. A total that was found has its value from the initial state."""
        statement = self.written
        if statement.values is None:
            return {}
        values = dict(statement.values)
        start = {state: value.xreplace(values) for state, value in statement.initial.items()}
        totals = self.general.dynamics.found_totals if statement.at or statement.uses("R0") else ()
        return values | {t.value: n for t in totals if (n := t.sum.xreplace(start).xreplace(values)).is_number}

    @cached_property
    def context(self) -> ClaimContext:
        return ClaimContext(self.general.model, self.values, self.general) if self.values else self.general

    @cached_property
    def statement(self) -> Statement:
        return self.general.prepared(self.written)

    @cached_property
    def prover(self) -> Prover:
        return Prover(self.context, self.written)

    @cached_property
    def search(self) -> Search:
        return Search(self.context, self.statement)

    @cached_property
    def is_numerical(self) -> bool:
        """Whether everything that the claim uses has a value."""
        model, statement = self.general.model, self.statement
        if statement.has_borders:
            return False
        if statement.at or statement.uses("persistent"):
            return {*self.general.dynamics.parameters} <= self.values.keys()
        used = statement.symbols.union(*(t.value.free_symbols for t in self.general.meanings(statement).values()))
        words = any(isinstance(leaf, Word) for leaf in statement.leaves)
        if words or statement.uses("J", "trace", "det", "coeff"):
            used |= {*model.states, *model.parameters, *([] if model.autonomous else [TIME])}
        return statement.values is not None and used - statement.quantities.keys() <= self.values.keys()

    def _settle(self, kind: Kind, reason: str, counterexample: Values | None = None) -> None:
        remarks = tuple(remark for remark in self.verdict.remarks if remark != UNMET)
        example = None
        if counterexample is not None:
            example = ByName(sorted(in_own_names(self.written, counterexample).items(), key=self._order))
        self.verdict = replace(self.verdict, verdict=kind, reason=reason, counterexample=example, remarks=remarks)

    def _order(self, item: tuple[sp.Symbol, sp.Expr]) -> tuple[bool, str]:
        return item[0] in self.general.model.states, item[0].name.lower()

    def remark(self, text: str) -> None:
        self.verdict = replace(self.verdict, remarks=tuple(dict.fromkeys([*self.verdict.remarks, text])))

    def note(self) -> None:
        """What a reader should know of how the claim is read."""
        if self.written.at and (aside := self.general.dynamics.set_aside):
            self.remark(f"Nothing depends on {wording.listing(map(str, aside))}: it is left out of the point.")
        for total in self.general.dynamics.found_totals if self.written.at else ():
            self.remark(f"The sum {formula_text(total.sum)} is conserved, and is taken as a parameter {total.value}.")
        for remark in self.general.dynamics.remarks if self.written.at else ():
            self.remark(remark)
        if self.general.model.traits.stochastic and (self.written.at or self.written.uses("R0", *SPECTRAL)):
            self.remark("Equilibria, R0 and eigenvalues are those of the drift, without the noise.")
        if self.written.values is None:
            return
        with suppress(Undecided):
            if broken := broken_assumptions(self.general, self.values):
                self.remark(f"These values break the model's assumption {wording.listing(map(formula_text, broken))}.")
        if not self.is_numerical and (free := self._without_value()):
            self.remark(f"No value is given for {wording.listing(free)}, so the claim is read for all.")

    def _without_value(self) -> list[str]:
        is_plain = self.written.at and self.written.free_states is None
        return [p.name for p in self.context.system.symbols] if is_plain else []

    def evaluate(self) -> None:
        """Decide a claim in which everything is a number."""
        statement, simulated = self.statement, self.written.uses(*SIMULATED)
        runs = run_results(self.general.model, statement) if simulated else [{}, {}]
        result = outcome(self.general, statement, self.values, runs)
        how = "By simulation: " if simulated else ""
        if simulated and (result.failed or result.held or result.complete):
            self.verdict = replace(self.verdict, simulated=True)
        if result.failed:
            self._failed, text = result.failed, wording.failure_text(result.failed)
            self._settle("refuted", how + text[0].lower() + text[1:] if simulated else text, self.values)
        elif result.absent and statement.claims_its_equilibrium:
            self._settle("refuted", f"There is no feasible {statement.at} equilibrium at these values.", self.values)
        elif result.held:
            self._settle("proved" if result.complete and not simulated else "supported", self._held_text(result))
            self.is_met = True
        elif result.complete:
            self._settle("supported" if simulated else "vacuous", self._unmet_text(result))

    def _held_text(self, result: Outcome) -> str:
        trial, statement = result.held[0], self.statement
        seen = wording.observations(trial, statement.left, statement.right)
        seen = f": {wording.place_text(trial)}{seen}" if seen else ""
        if self.written.uses(*SIMULATED):
            return f"By simulation, which is no proof{seen}."
        doubt = "" if result.complete else " There may be other equilibria of that name, which were not decided."
        return f"By exact and ball arithmetic{seen}.{doubt}"

    def _unmet_text(self, result: Outcome) -> str:
        if not result.unmet:
            return (
                f"There is no {self.statement.at} equilibrium."
                if result.absent
                else "Its formulas are not defined here."
            )
        trial = result.unmet[0]
        failing = next(part for part in self.statement.hypotheses if not trial.truth(part))
        seen = wording.observations(trial, failing)
        return f"Its hypothesis {wording.condition_text(failing)} fails at these values{': ' * bool(seen)}{seen}."

    def refute(self, rounds: int, way: Way | None = None) -> None:
        """By drawing parameters or, in some `way`, by solving for them."""
        if way:
            self._confirm(self.search.solved(self.statement.failures, rounds, way), tidy=True)
        else:
            self._confirm(itertools.islice(self.search.drawn(self.statement.failures, rounds, seed=rounds), _ATTEMPTS))

    def refute_plainly(self) -> None:
        """At the model's own values if it fails there, else well away from any border: these convince a reader most."""
        own = dict(self.general.model.values) if self.written.at and not self.values else {}
        usable = {*self.general.dynamics.parameters} <= own.keys() if own else False
        first = [own] if usable and all(not value or 1e-4 <= abs(value) <= 1e4 for value in own.values()) else []
        self._confirm(first)
        if self.verdict.verdict != "refuted":
            self._confirm(itertools.islice(self.search.drawn(self.statement.failures, 2, clear=1e-4), _ATTEMPTS))

    def refute_by_facts(self) -> None:
        statement = self.written
        is_about_existence = statement.at == "endemic" and statement.is_read_where_absent
        is_about_existence |= statement.at in WITHOUT_INFECTION and statement.uses("globally_stable")
        if is_about_existence and statement.uses("R0") and not self.values and not statement.given:
            self._confirm(values_below_threshold(self.general))

    def refute_unsolved(self) -> None:
        for values, point in unsolved.candidates(self.context, self.written):
            self.general.note_point(values, point)
            if self.is_refuted_at(values):
                return

    def _confirm(self, candidates: Iterable[Candidate], tidy: bool = False) -> None:
        for candidate in candidates:
            if self.is_refuted_at(candidate):
                with attempt(1000, share=1 / 2):
                    any(map(self.is_refuted_at, _rounder(candidate, self.values) if tidy else ()))
                return

    def is_refuted_at(self, values: Candidate) -> bool:
        if (key := frozenset(values.items())) in self._tried:
            return False
        result = Outcome()
        with attempt() as trial, suppress(Undecided, ZeroDivisionError):  # values that are too hard spoil no others
            own = {name: value for name, value in values.items() if name not in self.values}
            if not any(broken.free_symbols & own.keys() for broken in broken_assumptions(self.general, values)):
                result = outcome(self.general, self.statement, values)
        if trial.could_use_more and trial.stopped:
            return False  # they are worth another try under a larger allowance
        self._tried.add(key)
        if result.failed:
            self._failed = result.failed
            self._settle("refuted", wording.failure_text(result.failed), values)
        elif result.absent and self.statement.claims_its_equilibrium:
            self._settle("refuted", f"There is no feasible {self.statement.at} equilibrium at these values.", values)
        else:
            return False
        return True

    def prove(self, effort: Effort) -> None:
        if (methods := self.prover.proves_claim(effort)) is not None:
            if self.prover.is_nowhere_defined():
                self._settle("vacuous", "What it claims has no value anywhere: a formula or the Jacobian is undefined.")
                return
            if self.written.has_borders and not self.general.model.traits.discrete_time:
                methods = ["Nagumo's theorem, with the direction of the flow on each border", *methods]
            self._settle("proved", wording.proof_text(methods, IDENTITY))
            self.verdict = replace(self.verdict, proofs=tuple(self.prover.steps))
            if not self.is_met:
                self.remark(UNMET)
        elif self.prover.lacks_jacobian():
            self.verdict = replace(self.verdict, reason=_NO_JACOBIAN)

    def prove_by_facts(self, effort: Effort) -> None:
        is_new = False
        with attempt(share=0.9):
            is_new = self.prover.use_facts(effort)
        if is_new:
            with attempt(500):
                self.prove(Effort.GLANCE)

    def meet(self, rounds: int, solving: bool = False) -> None:
        """Look for values at which the hypothesis holds. They only spare the search for a proof that there are none."""
        statement = self.statement
        if statement.hypotheses or (statement.at and not statement.is_read_where_absent):
            targets = [statement.hypotheses]
            found = self.search.solved(targets, rounds) if solving else self.search.drawn(targets, rounds)
            own = dict(self.general.model.values)
            has_own = statement.at and not self.values and {*self.general.dynamics.parameters} <= own.keys()
            if not (has_own and self._meets(own)) and not any(not solving or self._meets(values) for values in found):
                return
        self.is_met = True
        self.verdict = replace(self.verdict, remarks=tuple(r for r in self.verdict.remarks if r != UNMET))

    def _meets(self, values: Candidate) -> bool:
        with suppress(Undecided, ZeroDivisionError):
            result = outcome(self.general, self.statement, values)
            return bool(result.held or result.failed) and not broken_assumptions(self.general, values)
        return False

    def prove_vacuous(self, effort: Effort) -> None:
        written = self.written
        if written.claims_its_equilibrium and self.verdict.verdict != "proved":
            return
        needed = written.hypotheses
        if (methods := self.prover.proves_impossible(needed, effort)) is None:
            return
        self._vacuous(needed, methods)
        for hypothesis in written.hypotheses:  # name only those that conflict
            with attempt(300, share=1 / 2):
                fewer = tuple(other for other in needed if other is not hypothesis)
                if (methods := self.prover.proves_impossible(fewer, Effort.QUICK)) is not None:
                    self._vacuous(needed := fewer, methods)

    def _vacuous(self, hypotheses: Parts, methods: Methods) -> None:
        at, texts = self.written.at, wording.listing(map(wording.condition_text, hypotheses))
        if not hypotheses:
            conflict = f"The model has no feasible {at} equilibrium" if at else "The model's assumptions conflict"
        else:
            where = f" at a feasible {at} equilibrium" if at and not self.written.is_read_where_absent else ""
            together = (
                f"hypotheses {texts} never hold together" if hypotheses[1:] else f"hypothesis {texts} never holds"
            )
            conflict = f"The {together}{where}"
        self._settle("vacuous", f"{conflict}. {wording.proof_text(methods, IDENTITY)}")

    def explain(self) -> None:
        """For a false formula the right one, and for a false `iff` the direction that holds."""
        if self._failed is None or self.written.uses(*SIMULATED):
            return
        if self.written.link != "iff":
            for remark in nearest_true(self.general, self._failed):
                self.remark(remark)
            self.verdict = replace(
                self.verdict, correction=_in_own_names(self.written, correction(self.general, self._failed))
            )
        elif not self.is_numerical:
            self._explain_directions(self._failed.truth(self.statement.left))

    def _explain_directions(self, left_held: bool) -> None:
        false, other = ("only if", "if") if left_held else ("if", "only if")
        rest = ClaimCheck(self.general, replace(self.written, link=other), Verdict(self.verdict.claim, "supported", ""))
        start = f"{self.verdict.reason} So '{false}' is false; '{other}'"
        self.verdict = replace(self.verdict, reason=f"{start} was not decided.")
        for step in (
            lambda: rest.prove(Effort.GLANCE),
            lambda: rest.refute(3),
            lambda: rest.prove_by_facts(Effort.QUICK),
            lambda: rest.prove(Effort.FULL),
        ):
            if rest.verdict.verdict == "supported":
                with attempt(share=0.8):
                    step()
        if rest.verdict.verdict == "proved":
            self.verdict = replace(self.verdict, reason=f"{start} is proved.")
        elif (where := rest.verdict.counterexample) is not None:
            self.verdict = replace(self.verdict, reason=f"{start} fails too, at {wording.values_text(where)}.")


def _in_own_names(statement: Statement, found: Correction | None) -> Correction | None:
    return found and replace(found, formula=formula_in_own_names(statement, found.formula))


def _rounder(values: Candidate, fixed: Values) -> Iterator[Candidate]:
    """The values to one, two and three digits, for as long as that changes them."""
    for digits in (1, 2, 3):
        rounded = {name: sp.Rational(f"{float(value):.{digits}g}") for name, value in values.items()} | dict(fixed)
        if rounded == values:
            return
        yield rounded
