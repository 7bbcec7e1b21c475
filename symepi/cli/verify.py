"""`symepi verify`."""

from pathlib import Path
from typing import Annotated

import typer

from symepi.cli import streams

Certificate = Annotated[Path, typer.Argument(metavar="FILE", help="What --certificate wrote.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if anything is taken on trust.")]


def command(certificate: Certificate, strict: Strict = False) -> None:
    """Replay a certificate with an independent checker, and list what it has to trust.

    The exit status is 1 if the certificate is rejected.
    """
    from symepi.checker import verify

    result = verify(certificate)
    streams.emit_report(f"{result}\n", "text", None)
    if not result.accepted or (strict and result.on_trust):
        raise typer.Exit(1)
