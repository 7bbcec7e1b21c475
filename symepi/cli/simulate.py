"""`symepi simulate`."""

from typing import Annotated, Any

import typer

from symepi.cli import options, running
from symepi.cli.options import option

Until = Annotated[float, option("--until", "T", "The last time; for a map, the number of the last step.")]
Points = Annotated[int | None, option("--points", "N", "The times reported: by default 201, or a map's every step.")]
Bands = Annotated[bool, typer.Option("--bands", help="Write the mean and the 5%, 50% and 95% quantiles of the paths.")]
Show = Annotated[list[str] | None, option("--show", "NAMES", "The states or definitions to write and plot.")]
Phase = Annotated[list[str] | None, option("--phase", "X,Y", "Make the plot a phase portrait of these two states.")]


@running.with_solver_options
def command(
    model_file: options.ModelFile,
    until: Until,
    points: Points = None,
    values: options.Set = None,
    initial: options.Initial = None,
    output: running.Output = None,
    plot: running.Plot = None,
    show: Show = None,
    phase: Phase = None,
    bands: Bands = False,
    **solver: Any,
) -> None:
    """Run the model, and write its states against time as CSV."""
    options.check_output(output, model_file)
    options.check_plot(plot, output, model_file)
    if phase and not plot:
        raise typer.BadParameter("--phase needs --plot")
    if bands and not solver["paths"]:
        raise typer.BadParameter("--bands needs --paths")
    from symepi.simulate.once import run_once

    model = options.load_model(model_file, values, initial)
    shown = [model.symbol(name).name for name in running.names(show) or ()]
    with running.about(model_file):
        run = run_once(model, until, points, **running.given(solver))
    running.remark_on_chance(run, solver)
    if plot:
        from symepi.report import plots

        plots.plot(run, plot, show=shown, phase=running.names(phase))
    running.write(run._bands(shown) if bands else run._table(shown), output)
