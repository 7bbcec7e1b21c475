"""The worker's side: run each generator that is asked for, and send back what it yields."""

import gc
import logging
import os
import pickle
import sys
import threading
import time
import traceback
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from symepi.budget import channel, meter, watchdog
from symepi.budget.worker import Fault, Interrupted
from symepi.errors import InputError
from symepi.shortage import is_out_of_memory

MEMORY_LIMIT = 4 << 30
BEAT_SECONDS = 0.5


def serve(preload: str) -> None:
    """Requests are read between jobs only. On Windows, loading numpy hangs while a thread waits on standard input."""
    requests, replies = os.fdopen(os.dup(0), "rb"), _Replies(os.fdopen(os.dup(1), "wb"))
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard_stream in (0, 1):  # no library may touch the channel: flint prints when it aborts
        os.dup2(nowhere, standard_stream)
    sys.setrecursionlimit(10_000)
    sys.set_int_max_str_digits(0)
    _limit_memory()
    watchdog.arm()
    log = logging.getLogger("symepi")
    log.setLevel(logging.DEBUG)
    log.addHandler(_Forwarder(replies))
    replies.greet()
    gc.set_threshold(100_000)  # the default spends a fifth of sympy's import on collecting
    with suppress(Exception):  # the first job meets the same error, and reports it
        import_module(preload)
    while (job := channel.read(requests)) is not None:
        _run(job, replies)
    os._exit(0)


class _Replies:
    """The way back to the parent. If that has gone, this process ends at its next message."""

    def __init__(self, pipe: BinaryIO) -> None:
        self.pipe, self.lock = pipe, threading.Lock()

    def greet(self) -> None:
        self.pipe.write(channel.GREETING)
        self.send(b"")
        with suppress(RuntimeError):  # where memory is short, a thread is the first thing to do without
            threading.Thread(target=self._beat, daemon=True).start()

    def send(self, message: bytes) -> None:
        try:
            with self.lock:
                channel.write(self.pipe, message)
        except OSError:
            os._exit(0)

    def _beat(self) -> None:
        """Empty messages, so that a long job does not outlive its parent."""
        while True:
            time.sleep(BEAT_SECONDS)
            self.send(b"")


class _Forwarder(logging.Handler):
    def __init__(self, replies: _Replies) -> None:
        super().__init__()
        self.replies = replies

    def emit(self, record: logging.LogRecord) -> None:
        self.replies.send(pickle.dumps(("log", (record.levelno, "%s", record.getMessage()))))


def _limit_memory() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        given = [limit for limit in resource.getrlimit(resource.RLIMIT_DATA) if limit != resource.RLIM_INFINITY]
        resource.setrlimit(resource.RLIMIT_DATA, (min([MEMORY_LIMIT, *given]),) * 2)


def _run(job: bytes, replies: _Replies) -> None:
    def send(kind: str, content: Any = None) -> None:
        replies.send(pickle.dumps((kind, content)))

    try:
        function, arguments = pickle.loads(job)
        meter.start_job()
        for item in function(*arguments):
            send("item", item)
        send("done")
    except (MemoryError, RecursionError, meter.LimitReached):
        send("error", Interrupted("the formulas grew too large"))
    except InputError as error:
        send("error", error)
    except Exception as error:
        send("error", Interrupted("the memory ran out") if is_out_of_memory(error) else Fault(traceback.format_exc()))
