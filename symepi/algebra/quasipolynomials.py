"""The characteristic function det(z - A_0 - sum of A_k exp(-z tau_k)) of a linear system with delays, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, acb_poly, arb, arb_mat

_LARGEST_MATRIX = 500  # of the collocation
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class QuasiPolynomial:
    """The first delay is 0. Without another, this is the characteristic polynomial of one matrix."""

    delays: Sequence[arb]
    matrices: Sequence[arb_mat]

    @property
    def degree(self) -> int:
        return self.matrices[0].nrows()

    def shifted(self, shift: float) -> "QuasiPolynomial":
        """The one whose roots lie further left by `shift`."""
        first, *rest = (matrix * (-delay * shift).exp() for delay, matrix in self._parts)
        return QuasiPolynomial(self.delays, [first - identity(self.degree) * arb(shift), *rest])

    @property
    def _parts(self) -> list[tuple[arb, arb_mat]]:
        return list(zip(self.delays, self.matrices, strict=True))

    @cached_property
    def terms(self) -> list[tuple[arb, acb_poly]]:
        """The sum of p(z) exp(-z lag) over these (lag, p), by the recurrence of Faddeev and LeVerrier."""
        size, zero = self.degree, (0,) * (len(self.delays) - 1)
        coefficients = {zero: [arb(0)] * size + [arb(1)]}
        adjugate = {zero: identity(size)}  # by the power of each exponential
        for step in range(1, size + 1):
            product: dict[tuple[int, ...], arb_mat] = {}
            for powers, part in adjugate.items():
                for k, matrix in enumerate(self.matrices):
                    raised = tuple(power + (j == k) for j, power in enumerate(powers, 1))
                    product[raised] = product.get(raised, arb_mat(size, size)) + matrix * part
            adjugate = {}
            for powers, part in product.items():
                coefficient = -part.trace() / step
                coefficients.setdefault(powers, [arb(0)] * size)[size - step] = coefficient
                adjugate[powers] = part + identity(size) * coefficient
        return [
            (sum((power * delay for power, delay in zip(powers, self.delays[1:], strict=True)), arb(0)), acb_poly(p))
            for powers, p in coefficients.items()
        ]

    def __call__(self, z: acb) -> acb:
        return sum((p(z) * (-z * lag).exp() for lag, p in self.terms), acb(0))

    def slope(self, z: acb) -> acb:
        return sum(((p.derivative()(z) - p(z) * lag) * (-z * lag).exp() for lag, p in self.terms), acb(0))

    @cached_property
    def _floats(self) -> tuple[np.ndarray, np.ndarray]:
        matrices = [[[float(entry) for entry in row] for row in matrix.tolist()] for matrix in self.matrices]
        return np.array([float(delay) for delay in self.delays]), np.array(matrices)

    def roots(self) -> list[complex]:
        """The rightmost roots in floating point, the rightmost first. Nothing here shows that none is missing.

        They are the eigenvalues of a Chebyshev collocation (Breda, Maset and Vermiglio 2005), refined by Newton.
        """
        delays, matrices = self._floats
        if not delays.max():
            found = [complex(z) for z in np.linalg.eigvals(matrices.sum(axis=0))]
        else:
            guesses = np.linalg.eigvals(self._generator())
            upper = [z for z in map(self._refined, guesses[guesses.imag >= 0]) if z is not None]
            found = [*upper, *(z.conjugate() for z in upper if z.imag)]
        return sorted(found, key=lambda z: (-z.real, -z.imag))

    def _generator(self) -> np.ndarray:
        """The derivative of a history, on Chebyshev's points. The first rows are the equation itself."""
        (delays, matrices), size = self._floats, self.degree
        reach = abs(np.linalg.eigvals(abs(matrices).sum(axis=0))).max()  # no root on the right is larger
        count = int(max(min(16 + reach * delays.max() / 1.5, 100, _LARGEST_MATRIX / size), 10))
        nodes = (np.cos(np.pi * np.arange(count + 1) / count) - 1) * delays.max() / 2
        weights = (-1.0) ** np.arange(count + 1)
        weights[[0, -1]] /= 2
        derivative = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(count + 1))
        derivative -= np.diag(derivative.sum(axis=1))
        generator = np.kron(derivative, np.eye(size))
        generator[:size] = 0
        for delay, matrix in zip(delays, matrices, strict=True):
            gaps = -delay - nodes
            values = weights / gaps if gaps.all() else (gaps == 0).astype(float)
            generator[:size] += np.kron(values / values.sum(), matrix)
        return generator

    def _refined(self, guess: complex) -> complex | None:
        """None for an eigenvalue of the collocation that is near no root."""
        (delays, matrices), z = self._floats, complex(guess)
        one, scale = np.eye(self.degree), abs(guess) + 1e-3 / delays.max()
        if -z.real * delays.max() > 30:
            return None
        for _ in range(_NEWTON_STEPS):
            parts = matrices * np.exp(-z * delays)[:, None, None]
            try:
                ratio = np.linalg.solve(z * one - parts.sum(axis=0), one + np.tensordot(delays, parts, 1)).trace()
            except np.linalg.LinAlgError:
                break
            step = 1 / complex(ratio) if ratio else scale
            z -= step
            if not abs(z - guess) < 1e-3 * scale:
                return None
            if abs(step) < 1e-13 * scale:
                break
        return z if guess.imag else complex(z.real)


def identity(size: int) -> arb_mat:
    return arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
