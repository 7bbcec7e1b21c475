"""What a long analysis or check is doing, on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from symepi.cli.streams import tell
from symepi.text import printable


class _Account(logging.Handler):
    """A line for each attempt that has ended."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


class _Spinner(logging.Handler):
    """One line that names the attempt under way, and is wiped at the end."""

    def __init__(self, stack: ExitStack) -> None:
        super().__init__()
        from rich.console import Console

        self.status = stack.enter_context(Console(stderr=True).status("starting", spinner="line"))

    def emit(self, record: logging.LogRecord) -> None:
        from rich.text import Text

        if record.levelno == logging.DEBUG:
            self.status.update(Text(f"working on {printable(record.getMessage())}", no_wrap=True))


@contextmanager
def shown(verbose: bool) -> Iterator[None]:
    log = logging.getLogger("symepi")
    with ExitStack() as stack:
        if verbose or (sys.stderr is not None and sys.stderr.isatty()):
            handler = _Account(logging.INFO) if verbose else _Spinner(stack)
            stack.callback(log.setLevel, log.level)
            stack.callback(log.removeHandler, handler)
            log.setLevel(logging.DEBUG)
            log.addHandler(handler)
        yield
