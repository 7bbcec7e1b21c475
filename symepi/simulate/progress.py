"""The progress of a sweep or a study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int, int], None]  # is told the parts of the work that are done, and their total


@contextmanager
def reporter(progress: bool | Progress, label: str, total: int | None = None) -> Iterator[Progress]:
    """The caller's own function; else one that moves a bar on standard error, or does nothing."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda done, total: None
    else:
        from rich.console import Console
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done, total: bar.update(task, completed=done, total=total)
