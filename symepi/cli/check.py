"""`symepi check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from symepi.budget import warm_up
from symepi.cli import certifying, clock, options, progress, running, streams

if TYPE_CHECKING:
    from symepi.claims.verdict import Verdicts

ModelFiles = Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Model files with [[claims]].")]


def command(
    model_files: ModelFiles,
    format: options.FormatOption = None,
    budget: options.Budget = options.DEFAULT_BUDGET,
    output: options.Output = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 if a claim is undecided.")] = False,
    certificate: options.Certificate = None,
    verbose: options.Verbose = False,
) -> None:
    """Prove or refute the claims in model files.

    The exit status is 1 if a verdict is not the claim's `expect`, or a claim without one is refuted.
    """
    options.check_output(output, *model_files)
    options.check_certificate(certificate, output, *model_files)
    form = options.chosen_format(format, output)
    warm_up("symepi.claims")  # the worker loads while this process does
    from symepi.analysis.request import check_call
    from symepi.claims import decide, statements_of

    models = [options.load_model(path) for path in model_files]
    for path, model in zip(model_files, models, strict=True):
        with running.about(path):
            check_call("check", model, budget)
    statements = list(map(statements_of, models))  # every slip is reported before any work is done
    results = []
    for k, (path, model) in enumerate(zip(model_files, models, strict=True)):
        own, later = 2 * len(statements[k]), sum(map(len, statements[k + 1 :]))  # twice its part: most use less
        seconds = clock.for_work(budget) * own / max(own + later, 1)
        with progress.shown(verbose):
            results.append((str(path), decide(model, statements[k], seconds)))
    streams.emit_report(_report(results, form), form, output)
    certifying.write([verdicts for _, verdicts in results], certificate, budget, verbose)
    found = [verdict for _, verdicts in results for verdict in verdicts]
    if any(not verdict.as_expected or (strict and verdict.undecided) for verdict in found):
        raise typer.Exit(1)


def _report(results: list[tuple[str, "Verdicts"]], form: str) -> str:
    from symepi.report.claims import files_data, files_document
    from symepi.report.data import json_text

    if len(results) == 1:
        return results[0][1].report(form)
    if form == "json":
        return json_text(files_data(results))
    from symepi.report.render import render

    return render(files_document(results), form)
