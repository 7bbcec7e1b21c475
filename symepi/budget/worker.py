"""Run a generator in a process that is killed when its time is up.

flint and z3 cannot be interrupted from Python. The worker is a fresh interpreter that talks pickle over its standard
streams, so it needs neither `fork` nor a main guard in the caller's script. One that ends in time is used again.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

_BOOT = "import sys; sys.path[:] = sys.argv[2:]; from symepi.budget.serve import serve; serve(sys.argv[1])"
_idle: list["_Worker"] = []


class Interrupted(Exception):
    """The work ended early. The message says why, in words for a report."""


class Fault(RuntimeError):
    """A bug in the work. The message is the worker's traceback."""


class _Worker:
    def __init__(self, preload: str) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, preload, *(path or os.getcwd() for path in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"},  # the same answer in every run
        )
        self.messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            while len(header := pipe.read(8)) == 8:
                size = int.from_bytes(header)
                if len(body := pipe.read(size)) < size:
                    break
                self.messages.put(body)
        self.messages.put(b"")

    def send(self, message: Any) -> None:
        def write(data: bytes) -> None:
            assert self.process.stdin
            with suppress(OSError, ValueError):  # the listener reports a dead worker
                self.process.stdin.write(len(data).to_bytes(8) + data)
                self.process.stdin.flush()

        threading.Thread(target=write, args=(pickle.dumps(message),), daemon=True).start()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()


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


def stream(function: str, *arguments: Any, seconds: float) -> Iterator[Any]:
    """What the generator `function` ("module:name") yields, as it comes. Raises `Interrupted` after `seconds`.

    The generator can ask `remaining()` for the time that it has left. Its exceptions are raised here.
    """
    deadline, worker, reusable = time.monotonic() + seconds, _take("sympy"), False
    try:
        worker.send((function, arguments, time.time() + seconds))
        while True:
            try:
                left = deadline - time.monotonic()
                body = worker.messages.get(timeout=min(max(left, 0), threading.TIMEOUT_MAX))
            except queue.Empty:
                raise Interrupted("the time budget ended") from None
            if not body:
                raise Interrupted("the computation ran out of memory or was stopped")
            kind, content = pickle.loads(body)
            if kind != "item":
                reusable = kind == "done"
                if kind == "error":
                    raise content
                return
            yield content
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
