"""The worker's side: every statement gets a short search before any gets a long one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from symepi.budget import attempt
from symepi.budget.meter import Attempt
from symepi.budget.scheduler import LOG
from symepi.certifier.evidence import NOT_FOUND, Counterexample, Proofs, proofs_of_claim
from symepi.certifier.results import results_of
from symepi.certifier.texts import Texts, can_be_replayed
from symepi.checker.assertion import RADIUS, TOTALS
from symepi.checker.declaration import Declaration
from symepi.checker.limits import Rejected
from symepi.claims.claim_check import ClaimCheck
from symepi.claims.language import statement_of
from symepi.claims.verdict import Verdict
from symepi.model import Model
from symepi.results.analysis import Derivation

Part = dict[str, Any]  # of a certificate: a model with its statements
_ROUNDS = ((3000, False), (8000, True), (20_000, False), (30_000, True))  # the work for a statement, and whether z3


def parts(model: Model, verdicts: Sequence[Verdict], derivation: Derivation | None) -> Iterator[Part]:
    """The part for one model, each time that it has more evidence."""
    texts = Texts(model)
    header = texts.declaration()
    claims = [(verdict, statement_of(model, verdict.claim)) for verdict in verdicts]
    stated = [texts.claim(*pair) for pair in claims]
    results = list(results_of(texts, derivation)) if derivation else []
    yield {"model": header, "statements": [*stated, *(data for data, _ in results)]}
    if not can_be_replayed(model):
        return

    if derivation or any(s.uses("R0", "disease_free") or s.region or v.proofs for v, s in claims):
        with attempt(20_000):
            header |= {"next_generation": found} if model.infected and (found := texts.next_generation()) else {}
    try:
        declared = Declaration(header)
    except Rejected as reason:
        LOG.info("the checker does not take the model: %s", reason)
        return
    lemmas = [("totals", TOTALS)] * ("totals" in header) + [("next-generation matrix", RADIUS)] * (
        "next_generation" in header
    )
    work: list[Proofs | Counterexample] = [
        Proofs(declared, texts, {"id": name, "says": says, "verdict": "proved"}) for name, says in lemmas
    ]
    for (verdict, statement), data in zip(claims, stated, strict=True):
        values = ClaimCheck(texts.context, statement, verdict).values
        if verdict.verdict == "refuted":
            work.append(Counterexample(declared, texts, data, {**(verdict.counterexample or {}), **values}))
        else:
            work.append(proofs_of_claim(declared, texts, data, statement, values, by_facts=bool(verdict.proofs)))
    work += [Proofs(declared, texts, data, theorems.copy) for data, theorems in results]
    yield from ({"model": header, "statements": statements} for statements in _improved(work))


def _improved(work: Sequence[Proofs | Counterexample]) -> Iterator[list[dict[str, Any]]]:
    statements = [each.plain for each in work]
    for allowance, may_use_z3 in _ROUNDS:
        for k, each in enumerate(work):
            with Attempt(each.plain["id"], allowance):
                try:
                    if not each.is_finished:
                        LOG.debug("%s: steps for its certificate", each.plain["id"])
                        each.improve(may_use_z3)
                except NOT_FOUND as reason:
                    LOG.info("%s: no steps, since %s", each.plain["id"], reason)
                except Exception as error:  # a fault in one search must not cost the other statements
                    LOG.warning("The search for steps stopped at an internal error of symepi: %r", error)
            with suppress(Rejected):
                if (data := each.data()) != statements[k]:
                    statements[k] = data
                    yield statements
