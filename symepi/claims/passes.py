"""The worker's side of a check: every claim gets the cheap steps before any gets a costly one."""

import os
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from symepi.algebra.exact import Undecided
from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.goals import reach_equilibria
from symepi.budget import note_stop
from symepi.budget.scheduler import Task, schedule
from symepi.claims import control
from symepi.claims.claim_check import ClaimCheck
from symepi.claims.context import ClaimContext
from symepi.claims.free_states import with_free_states
from symepi.claims.statement import LONG_RUN, SIMULATED, Compare, Statement, Unknown, leaves
from symepi.claims.verdict import CUT_SHORT, OUT_OF_TIME, Verdict
from symepi.errors import InputError
from symepi.model import Model

Position = tuple[int, int]  # a step and a claim


def _is_open(check: ClaimCheck) -> bool:
    return check.verdict.verdict == "supported" and check.verdict.unfinished


def _is_example(check: ClaimCheck) -> bool:
    return _is_open(check) and not check.written.uses(*SIMULATED)


def _needs_lumping(check: ClaimCheck) -> bool:
    """Later steps would ask for it with too little work to make a good job of it."""
    return _is_example(check) and check.written.at in ("endemic", "boundary") and check.general.system.is_large


def _needs_no_lumping(check: ClaimCheck) -> bool:
    return _is_example(check) and not _needs_lumping(check)


def _may_be_unsolved(check: ClaimCheck) -> bool:
    return _needs_no_lumping(check) and check.written.at is not None


def _is_long_run(check: ClaimCheck) -> bool:
    return _is_example(check) and check.written.uses(*LONG_RUN)


def _is_run(check: ClaimCheck) -> bool:
    return _is_open(check) and check.written.uses(*SIMULATED)


def _may_be_vacuous(check: ClaimCheck) -> bool:
    return (check.verdict.verdict == "proved" or _is_example(check)) and not check.is_met


def _seems_vacuous(check: ClaimCheck) -> bool:
    """The draws never met its hypothesis, and not for the plain reason that it is an equation."""
    found = (leaf for hypothesis in check.written.hypotheses for leaf in leaves(hypothesis))
    return _may_be_vacuous(check) and not any(isinstance(leaf, Compare) and leaf.operator == "=" for leaf in found)


def _is_unexplained(check: ClaimCheck) -> bool:
    return check.verdict.verdict == "refuted" and check.verdict.unfinished


def _evaluate(check: ClaimCheck) -> None:
    check.note()
    if check.is_numerical:
        check.evaluate()
        if check.verdict.verdict == "supported" and check.written.uses(*SIMULATED):
            check.verdict = replace(check.verdict, unfinished=False)
    elif check.written.uses(*SIMULATED):
        raise Unknown("beside peak and final, it uses names that have no value")


def _explain(check: ClaimCheck) -> None:
    check.verdict = replace(check.verdict, unfinished=False)
    check.explain()


@dataclass(frozen=True)
class CheckStep:
    """A method, with its allowance of work for one claim. Only one of several `tries` returns in a later round."""

    aim: str
    wanted: Callable[[ClaimCheck], bool]
    act: Callable[[ClaimCheck], None]
    work: float
    tries: int = 1


_EXPLAIN = CheckStep("the right formula or direction", _is_unexplained, _explain, 2000)
STEPS = (
    CheckStep("its numbers", _is_example, _evaluate, 5000, tries=3),
    CheckStep("a proof at a glance", _needs_no_lumping, lambda claim: claim.prove(Effort.GLANCE), 1000),
    CheckStep("a plain counterexample", _needs_no_lumping, ClaimCheck.refute_plainly, 2500),
    CheckStep("the equilibria of a large model", _needs_lumping, lambda c: reach_equilibria(c.general.context), 8000),
    CheckStep("a known counterexample", _needs_lumping, ClaimCheck.refute_by_facts, 1500),
    CheckStep("a counterexample without solving", _needs_lumping, ClaimCheck.refute_unsolved, 4000),
    CheckStep("a proof in lumped constants", _needs_lumping, lambda claim: claim.prove_by_facts(Effort.QUICK), 10_000),
    CheckStep("a proof at a glance", _needs_lumping, lambda claim: claim.prove(Effort.GLANCE), 1000),
    CheckStep("a plain counterexample", _needs_lumping, ClaimCheck.refute_plainly, 2500),
    CheckStep("a proof from known facts", _is_example, lambda claim: claim.prove_by_facts(Effort.QUICK), 6000),
    CheckStep("a backward branch", _is_long_run, ClaimCheck.refute_by_facts, 3000),
    CheckStep("a counterexample without solving", _may_be_unsolved, ClaimCheck.refute_unsolved, 4000),
    CheckStep("a run", _is_run, _evaluate, 1_000_000),
    CheckStep("values that meet it", _may_be_vacuous, lambda claim: claim.meet(1), 2000),
    CheckStep("vacuity at a glance", _may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.GLANCE), 700),
    CheckStep("likely vacuity", _seems_vacuous, lambda claim: claim.prove_vacuous(Effort.QUICK), 3000),
    CheckStep("a counterexample", _is_example, lambda claim: claim.refute(8), 2000),
    CheckStep("a counterexample on a border", _is_example, lambda claim: claim.refute(3, "borders"), 1000),
    CheckStep("a proof", _is_example, lambda claim: claim.prove(Effort.QUICK), 3000),
    CheckStep("a counterexample on a chart", _is_example, lambda claim: claim.refute(4, "charts"), 2000),
    CheckStep("values that meet it, by solving", _may_be_vacuous, lambda claim: claim.meet(4, solving=True), 1500),
    CheckStep("vacuity", _may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.QUICK), 3000),
    _EXPLAIN,
    CheckStep(
        "a proof by every theorem", _is_example, lambda claim: claim.prove_by_facts(Effort.FULL), 10_000, tries=2
    ),
    CheckStep("a longer search", _is_example, lambda claim: claim.refute(40), 3000),
    CheckStep("a full proof", _is_example, lambda claim: claim.prove(Effort.FULL), 8000, tries=2),
    CheckStep("a longer search for values", _may_be_vacuous, lambda claim: claim.meet(12), 1000),
    CheckStep("a full proof of vacuity", _may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.FULL), 8000),
    CheckStep("a longer search on borders", _is_example, lambda claim: claim.refute(15, "borders"), 4000),
    CheckStep("a counterexample by z3", _is_example, lambda claim: claim.refute(30, "decided"), 5000, tries=2),
    CheckStep("the longest search", _is_example, lambda claim: claim.refute(150), 5000),
    _EXPLAIN,
)
_ROUNDS = max(step.tries for step in STEPS)


def progress(
    model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], after: Position
) -> Iterator[tuple[Position, Verdict | None]]:
    """For each step and claim past `after`: its position with None as it starts, and then with the claim's verdict."""
    work = _Check(model, statements, verdicts, after)
    for event in schedule(work.tasks, _ROUNDS):
        check = work.checks[event.task.subject[1]]
        if event.attempt and not event.attempt.is_whole and check.verdict.reason == OUT_OF_TIME:
            check.verdict = replace(check.verdict, reason=CUT_SHORT)
        yield event.task.subject, check.verdict if event.attempt else None


class _Check:
    def __init__(
        self, model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], after: Position
    ) -> None:
        self.model, self.after, self.context = model, after, ClaimContext(model)
        self.checks = list(map(self._check, statements, verdicts))

    def _check(self, statement: Statement, verdict: Verdict) -> ClaimCheck:
        """In the shared context, but for a claim that needs further parameters: costates, or free states."""
        model, statement = with_free_states(control.model_for(statement, self.model), statement)
        return ClaimCheck(self._context(model), statement, verdict)

    def _context(self, model: Model) -> ClaimContext:
        return self.context if model is self.model else ClaimContext(model)

    def tasks(self, round_: int) -> Iterator[Task[Position]]:
        for number, step in enumerate(STEPS):
            for k, check in enumerate(self.checks):
                if (number, k) > self.after and step.wanted(check):
                    name = f"{check.verdict.id}: {step.aim}"
                    yield Task(name, partial(self._take, step, k), step.work, (number, k), step.tries)

    def _take(self, step: CheckStep, k: int) -> None:
        if self.context.is_crowded:
            self.context = ClaimContext(self.model)
        if self.checks[k].general.is_crowded:
            self.checks[k] = self.checks[k].moved(self._context(self.checks[k].general.model))
        check = self.checks[k]
        try:
            step.act(check)
        except (Unknown, NotAlgebraic) as reason:
            if check.verdict.verdict == "supported":
                check.verdict = replace(check.verdict, reason=f"Not decided: {reason}.", unfinished=False)
        except (Undecided, ZeroDivisionError):
            pass
        except (MemoryError, RecursionError):
            note_stop()
        except InputError:
            raise
        except Exception as error:  # a fault in one method must not cost the other methods, or the other claims
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{os.path.basename(place.filename)}, line {place.lineno}"
            check.remark(f"One method stopped at an internal error of symepi: {type(error).__name__} in {where}.")
