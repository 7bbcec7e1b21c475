"""The periodic disease-free solution and its R0, in floating point."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import combinations

import numpy as np
import sympy as sp

from symepi.budget import Price, charge
from symepi.dynamics.seasonal_system import NoThreshold, SeasonalSystem, in_floats
from symepi.model import TIME

_MOST_STEPS = 2**15
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6


class FloquetNumbers:
    """Raises `NoThreshold` where the solution is not found, or F and V are not of the kind that R0 needs."""

    def __init__(self, system: SeasonalSystem) -> None:
        self.system, self.period, self.variables = system, float(system.period), [TIME, *system.uninfected]
        if 64 * system.cycles > _MOST_STEPS:
            raise NoThreshold(f"the common period, {self.period:g}, holds too many cycles")
        self._F, self._V = (in_floats(matrix, self.variables) for matrix in (system.F, system.V))
        self._orbit = self._periodic_solution()
        times = np.linspace(0, self.period, 256 * system.cycles + 1)
        F, V = self._along(times)
        if not (np.isfinite(F).all() and np.isfinite(V).all()):
            raise NoThreshold("the equations have no derivative without infection")
        states = in_floats(sp.Matrix([*system.states.values(), 0]), self.variables)(times, *self._orbit(times))[..., 0]
        if states.min() < -1e-9 * states.max():
            raise NoThreshold("the periodic solution without infection is negative at some times")
        self.ranges = {
            x: (max(float(y.min()), 0.0), float(y.max())) for x, y in zip(system.states, states.T, strict=False)
        }
        if F.min() < -1e-12 * abs(F).max() or (V * (1 - np.eye(len(V[0])))).max() > 1e-12 * abs(V).max():
            raise NoThreshold("at some times a rate of new infections, or of a transfer, is negative")
        self._sizes = abs(F).max(axis=0), abs(V).max(axis=0)

    def _along(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point = (times, *self._orbit(times))
        return self._F(*point), self._V(*point)

    def _periodic_solution(self) -> Callable[[np.ndarray], np.ndarray]:
        """By Newton's method on the map over one period, from the point of the averaged model."""
        from scipy.integrate import solve_ivp

        start, size = np.array([float(value) for value in self.system.guess.values()]), len(self.system.guess)
        if self.system.is_constant:
            return lambda times: np.multiply.outer(start, np.ones_like(times))
        rates, slopes = (in_floats(matrix, self.variables) for matrix in (self.system.rates, self.system.slopes))

        def field(t: float, y: np.ndarray) -> np.ndarray:
            charge(Price.STEP)
            return np.append(rates(t, *y[:size]), slopes(t, *y[:size]) @ y[size:].reshape(size, size))

        present = start > 0
        scale = np.where(present, start, start.max() or 1)
        options = {"rtol": 1e-11, "atol": np.append(1e-14 * scale, np.full(size * size, 1e-8)), "dense_output": True}
        for _ in range(20):
            both, longest = np.append(start, np.eye(size)), self.period / self.system.cycles / 16
            run = solve_ivp(field, (0, self.period), both, "DOP853", max_step=longest, **options)
            gap, multipliers = run.y[:size, -1] - start, run.y[size:, -1].reshape(size, size)
            if not run.success or abs(np.linalg.eigvals(multipliers) - 1).min() < 1e-7:
                break
            step = np.linalg.solve(np.eye(size) - multipliers, gap)
            if (abs(step) <= 1e-9 * scale).all():
                if abs(np.linalg.eigvals(multipliers)).max() > 1 or (present & (start < 1e-7 * scale)).any():
                    break
                return lambda times: run.sol(times)[:size]
            start = np.maximum(start + step, start / 10)
        raise NoThreshold("no isolated periodic solution without infection was found that attracts its neighbours")

    @cached_property
    def _switches(self) -> list[float]:
        """The times at which F or V jumps or has a kink, as at the ends of school terms."""
        from scipy.optimize import brentq

        entries = sp.Tuple(*self.system.F, *self.system.V).replace(sp.Abs, lambda a: sp.Max(a, -a, evaluate=False))
        gaps = {test.lhs - test.rhs for test in entries.atoms(sp.Rel)}
        gaps |= {a - b for kink in entries.atoms(sp.Min, sp.Max) for a, b in combinations(kink.args, 2)}
        times, found = np.linspace(0, self.period, 4096 * self.system.cycles + 1), set()
        for gap in (in_floats(sp.Matrix([gap]), [TIME]) for gap in gaps if gap.free_symbols == {TIME}):
            for k in np.flatnonzero(np.diff(gap(times)[:, 0, 0] > 0)):
                found.add(brentq(lambda t, gap=gap: gap(t)[0, 0], times[k], times[k + 1], xtol=1e-14 * self.period))
        if len(found) > 256:
            raise NoThreshold("the coefficients switch too often in a period")
        return sorted(found)

    def steps(self, divisor: float) -> int:
        """So many that no rate of x' = (F/divisor - V) x comes to more than 1 in a step."""
        rate = abs(np.linalg.eigvals(self._sizes[0] / divisor + self._sizes[1])).max()
        return max(math.ceil(rate * self.period), 64 * self.system.cycles)

    def _exponent(self, steps: int) -> Callable[[float], float]:
        """The logarithm of the largest multiplier of x' = (weight F - V) x, by Magnus's method of order 4."""
        from scipy.linalg import expm

        edges = np.sort([*np.linspace(0, self.period, steps + 1 - len(self._switches)), *self._switches])
        length = np.diff(edges)[:, None, None]
        (F1, V1), (F2, V2) = (self._along(edges[:-1] + node * np.diff(edges)) for node in _GAUSS)

        def exponent(weight: float) -> float:
            charge(Price.STEP, steps / 6)
            a, b = (weight * F1 - V1) * length, (weight * F2 - V2) * length
            factors, logarithm = expm((a + b) / 2 + (b @ a - a @ b) * math.sqrt(3) / 12), 0.0
            while len(factors) > 1:  # in pairs, and scaled, since the product may pass the range of floats
                factors = factors[1::2] @ factors[::2]
                sizes = abs(factors).max(axis=(1, 2), keepdims=True)
                factors, logarithm = factors / sizes, logarithm + np.log(sizes).sum()
            return logarithm + math.log(abs(np.linalg.eigvals(factors[0])).max())

        return exponent

    def _resolved(self, divisor: float, finer: int = 1) -> Callable[[float], float]:
        if (steps := 2 ** math.ceil(math.log2(max(self.steps(divisor), 512)))) > _MOST_STEPS:
            raise NoThreshold("the rates are too quick beside the period")
        return self._exponent(finer * steps)

    @cached_property
    def multiplier(self) -> float | None:
        """The largest, of the infected states; None if it is beyond the range of floats."""
        if self.steps(1) > _MOST_STEPS:
            return None
        exponent = self._resolved(1, 2)(1)
        return math.exp(exponent) if abs(exponent) < 700 else None

    @cached_property
    def R0(self) -> tuple[float, float]:
        """With an estimate of its error. It is the divisor of F at which the largest multiplier is 1."""
        from scipy.optimize import brentq

        if self._resolved(math.inf)(0) >= -1e-12:
            raise NoThreshold("without new infections, the infected do not die out")
        low = high = self.system.averaged_R0 or 1.0
        for _ in range(40):
            exponent = self._resolved(low)
            if exponent(1 / low) > 0 > exponent(1 / high):
                coarse, fine = (
                    brentq(f, 0.9 / high, 1.1 / low, xtol=1e-300) for f in (exponent, self._resolved(low, 2))
                )
                return 1 / fine, abs(1 / fine - 1 / coarse) + 1e-9 / fine
            low, high = low / (1.5 if exponent(1 / low) <= 0 else 1), high * (1.5 if exponent(1 / high) >= 0 else 1)
        raise NoThreshold("no new infections grow in proportion to the infected")
