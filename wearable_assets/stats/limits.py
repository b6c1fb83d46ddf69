"""95% limits for each kind of statistic, from its value and how it varies between subjects.

A few subjects can agree by luck, and their spread then understates the uncertainty. So the limits are set on a scale
on which the statistic is about normal, with Student's t, and are never closer than theory puts them for independent
rows. benchmarks/coverage.py measures how often each holds the truth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import FloatArray, IntArray

TAIL = 0.025  # on each side of a 95% interval
Z_95 = 1.96


@dataclass(frozen=True)
class Spread:
    """How a statistic varies between subjects.

    left_out: (subjects,) its value without each subject. NaN where it is then undefined.
    subject_of: (rows,) each row's subject.
    """

    left_out: FloatArray
    subject_of: IntArray

    @property
    def subjects(self) -> int:
        return len(self.left_out)

    @property
    def rows(self) -> int:
        return len(self.subject_of)

    @cached_property
    def error(self) -> float:
        """The jackknife's standard error."""
        return math.sqrt((self.subjects - 1) * self.left_out.var()) if np.isfinite(self.left_out).all() else math.nan

    @cached_property
    def t(self) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(max(independent_subjects(self.subject_of) - 1, 1), 1 - TAIL))

    @property
    def margin(self) -> float:
        return self.t * self.error


Limits = Callable[[float, Spread], tuple[float, float]]


def of_unbounded(value: float, spread: Spread) -> tuple[float, float]:
    """For a slope, or the mean of values of either sign."""
    return value - spread.margin, value + spread.margin


def of_amount(value: float, spread: Spread, one_event: float = 0.0) -> tuple[float, float]:
    """For a mean or a rate of amounts, which are skewed: the gamma interval of Fay and Feuer (1997).

    Its upper limit imagines one more subject like the one who adds most, widened by Student's t as the rest is.

    one_event: for a rate, what one event adds to it. The interval is then at least Poisson's exact one.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean if variance else mean

    variance = float(np.maximum((spread.margin / Z_95) ** 2, value * one_event))
    more = max((value - spread.left_out.min()) * (spread.t / Z_95) ** 2, variance / value if value else one_event)
    return quantile(value, variance, TAIL), quantile(value + more, variance + more**2, 1 - TAIL)


def of_deviation(value: float, spread: Spread) -> tuple[float, float]:
    """For an SD, SEM or MDC, or a ratio of them: on the log scale, where a normal SD has the variance 1 / (2n - 2)."""
    if value <= 0:
        return value, value
    least = spread.t / math.sqrt(2 * math.sqrt(spread.rows * spread.subjects) - 2)
    factor = float(np.exp(np.clip(spread.margin / value, least, 700)))
    return value / factor, value * factor


def of_rank_correlation(value: float, spread: Spread) -> tuple[float, float]:
    """For Spearman's ρ: Fisher's z with the variance of Bonett and Wright (2000), or more if subjects repeat.

    A perfect ρ has no z. It gets the far limit of the next best ρ, in which two neighbours have changed places.
    """
    n = spread.rows
    nearest = math.copysign(min(abs(value), 1 - 12 / (n**3 - n)), value)
    margin = spread.margin if n > spread.subjects or math.isnan(spread.error) else 0.0
    low, high = _by_fisher(nearest, margin, Z_95 * math.sqrt((1 + nearest**2 / 2) / (n - 3)))
    return min(low, value), max(high, value)


def of_icc(value: float, spread: Spread) -> tuple[float, float]:
    """For the ICC of two measurements: Fisher's z, and at least the F interval of Shrout and Fleiss (1979)."""
    from scipy.special import fdtri

    if abs(value) > 1 - 1e-12:
        return value, value
    return _by_fisher(value, spread.margin, math.log(fdtri(spread.rows - 1, spread.rows - 1, 1 - TAIL)) / 2)


def of_kappa(value: float, spread: Spread) -> tuple[float, float]:
    """For Cohen's κ: (1 + κ) / 2 varies like a share, and gets the interval of Korn and Graubard (1998).

    That is Clopper and Pearson's, for as many independent trials as would vary this much.
    """
    from scipy.special import betaincinv

    share = min(max((1 + value) / 2, 0.0), 1.0)
    trials = float(spread.subjects)
    if spread.error > 1e-9 and 0 < share < 1:
        trials = min(share * (1 - share) * (2 * Z_95 / spread.margin) ** 2, math.sqrt(spread.rows * spread.subjects))
    hits, misses = trials * share, trials * (1 - share)
    low = betaincinv(hits, misses + 1, TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - TAIL) if misses else 1.0
    return 2 * float(low) - 1, 2 * float(high) - 1


def of_auc(positives: float, negatives: float, inflation: float, value: float, spread: Spread) -> tuple[float, float]:
    """For an AUC: every θ that lies within 1.96 of its own standard errors of the value (Newcombe 2006, method 5).

    The variance at θ is that of Hanley and McNeil (1982), raised if the subjects vary more than it allows.

    positives, negatives: the independent subjects in each class.
    inflation: a further factor on the variance.
    """
    from scipy.optimize import brentq

    def variance(auc: float) -> float:
        others = (positives + negatives) / 2 - 1
        return auc * (1 - auc) * (1 + others * ((1 - auc) / (2 - auc) + auc / (1 + auc))) / (positives * negatives)

    if spread.error**2 > variance(value) > 0:
        inflation *= spread.error**2 / variance(value)

    def excess(auc: float, start: float) -> float:
        return (auc - start) ** 2 - Z_95**2 * inflation * variance(auc)

    half_a_step = 0.5 / min(positives, negatives) ** 2  # an AUC of few subjects moves in steps
    below, above = value - half_a_step, value + half_a_step
    return (
        brentq(excess, 0, below, args=(below,)) if below > 1e-9 else 0.0,
        brentq(excess, above, 1, args=(above,)) if above < 1 - 1e-9 else 1.0,
    )


def independent_subjects(subjects: ArrayLike) -> float:
    """How many equal subjects these rows are worth, if a subject's rows were all alike (Kish 1965)."""
    rows = np.unique(np.asarray(subjects), return_counts=True)[1]
    return float(rows.sum() ** 2 / (rows**2).sum())


def beta_quantile(mean: FloatArray, square: FloatArray, level: float) -> FloatArray:
    """The quantile of the beta distribution that has this mean and mean square. Without variance, the mean."""
    from scipy.special import betaincinv

    variance = square - mean**2
    varies = variance > 1e-15
    size = mean * (1 - mean) / np.where(varies, variance, 1) - 1
    return np.where(varies, betaincinv(mean * size, (1 - mean) * size, level), mean)


def _by_fisher(value: float, margin: float, least_z_margin: float) -> tuple[float, float]:
    z_margin = float(np.maximum(margin / (1 - value**2), least_z_margin))
    return math.tanh(math.atanh(value) - z_margin), math.tanh(math.atanh(value) + z_margin)
