"""Quadratic Lyapunov functions for an SDE, linearised at an equilibrium where its noise vanishes.

For du = J u dt + sum of G u dW and W = u P u/2, the generator is LW = u (P J + J'P + sum of G'P G) u/2. Where that is
negative definite, the second moments decay (Khasminskii). Groups of states that act on each other only one way are
taken apart: small enough weights on the later ones join their functions.

This needs noise that vanishes at the point, derivatives there of drift and noise (so no kink), and a P that has a
value and is positive definite. For the full equations it gives stability in probability, and no more.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, has_sign, negation
from symepi.algebra.matrices import Matrix, blocks, determinant, solve_linear, submatrix
from symepi.algebra.minimise import stripped
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.budget import attempt
from symepi.dynamics.equilibria import ROOT
from symepi.dynamics.naming import Writer
from symepi.dynamics.plane import Plane
from symepi.dynamics.smoothness import is_exceptional, rough_part
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.vector_field import VectorField
from symepi.model.records import endemic
from symepi.results.global_stability import QuadraticForm
from symepi.theorems.goh import balancing
from symepi.theorems.mean_square_stability import noise_of

_LARGEST_SOLVED = 3


class Linearised:
    """Raises ZeroDivisionError where the noise does not vanish at the point, or has no derivative there."""

    def __init__(self, field: VectorField, equilibrium: SymbolicEquilibrium, writer: Writer) -> None:
        self.field, self.equilibrium, self.writer = field, equilibrium, writer
        face = self.equilibrium.face
        columns, slopes = noise_of(field.system, face.name in ("endemic", "interior"))
        if any(
            size.has(endemic) or self.equilibrium.solution.at(face.rat(size)) for column in columns for size in column
        ):
            raise ZeroDivisionError
        self.rough = rough_part(self.equilibrium)  # the parameters at which the point lies on a kink
        if self.rough is not False and not is_exceptional(self.equilibrium, self.rough):
            raise ZeroDivisionError
        plane = Plane(field.system, face.matrix(face.piece.jacobian))
        self.kept, self.G = plane.kept, [plane.restricted(face.matrix(slope)) for slope in slopes]
        self.J = [[self._simplest(entry) for entry in row] for row in plane.jacobian]
        for k, i in enumerate(self.kept):  # a rate per head is 0 at the equilibrium, and may cancel much of the entry
            if (
                i in face.support
                and i not in self.equilibrium.lax
                and {-1, 1} <= field.ring.orthant.signs(self.J[k][k])
            ):
                self.J[k][k] = min(self.J[k][k], self.J[k][k] - face.equations[i] / field.x[i], key=lambda e: e.size)

    def _simplest(self, value: Rat) -> Rat:
        """0 for an entry that vanishes at the equilibrium."""
        return value if self.equilibrium.solution.at(value) else value * 0

    def _has(self, value: Rat, signs: frozenset[int]) -> bool:
        with attempt(1000, share=1 / 6):
            goal = self.equilibrium.signs(value) <= signs
            return goal or bool(self.equilibrium.proves([value], lambda taken: has_sign(taken[0], signs), Effort.QUICK))
        return False

    def forms(self, deviations: list[sp.Symbol]) -> Iterator[QuadraticForm | None]:
        size = range(len(self.J))
        pattern = [[int(any(matrix[i][j] for matrix in (self.J, *self.G))) for j in size] for i in size]
        for block in blocks(pattern):
            J, G = submatrix(self.J, block), [submatrix(matrix, block) for matrix in self.G]
            P = self._diagonal(J) or self._solved(J)
            yield P and self._form(J, G, P, [deviations[i] for i in block]) or None

    def _diagonal(self, J: Matrix) -> Matrix | None:
        """The weights that papers take, if every state damps itself: they make opposite cross terms cancel."""

        def ratio(a: Rat, b: Rat) -> Rat | None:
            signs = [self.equilibrium.signs(value) for value in (a, b)]
            return None if {*signs} - {POSITIVE, NEGATIVE} else a / b if signs[0] == signs[1] else -a / b

        if len(J) > 1 and not all(row[i] and self._has(row[i], NONPOSITIVE) for i, row in enumerate(J)):
            return None
        weights = balancing(J, ratio)
        return [[weight * int(i == j) for j in range(len(J))] for i, weight in enumerate(weights)]

    def _solved(self, J: Matrix) -> Matrix | None:
        """The solution of Lyapunov's equation J'P + P J = -2 I."""
        size, zero = len(J), self.field.ring.zero
        if size > _LARGEST_SOLVED:
            return None
        pairs = [(i, j) for i in range(size) for j in range(i, size)]
        rows = [[zero] * len(pairs) for _ in pairs]
        for row, (i, j) in zip(rows, pairs, strict=True):
            for k in range(size):
                row[pairs.index((min(k, j), max(k, j)))] += J[k][i]
                row[pairs.index((min(i, k), max(i, k)))] += J[k][j]
        with suppress(ZeroDivisionError):
            found = solve_linear(rows, [[zero - 2 * int(i == j)] for i, j in pairs])
            return [[found[pairs.index((min(i, j), max(i, j)))][0] for j in range(size)] for i in range(size)]
        return None

    def _form(self, J: Matrix, G: list[Matrix], P: Matrix, u: list[sp.Symbol]) -> QuadraticForm:
        size, zero = range(len(J)), self.field.ring.zero
        drift = [[sum((P[i][k] * J[k][j] + J[k][i] * P[k][j] for k in size), zero) for j in size] for i in size]
        noise = [
            [sum((g[k][i] * P[k][m] * g[m][j] for g in G for k in size for m in size), zero) for j in size]
            for i in size
        ]
        Q = [[self._simplest(-drift[i][j] - noise[i][j]) for j in size] for i in size]
        pairs = [(i, j) for i in size for j in size if i <= j]
        terms = {(i, j): self.writer(-Q[i][j] / (1 + (i == j))) for i, j in pairs}
        bounds = [self._positive(value) for value in _minors(P) if not self._has(value, POSITIVE)]
        divisors = {d: None for matrix in (P, J, *G) for row in matrix for e in row for d in self.field.new_divisors(e)}
        bounds += map(self._nonzero, divisors)
        smooth = self.writer.condition(stripped(negation(self.rough), self.equilibrium.solved))
        bounds.append(smooth.xreplace({ROOT: self.field.context.root_symbol}))
        for block in blocks(Q):
            if len(block) > 1:
                bounds += [self._positive(value) for value in _minors(submatrix(Q, block))]
                continue
            (i,) = block
            alone = not any(P[i][j] for j in size if j != i) and self._has(P[i][i], POSITIVE)
            scale = P[i][i] if alone else zero + 1
            spread, damping = noise[i][i] / scale, -drift[i][i] / scale
            terms[i, i] = self.writer(scale) * (self.writer(spread / 2) - self.writer(damping / 2))
            plain = sp.Lt(self.writer(spread), self.writer(damping), evaluate=False)
            bounds.append(plain if spread and damping else self._positive(damping - spread))
        function = sp.Add(*(self.writer(P[i][j] / (1 + (i == j))) * u[i] * u[j] for i, j in pairs))
        generator = sp.Add(*(term * u[i] * u[j] for (i, j), term in terms.items()))
        return QuadraticForm(function, generator, tuple(dict.fromkeys(b for b in bounds if b != sp.true)))

    def _nonzero(self, value: Rat) -> sp.Basic:
        if self._has(value, NONZERO):
            return sp.true
        return self.writer.condition(stripped(has_sign(value, NONZERO), self.equilibrium.by_states))

    def _positive(self, value: Rat) -> sp.Basic:
        if self._has(value, POSITIVE) or self._has(value, NONPOSITIVE):
            return sp.S(self._has(value, POSITIVE))
        return self.writer.condition(stripped(has_sign(value, POSITIVE), self.equilibrium.by_states))


def _minors(matrix: Matrix) -> Iterator[Rat]:
    """The leading ones, which are all positive just where a symmetric matrix is positive definite (Sylvester)."""
    return (determinant(submatrix(matrix, range(k + 1))) for k in range(len(matrix)))
