"""The formulas that only an SDE needs: its noise, Milstein's correction, and the system that `endemic(S)` solves."""

import itertools
from collections.abc import Sequence

import sympy as sp

from symepi.codegen.derivatives import jacobian


def guarded(coefficient: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """A noise coefficient in which the root of a negative number is 0: a rate below 0 has no noise."""

    def is_root(node: sp.Basic) -> bool:
        return node.is_Pow and node.exp.is_Rational and not node.exp.is_Integer and node.exp > 0 and node.has(*states)

    return coefficient.replace(is_root, lambda root: sp.Max(root.base, 0) ** root.exp)


def is_smooth(noise: sp.Matrix, states: Sequence[sp.Symbol]) -> bool:
    """Whether the noise has neither roots nor kinks in the states."""
    rough = [p for p in noise.atoms(sp.Pow) if not p.exp.is_Integer]
    return not any(part.has(*states) for part in (*rough, *noise.atoms(sp.Abs, sp.Min, sp.Max, sp.Piecewise)))


def milstein(noise: sp.Matrix, states: Sequence[sp.Symbol]) -> dict[tuple[int, int, int], sp.Expr] | None:
    """The coefficient of dW_j dW_k for each state and j <= k, or None where the noise does not commute.

    Without commutation the scheme would need Levy areas (Kloeden and Platen, section 10.3).
    """
    slopes = [jacobian(list(noise[:, k]), states) for k in range(noise.cols)]
    terms: dict[tuple[int, int, int], sp.Expr] = {}
    for j, k in itertools.combinations_with_replacement(range(noise.cols), 2):
        one, other = slopes[k] * noise[:, j], slopes[j] * noise[:, k]
        if j != k and any(a != b and sp.cancel(a - b) != 0 for a, b in zip(one, other, strict=True)):
            return None
        terms |= {(i, j, k): term / 2 if j == k else term for i, term in enumerate(one)}
    return terms


def terms_of(rates: Sequence[sp.Expr]) -> list[tuple[int, sp.Expr]]:
    """Each rate's terms with brackets multiplied out, beside the rate's position."""
    return [(i, term) for i, rate in enumerate(rates) for term in sp.Add.make_args(sp.expand_mul(rate))]


def conserved(terms: Sequence[tuple[int, sp.Expr]], size: int) -> list[list[float]]:
    """A basis of the sums of states whose rates cancel term by term."""
    columns: dict[sp.Expr, list[sp.Expr]] = {}
    for i, term in terms:
        coefficient, rest = term.as_coeff_Mul()
        columns.setdefault(rest, [sp.S.Zero] * size)[i] += coefficient
    return [[float(weight) for weight in vector] for vector in sp.Matrix(list(columns.values())).nullspace()]
