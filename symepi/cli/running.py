"""What `simulate` and `sweep` share: their options, and the way out for their results."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symepi.cli import options, streams
from symepi.errors import InputError, Place

if TYPE_CHECKING:
    from symepi.simulate.tables import Table


Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write CSV to this file, or NPZ if it ends in .npz."),
]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Also draw a plot: .png, .svg or .pdf.")]
BurnIn = Annotated[float, typer.Option("--burn-in", metavar="T", help="Leave out what happens before this time.")]
Method = Annotated[
    str | None,
    typer.Option("--method", metavar="NAME", help="ODE: taylor, dopri5, rosenbrock or rk4. SDE: euler or milstein."),
]
Rtol = Annotated[float | None, typer.Option("--rtol", metavar="X", help="Relative tolerance; by default 1e-9.")]
Atol = Annotated[
    float | None, typer.Option("--atol", metavar="X", help="Absolute tolerance; by default 1e-12 or less.")
]
Dt = Annotated[float | None, typer.Option("--dt", metavar="T", help="The step of an SDE, or of rk4.")]
MaxStep = Annotated[float | None, typer.Option("--max-step", metavar="T", help="ODE: the longest step.")]
MaxSteps = Annotated[int | None, typer.Option("--max-steps", metavar="N", help="ODE: give a run up after this many.")]
Paths = Annotated[int | None, typer.Option("--paths", metavar="N", help="SDE: the number of sample paths.")]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The same seed gives the same random numbers.")]
Negative = Annotated[
    str | None,
    typer.Option("--negative", metavar="RULE", help="SDE, at a state below 0: clip (the default), reflect or allow."),
]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", help="By default, one for each processor.")]


def check_outputs(model_file: Path, output: Path | None, plot: Path | None) -> None:
    for path in (output, plot):
        options.check_output(path, model_file)
    if plot is not None:
        from symepi.report.plots.canvas import check_format

        check_format(plot)
        if output is not None and output.resolve() == plot.resolve():
            raise InputError("bad-option", "-o and --plot name the same file")


def names(texts: list[str] | None) -> list[str] | None:
    """The names in an option that may be repeated, or hold commas."""
    return [name.strip() for text in texts or () for name in text.split(",") if name.strip()] or None


@contextmanager
def about(model_file: Path) -> Iterator[None]:
    """Warnings go to standard error as plain lines, and an error in the model names its file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield
        except InputError as error:
            in_file = error.code in ("missing-value", "no-endemic-point")
            raise (error.at(Place(str(model_file))) if in_file else error) from None
    for warning in caught:
        streams.tell(f"warning: {warning.message}")


def write(table: "Table", output: Path | None) -> None:
    if output is not None and str(output) != "-":
        table.save(output)
    else:
        for piece in table.csv():
            streams.emit(piece)


def remark_on_chance(seed: int | None, given_seed: int | None, codes: Any, rule: str | None) -> None:
    """Say which seed was drawn, and how often an SDE's `rule` for negative states acted."""
    from symepi.simulate.execution import NEGATIVE

    if seed is not None and given_seed is None:
        streams.remark([f"--seed {seed} gives these numbers again"])
    if rule in ("clip", "reflect") and (count := int((codes == NEGATIVE).sum())):
        which = "the path" if codes.size == 1 else f"{count:,} of {codes.size:,} paths"
        done = "set to 0" if rule == "clip" else "reflected"
        streams.remark([f"in {which} a state fell below 0 and was {done} (--negative {rule})"])
