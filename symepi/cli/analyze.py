"""`symepi analyze`."""

from typing import Annotated

import typer

from symepi.budget import warm_up
from symepi.cli import clock, options, streams

PLOT_SECONDS = 1.5  # to load scipy and follow one solution

With = Annotated[
    list[str] | None,
    typer.Option(
        "--with",
        metavar="SECTIONS",
        help="Further sections of the report, with commas between them, such as bifurcations,sensitivity; or all.",
    ),
]


def command(
    model_file: options.ModelFile,
    format: options.FormatOption = None,
    budget: options.Budget = options.DEFAULT_BUDGET,
    values: options.Set = None,
    sections: With = None,
    output: options.Output = None,
) -> None:
    """Derive R0, the equilibria and their stability conditions."""
    options.check_output(output, model_file)
    form = options.chosen_format(format, output)
    warm_up()  # the worker loads sympy while this process does
    from symepi.analysis import analyze
    from symepi.report.formats import ILLUSTRATED, report_of

    model = options.load_model(model_file, values)
    asked = tuple(name.strip() for text in sections or () for name in text.split(",") if name.strip())
    drawing = min(PLOT_SECONDS, budget / 4) if form in ILLUSTRATED else 0
    analysis = analyze(model, budget=clock.for_work(budget - drawing), sections=asked)
    streams.emit_report(report_of(analysis, form, figures=clock.left(budget) > PLOT_SECONDS), form, output)
