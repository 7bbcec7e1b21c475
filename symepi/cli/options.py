"""The arguments and options that several commands share."""

import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symepi.cli import streams
from symepi.errors import InputError, Place
from symepi.files import check_writable

if TYPE_CHECKING:
    from symepi.model import Model

DEFAULT_BUDGET = 30.0


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    latex = "latex"
    html = "html"
    json = "json"


_SUFFIXES = {".md": "markdown", ".tex": "latex", ".html": "html", ".htm": "html", ".json": "json"}


def option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


def _positive(seconds: float) -> float:
    if not 0 < seconds < math.inf:
        raise typer.BadParameter("it must be a number of seconds above 0")
    return seconds


ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file: TOML, plain equations or SBML.")]
Certificate = Annotated[
    Path | None, option("--certificate", "FILE", "Write the proofs and counterexamples as data, for symepi verify.")
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Log each attempt, its cost and why it stopped.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write to this file, not to standard output.")
]
FormatOption = Annotated[
    Format | None, typer.Option("--format", help="The default follows the suffix of -o, and is otherwise text.")
]
Budget = Annotated[
    float,
    typer.Option(
        "--budget",
        metavar="SECONDS",
        callback=_positive,
        help="The most wall time that the command takes. What is not known by then is listed as unfinished.",
    ),
]
Set = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "A parameter's value, such as beta=0.3 or mu=1/70. Repeatable.")
]
Initial = Annotated[list[str] | None, option("--initial", "NAME=VALUE", "A state's initial value. Repeatable.")]


def chosen_format(asked: Format | None, output: Path | None) -> str:
    """The format that was asked for, else the one that the output file's suffix stands for, else text."""
    suffix = output.suffix.lower() if output else ""
    if not asked and suffix in (".pdf", ".docx"):
        hint = "Write a .tex file and run pdflatex on it, or convert a .md file with pandoc."
        raise InputError("bad-option", f"a report cannot be written as {suffix}", hint)
    return asked.value if asked else _SUFFIXES.get(suffix, "text")


def check_output(output: Path | None, *inputs: Path, what: str = "model") -> None:
    """Refuse, before any work is done, an output file that cannot be written or that is one of the inputs."""
    if output is None or str(output) == "-":
        return
    check_writable(output)
    with suppress(OSError):  # the reader reports an input that is not there
        if output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
            message = f"the output would replace the {what} file"
            raise InputError("cannot-write", message, "Choose another name.", Place(str(output)))


def check_certificate(certificate: Path | None, output: Path | None, *model_files: Path) -> None:
    """The same for the file of `--certificate`."""
    if certificate is None:
        return
    if str(certificate) == "-" or (output is not None and output.resolve() == certificate.resolve()):
        raise InputError("bad-option", "--certificate needs a file of its own")
    check_output(certificate, *model_files)


def check_plot(plot: Path | None, output: Path | None, model_file: Path) -> None:
    """The same for the file of `--plot`."""
    if plot is None:
        return
    from symepi.report.plots.canvas import check_format

    check_output(plot, model_file)
    check_format(plot)
    if output is not None and output.resolve() == plot.resolve():
        raise InputError("bad-option", "-o and --plot name the same file")


def pairs(texts: Iterable[str] | None, option: str, known: Collection[str] = ()) -> dict[str, str]:
    """The texts on each side of `=` in each `name=value` of an option."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError("bad-option", f"{option} takes name=value, not {text!r}")
        if "=" in value:
            raise InputError("bad-option", f"{option} takes one name=value, not {text!r}", f"Repeat {option} for each.")
        name = plain_name(name, known)
        if found.setdefault(name, value) != value:
            raise InputError("bad-option", f"{option} gives {name} two values, {found[name]} and {value}")
    return found


def plain_name(text: str, known: Collection[str] = ()) -> str:
    """A name as a model file would give it: beta for β, S for S(0)."""
    if text.isascii() and text.isidentifier():
        return text
    from symepi.readers.fields import name_of

    return name_of(text, Place(), known)


def assignments(texts: Iterable[str] | None, option: str, known: Collection[str] = ()) -> dict[str, Any]:
    """Each `name=value` of an option, with the value read as an exact formula."""
    from symepi.readers.formula import parse_expression

    values = {}
    for name, text in pairs(texts, option, known).items():
        try:
            values[name] = parse_expression(text, names=known)
        except InputError as error:
            raise InputError(error.code, f"{option} {name}={text}: {error.message}", error.hint) from None
    return values


def load_model(path: Path, values: Iterable[str] | None = None, initial: Iterable[str] | None = None) -> "Model":
    """The model in a file, with `--set` and `--initial` applied. Its remarks go to standard error."""
    from symepi.readers import load

    return revalued(load(path), values, initial)


def names_of(model: "Model") -> list[str]:
    return [symbol.name for symbol in (*model.states, *model.parameters)]


def revalued(model: "Model", values: Iterable[str] | None, initial: Iterable[str] | None) -> "Model":
    if values or initial:
        known = names_of(model)
        model = model.with_values(assignments(values, "--set", known), assignments(initial, "--initial", known))
    streams.remark(model.remarks)
    return model
