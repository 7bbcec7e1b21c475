"""The worker's side of a check: every claim gets the cheap steps before any gets a costly one."""

import os
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from symepi.algebra.exact import Undecided
from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import note_stop
from symepi.budget.scheduler import Task, schedule
from symepi.claims.inquiry import Inquiry
from symepi.claims.statement import SIMULATED, Compare, Statement, Unknown, leaves
from symepi.claims.verdict import CUT_SHORT, OUT_OF_TIME, Verdict
from symepi.claims.workspace import Workspace
from symepi.errors import InputError
from symepi.model import Model

Position = tuple[int, int]  # a step and a claim


def _is_open(inquiry: Inquiry) -> bool:
    return inquiry.verdict.verdict == "supported" and inquiry.verdict.unfinished


def _is_example(inquiry: Inquiry) -> bool:
    return _is_open(inquiry) and not inquiry.written.uses(*SIMULATED)


def _is_run(inquiry: Inquiry) -> bool:
    return _is_open(inquiry) and inquiry.written.uses(*SIMULATED)


def _may_be_vacuous(inquiry: Inquiry) -> bool:
    return (inquiry.verdict.verdict == "proved" or _is_example(inquiry)) and not inquiry.is_met


def _seems_vacuous(inquiry: Inquiry) -> bool:
    """The draws never met its hypothesis, and not for the plain reason that it is an equation."""
    found = (leaf for hypothesis in inquiry.written.hypotheses for leaf in leaves(hypothesis))
    return _may_be_vacuous(inquiry) and not any(isinstance(leaf, Compare) and leaf.operator == "=" for leaf in found)


def _is_unexplained(inquiry: Inquiry) -> bool:
    return inquiry.verdict.verdict == "refuted" and inquiry.verdict.unfinished


def _evaluate(inquiry: Inquiry) -> None:
    inquiry.note()
    if inquiry.is_numerical:
        inquiry.evaluate()
        if inquiry.verdict.verdict == "supported" and inquiry.written.uses(*SIMULATED):
            inquiry.verdict = replace(inquiry.verdict, unfinished=False)
    elif inquiry.written.uses(*SIMULATED):
        raise Unknown("beside peak and final, it uses names that have no value")


def _explain(inquiry: Inquiry) -> None:
    inquiry.verdict = replace(inquiry.verdict, unfinished=False)
    inquiry.explain()


@dataclass(frozen=True)
class Step:
    """A method, with its allowance of work for one claim. Only one of several `tries` returns in a later round."""

    aim: str
    wanted: Callable[[Inquiry], bool]
    act: Callable[[Inquiry], None]
    work: float
    tries: int = 1


_EXPLAIN = Step("the right formula or direction", _is_unexplained, _explain, 2000)
STEPS = (
    Step("its numbers", _is_example, _evaluate, 5000, tries=3),
    Step("a proof at a glance", _is_example, lambda claim: claim.prove(Effort.GLANCE), 1000),
    Step("a plain counterexample", _is_example, Inquiry.refute_plainly, 2500),
    Step("a run", _is_run, _evaluate, 1_000_000),
    Step("values that meet it", _may_be_vacuous, lambda claim: claim.meet(1), 2000),
    Step("vacuity at a glance", _may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.GLANCE), 700),
    Step("likely vacuity", _seems_vacuous, lambda claim: claim.prove_vacuous(Effort.QUICK), 3000),
    Step("a counterexample", _is_example, lambda claim: claim.refute(8), 2000),
    Step("a counterexample on a border", _is_example, lambda claim: claim.refute(3, "borders"), 1000),
    Step("a proof", _is_example, lambda claim: claim.prove(Effort.QUICK), 3000),
    Step("a counterexample on a chart", _is_example, lambda claim: claim.refute(4, "charts"), 2000),
    Step("values that meet it, by solving", _may_be_vacuous, lambda claim: claim.meet(4, solving=True), 1500),
    Step("vacuity", _may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.QUICK), 3000),
    _EXPLAIN,
    Step("a longer search", _is_example, lambda claim: claim.refute(40), 3000),
    Step("a full proof", _is_example, lambda claim: claim.prove(Effort.FULL), 8000, tries=2),
    Step("a longer search for values", _may_be_vacuous, lambda claim: claim.meet(12), 1000),
    Step("a full proof of vacuity", _may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.FULL), 8000),
    Step("a longer search on borders", _is_example, lambda claim: claim.refute(15, "borders"), 4000),
    Step("a counterexample by z3", _is_example, lambda claim: claim.refute(30, "decided"), 5000, tries=2),
    Step("the longest search", _is_example, lambda claim: claim.refute(150), 5000),
    _EXPLAIN,
)
_ROUNDS = max(step.tries for step in STEPS)


def progress(
    model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], after: Position
) -> Iterator[tuple[Position, Verdict | None]]:
    """For each step and claim past `after`: its position with None as it starts, and then with the claim's verdict."""
    check = _Check(model, statements, verdicts, after)
    for event in schedule(check.tasks, _ROUNDS):
        inquiry = check.inquiries[event.task.subject[1]]
        if event.attempt and not event.attempt.is_whole and inquiry.verdict.reason == OUT_OF_TIME:
            inquiry.verdict = replace(inquiry.verdict, reason=CUT_SHORT)
        yield event.task.subject, inquiry.verdict if event.attempt else None


class _Check:
    def __init__(
        self, model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], after: Position
    ) -> None:
        self.model, self.after, self.workspace = model, after, Workspace(model)
        self.inquiries = [Inquiry(self.workspace, *pair) for pair in zip(statements, verdicts, strict=True)]

    def tasks(self, round_: int) -> Iterator[Task[Position]]:
        for number, step in enumerate(STEPS):
            for k, inquiry in enumerate(self.inquiries):
                if (number, k) > self.after and step.wanted(inquiry):
                    name = f"{inquiry.verdict.id}: {step.aim}"
                    yield Task(name, partial(self._take, step, k), step.work, (number, k), step.tries)

    def _take(self, step: Step, k: int) -> None:
        if self.workspace.is_crowded:
            self.workspace = Workspace(self.model)
        if self.inquiries[k].general.is_crowded:
            self.inquiries[k] = self.inquiries[k].moved(self.workspace)
        inquiry = self.inquiries[k]
        try:
            step.act(inquiry)
        except (Unknown, NotAlgebraic) as reason:
            if inquiry.verdict.verdict == "supported":
                inquiry.verdict = replace(inquiry.verdict, reason=f"Not decided: {reason}.", unfinished=False)
        except (Undecided, ZeroDivisionError):
            pass
        except (MemoryError, RecursionError):
            note_stop()
        except InputError:
            raise
        except Exception as error:  # a fault in one method must not cost the other methods, or the other claims
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{os.path.basename(place.filename)}, line {place.lineno}"
            inquiry.remark(f"One method stopped at an internal error of symepi: {type(error).__name__} in {where}.")
