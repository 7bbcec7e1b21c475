"""Writes certificates. It seeks steps that the checker accepts, for results that the prover has already found."""

import json
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from symepi.analysis.request import check_call
from symepi.analysis.result import Analysis
from symepi.budget import Fault, Interrupted, stream
from symepi.certifier.job import Part, parts
from symepi.certifier.texts import can_be_replayed
from symepi.checker.verification import FORMAT, digest
from symepi.claims.verdict import Verdicts
from symepi.errors import InputError, Place
from symepi.files import check_writable, write_text
from symepi.model import Model
from symepi.model.renaming import renamed

_LEAST_SECONDS = 10.0  # to write out the model and the statements


def certify(
    results: Analysis | Verdicts | Sequence[Analysis | Verdicts], path: str | os.PathLike[str], budget: float = 30
) -> list[str]:
    """Write the results of `analyze`, or of `check` on a model's claims, as a certificate for `verify`.

    Each result may take `budget` seconds. A statement for which no steps are found is written without any, and
    the ids of those are returned.
    """
    listed: list[Any] = list(results) if isinstance(results, list | tuple) else [results]
    if not listed or not all(isinstance(result, Analysis | Verdicts) for result in listed):
        raise InputError(
            "bad-option", "certify takes the result of analyze(model) or of check(model), or a list of them"
        )
    check_call("certify", listed[0].model, budget)
    check_writable(path)
    certificate: dict[str, Any] = {"format": FORMAT, "parts": [_part(result, budget) for result in listed]}
    write_text(path, _laid_out(certificate | {"digest": digest(certificate)}, 0) + "\n")
    statements = (statement for part in certificate["parts"] for statement in part["statements"])
    return [statement["id"] for statement in statements if statement.keys().isdisjoint(("proofs", "counterexample"))]


def check_can_be_certified(model: Model, place: Place | None = None) -> None:
    """Of an analysis. A claim on such a model is written without steps."""
    if not can_be_replayed(model):
        raise InputError(
            "unsupported",
            "this analysis has no certificate",
            "The checker takes ODEs, maps and SDEs that do not depend on time.",
            place,
        )


def _part(result: Analysis | Verdicts, budget: float) -> Part:
    model = replace(result.model._plain(), claims=())
    if isinstance(result, Analysis):
        check_can_be_certified(model)
        job: tuple[Any, ...] = ((), result._plain)
    else:
        plain = {own: name for name, own in result.model._own_symbols.items()}
        job = ([renamed(v, plain) for v in result if v.verdict != "supported" and not v.simulated], None)
    part = None
    try:
        for part in stream(parts, model, *job, seconds=max(budget, _LEAST_SECONDS)):  # noqa: B007
            pass
    except Interrupted:
        logging.getLogger("symepi").info("the time for the certificate ended")
    except Fault as fault:  # what was found so far is still good
        logging.getLogger("symepi").warning("The search for steps stopped at an internal error of symepi: %s", fault)
    if part is None:
        raise InputError("too-large", "the statements of the certificate could not be written out in time")
    return part


def _laid_out(data: Any, depth: int) -> str:
    """JSON with one step on each line."""
    if len(flat := json.dumps(data, ensure_ascii=False)) <= 100 or not isinstance(data, dict | list):
        return flat
    if isinstance(data, list) and isinstance(data[0], str) and data[0] in ("solve", "rename", "square", "add", "means"):
        return flat
    items = data.items() if isinstance(data, dict) else ((None, item) for item in data)
    lines = [
        " " * (depth + 1) + (f"{json.dumps(key, ensure_ascii=False)}: " if key else "") + _laid_out(item, depth + 1)
        for key, item in items
    ]
    return flat[0] + "\n" + ",\n".join(lines) + "\n" + " " * depth + flat[-1]
