"""Four published papers, checked in full. `python -m paper_checks` rebuilds their pages and figures."""

from importlib import import_module
from pathlib import Path

from paper_checks.records import Paper

FOLDERS = {file.parent.name: file.parent for file in sorted(Path(__file__).parent.glob("*/paper.py"))}


def paper(name: str) -> Paper:
    paper: Paper = import_module(f"paper_checks.{name}.paper").PAPER
    return paper
