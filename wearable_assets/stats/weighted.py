"""Statistics of many resamples at once.

A resample is a row of weights: how often it drew each observation. Each function takes (b, n) weights and gives (b,)
values, equal to the plain statistic of the repeated observations and NaN where that is undefined. The data are sorted
once instead of once a resample, so an interval takes 5 ms where 1,000 calls of SciPy or scikit-learn take 0.5 to 3 s.
"""

import numpy as np

from wearable_assets.samples import BoolArray, FloatArray, IntArray


def ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """The quotient, and NaN where the denominator is not positive."""
    return np.divide(numerator, denominator, out=np.full(np.shape(numerator), np.nan), where=denominator > 0)


def mean(values: FloatArray | BoolArray, weights: FloatArray) -> FloatArray:
    return ratio(weights @ values, weights.sum(axis=1))


def covariance(x: FloatArray, y: FloatArray, weights: FloatArray) -> FloatArray:
    """The sample covariance of values that are (n,), or (b, n) when each resample has its own."""
    total = weights.sum(axis=1)
    drawn = weights.argmax(axis=1)[:, None]

    def centred(values: FloatArray) -> FloatArray:
        values = np.broadcast_to(values, weights.shape)
        values = values - np.take_along_axis(values, drawn, axis=1)  # so that equal values give exactly zero
        return values - ratio((weights * values).sum(axis=1), total)[:, None]

    a = centred(x)
    return ratio((weights * a * (a if y is x else centred(y))).sum(axis=1), total - 1)


def sd(x: FloatArray, weights: FloatArray) -> FloatArray:
    return np.sqrt(covariance(x, x, weights))


def slope(x: FloatArray, y: FloatArray, weights: FloatArray) -> FloatArray:
    """The least-squares slope of y on x."""
    return ratio(covariance(x, y, weights), covariance(x, x, weights))


def icc(first: FloatArray, second: FloatArray, weights: FloatArray) -> FloatArray:
    """ICC(3,1) of two measurements."""
    variances = covariance(first, first, weights) + covariance(second, second, weights)
    return ratio(2 * covariance(first, second, weights), variances)


def quadratic_kappa(first: IntArray, second: IntArray, weights: FloatArray) -> FloatArray:
    """Cohen's κ (1968) with quadratic weights on the ratings' values. NaN if both give one and the same throughout."""
    n = weights.sum(axis=1)
    by_chance = n * (weights @ (first**2 + second**2)) - 2 * (weights @ first) * (weights @ second)
    return 1 - ratio(n * (weights @ (first - second) ** 2), by_chance)


def ranks(values: FloatArray, weights: FloatArray) -> FloatArray:
    """(b, n) ranks from 1, with ties sharing their mean. Values may be (b, n) when n is small: that takes n² steps."""
    if values.ndim == 2:
        own, other = values[:, :, None], values[:, None, :]
        return (((own > other) + (own == other) / 2) * weights[:, None, :]).sum(axis=2) + 0.5
    order = np.argsort(values, kind="stable")
    drawn_before = np.zeros((len(weights), len(values) + 1))
    np.cumsum(weights[:, order], axis=1, out=drawn_before[:, 1:])
    low, high = np.searchsorted(values[order], values, "left"), np.searchsorted(values[order], values, "right")
    return (drawn_before[:, low] + drawn_before[:, high] + 1) / 2


def spearman(x: FloatArray, y: FloatArray, weights: FloatArray) -> FloatArray:
    total = weights.sum(axis=1)
    a, b = (ranks(values, weights) - (total[:, None] + 1) / 2 for values in (x, y))
    ab, aa, bb = (np.einsum("ij,ij,ij->i", weights, u, v) for u, v in ((a, b), (a, a), (b, b)))
    return np.where(total >= 3, ratio(ab, np.sqrt(aa * bb)), np.nan)


def auc(scores: FloatArray, positive: BoolArray, weights: FloatArray) -> FloatArray:
    """The chance that a positive outscores a negative, with ties as half."""
    positives, negatives = weights[:, positive].sum(axis=1), weights[:, ~positive].sum(axis=1)
    rank_sum = (weights * ranks(scores, weights))[:, positive].sum(axis=1)
    return ratio(rank_sum - positives * (positives + 1) / 2, positives * negatives)


def leaving_two_out(n: int, most: int = 2000, seed: int = 0) -> FloatArray:
    """Weights that each leave out one pair of observations: every pair, or a seeded sample when there are more."""
    if n * (n - 1) // 2 <= most:
        first, second = np.triu_indices(n, 1)
    else:
        rng = np.random.default_rng(seed)
        first = rng.integers(n, size=most)
        second = (first + rng.integers(1, n, size=most)) % n
    weights = np.ones((len(first), n))
    weights[np.arange(len(first)), first] = weights[np.arange(len(first)), second] = 0
    return weights
