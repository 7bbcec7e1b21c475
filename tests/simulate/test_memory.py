"""Requests that do not fit."""

import os
import subprocess
import sys

import pytest

from symepi import InputError
from symepi.cli import main, options
from symepi.simulate import memory

UNDER_A_LIMIT = """
import re, resource, sys
from symepi import InputError
from symepi.simulate import memory
field, limit = sys.argv[1], getattr(resource, sys.argv[2])
memory.available = lambda: 10**12
used = 1024 * int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
ballast = memory.np.empty(10**9, "uint8")
resource.setrlimit(limit, (used + 16 * 10**8,) * 2)
memory.require(10**7, "80 MB", "")
try:
    memory.require(10**8, "this", "")
except InputError as error:
    print(error.message)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("limit", [("VmSize", "RLIMIT_AS"), ("VmData", "RLIMIT_DATA")])
def test_what_the_process_holds_already_counts_against_its_limit(limit):
    said = subprocess.check_output([sys.executable, "-c", UNDER_A_LIMIT, *limit], text=True)
    assert said == "this would take 0.8 GB, more than this process may have\n"


def test_where_the_size_of_the_memory_is_unknown_the_system_is_asked_for_it(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(memory, "Path", lambda _: tmp_path / "missing")
    assert memory.available() is None
    memory.require(10**7, "80 MB", "")
    for numbers in (10**17, 10**30):
        with pytest.raises(InputError, match="more than this process may have"):
            memory.require(numbers, "this", "")


@pytest.mark.parametrize(
    "error", [MemoryError(), ImportError("failed to map segment"), RuntimeError("can't start new thread")]
)
def test_a_command_that_runs_out_of_memory_all_the_same_says_so(monkeypatch, capsys, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(options, "load_model", fail)
    assert main(["convert", "model.toml"]) == 2
    assert capsys.readouterr().err.startswith("error: the memory ran out [too-large]")
