"""`symepi analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from symepi.budget import warm_up
from symepi.cli import certifying, clock, options, progress, streams
from symepi.cli.options import option
from symepi.errors import InputError, Place

PLOT_SECONDS = 1.5  # to load scipy and follow one solution, or to draw one diagram

With = Annotated[
    list[str] | None, option("--with", "SECTIONS", "Further sections, such as bifurcations,sensitivity; or all.")
]
Vary = Annotated[
    list[str] | None,
    option("--vary", "NAME=LOW:HIGH", "Find the bifurcations over this range. Given twice, it makes a stability map."),
]
Within = Annotated[
    list[str] | None,
    option("--within", "NAME=LOW:HIGH|N%", "Prove existence and stability over these ranges, or N% around the values."),
]
Full = Annotated[bool, typer.Option("--full", help="Print the Jacobians and long conditions of a large model too.")]
Plot = Annotated[Path | None, option("--plot", "FILE", "With --vary: draw the diagram (.png, .svg or .pdf).")]


def command(
    model_file: options.ModelFile,
    format: options.FormatOption = None,
    budget: options.Budget = options.DEFAULT_BUDGET,
    values: options.Set = None,
    sections: With = None,
    vary: Vary = None,
    plot: Plot = None,
    within: Within = None,
    full: Full = False,
    output: options.Output = None,
    certificate: options.Certificate = None,
    verbose: options.Verbose = False,
) -> None:
    """Derive R0, the equilibria and their stability conditions."""
    options.check_output(output, model_file)
    options.check_certificate(certificate, output, model_file)
    form, ranges = options.chosen_format(format, output), options.pairs(vary, "--vary")
    shares = [text for text in within or () if "=" not in text]
    named = options.pairs((text for text in within or () if "=" in text), "--within")
    if plot and not ranges:
        hint = "Add --vary NAME=LOW:HIGH. To plot a solution, use symepi simulate."
        raise InputError("bad-option", "--plot draws a bifurcation diagram, which needs a parameter to vary", hint)
    warm_up("symepi.analysis")  # the worker loads while this process does
    from symepi.analysis import analyze
    from symepi.report.formats import ILLUSTRATED, report_of

    options.check_plot(plot, output, model_file)
    model = options.load_model(model_file, values)
    if certificate:
        from symepi.certifier import check_can_be_certified

        check_can_be_certified(model, Place(str(model_file)))
    drawing = min(PLOT_SECONDS * ((form in ILLUSTRATED) + bool(plot)), budget / 4)
    with progress.shown(verbose):
        try:
            analysis = analyze(
                model,
                clock.for_work(budget - drawing),
                ",".join(sections or ()),
                ranges,
                [*shares, named] if within else None,
            )
        except InputError as error:
            in_file = error.about == "period" or error.code == "unsupported"
            raise (error.at(Place(str(model_file))) if in_file else error) from None
    report = report_of(analysis, form, figures=clock.left(budget) > PLOT_SECONDS, full=full)
    streams.emit_report(report, form, output)
    if plot:
        from symepi.report.bifurcations.picture import draw

        draw(analysis, plot)
    certifying.write(analysis, certificate, budget, verbose)
