"""Formulas in the unidentifiable unknowns that the outputs do fix: products, sums, and the model's own coefficients."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np
import sympy as sp
from scipy import linalg

from symepi.model import TIME
from symepi.studies.fit.identifiability import RankTest, gradient_of
from symepi.studies.fit.sensitivities import ObservedSystem
from symepi.studies.formulas import ArrayFunction, array_function


def combinations(test: RankTest, system: ObservedSystem, values: Mapping[str, float]) -> dict[sp.Expr, ArrayFunction]:
    """Independent ones, the shortest first, with their functions. They may be fewer than the rank allows."""
    if not test.hidden:
        return {}
    loose = [sp.Symbol(name) for name in test.unidentifiable]
    candidates = dict.fromkeys([*_coefficients(system, loose), *_products_and_sums(test, loose)])
    point = test.hidden[0].point
    gradients = [
        row for row, name in zip(np.eye(len(point)), test.names, strict=True) if name not in test.unidentifiable
    ]
    found = {}
    for formula in sorted(candidates, key=sp.count_ops):
        function = _function_of(formula, values)
        if len(gradients) < test.rank and test.fixes(function):
            gradient = gradient_of(function, test.names, point) * point
            gradient /= np.abs(gradient).max() or 1.0
            if np.linalg.matrix_rank([*gradients, gradient], tol=1e-6) > len(gradients):
                gradients.append(gradient)
                found[formula] = function
    return found


def _function_of(formula: sp.Expr, values: Mapping[str, float]) -> ArrayFunction:
    function = array_function([formula])
    return lambda columns: function({**values, **columns})[0]


def _coefficients(system: ObservedSystem, loose: list[sp.Symbol]) -> Iterator[sp.Expr]:
    """In each product and each sum, what multiplies the same function of the states."""
    moving = (*system.model.states, TIME)
    for node in sp.preorder_traversal(sp.Tuple(*system.model.rhs, *system.outputs)):
        if node.is_Add or node.is_Mul:
            factors: dict[sp.Expr, sp.Expr] = {}
            for term in sp.Add.make_args(node):
                factor, shape = term.as_independent(*moving, as_Add=False)
                factors[shape] = factors.get(shape, sp.S.Zero) + factor
            for factor in factors.values():
                part = sp.factor_terms(factor).as_independent(*loose, as_Add=False)[1]
                if part.has(*loose) and not part.atoms(sp.core.function.AppliedUndef):
                    yield part


def _products_and_sums(test: RankTest, loose: list[sp.Symbol]) -> Iterator[sp.Expr]:
    """The exponents of a product, or the weights of a sum, are at right angles to the hidden directions everywhere."""
    places = [test.names.index(symbol.name) for symbol in loose]
    for powers in _small_normals(np.vstack([found.rows / found.point for found in test.hidden])[:, places]):
        yield sp.Mul(*map(sp.Pow, loose, powers))
    for weights in _small_normals(np.vstack([found.rows for found in test.hidden])[:, places]):
        yield sp.Add(*map(sp.Mul, loose, weights))


def _small_normals(rows: np.ndarray) -> Iterator[list[sp.Rational]]:
    normals = linalg.null_space(rows / np.abs(rows).max(axis=1, keepdims=True), rcond=1e-5).T
    if len(normals):
        echelon, _ = sp.Matrix(normals).rref(iszerofunc=lambda entry: abs(entry) < 1e-4)
        for row in echelon.tolist():
            yield [sp.Rational(Fraction(float(entry)).limit_denominator(6)) for entry in row]
