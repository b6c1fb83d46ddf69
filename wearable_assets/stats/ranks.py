"""Rank statistics for inner loops. Each is NaN where it is undefined.

They are here for speed: on 41 values SciPy takes 3 times as long for ranks, and scikit-learn 70 times for an AUC.
Nested selection and its permutations need hundreds of thousands of them.
"""

import math

import numpy as np
from numba import njit

from wearable_assets.samples import BoolArray, FloatArray, IntArray


def average_ranks(values: FloatArray) -> FloatArray:
    """Ranks from 1 of (n,) values without NaN; ties share their mean rank."""
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[positions]


class SortedColumns:
    """The columns of (n, p) values without NaN, sorted once for the ranks within any subset of their rows."""

    def __init__(self, values: FloatArray | BoolArray) -> None:
        by_column = np.array(values.T, np.float64, order="C")
        self._order, self._sorted = np.argsort(by_column, axis=1), np.sort(by_column, axis=1)

    def centred_ranks(self, kept: BoolArray | None = None) -> FloatArray:
        """(n, p) ranks among the kept rows, less their mean, with 0 in the other rows. All are exact halves."""
        ranks = np.empty(self._order.shape[::-1])
        _centred_ranks(self._sorted, self._order, np.ones(len(ranks), bool) if kept is None else kept, ranks)
        return ranks


@njit(cache=True)
def _centred_ranks(values: FloatArray, order: IntArray, kept: BoolArray, ranks: FloatArray) -> None:
    p, n = values.shape
    total = 0
    for i in range(n):
        total += kept[i]
    for j in range(p):
        start = below = 0
        while start < n:
            end, tied = start, 0
            while end < n and (end == start or values[j, end] == values[j, start]):
                tied += kept[order[j, end]]
                end += 1
            rank = below + 0.5 * (tied - total)
            for place in range(start, end):
                row = order[j, place]
                ranks[row, j] = rank if kept[row] else 0.0
            start, below = end, below + tied


def auc_by_column(scores: FloatArray, positive: BoolArray) -> FloatArray:
    """For each column of (n, p) scores, the chance that a positive outscores a negative, with ties as half."""
    pairs = np.count_nonzero(positive) * np.count_nonzero(~positive)
    return (SortedColumns(scores).centred_ranks()[positive].sum(axis=0) + pairs / 2) / (pairs or math.nan)


def rank_sum_p(a: FloatArray, b: FloatArray) -> float:
    """The two-sided p-value of Wilcoxon's rank-sum test; NaN if a group is empty or all values are equal."""
    from scipy.stats import mannwhitneyu

    if not len(a) or not len(b) or len(np.unique(np.concatenate([a, b]))) == 1:
        return math.nan
    return float(mannwhitneyu(a, b).pvalue)
