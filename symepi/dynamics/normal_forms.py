"""Normal-form coefficients on the centre manifold, by the projection formulas of Kuznetsov's book.

They work in complex balls, and in closed form in `Surd`s. Each raises ZeroDivisionError at a degenerate point.
"""

from dataclasses import dataclass
from typing import Any

from symepi.algebra.matrices import dot, transposed
from symepi.algebra.rational import Rat
from symepi.dynamics.expansion import Expansion, Vector, null_vector, solved


@dataclass(frozen=True, eq=False)
class Surd:
    """real + imag*sqrt(-square), for rational functions. With square = 0 it carries a derivative."""

    real: Rat
    imag: Rat
    square: Rat

    def lift(self, other: Any) -> "Surd":
        return other if isinstance(other, Surd) else Surd(self.real.lift(other), self.real * 0, self.square)

    def __add__(self, other: Any) -> "Surd":
        other = self.lift(other)
        return Surd(self.real + other.real, self.imag + other.imag, self.square)

    def __mul__(self, other: Any) -> "Surd":
        other = self.lift(other)
        real = self.real * other.real - self.imag * other.imag * self.square
        return Surd(real, self.real * other.imag + self.imag * other.real, self.square)

    def __neg__(self) -> "Surd":
        return Surd(-self.real, -self.imag, self.square)

    def __sub__(self, other: Any) -> "Surd":
        return self + -other

    def __rtruediv__(self, other: Any) -> "Surd":
        return self.conjugate() * (1 / (self * self.conjugate()).real) * other

    def __eq__(self, other: Any) -> bool:
        other = self.lift(other)
        return self.real == other.real and self.imag == other.imag

    __radd__ = __add__

    def conjugate(self) -> "Surd":
        return Surd(self.real, -self.imag, self.square)

    @property
    def size(self) -> int:
        return self.real.size + self.imag.size


@dataclass(frozen=True)
class CriticalMode:
    """A simple eigenvalue with its eigenvectors: left*right = 1, with no conjugate taken."""

    expansion: Expansion
    eigenvalue: Any
    right: Vector
    left: Vector

    @staticmethod
    def of(expansion: Expansion, eigenvalue: Any) -> "CriticalMode":
        matrix = expansion.shifted(eigenvalue)
        right, left = null_vector(matrix), null_vector(transposed(matrix))
        scale = 1 / dot(left, right)
        return CriticalMode(expansion, eigenvalue, right, [entry * scale for entry in left])

    def scaled(self, factor: Any) -> "CriticalMode":
        inverse = 1 / factor
        return CriticalMode(
            self.expansion, self.eigenvalue, [e * factor for e in self.right], [e * inverse for e in self.left]
        )

    def quadratic(self) -> Any:
        """Twice the coefficient of the square, at a fold or a transcritical point."""
        return self.expansion.along(self.left, self.right, self.right)

    def cubic(self) -> Any:
        """Twice the coefficient of z^2*conj(z), less any rotation; six times minus that of a flip.

        Its real part is negative where the bifurcation is supercritical.
        """
        return dot(self.left, cubic_terms(self.expansion, self.eigenvalue, self.right))


def cubic_terms(expansion: Expansion, z: Any, q: Vector) -> Vector:
    """The resonant terms of third order for the eigenvalue z and its vector q, before they are projected on q."""
    mirror, discrete = [entry.conjugate() for entry in q], expansion.equations.discrete
    mean = solved(expansion.shifted(int(discrete)), expansion.form(q, mirror))
    harmonic = solved(expansion.shifted(z * z if discrete else z * 2), expansion.form(q, q))
    parts = zip(expansion.form(q, q, mirror), expansion.form(q, mean), expansion.form(mirror, harmonic), strict=True)
    return [(a - b * 2 - c) * (z.conjugate() if discrete else 1) for a, b, c in parts]
