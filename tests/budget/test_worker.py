import importlib
import itertools
import os
import queue
import subprocess
import sys
import time

import pytest

from symepi import InputError
from symepi.budget import Interrupted, stream, worker

JOBS = """
import os

def squares(n):
    yield from (k * k for k in range(n))

def stuck_in_c():
    yield "first"
    sum(range(10**15))

def logs():
    import logging
    logging.getLogger("symepi").warning("100%s of it")
    yield "done"

def dies():
    yield 1
    os._exit(3)

def uses_the_standard_streams():
    os.write(1, b"noise")
    yield os.read(0, 10), os.path.samestat(os.fstat(0), os.stat(os.devnull))

def counts_its_waiting_readers():
    import sys
    yield sum(frame.f_code.co_name in ("read", "_listen") for frame in sys._current_frames().values())

def goes_on_for_ever():
    yield 1
    while True:
        pass

def fails_to_load():
    raise ImportError("libz3.so: failed to map segment from shared object")
"""


@pytest.fixture
def run(tmp_path):
    """Run a script that has no main guard, beside a module of jobs."""
    (tmp_path / "jobs.py").write_text(JOBS)

    def script(job, seconds):
        (tmp_path / "main.py").write_text(
            "import jobs\nfrom symepi.budget import *\n"
            f"try:\n    for item in stream({job}, seconds={seconds}): print(item)\n"
            "except Interrupted as why: print(why)\n"
        )
        done = subprocess.run([sys.executable, tmp_path / "main.py"], capture_output=True, text=True, timeout=120)
        assert not done.stderr
        return done.stdout.splitlines()

    return script


def test_items_arrive_in_order(run):
    assert run("jobs.squares, 4", 60) == ["0", "1", "4", "9"]


@pytest.mark.slow
def test_a_call_that_cannot_be_interrupted_is_killed_and_earlier_results_stay(run):
    assert run("jobs.stuck_in_c", 6) == ["first", "the time budget ended"]


def test_what_the_work_logs_is_logged_by_the_caller(tmp_path, monkeypatch, caplog):
    (tmp_path / "jobs.py").write_text(JOBS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(worker, "_idle", [])
    assert list(stream(importlib.import_module("jobs").logs, seconds=60)) == ["done"]
    assert caplog.messages == ["100%s of it"]
    worker.stop_idle()


def test_a_dead_worker_is_reported(run):
    assert run("jobs.dies", 60) == ["1", "the computation ran out of memory or was stopped"]


def test_no_time_at_all():
    with pytest.raises(Interrupted):
        list(stream(itertools.count, seconds=0))


@pytest.mark.parametrize("buffering", ["", "1"])
def test_what_python_prints_as_it_starts_is_no_message(run, tmp_path, monkeypatch, buffering):
    noisy = "import sys\nif '-c' in sys.orig_argv: print('Welcome\\nto the cluster', end='')"
    (tmp_path / "sitecustomize.py").write_text(noisy)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
    monkeypatch.setenv("PYTHONUNBUFFERED", buffering)
    assert run("jobs.squares, 3", 60) == ["0", "1", "4"]


def test_no_library_can_reach_the_channel_or_meet_a_thread_that_waits_on_it(run):
    """Either is enough to hang numpy's import on Windows."""
    assert run("jobs.uses_the_standard_streams", 60) == ["(b'', True)"]
    assert run("jobs.counts_its_waiting_readers", 60) == ["0"]


def test_no_wait_is_long_enough_to_hold_up_ctrl_c(monkeypatch):
    class Watched(queue.SimpleQueue):
        def get(self, timeout):
            waits.append(timeout)
            if len(waits) == 2:
                raise KeyboardInterrupt
            return super().get(timeout=timeout)

    waits = []
    busy = worker._Worker("sys")
    busy.messages = Watched()
    monkeypatch.setattr(worker, "_idle", [busy])
    with pytest.raises(KeyboardInterrupt):
        list(stream(time.sleep, 1000, seconds=1000))
    assert max(waits) <= 0.25
    assert busy.process.poll() is not None


def test_a_busy_worker_ends_with_its_parent(tmp_path):
    (tmp_path / "jobs.py").write_text(JOBS)
    work = "for _ in stream(jobs.goes_on_for_ever, seconds=100): os._exit(0)"
    (tmp_path / "main.py").write_text(f"import os, jobs; from symepi.budget import stream\n{work}")
    # The worker shares the parent's standard error, so this returns only once both have ended.
    assert subprocess.run([sys.executable, tmp_path / "main.py"], capture_output=True, timeout=60).stderr == b""


@pytest.mark.parametrize(("owner", "name", "value"), [(sys, "executable", "no-python"), (worker, "_BOOT", "print(1)")])
def test_a_worker_that_does_not_start_is_no_spent_budget(monkeypatch, owner, name, value):
    monkeypatch.setattr(worker, "_idle", [])
    monkeypatch.setattr(owner, name, value)
    with pytest.raises(InputError, match="did not start"):
        list(stream(itertools.count, seconds=60))


def test_a_library_that_finds_no_memory_is_no_bug(run):
    assert run("jobs.fails_to_load", 60) == ["the memory ran out"]
