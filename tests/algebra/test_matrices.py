"""Matrices and diagonal dominance, against numpy and exact multiplication."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.sparse.csgraph import connected_components

from symepi.algebra import dominance, matrices
from symepi.algebra.rational import Rat

from .oracle import new_ring, point, polynomial, randoms

RING = new_ring()


def sparse(rng, size, entries):
    return [[rng.choice([0, rng.choice(entries)]) for _ in range(size)] for _ in range(size)]


@given(randoms)
def test_blocks_are_the_strong_components_in_triangular_order(rng):
    matrix = np.array(sparse(rng, rng.randint(1, 7), [0, 1, -2]))
    found, (count, labels) = matrices.blocks(matrix.tolist()), connected_components(matrix, connection="strong")
    assert sorted(map(sorted, found)) == sorted(np.flatnonzero(labels == k).tolist() for k in range(count))
    assert not any(matrix[np.ix_(block, later)].any() for k, block in enumerate(found) for later in found[k + 1 :])


@settings(max_examples=25)
@given(randoms)
def test_a_linear_system_is_solved(rng):
    size, at = rng.randint(1, 3), point(rng, RING)
    rows = [[Rat(polynomial(rng, RING, 2)) * k for k in row] for row in sparse(rng, size, [1])]
    assume(abs(np.linalg.det([[float(at.value(entry)) for entry in row] for row in rows])) > 1e-9)
    right = [[Rat(polynomial(rng, RING))] for _ in rows]
    found = [at.value(x) for (x,) in matrices.solve_linear(rows, right)]
    assert [np.dot([at.value(entry) for entry in row], found) for row in rows] == [at.value(y) for (y,) in right]


def test_a_singular_system_is_refused():
    x = RING.gen(0)
    with pytest.raises(ZeroDivisionError):
        matrices.solve_linear([[x, x * x], [RING.one, x]], [[x], [x]])


@given(randoms)
def test_the_pivots_are_positive_just_for_an_m_matrix(rng):
    spread, level = np.array(sparse(rng, size := rng.randint(1, 5), [1, 2])), rng.randint(1, 4)
    matrix = [[Fraction(int(entry)) for entry in row] for row in level * np.eye(size) - spread]
    radius = abs(np.linalg.eigvals(spread)).max()
    assert all(pivot > 0 for pivot in matrices.pivots(matrix)) == (radius < level - 1e-3)


@settings(max_examples=25)
@given(randoms)
def test_monic_factors_multiply_back(rng):
    parts = [[RING.one, *(Rat(polynomial(rng, RING, 2)) / RING.gen(0) for _ in range(rng.randint(1, 2)))] for _ in "ab"]
    whole, at, found = matrices.polynomial_product(*parts), point(rng, RING), [1]
    for factor, exponent in matrices.monic_factors(whole, 6):
        for _ in range(exponent):
            found = np.convolve(found, [at.value(k) for k in factor])
    assert list(found) == list(np.convolve(*([at.value(k) for k in part] for part in parts)))


def is_dominant(matrix, weights):
    lifted = [[RING.one * entry for entry in row] for row in matrix]
    return dominance.is_stable(lifted, [w and RING.one * w for w in weights], RING.orthant.signs)


@settings(max_examples=200)
@given(randoms)
def test_a_dominant_matrix_is_stable(rng):
    """Each hypothesis holds with little or no room, and now and then one entry is spoiled."""
    size, resources = rng.randint(1, 3), rng.randint(1, 2)
    weights = [rng.randint(1, 2) for _ in range(size)]
    matrix = [[0] * (size + resources) for _ in range(size + resources)]
    for i, row in enumerate(sparse(rng, size, [1, 2])):
        matrix[i][:size] = row
        matrix[i][i] -= Fraction(int(np.dot(row, weights)), weights[i]) + rng.choice([0, 0, 1])
    for s in range(size, size + resources):
        matrix[s][s] = -rng.randint(0, 2)
        for i in range(size):
            matrix[i][s], matrix[s][i] = rng.choice([0, 1, 2]), -rng.choice([0, 1, 2])
    if rng.random() < 0.5:
        rng.choice(matrix)[rng.randrange(len(matrix))] += rng.choice([-9, -1, 1, 9])
    if is_dominant(matrix, weights + [None] * resources):
        assert np.linalg.eigvals(np.array(matrix, float)).real.max() < -1e-6, matrix


def test_dominance_needs_one_strict_row():
    assert is_dominant([[-1, 1, 1], [1, -1, 0], [-1, 0, -1]], [1, 1, None])
    assert not is_dominant([[-1, 1, 0], [1, -1, 0], [-1, 0, -1]], [1, 1, None])
