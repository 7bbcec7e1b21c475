"""Results go to standard output or a file; everything else goes to standard error."""

import io
import sys
from collections.abc import Iterable
from pathlib import Path

from symepi.errors import InputError, Place
from symepi.files import write_text
from symepi.text import printable


class PipeClosed(Exception):
    """The reader of standard output has gone, as `head` does."""


def tolerate_any_encoding() -> None:
    """Let a character that the terminal lacks appear as an escape, not as an error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def emit_report(report: str, format: str, output: Path | None) -> None:
    """Like `emit`; but a report that another program will read is UTF-8 whatever the terminal's encoding."""
    if format != "text" and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    emit(report, output)


def emit(text: str, output: Path | None = None) -> None:
    """Write a result to `output`, whole or not at all, or else to standard output."""
    if output is not None and str(output) != "-":
        write_text(output, text)
        return
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        raise PipeClosed from None
    except OSError as error:
        raise InputError("cannot-write", f"cannot write: {error.strerror}", place=Place("standard output")) from None


def tell(message: str) -> None:
    """Write to standard error. The message may quote a user's file, so it cannot carry terminal escapes."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def remark(remarks: Iterable[str]) -> None:
    for text in remarks:
        tell(f"note: {text}")
