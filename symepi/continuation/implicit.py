"""Equilibria that elimination does not give, by Newton's method from many starts.

Each equation is taken as log(gains/losses) in the logarithms of the states. That is nearly linear far from a solution,
so the method converges from starts that are many decades off, and it never leaves the face.
"""

from collections.abc import Mapping

import numpy as np

from symepi.algebra.arrays import FLOATS, Array, Rows
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.polynomials import sides
from symepi.budget import Price, charge
from symepi.continuation.curves import Curve
from symepi.dynamics.system import Face

_STARTS, _SEEDED_ROWS = 12, 60
_STEP, _LONGEST_MOVE = 1e-7, 3.0  # in the logarithms


class ImplicitCurve(Curve):
    """All the isolated equilibria of a face that are found. The unknowns are states."""

    def __init__(self, face: Face) -> None:
        super().__init__(face)
        equations = self.equations
        present = [k for k, i in enumerate(equations.kept) if i in face.support]
        present.sort(key=lambda k: equations.kept[k] not in self.system.infected)  # the first puts them in order
        self.unknowns = [equations.kept[k] for k in present]
        changes = face.piece.changes(face.piece.rhs)
        self.rest = [face.rat(changes[i].xreplace(equations.gone)) for i in self.unknowns]
        self.values = {i: face.rat(equations.gone.get(s, s)) for i, s in enumerate(self.system.states)}
        self._sides = [sides(equation.num) for equation in face.equations if equation]
        self._rng = np.random.default_rng(0)
        self._known = np.zeros((0, len(face.support)))  # solutions so far, which are good starts

    def roots(self, values: Mapping[int, Array], count: int) -> tuple[Rows, Array]:
        """From random starts at some of the values; then each solution is a start at the values beside its own."""
        size = len(self.face.support)
        rows = np.repeat(np.unique(np.linspace(0, count - 1, _SEEDED_ROWS).astype(np.intp)), _STARTS)
        starts = self._rng.uniform(-8, 12, (len(rows), 1)) + self._rng.normal(0, 4, (len(rows), size))
        if len(self._known):
            starts[::3] = self._rng.choice(self._known, len(starts[::3]))
        found: list[list[Array]] = [[] for _ in range(count)]
        while len(rows):
            fresh = []
            for row, logs in zip(*self._solved(values, rows, starts), strict=True):
                if all(abs(logs - other).max() > 1e-6 for other in found[row]):
                    found[row].append(logs)
                    fresh += [(row + k, logs) for k in (-4, -2, -1, 1, 2, 4) if 0 <= row + k < count]
            rows, starts = np.array([row for row, _ in fresh], np.intp), np.array([logs for _, logs in fresh])
        self._known = np.array([logs for own in found for logs in own]).reshape(-1, size)
        columns = [self.face.support.index(i) for i in self.unknowns]
        return np.repeat(np.arange(count), [len(own) for own in found]), np.exp(self._known[:, columns])

    def _imbalance(self, values: Mapping[int, Array], logs: Array) -> Array:
        """The last axis of `logs` runs over the states, and that of the result over the equations."""
        states = dict(zip(self.face.support, np.moveaxis(np.exp(logs), -1, 0), strict=True))
        at = Evaluator(self.ring, FLOATS, {**values, **states})
        ratios = [np.broadcast_to(at(gains) / at(losses), logs.shape[:-1]) for gains, losses in self._sides]
        return np.log(np.stack(ratios, -1))

    def _solved(self, values: Mapping[int, Array], rows: Rows, logs: Array) -> tuple[Rows, Array]:
        """The starts that converge to a simple solution. With totals there are more equations than states."""
        size, done = logs.shape[1], [(rows[:0], logs[:0])]
        nudges = _STEP * np.eye(size + 1, size, k=-1)
        for _ in range(40):
            charge(Price.STEP)
            table = self._imbalance({v: column[rows, None] for v, column in values.items()}, logs[:, None] + nudges)
            alive = np.isfinite(table).all((1, 2)) & (abs(logs).max(1) < 70)
            rows, logs, table = rows[alive], logs[alive], table[alive]
            if not len(rows):
                break
            u, s, vt = np.linalg.svd((table[:, 1:] - table[:, :1]).transpose(0, 2, 1) / _STEP, full_matrices=False)
            moves = np.einsum("nki,nk->ni", vt, np.einsum("nek,ne->nk", u, table[:, 0]) / (s + 1e-12))
            longest = abs(moves).max(1)
            logs = logs - moves * np.minimum(1, _LONGEST_MOVE / longest)[:, None]
            ended = (longest < 1e-7) | (abs(table[:, 0]).max(1) < 1e-14)
            good = ended & (abs(table[:, 0]).max(1) < 1e-6) & (s[:, -1] > 3e-7) & (s.shape[1] == size)
            done.append((rows[good], logs[good]))
            rows, logs = rows[~ended], logs[~ended]
        return np.concatenate([rows for rows, _ in done]), np.concatenate([logs for _, logs in done])
