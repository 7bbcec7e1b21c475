"""`symepi sweep`."""

import sys
from typing import Annotated, Any

from symepi.cli import options, running, streams
from symepi.cli.options import option
from symepi.errors import InputError

DEFAULT_UNTIL = {"ode": 200, "sde": 200, "map": 1000, "dde": 200, "fractional": 200}
KEPT_FOR_A_DIAGRAM = 128

Vary = Annotated[
    list[str],
    option(
        "--vary",
        "NAME=LOW:HIGH:COUNT",
        "A parameter or an initial state to vary; repeat it for a grid. With --samples leave the count out. "
        "Add :log for even steps in the logarithm, or list values as NAME=1,2,5.",
    ),
]
Until = Annotated[
    float | None, option("--until", "T", "The last time: by default 200 after the start, or 1000 steps of a map.")
]
Samples = Annotated[int | None, option("--samples", "N", "Draw this many points, not a grid.")]
Design = Annotated[str | None, option("--design", "NAME", "With --samples: sobol (the default) or lhs.")]
Summaries = Annotated[
    list[str] | None,
    option(
        "--summaries",
        "NAMES",
        "From peak, peak_time, final, min, max, mean; for a map lyapunov, period; "
        "for a Markov chain final_size, extinction_time.",
    ),
]
States = Annotated[list[str] | None, option("--states", "NAMES", "Summarise only these states.")]
Keep = Annotated[int | None, option("--keep", "N", "Map: also write each run's last N steps.")]
Show = Annotated[list[str] | None, option("--show", "NAMES", "The summaries to plot, such as 'peak(I),mean(S)'.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run on the dask cluster of this scheduler.")]


@running.with_solver_options
def command(
    model_file: options.ModelFile,
    vary: Vary,
    until: Until = None,
    samples: Samples = None,
    design: Design = None,
    values: options.Set = None,
    initial: options.Initial = None,
    summaries: Summaries = None,
    states: States = None,
    keep: Keep = None,
    output: running.Output = None,
    plot: running.Plot = None,
    show: Show = None,
    scheduler: Scheduler = None,
    **solver: Any,
) -> None:
    """Run the model over a range of values, and write summaries of each run as CSV."""
    options.check_output(output, model_file)
    options.check_plot(plot, output, model_file)
    ranges = {name: _range(name, text) for name, text in options.pairs(vary, "--vary").items()}
    for name in ranges.keys() & (options.pairs(values, "--set") | options.pairs(initial, "--initial")):
        raise InputError("bad-option", f"{name} is both varied and set")
    from symepi.simulate import compile

    model = options.load_model(model_file, values, initial)
    with running.about(model_file):
        simulator = compile(model)  # it refuses a kind of model that has no default length of run
    start = float(model.start) if solver["start"] is None else solver["start"]
    if until is None:
        until = start + DEFAULT_UNTIL[model.kind]
        streams.remark([f"each run lasts until {until:.15g}; --until changes that"])
    diagram = plot is not None and model.traits.discrete_time and len(ranges) == 1
    with running.about(model_file):
        sweep = simulator.sweep(
            until,
            ranges,
            design=design,
            samples=samples,
            summaries=running.names(summaries),
            states=running.names(states),
            keep=_kept(diagram, until - start) if keep is None else keep,
            client=scheduler,
            progress=sys.stderr.isatty(),
            **running.given(solver),
        )
    running.remark_on_chance(sweep, solver)
    running.write(sweep._table(orbits=keep is not None), output)  # first, so that a fault in the plot loses no work
    if plot:
        from symepi.report import plots

        plots.plot(sweep, plot, show=running.names(show))


def _kept(diagram: bool, steps: float) -> int:
    """The steps that an orbit diagram shows: never the first half, in which the runs settle."""
    return int(max(1, min(KEPT_FOR_A_DIAGRAM, steps // 2))) if diagram else 0


def _range(name: str, text: str) -> Any:
    """A tuple for `low:high:count`, or a list for `a,b,c`."""
    parts = [part.strip() for part in text.split(":" if ":" in text else ",")]
    if ":" not in text:
        return [_number(name, text, part) for part in parts]
    log = [parts.pop()] if parts[-1] == "log" else []
    if len(parts) not in (2, 3):
        raise InputError("bad-option", f"--vary takes name=low:high:count, not {name}={text}")
    return (*(_number(name, text, part) for part in parts), *log)


def _number(name: str, text: str, part: str) -> float:
    from symepi.readers.formula import parse_expression

    try:
        return float(parse_expression(part))
    except (InputError, TypeError, OverflowError):
        raise InputError("bad-option", f"--vary {name}={text}: {part!r} is not a number") from None
