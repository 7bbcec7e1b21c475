"""Write the module of each model file in paper_checks/, and remove any other: python generated/refresh.py"""

from pathlib import Path

import symepi
from symepi.codegen import generate
from symepi.files import write_text

HERE = Path(__file__).resolve().parent


def wanted() -> dict[Path, str]:
    """The text that each module should have. paper_checks/PAPER/SYSTEM.toml gives PAPER_SYSTEM.py."""
    files = sorted(HERE.parent.glob("paper_checks/*/*.toml"))
    return {HERE / f"{f.parent.name}_{f.stem}.py".replace("-", "_"): generate(symepi.load(f)) for f in files}


def present() -> dict[Path, str]:
    return {path: path.read_text(encoding="utf-8") for path in HERE.glob("*.py") if path.name != "refresh.py"}


if __name__ == "__main__":
    modules = wanted()
    for path in present().keys() - modules.keys():
        path.unlink()
    for path, text in modules.items():
        write_text(path, text)
