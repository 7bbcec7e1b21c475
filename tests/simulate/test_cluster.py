"""Sweeps on a LocalCluster, on the loopback interface."""

import os
import signal

import numpy as np
import pytest

from symepi import InputError
from symepi.cli import main

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=100, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_results_are_identical_though_a_worker_is_killed(growth, client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_midway(done, total):
        if victims and done > total // 4:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    request = {"until": 1, "vary": {"a": (0, 1, 20)}, "paths": 500, "seed": 11}
    local, remote = growth.sweep(**request), growth.sweep(**request, client=client, progress=kill_midway)
    assert not victims
    for summary in ("peak", "peak_time", "final", "min", "mean"):
        assert np.array_equal(local[summary, "X"], remote[summary, "X"])


@pytest.mark.exhaustive
def test_a_chain_has_the_same_paths_on_workers(sir, client):
    request = {"until": 20, "vary": {"beta": (0.1, 1, 7)}, "paths": 300, "seed": 11, "method": "gillespie"}
    local, remote = sir.sweep(**request), sir.sweep(**request, client=client)
    assert all(np.array_equal(local[name], remote[name]) for name in local)


def test_the_command_takes_a_schedulers_address(files, client, capsys):
    command = ["sweep", files["sir"], "--until", "100", "--vary", "beta=0.1:1:150"]
    assert main(command) == 0
    local = capsys.readouterr().out
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == local


def test_what_is_no_cluster_is_refused(sir):
    with pytest.raises(InputError, match="must be a dask Client or an address"):
        sir.sweep(1, {"beta": [1]}, client=3)
    with pytest.raises(InputError, match="cannot reach a dask scheduler"):
        sir.sweep(1, {"beta": [1]}, client="")
