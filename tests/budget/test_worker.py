import subprocess
import sys

import pytest

from symepi.budget import Interrupted, allow, check_time, stream

JOBS = """
import os
from symepi.budget import allow

def squares(n):
    yield from (k * k for k in range(n))

def stuck_in_c():
    yield "first"
    sum(range(10**15))

def skips_a_slow_step():
    with allow(0.05):
        while True:
            pass
    yield "went on"

def overruns_a_step():
    import flint
    large = flint.fmpz(7) ** 4_000_000
    with allow(0.001):
        large * large * large * large  # the alarm waits for the next Python call, which is the block's exit
    yield "went on"

def dies():
    yield 1
    os._exit(3)
"""


@pytest.fixture
def run(tmp_path):
    """Run a script that has no main guard, beside a module of jobs."""
    (tmp_path / "jobs.py").write_text(JOBS)

    def script(job, seconds):
        (tmp_path / "main.py").write_text(
            "from symepi.budget import *\n"
            f"try:\n    for item in stream({job}, seconds={seconds}): print(item)\n"
            "except Interrupted as why: print(why)\n"
        )
        done = subprocess.run([sys.executable, tmp_path / "main.py"], capture_output=True, text=True, timeout=120)
        assert not done.stderr
        return done.stdout.splitlines()

    return script


def test_items_arrive_in_order(run):
    assert run("'jobs:squares', 4", 60) == ["0", "1", "4", "9"]


def test_a_call_that_cannot_be_interrupted_is_killed_and_earlier_results_stay(run):
    assert run("'jobs:stuck_in_c'", 6) == ["first", "the time budget ended"]


def test_an_inner_limit_stops_python_code_and_the_job_goes_on(run):
    assert run("'jobs:skips_a_slow_step'", 60) == ["went on"]


def test_a_step_that_overruns_in_c_costs_no_more_than_itself(run):
    assert run("'jobs:overruns_a_step'", 60) == ["went on"]


def test_a_dead_worker_is_reported(run):
    assert run("'jobs:dies'", 60) == ["1", "the computation ran out of memory or was stopped"]


def test_no_time_at_all():
    with pytest.raises(Interrupted):
        list(stream("itertools:count", seconds=0))


def test_an_outer_limit_ends_the_inner_block_and_its_own():
    reached = []
    with allow(0):
        with allow(100):
            check_time()
        reached.append("after inner")
    assert reached == []
