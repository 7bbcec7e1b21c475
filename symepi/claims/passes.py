"""The worker's side of a check: every claim gets the cheap steps before any gets a costly one."""

import faulthandler
import os
import signal
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from symepi.algebra.exact import Undecided
from symepi.algebra.prover import Effort
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import allow, remaining, stops
from symepi.claims.inquiry import Inquiry
from symepi.claims.statement import SIMULATED, Compare, Statement, Unknown, leaves
from symepi.claims.verdict import CUT_SHORT, OUT_OF_TIME, Verdict
from symepi.claims.workspace import Workspace
from symepi.errors import InputError
from symepi.model import Model

_LEAST = 0.7  # seconds; in less, a step would mostly be wasted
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
    """It may take `seconds` for a claim, and no more than `shares` times that claim's part of the time left."""

    wanted: Callable[[Inquiry], bool]
    act: Callable[[Inquiry], None]
    seconds: float
    shares: float = 3.0


_EXPLAIN = Step(_is_unexplained, _explain, 2, 0.5)
STEPS = (
    Step(_is_example, _evaluate, 5, 10),
    Step(_is_example, lambda claim: claim.prove(Effort.GLANCE), 1.0, 4),
    Step(_is_example, Inquiry.refute_plainly, 2.5, 4),
    Step(_is_run, _evaluate, 600, 4),
    Step(_may_be_vacuous, lambda claim: claim.meet(1), 2),
    Step(_may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.GLANCE), 0.7, 1),
    Step(_seems_vacuous, lambda claim: claim.prove_vacuous(Effort.QUICK), 3, 0.25),
    Step(_is_example, _evaluate, 20, 1),
    Step(_is_example, lambda claim: claim.refute(8), 2, 0.5),
    Step(_is_example, lambda claim: claim.refute(3, "borders"), 1, 0.25),
    Step(_is_example, lambda claim: claim.prove(Effort.QUICK), 3, 0.6),
    Step(_is_example, lambda claim: claim.refute(4, "charts"), 2, 0.4),
    Step(_may_be_vacuous, lambda claim: claim.meet(4, solving=True), 1.5, 0.3),
    Step(_may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.QUICK), 3, 0.5),
    Step(_is_run, _evaluate, 3600, 1000),
    _EXPLAIN,
    Step(_is_example, lambda claim: claim.refute(40), 3, 0.25),
    Step(_is_example, lambda claim: claim.prove(Effort.FULL), 8, 0.5),
    Step(_may_be_vacuous, lambda claim: claim.meet(12), 1, 0.2),
    Step(_may_be_vacuous, lambda claim: claim.prove_vacuous(Effort.FULL), 8, 0.5),
    Step(_is_example, lambda claim: claim.refute(15, "borders"), 10, 0.3),
    Step(_is_example, lambda claim: claim.refute(30, "decided"), 30, 0.4),
    Step(_is_example, lambda claim: claim.refute(150), 20, 0.3),
    _EXPLAIN,
    Step(_is_example, lambda claim: claim.prove(Effort.FULL), 3600, 0.9),
)


def progress(
    model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], after: Position
) -> Iterator[tuple[Position, Verdict | None]]:
    """For each step and claim past `after`: its position with None as it starts, and then with the claim's verdict."""
    workspace = Workspace(model)
    inquiries = [Inquiry(workspace, *pair) for pair in zip(statements, verdicts, strict=True)]
    for number, step in enumerate(STEPS):
        todo = [k for k, inquiry in enumerate(inquiries) if (number, k) > after and step.wanted(inquiry)]
        for done, k in enumerate(todo):
            if workspace.is_crowded:
                workspace = Workspace(model)
            if inquiries[k].general.is_crowded:
                inquiries[k] = inquiries[k].moved(workspace)
            yield (number, k), None
            share = max(remaining() * step.shares / (len(todo) - done), _LEAST)
            _take(step, inquiries[k], min(step.seconds, share, 0.9 * remaining()))
            yield (number, k), inquiries[k].verdict


def _take(step: Step, inquiry: Inquiry, seconds: float) -> None:
    before, is_whole = stops(), False
    try:
        with _watched(seconds), allow(seconds):
            step.act(inquiry)
        is_whole = stops() == before
    except (Unknown, NotAlgebraic) as reason:
        if inquiry.verdict.verdict == "supported":
            inquiry.verdict = replace(inquiry.verdict, reason=f"Not decided: {reason}.", unfinished=False)
    except (Undecided, ZeroDivisionError):
        is_whole = stops() == before
    except (MemoryError, RecursionError):
        pass
    except InputError:
        raise
    except Exception as error:  # a fault in one method must not cost the other methods, or the other claims
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{os.path.basename(place.filename)}, line {place.lineno}"
        inquiry.remark(f"One method stopped at an internal error of symepi: {type(error).__name__} in {where}.")
    if not is_whole and inquiry.verdict.reason == OUT_OF_TIME:
        inquiry.verdict = replace(inquiry.verdict, reason=CUT_SHORT)


@contextmanager
def _watched(seconds: float) -> Iterator[None]:
    """End this process if a call into flint or z3 overstays: the caller then starts another, past this step."""
    limit = 1.5 * max(seconds, 0) + 2
    with ExitStack() as stack:
        if hasattr(signal, "setitimer"):  # it counts CPU time, as the step's own limit does
            signal.setitimer(signal.ITIMER_PROF, limit)
            stack.callback(signal.setitimer, signal.ITIMER_PROF, 0)
        else:
            faulthandler.dump_traceback_later(2 * limit, exit=True, file=stack.enter_context(open(os.devnull, "w")))
            stack.callback(faulthandler.cancel_dump_traceback_later)
        yield
