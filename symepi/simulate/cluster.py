"""A sweep on a dask.distributed cluster. Its scheduler repeats the tasks of a worker that is lost."""

import itertools
import time
from collections.abc import Generator
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

from symepi.errors import InputError
from symepi.simulate import cache
from symepi.simulate.tables import extra
from symepi.simulate.tasks import Done, Plan, SweepTask

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 120  # with a cluster that has no workers
_POLL_SECONDS = 0.02
_TASKS_FOR_EACH_THREAD = 16


def on_cluster(plan: Plan, module: ModuleType, client: Any) -> Generator[Done, None, None]:
    """Do the sweep through a `Client`, or through the scheduler at an address."""
    distributed = extra("distributed", "cluster")
    with ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(_connect(distributed, client))
        elif not isinstance(client, distributed.Client):
            raise InputError("bad-option", f"client must be a dask Client or an address, not {client!r:.60}")
        try:
            yield from _results(client, plan, module._SOURCE)
        except (distributed.KilledWorker, distributed.CancelledError, OSError, ImportError) as error:
            hint = "Each worker needs symepi installed, and enough memory."
            raise InputError("no-cluster", f"the cluster could not finish the sweep: {error}", hint) from None


def _connect(distributed: Any, address: str) -> Any:
    try:
        if not address.strip():
            raise ValueError("the address is empty")  # dask would start a cluster of its own
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError("no-cluster", f"cannot reach a dask scheduler at {address}: {error}") from None


def _results(client: Any, plan: Plan, source: str) -> Generator[Done, None, None]:
    """Only a few tasks are under way at once, so neither this process nor the scheduler holds them all."""
    threads = _threads(client)
    runs = min(max(plan.runs // (_TASKS_FOR_EACH_THREAD * max(threads, 1)), 32), plan.longest // 4 + 1)
    tasks = (plan.task(first, runs) for first in range(0, plan.runs, runs))
    pending: set[Any] = set()
    staffed = time.monotonic()
    try:
        while True:
            room = max(2 * threads + 2 - len(pending), 0)
            pending |= {client.submit(perform, source, task, pure=False) for task in itertools.islice(tasks, room)}
            if not pending:
                return
            if not any(future.done() for future in pending):
                time.sleep(_POLL_SECONDS)  # distributed.wait would need a global client
            for future in [future for future in pending if future.done()]:
                pending.remove(future)
                yield future.result()
            if threads := _threads(client):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > PATIENCE_SECONDS:
                raise InputError("no-cluster", f"the cluster has had no workers for {PATIENCE_SECONDS} seconds")
    finally:
        with suppress(Exception):  # the connection may be what failed
            client.cancel(list(pending))


def _threads(client: Any) -> int:
    return sum(client.nthreads().values())


def perform(source: str, task: SweepTask) -> Done:
    """A worker's part. The module travels as text, so every worker runs the very same code."""
    return task.perform(cache.load(cache.digest(source), lambda: source), threads=1)
