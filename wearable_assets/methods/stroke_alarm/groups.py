"""Threshold groups: windows alike in coverage and movement share a threshold (Messé et al. 2023, Data S1)."""

import warnings
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from wearable_assets.samples import FloatArray, IntArray

STEPS = 1000  # thresholds are rounded up to a thousandth
MAX_CLUSTERED = 5000  # evenly spread windows that place the centres
KMEANS_ROUNDS = 30


@dataclass(frozen=True)
class Groups:
    """The threshold groups of one window length.

    centres: (k, 2) coverage and moving share.
    thresholds: (k, a) for each group, one for each α.
    windows: (k,) the training windows in each.
    """

    centres: FloatArray
    thresholds: FloatArray
    windows: IntArray

    def of(self, points: FloatArray) -> IntArray:
        """The (n,) groups of windows with this (n, 2) coverage and moving share."""
        return nearest(points, self.centres)

    def thresholds_at(self, points: FloatArray) -> FloatArray:
        """The (n, a) thresholds of such windows."""
        return self.thresholds[self.of(points)]


def nearest(points: FloatArray, centres: FloatArray) -> IntArray:
    from scipy.cluster.vq import vq

    return vq(points, centres)[0] if len(points) else np.zeros(0, np.int64)


def cluster(points: FloatArray, k: int) -> FloatArray:
    """At most k centres by k-means, started from evenly spaced points so that nothing is left to chance."""
    from scipy.cluster.vq import kmeans2

    points = points[_evenly(len(points), MAX_CLUSTERED)]
    distinct = np.unique(points, axis=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, _ = kmeans2(points, distinct[_evenly(len(distinct), k)], iter=KMEANS_ROUNDS, minit="matrix")
    centres = np.unique(centres.round(6), axis=0)
    return centres[np.unique(nearest(points, centres))]


def fit_groups(
    points: FloatArray, statistic: FloatArray, independent: FloatArray, alphas: FloatArray, k: int
) -> Groups:
    """Groups of control windows, with the threshold that a share α of them exceeds.

    A share α shows only among 1 / α independent windows. A group with fewer borrows those of its nearest neighbours,
    and where all groups together have fewer, the last quantile that does show is extended.

    points: (n, 2) coverage and moving share.
    independent: (n,) the part of an independent window that each is worth, given their overlap.
    alphas: (a,) rising. Thresholds fall along it.
    """
    centres = cluster(points, k)
    group = nearest(points, centres)
    k = len(centres)
    step = np.ceil(statistic * STEPS - 1e-9).astype(np.int64)
    counts = np.bincount(group * (STEPS + 1) + step, minlength=k * (STEPS + 1)).reshape(k, STEPS + 1)
    windows = counts.sum(axis=1)
    exceeding = (windows[:, None] - counts.cumsum(axis=1)).astype(np.int32)
    worth = np.bincount(group, independent, minlength=k)
    shown = np.maximum(alphas, 1 / (worth.sum() + 1))
    thresholds = np.empty((k, len(alphas)))
    for g, centre in enumerate(centres):
        order = np.argsort(((centres - centre) ** 2).sum(axis=1), kind="stable")
        last = np.minimum(np.searchsorted(worth[order].cumsum(), 1 / alphas), k - 1)
        allowed = np.floor(shown * windows[order].cumsum()[last] + 1e-9).astype(np.int32)
        pooled = exceeding[order].cumsum(axis=0, dtype=np.int32)[last]
        thresholds[g] = np.count_nonzero(pooled > allowed[:, None], axis=1) / STEPS
    thresholds = np.ceil(_extended(thresholds, shown, alphas) * STEPS - 1e-9) / STEPS
    # A wider pool can have a lower quantile, but a stricter α must never be the more sensitive.
    return Groups(centres, np.maximum.accumulate(thresholds[:, ::-1], axis=1)[:, ::-1], windows)


def _extended(thresholds: FloatArray, shown: FloatArray, alphas: FloatArray) -> FloatArray:
    """From the shares that show to those asked for, as if -log(1 - statistic) were half-normal: it stays below 1."""
    z = NormalDist().inv_cdf
    return 1 - (1 - thresholds) ** np.array([z(alpha / 2) / z(s / 2) for alpha, s in zip(alphas, shown, strict=True)])


def _evenly(total: int, wanted: int) -> IntArray:
    wanted = min(total, wanted)
    return (2 * np.arange(wanted) + 1) * total // (2 * wanted)
