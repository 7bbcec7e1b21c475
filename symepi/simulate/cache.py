"""The disk cache of generated modules and of their machine code.

An entry is a folder that holds a module, and numba compiles it there or elsewhere. All of it gets executed, so the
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
from types import FunctionType, ModuleType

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


def holds(key: str) -> bool:
    """Whether `load` has been given this key before, in this process or another."""
    with suppress(OSError):
        return f"symepi_model_{key}" in sys.modules or (_private_folder() / f"symepi_model_{key}").is_dir()
    return False


def seal(module: ModuleType) -> None:
    """Note the checksums of the kernels that the module has compiled since the last call."""
    if hasattr(module, "_SEALED") and len(module._KERNELS) != module._SEALED:  # a draft is not in the cache
        vars(module)["_SEALED"] = len(module._KERNELS)
        with suppress(OSError, InputError):
            compiled, seals = _machine_code(Path(str(module.__file__)))
            for path in (p for kernel in list(module._KERNELS) for p in compiled.glob(f"model.{kernel}-*.nb?")):
                if not (checksum := seals / f"{path.name}.sum").exists():
                    write_text(checksum, _checksum(path))


def _entry(name: str, source: Callable[[], str]) -> tuple[Path, str]:
    with suppress(OSError, InputError):
        return _entry_in(_private_folder() / name, source)
    return _entry_in(_scratch_folder() / name, source)


def _entry_in(folder: Path, source: Callable[[], str]) -> tuple[Path, str]:
    path, checksum = folder / "model.py", folder / "model.py.sum"
    folder.mkdir(mode=0o700, exist_ok=True)
    if _is_sound(path, checksum):
        text = path.read_text(encoding="utf-8")
    else:
        write_text(path, text := source())
        write_text(checksum, _checksum(path))
    compiled, seals = _machine_code(path)
    for name in {file.name for file in compiled.glob("*.nb?")} | {file.stem for file in seals.glob("*.nb?.sum")}:
        if not _is_sound(compiled / name, seals / f"{name}.sum"):
            (compiled / name).unlink(missing_ok=True)
            (seals / f"{name}.sum").unlink(missing_ok=True)
    return path, text


def _machine_code(module: Path) -> tuple[Path, Path]:
    """The folder in which numba keeps what it compiles of a module, and our own for the checksums of that.

    NUMBA_CACHE_DIR and other settings move the first, so numba is asked where it would put a function of that file.
    """
    import numba

    function = FunctionType(_checksum.__code__.replace(co_filename=str(module)), globals())
    try:
        compiled = Path(numba.njit(cache=True)(function).stats.cache_path)
    except RuntimeError:  # numba has no folder that it can write to, and will cache nothing
        compiled = module.parent / "__pycache__"
    seals = module.parent / f"checksums-{digest(str(compiled))}"
    seals.mkdir(exist_ok=True)
    return compiled, seals


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_sound(path: Path, checksum: Path) -> bool:
    with suppress(OSError):
        return checksum.read_bytes() == _checksum(path).encode()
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
