"""What `simulate` and `sweep` share: their options, and the way out for their results."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symepi.cli import streams
from symepi.cli.options import option
from symepi.errors import InputError, Place

if TYPE_CHECKING:
    from symepi.simulate import Run, Sweep
    from symepi.simulate.tables import ResultTable

Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write CSV to this file, or NPZ if it ends in .npz."),
]
Plot = Annotated[Path | None, option("--plot", "FILE", "Also draw a plot: .png, .svg or .pdf.")]

_MOST_JUMPS = 40  # that a note lists

# The keywords that `Simulator.run` and `Simulator.sweep` both take, each with its type, placeholder and help.
_SOLVER_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "start": (float, "T", "The time of the initial state; by default the model's, or 0."),
    "burn_in": (float, "T", "Leave out what happens before this time."),
    "method": (
        str,
        "NAME",
        "ODE: taylor, dopri5, rosenbrock, rk4. SDE: euler, milstein. Markov chain: gillespie, tau-leap.",
    ),
    "rtol": (float, "X", "Relative tolerance; by default 1e-9."),
    "atol": (float, "X", "Absolute tolerance; an ODE has none by default, and a map 1e-12."),
    "max_step": (float, "T", "ODE: the longest step."),
    "max_steps": (int, "N", "ODE, chain: give a run up after this many."),
    "dt": (float, "T", "The step of an SDE or of rk4; the longest leap of tau-leap."),
    "paths": (int, "N", "SDE, chain: the number of sample paths."),
    "seed": (int, "N", "The same seed gives the same random numbers."),
    "negative": (str, "RULE", "SDE, at a state below 0: clip (the default), reflect or allow."),
    "threads": (int, "N", "By default, one for each processor."),
}


def with_solver_options(command: Callable[..., None]) -> Callable[..., None]:
    """Spell out the command's `**solver` in its signature, from which typer reads the options."""
    signature = inspect.signature(command)
    *parameters, _ = signature.parameters.values()
    for name, (kind, metavar, help) in _SOLVER_OPTIONS.items():
        default = typer.Option(None, "--" + name.replace("_", "-"), metavar=metavar, help=help)
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind))
    vars(command)["__signature__"] = signature.replace(parameters=parameters)
    return command


def given(solver: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in solver.items() if value is not None}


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
            in_file = error.code in ("missing-value", "no-endemic-point", "bad-flow", "unsupported")
            in_file |= (error.about or "").startswith("initial.")
            raise (error.at(Place(str(model_file))) if in_file else error) from None
    for warning in caught:
        streams.tell(f"warning: {warning.message}")


def write(table: "ResultTable", output: Path | None) -> None:
    if output is not None and str(output) != "-":
        table.save(output)
    else:
        for piece in table.csv():
            streams.emit(piece)


def remark_on_chance(result: "Run | Sweep", solver: dict[str, Any]) -> None:
    """Say which flows were inferred, which seed was drawn, and how often an SDE's rule for negative states acted."""
    import numpy as np

    from symepi.model.jumps import is_declared, jumps_of
    from symepi.model.kinds import CHAIN, SDE

    if result._kind is CHAIN and not is_declared(result.model):
        jumps = [str(jump) for jump in jumps_of(result.model._plain())]
        more = [f"and {len(jumps) - _MOST_JUMPS} more"] * (len(jumps) > _MOST_JUMPS)
        streams.remark(["The equations are read as these flows: " + "; ".join([*jumps[:_MOST_JUMPS], *more])])
    if result.seed is not None and solver["seed"] is None:
        streams.remark([f"--seed {result.seed} gives these numbers again"])
    rule, paths = solver["negative"] or "clip", int(np.prod(result.shape))
    if result._kind is SDE and rule != "allow" and (count := np.count_nonzero(result.status == "negative")):
        which = "the path" if paths == 1 else f"{count:,} of {paths:,} paths"
        done = "set to 0" if rule == "clip" else "reflected"
        streams.remark([f"in {which} a state fell below 0 and was {done} (--negative {rule})"])
