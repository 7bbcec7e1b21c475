"""Verdicts on what is claimed of a model: proved, refuted, vacuous or supported."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import sympy as sp

from symepi.analysis.request import check_call
from symepi.budget import Interrupted, WorkerLost, stream
from symepi.claims import memory, passes, seasons
from symepi.claims.arguments import claim_of
from symepi.claims.language import statement_of
from symepi.claims.statement import Statement
from symepi.claims.verdict import CUT_SHORT, NOT_FOUND, OUT_OF_TIME, Verdict, Verdicts
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.inputs import listed
from symepi.model.memory import WITH_MEMORY

_DECIDED_BY_SYMPY = (
    "sympy had already made a condition True or False, perhaps from the assumptions of its symbols, "
    "which need not hold at an equilibrium. Pass it as text, such as 'I > 0'."
)


def check(
    model: Model,
    says: str | sp.Basic | None = None,
    *,
    at: str | None = None,
    given: Any = (),
    let: Any = (),
    region: Any = (),
    values: Mapping[Any, Any] | None = None,
    initial: Mapping[Any, Any] | None = None,
    until: float | None = None,
    tolerance: float | None = None,
    budget: float = 30,
) -> Any:
    """The `Verdict` on a claim, given as text or as a sympy relation; with no claim, the `Verdicts` on the model's own.

    The keywords are the keys of a claim in a model file. `let` may be a mapping of names to formulas too.
    """
    check_call("check", model, budget)
    if says is None:
        if any(map(listed, (at, given, let, values, initial, until, tolerance, region))):
            raise InputError(
                "bad-option", "there is no claim for these keywords to belong to", "Pass it after the model."
            )
        return decide(model, statements_of(model), budget)
    claim, formulas = claim_of(model, says, at, given, let, values, initial, until, tolerance, region)
    statement = statement_of(model._plain(), claim, formulas)
    if model._own_symbols and any(formula in (sp.true, sp.false) for formula in formulas.values()):
        return Verdict(claim, "supported", _DECIDED_BY_SYMPY)
    return decide(replace(model, claims=(claim,)), [statement], budget)[0]


def statements_of(model: Model) -> list[Statement]:
    """The model's claims, read. Raises `InputError`."""
    plain = model._plain()
    return [statement_of(plain, claim) for claim in plain.claims]


def decide(model: Model, statements: Sequence[Statement], budget: float) -> Verdicts:
    """A worker that is lost to one step of one claim is replaced by another, which goes on from there."""
    plain, end = replace(model._plain(), claims=()), time.monotonic() + budget
    verdicts = [Verdict(claim, "supported", OUT_OF_TIME, unfinished=True) for claim in model.claims]
    position, finished, way = (-1, -1), not statements, _way(plain, statements)
    while not finished and (left := end - time.monotonic()) > 0:
        start = position
        try:
            for position, verdict in stream(way.progress, plain, statements, verdicts, start, seconds=left):
                verdicts[position[1]] = verdict or verdicts[position[1]]
            finished = True
        except Interrupted as reason:
            if position == start:
                break
            if isinstance(reason, WorkerLost):
                verdicts[position[1]] = _after_a_loss(verdicts[position[1]], way.STEPS[position[0]].aim)
    return Verdicts(model, tuple(_closed(verdict, finished, model) for verdict in verdicts))


def _way(model: Model, statements: Sequence[Statement]) -> ModuleType:
    """The module that has the `progress` of this check, and its `STEPS`."""
    if model.traits in WITH_MEMORY:
        return memory
    return seasons if any(seasons.is_seasonal(model, statement) for statement in statements) else passes


def _after_a_loss(verdict: Verdict, aim: str) -> Verdict:
    remark = f"One step ({aim}) got stuck or ran out of memory, and was given up."
    reason = CUT_SHORT if verdict.reason == OUT_OF_TIME else verdict.reason
    return replace(verdict, reason=reason, remarks=(*verdict.remarks, remark))


def _closed(verdict: Verdict, finished: bool, model: Model) -> Verdict:
    reason = {OUT_OF_TIME: NOT_FOUND} if finished else {CUT_SHORT: OUT_OF_TIME}
    verdict = replace(verdict, reason=reason.get(verdict.reason, verdict.reason))
    own = {name: model._own(getattr(verdict, name)) for name in ("counterexample", "correction")}
    return replace(verdict, unfinished=verdict.reason == OUT_OF_TIME, **own)
