"""What a user waits for before the first result: a command in a new process, and the compilation of a large model."""

import math
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from simulation import measure
from simulation.cases import MODELS

_SCIPY = """
import sys
import numpy as np
from scipy.integrate import solve_ivp

A, h, contacts = np.array([0.04, 0.02]), np.array([0.01, 0.05]), np.array([[0.4, 0.1], [0.1, 0.4]])
mu, sigma, gamma, rho, d, omega = 4e-5, 0.2, 0.14, 0.08, 0.015, 0.005

def rates(t, x):
    S, E, I, H, R = x = x.reshape(2, 5).T
    new = S * (contacts @ (I / x.sum(axis=0)))
    dS, dE, dI = A - new - mu * S + omega * R, new - (sigma + mu) * E, sigma * E - (gamma + h + mu) * I
    return np.transpose([dS, dE, dI, h * I - (rho + d + mu) * H, gamma * I + rho * H - (omega + mu) * R]).ravel()

times, start = np.linspace(0, 200, 201), [990, 0, 10, 0, 0, 500, 0, 0, 0, 0]
run = solve_ivp(rates, (0, 200), start, "DOP853", times, rtol=1e-9, atol=1e-9)
np.savetxt(sys.stdout, np.column_stack([times, run.y.T]), delimiter=",")
"""
_LARGE = """
import sys, time, timeit, numpy as np, symepi
clock = time.process_time
began = clock()
model = symepi.load(sys.argv[1])
loaded = clock()
simulator = symepi.compile(model)
simulator.run(200)
compiled = clock()
many = {"beta": np.linspace(0.4, 0.8, 64)}
each = min(timeit.repeat(lambda: simulator.run(200, values=many, threads=1), timer=clock, number=1, repeat=5)) / 64
print(loaded - began, compiled - loaded, 1e3 * each)
"""


def age_structured(groups):
    """SEIHR with ageing, standard incidence and a full matrix of contacts: five states for each group."""
    lines = []
    for i in range(groups):
        contacts = [(0.3 + 2 * math.exp(-abs(i - j) / 3) + 0.1 * math.sin(i * j + i)) / groups for j in range(groups)]
        rates = {
            "S": f"{'A' if i == 0 else ''} - l{i}*S{i} + omega*R{i}",
            "E": f"l{i}*S{i} - sigma*E{i}",
            "I": f"sigma*E{i} - (gamma + h)*I{i}",
            "H": f"h*I{i} - rho*H{i}",
            "R": f"gamma*I{i} + rho*H{i} - omega*R{i}",
        }
        lines += [f"d{x}{i}/dt = {rate} - a*{x}{i}" + f" + a*{x}{i - 1}" * (i > 0) for x, rate in rates.items()]
        lines += [f"l{i} = beta*(" + " + ".join(f"{c:.4f}*I{j}/N{j}" for j, c in enumerate(contacts)) + ")"]
        lines += [f"N{i} = " + " + ".join(f"{x}{i}" for x in rates)]
        lines += [f"S{i}(0) = 1000", f"I{i}(0) = 1", f"E{i}(0) = H{i}(0) = R{i}(0) = 0"]
    values = "A = 2, a = 0.002, beta = 0.6, sigma = 0.2, gamma = 0.14, h = 0.01, rho = 0.1, omega = 0.005"
    return "equations = '''\n" + "\n".join(lines) + f"\n'''\nvalues = {{ {values} }}\n"


def _python(*arguments):
    """The output of a new process that has an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        command, environment = [sys.executable, *map(str, arguments)], os.environ | {"SYMEPI_CACHE": cache}
        return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout


def _time_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def command():
    calls = {
        "symepi": lambda: _python("-m", "symepi", "simulate", MODELS / "ten_states.toml", "--until", 200),
        "scipy": lambda: _python("-c", _SCIPY),
    }
    ours, theirs = ([float(cell) for cell in call().splitlines()[-1].split(",")] for call in calls.values())
    assert all(math.isclose(a, b, rel_tol=1e-5) for a, b in zip(ours, theirs, strict=True))
    times = measure.race(calls, 9, _time_of_children)
    header = ["symepi simulate, s", "scipy script, s", "symepi ÷ scipy"]
    measure.table(
        "A new model of ten states in a new process", header, [[*times.values(), times["symepi"] / times["scipy"]]]
    )


def large():
    rows = []
    for groups in (10, 60):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "ages.toml")).write_text(age_structured(groups))
            trials = [map(float, _python("-c", _LARGE, path).split()) for _ in range(2)]
        rows.append([str(5 * groups), *map(min, zip(*trials, strict=True))])
    header = ["states", "reading the file, s", "from there to the first result, s", "ms for a run in an ensemble"]
    measure.table("Age-structured models with a full matrix of contacts", header, rows)
