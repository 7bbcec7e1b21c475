"""Measures of sensitivity, with 95% intervals, from the values of a quantity at sampled points.

The intervals treat the points as independent draws. Those of a Sobol sequence are spread more evenly than that, so
the intervals are wider than they need be.
"""

import numpy as np
from scipy import stats

from symepi.studies.common import Z_95

_NO_VARIANCE = 1e-12  # of standardised ranks


def prcc(ranks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of (value, low, high): partial rank correlations, with Fisher's interval. Each input is a row."""
    inputs, count = ranks.shape
    correlation = np.corrcoef(ranks, stats.rankdata(values))
    precision = np.linalg.inv(correlation[:-1, :-1])
    slopes = precision @ correlation[:-1, -1]
    unexplained = max(1 - correlation[:-1, -1] @ slopes, 0.0)
    own = slopes**2 / np.diag(precision)  # the variance that each input alone explains
    # Where the others explain everything, an input has no part, though its correlation is 0/0.
    value = np.sign(slopes) * np.sqrt(own / np.maximum(own + unexplained, _NO_VARIANCE))
    with np.errstate(divide="ignore"):
        fisher = np.arctanh(value)
    reach = Z_95 / np.sqrt(count - inputs - 2)
    return np.stack([value, np.tanh(fisher - reach), np.tanh(fisher + reach)], axis=1)


def sobol(at_a: np.ndarray, at_b: np.ndarray, at_mixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first-order and the total indices, as rows of (value, low, high), by Saltelli's design.

    Row i of `at_mixed` is at the points A with input i taken from B. Each index is a ratio of two means, and its
    interval is that of the delta method; a bootstrap would cost a thousand times more at each time of a run.
    """
    centre, spread = np.mean([at_a, at_b]), np.std([at_a, at_b])
    a, b, mixed = ((values - centre) / spread for values in (at_a, at_b, at_mixed))
    # scipy's estimator drops axes of length 1, and fails with one input; a second that has no effect avoids that.
    samples = {"f_A": a[None].copy(), "f_B": b[None].copy(), "f_AB": np.vstack([mixed, a])[:, None]}
    found = stats.sobol_indices(func=samples, n=len(a))
    variance = (a**2 + b**2) / 2

    def with_interval(index: np.ndarray, terms: np.ndarray) -> np.ndarray:
        reach = Z_95 * np.std(terms - index[:, None] * variance, axis=1) / np.sqrt(len(a))
        return np.clip(np.stack([index, index - reach, index + reach], axis=1), 0, 1)

    first = with_interval(found.first_order[:-1], b * (mixed - a))
    return first, with_interval(found.total_order[:-1], (mixed - a) ** 2 / 2)


def contrary_share(moves: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """For each input, the share of its effect that goes against its usual direction: 0 for a monotone response.

    Each pair of points differs in that input alone, by `moves`, and the quantity differs by `changes`.
    """
    slopes = np.sign(moves) * changes
    rises, falls = np.maximum(slopes, 0).sum(axis=1), np.maximum(-slopes, 0).sum(axis=1)
    return np.minimum(rises, falls) / np.maximum(rises + falls, np.finfo(float).tiny)
