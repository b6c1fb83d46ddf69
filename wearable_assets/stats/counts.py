"""Shares and rates over subjects, with intervals that hold when every subject agrees or nothing ever happened."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import BoolArray
from wearable_assets.stats.estimate import Estimate, by_resampling_subjects, too_few_subjects, with_interval
from wearable_assets.stats.limits import TAIL, beta_quantile, of_amount


def share_of_totals(hits: ArrayLike, trials: ArrayLike) -> Estimate:
    """All hits over all trials, from one total of each for every subject. Each subject needs some trials.

    A few subjects may not include the rare one for whom everything fails. So the lower limit imagines one more, of
    average size, with no hit, and the upper limit one with no miss (Gaffke 2005, here by matching moments). With one
    trial a subject, this is the exact interval of Clopper and Pearson.
    """
    above, below = np.asarray(hits, np.float64), np.asarray(trials, np.float64)
    n = len(below)
    if lacking := too_few_subjects(n, n):
        return lacking

    def limit(imagined_share: float, level: float) -> float:
        sizes = np.append(below, below.mean())
        found = np.append(above, imagined_share * below.mean())
        mean = found.sum() / sizes.sum()
        variance = ((found - mean * sizes) ** 2).sum() / sizes.sum() ** 2 * (n + 1) / (n + 2)
        return beta_quantile(mean, mean**2 + min(variance, mean * (1 - mean) / 2), level).item()

    estimate = Estimate(float(above.sum() / below.sum()), n)
    return with_interval(estimate, n, limit(0.0, TAIL), limit(1.0, 1 - TAIL))


def share_of_rows(holds: BoolArray, subjects: ArrayLike) -> Estimate:
    """The share of rows for which something holds, such as an accuracy. A subject may have several rows."""
    codes = np.unique(np.asarray(subjects), return_inverse=True)[1]
    return replace(share_of_totals(np.bincount(codes, holds), np.bincount(codes)), n=len(holds))


def rate_of_totals(events: ArrayLike, exposure: ArrayLike) -> Estimate:
    """All events over all exposure, from one total of each for every subject. Each subject needs some exposure."""
    counts, times = np.asarray(events, np.float64), np.asarray(exposure, np.float64)
    return too_few_subjects(len(times), len(times)) or by_resampling_subjects(
        lambda weights: (weights @ counts) / (weights @ times),
        np.arange(len(times)),
        undefined="there is no exposure",
        limits=partial(of_amount, one_event=1 / times.sum()),
    )
