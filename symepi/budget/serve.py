"""The worker's side: run each generator that is asked for, and send back what it yields."""

import gc
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from symepi.budget import clock
from symepi.budget.worker import Fault, Interrupted
from symepi.errors import InputError

MEMORY_LIMIT = 4 << 30


def serve(preload: str) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # flint prints when it aborts
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then kills this process
    sys.unraisablehook = lambda _: None  # a time limit can cut short a library's constructor or finaliser
    sys.setrecursionlimit(10_000)
    sys.set_int_max_str_digits(0)
    _limit_memory()
    clock.use_alarms()
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    gc.set_threshold(100_000)  # the default spends a fifth of sympy's import on collecting
    import_module(preload)
    while True:
        _run(jobs.get(), replies)


def _listen(requests: BinaryIO, jobs: queue.SimpleQueue[bytes]) -> None:
    while header := requests.read(8):
        jobs.put(requests.read(int.from_bytes(header)))
    os._exit(0)  # the parent is gone


def _limit_memory() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))


def _run(job: bytes, replies: BinaryIO) -> None:
    def send(kind: str, content: Any = None) -> None:
        data = pickle.dumps((kind, content))
        replies.write(len(data).to_bytes(8) + data)
        replies.flush()

    try:
        function, arguments, end = pickle.loads(job)
        module, name = function.split(":")
        items = getattr(import_module(module), name)(*arguments)
        while True:
            step: tuple[str, Any] = ("error", Interrupted("the time budget ended"))
            with clock.allow(end - time.time()):  # no alarm may cut a message in half, so sending is outside
                step = next((("item", item) for item in items), ("done", None))
            send(*step)
            if step[0] != "item":
                return
    except (MemoryError, RecursionError):
        send("error", Interrupted("the formulas grew too large"))
    except InputError as error:
        send("error", error)
    except Exception:
        send("error", Fault(traceback.format_exc()))
