"""What `uncertainty`, `fit` and `control` share: their ranges, and the way out for their results."""

import math
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from symepi.cli import options, streams
from symepi.errors import InputError

if TYPE_CHECKING:
    from symepi.display import Plotted

NOT_CONVERGED = 1  # an exit status


def shows_progress() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def ranges(texts: Iterable[str] | None, option: str, known: Collection[str]) -> dict[str, tuple[float, float]]:
    """Each name=low:high of an option."""
    return {name: ends(name, text, option) for name, text in options.pairs(texts, option, known).items()}


def ends(name: str, text: str, option: str) -> tuple[float, float]:
    """An end that is left out is infinite."""
    from symepi.readers.formula import parse_expression

    try:
        low, high = (part.strip() for part in text.split(":"))
        return float(parse_expression(low)) if low else -math.inf, float(parse_expression(high)) if high else math.inf
    except (ValueError, TypeError, OverflowError):
        raise InputError("bad-option", f"{option} takes name=low:high, not {name}={text}") from None


def present(
    study: "Plotted", format: str, output: Path | None, plot: Path | None, warnings: Iterable[str] = ()
) -> None:
    """The report goes first, so that a fault in the plot loses no work."""
    streams.emit_report(study.report(format), format, output)
    if output is not None or format != "text":  # else they have just been read
        for warning in warnings:
            streams.tell(f"warning: {warning}")
    if plot:
        study.plot(plot)
