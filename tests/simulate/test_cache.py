"""The disk cache, as several processes meet it."""

import os
import subprocess
import sys

import pytest

import symepi
from symepi.simulate import cache

pytestmark = pytest.mark.slow

SCRIPT = """
import sys, symepi
simulator = symepi.compile(symepi.load(sys.argv[1]))
value = simulator.run(1)["x"][-1]
(kernel,) = simulator.module._KERNELS.values()
print(round(value, 9), "cached" if kernel.stats.cache_hits else "compiled")
"""


def start(files, folder):
    command, environment = [sys.executable, "-c", SCRIPT, files["logistic"]], os.environ | {"SYMEPI_CACHE": str(folder)}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def outcome(process):
    return process.communicate(timeout=120)[0].split()


@pytest.mark.parametrize("moved", [False, True], ids=["in our folder", "in NUMBA_CACHE_DIR"])
def test_the_cache_survives_two_processes_and_damage(files, tmp_path, monkeypatch, moved):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba") if moved else "")
    racing = [] if moved else [start(files, tmp_path), start(files, tmp_path)]
    assert [outcome(process)[0] for process in racing] == ["0.512"] * len(racing)
    assert outcome(start(files, tmp_path))[0] == "0.512"  # mends whatever the race has left
    (code,) = tmp_path.rglob("*.nbc")
    assert code.is_relative_to(tmp_path / "numba") == moved
    data = bytearray(code.read_bytes())
    data[600:3000] = bytes(2400)  # within the machine code, where numba itself would notice nothing
    code.write_bytes(data)
    assert outcome(start(files, tmp_path)) == ["0.512", "compiled"]
    assert outcome(start(files, tmp_path)) == ["0.512", "cached"]


def test_a_numba_without_the_private_method_that_we_call_only_costs_the_cache(files, tmp_path):
    without = "from numba.core.caching import Cache; del Cache._load_overload"
    environment = os.environ | {"SYMEPI_CACHE": str(tmp_path)}
    done = subprocess.check_output([sys.executable, "-c", without + SCRIPT, files["logistic"]], env=environment)
    assert done.split() == [b"0.512", b"compiled"]


def load_anew(key, text):
    sys.modules.pop(f"symepi_model_{key}", None)
    return cache.load(key, lambda: text)


def test_a_damaged_module_is_written_again(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMEPI_CACHE", str(tmp_path))
    assert load_anew("test", "X = 1").X == load_anew("test", "X = 2").X == 1
    next(tmp_path.rglob("model.py")).write_text("X = 3")
    assert load_anew("test", "X = 1").X == 1


def test_a_home_that_cannot_be_written_costs_only_the_cache(tmp_path, monkeypatch):
    (tmp_path / "home").write_text("a file, which stops even root")
    for name in ("SYMEPI_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert load_anew("homeless", "X = 4").X == 4


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
def test_the_cache_is_private_and_one_that_is_not_is_left_unused(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMEPI_CACHE", str(tmp_path / "cache"))
    assert load_anew("private", "X = 1").X == 1
    assert (tmp_path / "cache/simulators").stat().st_mode & 0o077 == 0
    (tmp_path / "cache/simulators").chmod(0o777)
    assert load_anew("private", "X = 2").X == 2


def test_new_numbers_reuse_the_module_and_new_equations_do_not(sir, files):
    other = symepi.compile(sir.model.with_values({"beta": 0, "mu": 0}, {"I": 5}))
    assert other.module is sir.module and other.run(10)["I"][-1] == pytest.approx(5 / 2.718281828459045)
    with open(files["sir"]) as file:
        assert symepi.compile(symepi.loads(file.read().replace("- mu*R", "- 2*mu*R"))).module is not sir.module
