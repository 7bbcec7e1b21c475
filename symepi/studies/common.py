"""What the studies share: the check of a call, a number with its interval, and the progress bar."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from symepi.errors import InputError
from symepi.model import Model
from symepi.model.kinds import ModelKind, require_kind

Z_95 = 1.959963984540054  # a normal variate lies within this many standard deviations in 95% of cases
Progress = Callable[[int, int], None]  # is told the parts of the work that are done, and their total


@dataclass(frozen=True)
class IntervalEstimate:
    """A number and its 95% interval. NaN stands for what is not known."""

    value: float
    low: float
    high: float


def plain_model(model: object, what: str, kinds: Collection[ModelKind]) -> Model:
    if not isinstance(model, Model):
        message = f"{what} needs a Model, not {type(model).__name__}"
        raise InputError("bad-option", message, "Read a file with symepi.load.")
    require_kind(model.traits, kinds, what)
    return model._plain()


@contextmanager
def reporter(progress: bool | Progress, label: str) -> Iterator[Progress]:
    """The caller's own function; else one that moves a bar on standard error, or does nothing."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda done, total: None
    else:
        from rich.console import Console
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
