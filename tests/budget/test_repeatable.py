"""A run that ends gives the same answer whatever the machine's speed, and says what it did."""

import os
import sys
from pathlib import Path

import pytest

import symepi
from symepi.budget import worker
from symepi.cli import main

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def worker_with(tmp_path, monkeypatch):
    """Start new workers, which run this code first."""

    def start(code):
        (tmp_path / "sitecustomize.py").write_text(code)
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
        monkeypatch.setattr(worker, "_idle", [])

    yield start
    worker.stop_idle()


def test_a_used_worker_and_a_new_one_with_racing_clocks_agree(worker_with):
    model = symepi.load(EXAMPLES / "euler_sir_map.toml")
    symepi.analyze(symepi.load(EXAMPLES / "sir.toml"), budget=300)
    used = symepi.analyze(model, budget=300, sections="all").report("json")
    worker_with(
        "import time\n"
        "for name in ('time', 'monotonic', 'process_time', 'perf_counter'):\n"
        "    setattr(time, name, lambda clock=getattr(time, name): 1000 * clock())\n"
    )
    assert symepi.analyze(model, budget=300, sections="all").report("json") == used


def test_a_task_that_kills_the_worker_is_named_and_the_rest_is_done(worker_with):
    worker_with("import os, symepi.analysis.context as s\ns.ModelContext.write_jacobian = lambda self: os._exit(1)\n")
    analysis = symepi.analyze(symepi.load(EXAMPLES / "sir.toml"), budget=300)
    assert analysis.unfinished == ("the Jacobian",) and analysis.equilibrium("endemic").stable is not None
    assert "The work on the Jacobian got stuck" in analysis.derivation.remarks[-1]


def test_verbose_logs_each_attempt_and_its_cost(capsys):
    assert main(["analyze", str(EXAMPLES / "sir.toml"), "--verbose", "--budget", "300"]) == 0
    out, err = capsys.readouterr()
    (line,) = (line for line in err.splitlines() if line.startswith("the endemic equilibria: "))
    assert line.endswith("units; ended") and "units" not in out
