"""`symepi uncertainty`."""

from typing import Annotated

from symepi.cli import options, running, streams, studying
from symepi.cli.options import option
from symepi.errors import InputError

Of = Annotated[str, option("--of", "QUANTITY", "R0, a formula, a summary such as 'peak(I)', or a state over time.")]
Vary = Annotated[
    list[str],
    option("--vary", "NAME=LOW:HIGH", "A uniform range of a parameter or an initial state; add :log. Repeatable."),
]
Samples = Annotated[int, option("--samples", "N", "A power of 2. The work is this times the inputs and two more.")]
Seed = Annotated[int | None, option("--seed", "N", "The same seed gives the same samples.")]
Until = Annotated[float | None, option("--until", "T", "The last time of a run.")]
Points = Annotated[int, option("--points", "N", "The times at which a quantity that holds a state is studied.")]
BurnIn = Annotated[float | None, option("--burn-in", "T", "Leave out what happens before this time.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run on the dask cluster of this scheduler.")]
Threads = Annotated[int | None, option("--threads", "N", "By default, one for each processor.")]


def command(
    model_file: options.ModelFile,
    vary: Vary,
    of: Of = "R0",
    samples: Samples = 4096,
    seed: Seed = None,
    until: Until = None,
    points: Points = 20,
    burn_in: BurnIn = None,
    values: options.Set = None,
    initial: options.Initial = None,
    format: options.FormatOption = None,
    output: options.Output = None,
    plot: running.Plot = None,
    scheduler: Scheduler = None,
    threads: Threads = None,
) -> None:
    """Rank the parameters by PRCC and Sobol indices, and give a quantity's distribution."""
    options.check_output(output, model_file)
    options.check_plot(plot, output, model_file)
    form = options.chosen_format(format, output)
    from symepi.report.studies.uncertainty import warnings_of
    from symepi.studies.uncertainty import uncertainty

    model = options.load_model(model_file, values, initial)
    known = options.names_of(model)
    ranges: dict[str, tuple[float, float] | tuple[float, float, str]] = {}
    for name, text in options.pairs(vary, "--vary", known).items():
        if name in options.pairs(values, "--set", known) | options.pairs(initial, "--initial", known):
            raise InputError("bad-option", f"{name} is both varied and set")
        ends = studying.ends(name, text.removesuffix(":log"), "--vary")
        ranges[name] = (*ends, "log") if text.endswith(":log") else ends
    with running.about(model_file):
        study = uncertainty(
            model,
            of,
            ranges,
            samples=samples,
            seed=seed,
            until=until,
            points=points,
            burn_in=burn_in,
            client=scheduler,
            threads=threads,
            progress=studying.shows_progress(),
        )
    streams.remark([f"--seed {study.seed} gives these numbers again"] * (seed is None))
    studying.present(study, form, output, plot, warnings_of(study))
