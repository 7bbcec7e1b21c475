"""`--certificate`, for the commands that prove something."""

from pathlib import Path
from typing import Any

from symepi.cli import progress, streams


def write(results: Any, path: Path | None, budget: float, verbose: bool) -> None:
    if path is None:
        return
    from symepi.certifier import certify

    with progress.shown(verbose):
        without_steps = certify(results, path, budget)
    if without_steps:
        streams.remark([f"the certificate has no steps for {', '.join(without_steps)}"])
