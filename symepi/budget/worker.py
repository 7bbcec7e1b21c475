"""Run a generator in a process that is killed when its time is up.

flint and z3 cannot be interrupted from Python. The worker is a fresh interpreter that talks pickle over its standard
streams, so it needs neither `fork` nor a main guard in the caller's script. One that ends in time is used again.
"""

import atexit
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from symepi.budget import channel
from symepi.errors import InputError

# Ctrl-C is for the parent, which then kills the worker.
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:]; "
    "from symepi.budget.serve import serve; serve(sys.argv[1])"
)
_SETTINGS = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}  # the same answer in every run
_SETTINGS |= {"SYMPY_CACHE_SIZE": "30000"}  # with its 1000, sympy builds a large model's terms again and again
_GLANCE = 0.1  # seconds of one wait. On Windows, Ctrl-C is noticed only between waits
Item = TypeVar("Item")
_idle: list["_Worker"] = []


class Interrupted(Exception):
    """The work ended early. The message says why, in words for a report."""


class WorkerLost(Interrupted):
    """The worker died before the time was up: the watchdog ended it, or the system did."""


class Fault(RuntimeError):
    """A bug in the work. The message is the worker's traceback."""


class _Worker:
    def __init__(self, preload: str) -> None:
        self.owner, self.greeted = os.getpid(), False
        self.messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()  # None comes last
        try:
            self.process = subprocess.Popen(
                [sys.executable or "", "-P", "-c", _BOOT, preload, *(path or os.getcwd() for path in sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _SETTINGS,
            )
        except OSError as error:
            raise _cannot_start(error.strerror or str(error)) from None
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe, suppress(MemoryError):
            self.greeted = any(line.endswith(channel.GREETING) for line in pipe)
            while (message := channel.read(pipe)) is not None:
                if message:
                    self.messages.put(message)
        self.messages.put(None)

    def send(self, message: Any) -> None:
        def write(data: bytes) -> None:
            assert self.process.stdin
            with suppress(OSError, ValueError):  # the listener reports a dead worker
                channel.write(self.process.stdin, data)

        threading.Thread(target=write, args=(pickle.dumps(message),), daemon=True).start()

    def receive(self, deadline: float) -> bytes:
        while True:
            left = deadline - time.monotonic()
            try:
                message = self.messages.get(timeout=min(max(left, 0), _GLANCE))
            except queue.Empty:
                if left <= 0:
                    raise Interrupted("the time budget ended") from None
                continue
            if message is not None:
                return message
            if not self.greeted:
                raise _cannot_start("it ended at once")
            raise WorkerLost("the computation ran out of memory or was stopped")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()


def _cannot_start(cause: str) -> InputError:
    hint = f"Check that {sys.executable} runs, and can import symepi."
    return InputError("no-worker", f"the work needs a second Python process, which did not start: {cause}", hint)


def _take(preload: str) -> _Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return _Worker(preload)
        if worker.owner == os.getpid() and worker.process.poll() is None:
            return worker


def warm_up(module: str = "sympy") -> None:
    """Start a worker now, so that it imports the module while the caller imports its own."""
    _idle.append(_take(module))


def stream(function: Callable[..., Iterator[Item]], *arguments: object, seconds: float) -> Iterator[Item]:
    """What a generator yields in the worker, as it comes. Raises `Interrupted` after `seconds`.

    Its exceptions are raised here, and what it logs is logged here.
    """
    deadline, worker, reusable = time.monotonic() + seconds, _take("sympy"), False
    try:
        worker.send((function, arguments))
        while True:
            kind, content = pickle.loads(worker.receive(deadline))
            if kind == "item":
                yield content
            elif kind == "log":
                logging.getLogger("symepi").log(*content)
            elif kind == "error":
                raise content
            else:
                reusable = True
                return
    finally:
        if reusable:
            _idle.append(worker)
        else:
            worker.kill()


@atexit.register
def stop_idle() -> None:
    for worker in _idle:
        if worker.owner == os.getpid():
            worker.kill()
