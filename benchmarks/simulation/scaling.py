"""The time to compile, and the time and memory of large sweeps. Each is measured in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile

from simulation import measure
from simulation.cases import MODELS

_COMPILE = """
import sys, time, symepi
model = symepi.load(sys.argv[1])
began = time.perf_counter()
simulator = symepi.compile(model)
simulator.run(200) if sys.argv[2] == "run" else simulator.sweep(200, {"beta": (0.3, 0.5, 8)})
print(time.perf_counter() - began)
"""
_SWEEP = """
import resource, sys, time, symepi
simulator = symepi.compile(symepi.load(sys.argv[1]))
vary = {"b": (0.0005, 0.004, 1000), "beta": (0.005, 0.03, int(sys.argv[2]) // 1000)}
simulator.sweep(200, {"b": (0.001, 0.002, 8)}, states="D")
began = time.process_time()
sweep = simulator.sweep(200, vary, states="D", threads=1)
seconds, results = time.process_time() - began, sum(a.nbytes for a in (sweep._codes, *sweep._results.values()))
if sys.platform == "linux":  # where getrusage would count the parent's peak too
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print([seconds, results / 1e6, (peak - results) / 1e6])
"""


def _child(script, cache, *arguments):
    command, environment = [sys.executable, "-c", script, *map(str, arguments)], os.environ | {"SYMEPI_CACHE": cache}
    return json.loads(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


def compiling():
    rows = []
    for call in ("run", "sweep"):
        trials = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                trials.append([_child(_COMPILE, cache, MODELS / "ten_states.toml", call) for _ in range(2)])
        rows.append([call, *map(min, zip(*trials, strict=True))])
    title = "Ten states: seconds from a model to its first result, with the import of numba"
    measure.table(title, ["call", "empty cache", "cached"], rows)


def millions():
    with tempfile.TemporaryDirectory() as cache:
        _child(_SWEEP, cache, MODELS / "sid.toml", 1000)
        trials = [[_child(_SWEEP, cache, MODELS / "sid.toml", n) for n in (10**6, 10**7)] for _ in range(2)]
    rows = [[runs, *min(own)] for runs, own in zip((10**6, 10**7), zip(*trials, strict=True), strict=True)]
    header = ["runs", "seconds", "results, MB", "the whole process beyond them, MB"]
    measure.table("Sweeps of the logistic SID model with six summaries, one thread", header, rows)
