"""`symepi simulate`."""

from typing import Annotated

import typer

from symepi.cli import options, running

Until = Annotated[float, typer.Option("--until", metavar="T", help="The last time; for a map, the number of steps.")]
Points = Annotated[
    int | None, typer.Option("--points", metavar="N", help="The times reported: by default 201, or a map's every step.")
]
Bands = Annotated[bool, typer.Option("--bands", help="Write the mean and the 5%, 50% and 95% quantiles of the paths.")]
Show = Annotated[
    list[str] | None, typer.Option("--show", metavar="NAMES", help="The states or definitions to write and plot.")
]
Phase = Annotated[
    list[str] | None, typer.Option("--phase", metavar="X,Y", help="Make the plot a phase portrait of these two states.")
]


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
    burn_in: running.BurnIn = 0,
    method: running.Method = None,
    rtol: running.Rtol = None,
    atol: running.Atol = None,
    max_step: running.MaxStep = None,
    max_steps: running.MaxSteps = None,
    dt: running.Dt = None,
    paths: running.Paths = None,
    bands: Bands = False,
    seed: running.Seed = None,
    negative: running.Negative = None,
    threads: running.Threads = None,
) -> None:
    """Run the model, and write its states against time as CSV."""
    running.check_outputs(model_file, output, plot)
    if phase and not plot:
        raise typer.BadParameter("--phase needs --plot")
    if bands and not paths:
        raise typer.BadParameter("--bands needs --paths")
    from symepi.simulate import compile

    model = options.load_model(model_file, values, initial)
    shown = [model.symbol(name).name for name in running.names(show) or ()]
    with running.about(model_file):
        run = compile(model).run(
            until,
            points,
            burn_in=burn_in,
            threads=threads,
            method=method,
            rtol=rtol,
            atol=atol,
            max_step=max_step,
            max_steps=max_steps,
            dt=dt,
            paths=paths,
            seed=seed,
            negative=negative,
        )
    running.remark_on_chance(run.seed, seed, run._result.status, negative or "clip" * (model.kind == "sde"))
    if plot:
        from symepi.report import plots

        plots.plot(run, plot, show=shown, phase=running.names(phase))
    running.write(run._bands(shown) if bands else run._table(shown), output)
