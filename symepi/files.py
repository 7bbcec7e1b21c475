"""Writing output files whole or not at all."""

import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from symepi.errors import InputError, Place

_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")  # the folders of links to a process's open files


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path with the same suffix, whose content goes to `path` if the block ends without an error."""
    target = Path(path)
    with _writing(path):
        check_writable(path)
        with (_poured if _is_stream(target) else _swapped)(target) as scratch:
            yield scratch


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def check_writable(path: str | os.PathLike[str]) -> None:
    """A read-only file could be replaced, and root may write to any, but its owner has asked to keep it."""
    target = Path(path)
    with _writing(path):
        if "\0" in str(path):
            raise OSError("that is not the name of a file")
        try:
            mode = target.stat().st_mode
        except FileNotFoundError:
            if not target.parent.is_dir():
                raise OSError(f"there is no folder {target.parent}") from None
            return
        if stat.S_ISDIR(mode):
            raise OSError("it is a folder")
        if stat.S_ISREG(mode) and not (mode & 0o222 and os.access(target, os.W_OK)):
            raise OSError("the file is read-only")


@contextmanager
def _writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        locked = getattr(error, "winerror", None) in (5, 32)  # Windows does not replace a file that is open
        hint = "If another program has the file open, close it there." if locked else None
        raise InputError("cannot-write", f"cannot write: {error.strerror or error}", hint, Place(str(path))) from None


def _is_stream(path: Path) -> bool:
    """A device, a pipe, or a link to one. /dev/stdout is such a link even where it leads on to a file."""
    if path.exists() and not path.is_file():
        return True
    folder = path.parent.resolve()
    return bool(_DESCRIPTORS.fullmatch(str(folder))) or (path.is_symlink() and _is_stream(folder / path.readlink()))


@contextmanager
def _poured(stream: Path) -> Iterator[Path]:
    """Writers of zip files and PDF move about in their file, which a stream does not allow."""
    with tempfile.TemporaryDirectory(prefix="symepi-") as folder:
        scratch = Path(folder, f"output{stream.suffix}")
        yield scratch
        with scratch.open("rb") as source, stream.open("ab" if stream.is_file() else "wb") as sink:
            shutil.copyfileobj(source, sink)


@contextmanager
def _swapped(path: Path) -> Iterator[Path]:
    target = path.resolve()  # a link stays a link
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    old = target.stat() if target.exists() else None
    try:
        scratch.touch(0o600 if old else 0o666, exist_ok=False)  # what was private is never open to others
        yield scratch
        if old:
            _inherit(scratch, old)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _inherit(path: Path, old: os.stat_result) -> None:
    """The group, the owner and the mode, as far as the user and the file system allow."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, owner, group)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))
