"""Test-retest reliability, and the measurement error that follows from it (Shrout and Fleiss 1979; Weir 2005)."""

import math
from typing import TypeVar

import numpy as np
from numba import njit

from wearable_assets.samples import FloatArray
from wearable_assets.stats.estimate import Estimate, not_estimable
from wearable_assets.stats.limits import Z_95

Numbers = TypeVar("Numbers", float, FloatArray)


def icc_with_interval(ratings: FloatArray) -> Estimate:
    """ICC(3,1) of (n targets, k raters), with the interval and test of the F distribution for independent targets."""
    from scipy.special import fdtrc, fdtri

    n, k = ratings.shape
    if n < 3:
        return not_estimable(f"it needs 3 repeated measurements, and has {n}", n)
    centred = ratings - ratings.mean(axis=0)
    targets = centred.mean(axis=1, keepdims=True)
    freedom = (n - 1, (n - 1) * (k - 1))
    between, error = k * (targets**2).sum() / freedom[0], ((centred - targets) ** 2).sum() / freedom[1]
    if not np.ptp(ratings, axis=0).any():
        return not_estimable("all measurements are equal", n)
    if not error:
        return Estimate(1.0, n, note="no interval: the measurements agree exactly")
    ratio = between / error
    ratios = (ratio, ratio / fdtri(*freedom, 0.975), ratio * fdtri(*freedom[::-1], 0.975))
    value, low, high = (float((f - 1) / (f + k - 1)) for f in ratios)
    return Estimate(value, n, low, high, float(fdtrc(*freedom, ratio)))


def icc_by_column(first: FloatArray, second: FloatArray) -> FloatArray:
    """ICC(3,1) of each column of two (n, p) measurements, over the rows where neither is NaN.

    With two measurements it is twice their covariance over the sum of their variances. NaN for under three rows.
    """
    icc = np.empty(first.shape[1])
    one, other = (np.require(x, np.float64, ["C", "W"]) for x in (first, second))
    _icc_of_columns(one, other, np.zeros((7, len(icc))), icc)
    return icc


@njit(cache=True, error_model="numpy")
def _icc_of_columns(first: FloatArray, second: FloatArray, sums: FloatArray, icc: FloatArray) -> None:
    """Values count from each column's first pair, so a constant column is exactly zero and not rounding noise."""
    count, origin_a, origin_b, sum_a, sum_b, products, squares = sums
    for row in range(len(first)):
        for column in range(len(icc)):
            a, b = first[row, column], second[row, column]
            if not (np.isnan(a) or np.isnan(b)):
                if not count[column]:
                    origin_a[column], origin_b[column] = a, b
                a, b = a - origin_a[column], b - origin_b[column]
                count[column] += 1
                sum_a[column] += a
                sum_b[column] += b
                products[column] += a * b
                squares[column] += a * a + b * b
    for column in range(len(icc)):
        n, a, b = count[column], sum_a[column], sum_b[column]
        icc[column] = 2 * (products[column] - a * b / n) / (squares[column] - (a * a + b * b) / n) if n >= 3 else np.nan


def standard_error_of_measurement(sd: Numbers, icc: Numbers) -> Numbers:
    return sd * np.sqrt(np.maximum(1 - icc, 0))


def minimum_detectable_change(sem: Numbers) -> Numbers:
    """The smallest change that exceeds measurement error, at 95% confidence."""
    return Z_95 * math.sqrt(2) * sem  # a change carries the error of two measurements
