"""The disk cache of generated modules and of their machine code.

An entry is a folder that holds a module, and beneath it what numba has compiled. All of it gets executed, so the
cache is private to the user, and a file is used only if it matches the checksum that was noted when it was written.
"""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from symepi.errors import InputError
from symepi.files import write_text

_LOCK = threading.Lock()


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:24]


def load(key: str, source: Callable[[], str]) -> ModuleType:
    """The module that is cached under `key`. `source` is called only if there is no sound entry."""
    name = f"symepi_model_{key}"
    with _LOCK:
        if name not in sys.modules:
            path, text = _entry(name, source)
            module = ModuleType(name)
            module.__file__ = str(path)
            exec(compile(text, path, "exec"), vars(module))  # not imported: a damaged .pyc would be trusted
            vars(module).update(_SOURCE=text, _SEALED=0)
            sys.modules[name] = module  # numba looks a cached function's module up by name
        return sys.modules[name]


def seal(module: ModuleType) -> None:
    """Note the checksums of the kernels that the module has compiled since the last call."""
    if len(module._KERNELS) != module._SEALED:
        vars(module)["_SEALED"] = len(module._KERNELS)
        for kernel in list(module._KERNELS):
            for path in Path(str(module.__file__)).parent.glob(f"__pycache__/model.{kernel}-*.nb?"):
                with suppress(OSError, InputError):
                    if not _seal_of(path).exists():
                        write_text(_seal_of(path), _checksum(path))


def _entry(name: str, source: Callable[[], str]) -> tuple[Path, str]:
    with suppress(OSError, InputError):
        return _entry_in(_private_folder() / name, source)
    return _entry_in(_scratch_folder() / name, source)


def _entry_in(folder: Path, source: Callable[[], str]) -> tuple[Path, str]:
    path = folder / "model.py"
    folder.mkdir(mode=0o700, exist_ok=True)
    for compiled in folder.glob("__pycache__/*.nb?"):
        if not _is_sound(compiled):
            compiled.unlink(missing_ok=True)
            _seal_of(compiled).unlink(missing_ok=True)
    for orphan in folder.glob("__pycache__/*.sum"):
        if not orphan.with_suffix("").exists():
            orphan.unlink(missing_ok=True)
    if _is_sound(path):
        return path, path.read_text(encoding="utf-8")
    text = source()
    write_text(path, text)
    write_text(_seal_of(path), _checksum(path))
    return path, text


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.sum")


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_sound(path: Path) -> bool:
    with suppress(OSError):
        return _seal_of(path).read_bytes() == _checksum(path).encode()
    return False


def _private_folder() -> Path:
    """A folder that only this user can enter, or OSError."""
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("SYMEPI_CACHE") or Path(base, "symepi"))
    if str(root).startswith("~"):
        raise OSError("there is no home folder")
    folder = root.absolute() / "simulators"
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "geteuid") and not _is_private(root.stat(), folder.lstat()):
        raise PermissionError("others can write to the cache")
    return folder


def _is_private(root: os.stat_result, folder: os.stat_result) -> bool:
    """Whether no other user can enter the folder, or swap it for another. The sticky bit forbids swapping."""
    shared = root.st_mode & 0o002 or (root.st_mode & 0o020 and root.st_gid != os.getegid())
    fixed = root.st_uid in (os.geteuid(), 0) and (not shared or root.st_mode & 0o1000)
    return bool(fixed) and folder.st_uid == os.geteuid() and not folder.st_mode & 0o077


@cache
def _scratch_folder() -> Path:
    """A cache that lasts as long as this process."""
    folder = Path(tempfile.mkdtemp(prefix="symepi-"))
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    return folder
