"""Writing output files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from symepi.errors import InputError, Place


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path with the same suffix, which takes the place of `path` if the block ends without an error."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file() and not target.is_dir():  # a pipe or a device cannot be replaced
            yield target
            return
        target = target.resolve()
        scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError("cannot-write", f"cannot write: {error.strerror}", place=Place(str(path))) from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
