"""The table of commands, and the exit status of each way in which one can end."""

import gc
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from symepi import __version__
from symepi.cli import clock, streams
from symepi.errors import InputError
from symepi.shortage import is_out_of_memory

# Each is a module of this package with a function `command`, whose docstring is its help. A command that ends with
# another status than 0 raises `typer.Exit`.
COMMANDS = ["analyze", "check", "verify", "generate", "simulate", "sweep", "uncertainty", "fit", "control", "convert"]

BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default the one that this process was started with, and return its exit status."""
    clock.start(with_process=arguments is None)
    if arguments is None:
        gc.set_threshold(100_000)  # the default spends a fifth of sympy's import on collecting
    streams.tolerate_any_encoding()
    try:
        _application()(args=arguments, prog_name="symepi")
    except SystemExit as end:
        return int(end.code or 0)
    except InputError as error:
        streams.tell(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except streams.PipeClosed:
        return PIPE_CLOSED
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        hint = "Ask for less, or raise the limit on memory (ulimit -v) if one is set."
        streams.tell(f"error: {InputError('too-large', 'the memory ran out', hint)}")
        return BAD_INPUT
    finally:
        if arguments is None:
            gc.freeze()  # the process is ending, and a last sweep of sympy's objects would only delay that
    return 0


def _application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_common_options)
    for name in COMMANDS:
        app.command(name)(import_module(f"symepi.cli.{name}").command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        streams.emit(f"symepi {__version__}\n")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Proved equilibria, R0 and stability conditions, checked claims and fast simulators for epidemic models."""
