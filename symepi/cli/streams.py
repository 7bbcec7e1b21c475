"""Results go to standard output or a file; everything else goes to standard error."""

import errno
import io
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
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
    """Like `emit`; but a report in plain text is for a person, and has the terminal's encoding even in a pipe."""
    emit(report, output, for_programs=format != "text")


def emit(text: str, output: Path | None = None, for_programs: bool = True) -> None:
    """Write a result to `output`, whole or not at all, or else to standard output. Files and pipes get UTF-8."""
    if output is not None and str(output) != "-":
        write_text(output, text)
        return
    place = Place("standard output")
    if sys.stdout is None:
        raise InputError("cannot-write", "cannot write: it is closed", "Name a file with -o.", place)
    try:
        if for_programs and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        _discard_the_rest()
        if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows gives the second for a closed pipe
            raise PipeClosed from None
        raise InputError("cannot-write", f"cannot write: {error.strerror}", place=place) from None


def _discard_the_rest() -> None:
    """Or Python's last flush would fail in the same way, and complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def tell(message: str) -> None:
    """Write to standard error. The message may quote a user's file, so it cannot carry terminal escapes."""
    if sys.stderr is not None:  # print would fall back on standard output
        print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def remark(remarks: Iterable[str]) -> None:
    for text in remarks:
        tell(f"note: {text}")
