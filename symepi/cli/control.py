"""`symepi control`."""

from typing import Annotated

import typer

from symepi.cli import options, running, studying
from symepi.cli.options import option
from symepi.errors import InputError, Place

Tolerance = Annotated[float, option("--tolerance", "X", "The relative error allowed in the least cost.")]
Starts = Annotated[int, option("--starts", "N", "The first controls from which a minimum is sought.")]
Strategies = Annotated[
    bool, typer.Option("--strategies/--no-strategies", help="Also solve the problem for each subset of the controls.")
]


def command(
    model_file: options.ModelFile,
    tolerance: Tolerance = 1e-6,
    starts: Starts = 4,
    strategies: Strategies = True,
    values: options.Set = None,
    initial: options.Initial = None,
    format: options.FormatOption = None,
    output: options.Output = None,
    plot: running.Plot = None,
) -> None:
    """Derive the conditions of the model's optimal control problem, and solve it."""
    options.check_output(output, model_file)
    options.check_plot(plot, output, model_file)
    form = options.chosen_format(format, output)
    from symepi.studies.control import control

    model = options.load_model(model_file, values, initial)
    try:
        study = control(
            model, tolerance=tolerance, starts=starts, strategies=strategies, progress=studying.shows_progress()
        )
    except InputError as error:
        raise (error if error.code == "bad-option" else error.at(Place(str(model_file)))) from None
    studying.present(study, form, output, plot, study.warnings)
    if study.solution and not study.solution.converged:
        raise typer.Exit(studying.NOT_CONVERGED)
