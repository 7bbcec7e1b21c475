"""The ODE problems, and their right-hand sides for the peers.

Those are written with as few products as possible, and with the fixed parameters as numbers, which is the best that a
careful user could give a peer. `m` is the module that has `exp` and `cos`; `u` and `v` are the two varied parameters.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import symepi

MODELS = Path(__file__).parent / "models"


def load(name):
    return symepi.load(MODELS / f"{name}.toml")


@dataclass(frozen=True)
class Case:
    name: str
    until: float
    ranges: dict
    rates: Callable  # (m, t, x, u, v)

    @cached_property
    def simulator(self):
        return symepi.compile(load(self.name))

    @cached_property
    def start(self):
        model = self.simulator.model
        return np.array([float(model.initial[state]) for state in model.states])

    def draws(self, runs, ordered=False):
        """Two rows of values: at random, or on a grid in order, where neighbouring runs are alike."""
        if ordered:
            side = math.isqrt(runs)
            axes = [np.linspace(*ends, side) for ends in self.ranges.values()]
            return np.array(np.meshgrid(*axes, indexing="ij")).reshape(2, -1)
        rng = np.random.default_rng(1)
        return np.array([rng.uniform(*ends, runs) for ends in self.ranges.values()])


def _sid(m, t, x, u, v):
    S, I, D = x
    new = u * (S * D)
    return [0.1 * S - 0.1 / 500 * (S * S) - new + 0.001 * D, new - (v + 0.006) * I, v * I - 0.008 * D]


def _seirs(m, t, x, u, v):
    S, E, I, R = x
    new = u * (S * I)
    return [4e-5 - new - 4e-5 * S + 0.01 * R, new - 0.20004 * E, 0.2 * E - (v + 4e-5) * I, v * I - 0.01004 * R]


def _hospital(m, t, x, u, v):
    S, V, E, A, I, H, R, _ = x
    force = u * (I + 0.5 * A) / (S + V + E + A + I + H + R)
    new, breakthrough = force * S, 0.2 * (force * V)
    return [
        0.04 - new - 0.00304 * S + 0.005 * R,
        0.003 * S - breakthrough - 4e-5 * V,
        new + breakthrough - 0.20004 * E,
        0.08 * E - (v + 4e-5) * A,
        0.12 * E - (v + 0.02004) * I,
        0.02 * I - 0.09504 * H,
        v * (A + I) + 0.08 * H - 0.00504 * R,
        0.015 * H,
    ]


def _seasonal(m, t, x, u, v):
    S, I, R = x
    new = u * (1 + 0.2 * m.cos(2 * math.pi / 365 * t)) * m.exp(-5.0 * I) * (S * I)
    return [0.01 * R - new, new - v * I, v * I - 0.01 * R]


def _stiff(m, t, x, u, v):
    T, E, I, V = x
    new = u * (T * V)
    return [10 - 0.01 * T - new, new - 1.01 * E, E - v * I, 2e5 * I - 5e3 * V]


CASES = [
    Case("sid", 200, {"b": (0.0005, 0.004), "beta": (0.005, 0.03)}, _sid),
    Case("seirs", 365, {"beta": (0.25, 0.8), "gamma": (0.1, 0.2)}, _seirs),
    Case("hospital", 365, {"beta": (0.3, 0.9), "gamma": (0.1, 0.2)}, _hospital),
    Case("seasonal", 730, {"beta": (0.25, 0.6), "gamma": (0.1, 0.2)}, _seasonal),
]
STIFF = Case("stiff", 300, {"beta": (4e-5, 8e-5), "delta": (0.4, 0.6)}, _stiff)
