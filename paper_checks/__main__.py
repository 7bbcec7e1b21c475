"""Check each paper's claims, certify the verdicts, redraw its figures and write its page."""

import argparse
import sys

import symepi
from paper_checks import FOLDERS, drawing, page, paper
from paper_checks.system import BUDGET
from symepi.files import write_text


def rebuild(name: str) -> list[str]:
    """Nothing is written where a verdict differs from its `expect`; those claims are returned."""
    checked, folder = paper(name), FOLDERS[name]
    if surprises := [line for system in checked.systems for line in system.surprises()]:
        return surprises
    for system in checked.systems:
        symepi.certify(system.verdicts, system.certificate, 4 * BUDGET)
    text = page.markdown(checked)
    for figure in checked.figures:
        drawing.save(figure, folder / figure.file)
    write_text(folder / "README.md", text)
    return []


def main() -> int:
    parser = argparse.ArgumentParser("python -m paper_checks", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"one of {', '.join(FOLDERS)}; by default all")
    names = parser.parse_args().papers or list(FOLDERS)
    if unknown := [name for name in names if name not in FOLDERS]:
        parser.error(f"there is no paper {unknown[0]}; choose from {', '.join(FOLDERS)}")
    status = 0
    for name in names:
        surprises = rebuild(name)
        print(f"{name}: {'left as it was' if surprises else 'rebuilt'}", *surprises, sep="\n  ", file=sys.stderr)
        status |= bool(surprises)
    return status


if __name__ == "__main__":
    sys.exit(main())
