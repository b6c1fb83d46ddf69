"""Simulated cohorts whose truth is known, each handed to the function by which the product gives its interval."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from numpy.random import Generator
from scipy import stats

from wearable_assets.samples import BoolArray, FloatArray, IntArray
from wearable_assets.stats import classification, correlation, counts, limits, survival, weighted
from wearable_assets.stats.estimate import Estimate, by_resampling_subjects
from wearable_assets.stats.median import median_over_subjects

POPULATION = 200_000  # subjects, for a truth that has no formula


@dataclass(frozen=True)
class Case:
    """draw: simulates a cohort of so many subjects, and gives the product's estimate from it."""

    kind: str
    condition: str
    truth: float
    draw: Callable[[Generator, int], Estimate]


def _visits(rng: Generator, subjects: int, most: int) -> IntArray:
    """The subject of each visit, when each has from 1 to `most`."""
    return np.repeat(np.arange(subjects), rng.integers(1, most + 1, subjects))


def _normal(rng: Generator, subject: IntArray, shared: float = 0.8) -> FloatArray:
    """Standard normal values, of whose variance a subject's visits share this much."""
    own = rng.standard_normal(subject[-1] + 1)[subject]
    return math.sqrt(shared) * own + math.sqrt(1 - shared) * rng.standard_normal(len(subject))


def _correlated(rng: Generator, subject: IntArray, x: FloatArray, r: float, shared: float = 0.8) -> FloatArray:
    return r * x + math.sqrt(1 - r * r) * _normal(rng, subject, shared)


def _rho(r: float) -> float:
    return 6 / math.pi * math.asin(r / 2)


def _visits_each(most: int) -> str:
    return "one visit each" if most == 1 else f"1 to {most} visits each"


def correlations() -> Iterator[Case]:
    def rho(r: float, most: int, ceiling: bool, rng: Generator, n: int) -> Estimate:
        return correlation.spearman(*pairs(r, most, ceiling, rng, n), undefined="")

    def pairs(r: float, most: int, ceiling: bool, rng: Generator, n: int) -> tuple[FloatArray, FloatArray, IntArray]:
        subject = _visits(rng, n, most)
        x = _normal(rng, subject)
        y = _correlated(rng, subject, x, r)
        return x, np.round(8 * y.clip(-0.7, 0.7)) if ceiling else y, subject

    def lead(r: float, rival: float, most: int, rng: Generator, n: int) -> Estimate:
        subject = _visits(rng, n, most)
        scale = _normal(rng, subject)
        ours, theirs = (_correlated(rng, subject, scale, each) for each in (r, rival))
        return correlation.spearman_lead(ours, theirs, scale, subject, undefined="")

    for most in (1, 6):
        for r in (0.0, 0.7, 0.97):
            yield Case("Spearman's ρ", f"r = {r}, {_visits_each(most)}", _rho(r), partial(rho, r, most, False))
        truth = stats.spearmanr(*pairs(0.85, most, True, np.random.default_rng(0), POPULATION)[:2]).statistic
        condition = f"a scale with a floor and a ceiling, {_visits_each(most)}"
        yield Case("Spearman's ρ", condition, truth, partial(rho, 0.85, most, True))
        for r, rival in ((0.8, 0.8), (0.95, 0.6)):
            condition = f"r = {r} against {rival}, {_visits_each(most)}"
            yield Case("Difference of two ρ", condition, _rho(r) - _rho(rival), partial(lead, r, rival, most))


def reliabilities() -> Iterator[Case]:
    def halves(icc: float, most: int, rng: Generator, n: int) -> tuple[FloatArray, FloatArray, IntArray]:
        subject = _visits(rng, n, most)
        true = math.sqrt(icc) * _normal(rng, subject)
        odd, even = true + math.sqrt(1 - icc) * rng.standard_normal((2, len(subject)))
        return odd, even, subject

    def icc(true: float, most: int, rng: Generator, n: int) -> Estimate:
        odd, even, subject = halves(true, most, rng, n)
        return by_resampling_subjects(partial(weighted.icc, odd, even), subject, undefined="", limits=limits.of_icc)

    def sem(true: float, most: int, rng: Generator, n: int) -> Estimate:
        odd, even, subject = halves(true, most, rng, n)
        return by_resampling_subjects(
            lambda w: weighted.sd((odd + even) / 2, w) * np.sqrt(1 - weighted.icc(odd, even, w)),
            subject,
            undefined="",
            limits=limits.of_deviation,
        )

    def sd(most: int, rng: Generator, n: int) -> Estimate:
        subject = _visits(rng, n, most)
        statistic = partial(weighted.sd, _normal(rng, subject))
        return by_resampling_subjects(statistic, subject, undefined="", limits=limits.of_deviation)

    def slope(most: int, rng: Generator, n: int) -> Estimate:
        subject = _visits(rng, n, most)
        x = _normal(rng, subject)
        return by_resampling_subjects(
            partial(weighted.slope, x, _correlated(rng, subject, x, 0.8)), subject, undefined=""
        )

    def mean(most: int, rng: Generator, n: int) -> Estimate:
        subject = _visits(rng, n, most)
        statistic = partial(weighted.mean, np.exp(0.7 * _normal(rng, subject)))
        return by_resampling_subjects(statistic, subject, undefined="", limits=limits.of_amount)

    for most in (1, 6):
        for true in (0.5, 0.97):
            condition = f"ICC = {true}, {_visits_each(most)}"
            yield Case("ICC", condition, true, partial(icc, true, most))
            yield Case("SEM, MDC", condition, math.sqrt((1 - true * true) / 2), partial(sem, true, most))
        yield Case("SEM, MDC", f"of a scale, {_visits_each(most)}", 1.0, partial(sd, most))
        yield Case("Slope", _visits_each(most), 0.8, partial(slope, most))
        yield Case("Mean amount", f"log-normal, {_visits_each(most)}", math.exp(0.7**2 / 2), partial(mean, most))


def classifications() -> Iterator[Case]:
    def auc(true: float, most: int, common: float, ratio: float, cut: bool, rng: Generator, n: int) -> Estimate:
        subject = _visits(rng, n, most)
        positive = subject < round(min(common * n, n - 3))
        noise = _normal(rng, subject) * np.where(positive, 1, ratio)
        apart = stats.norm.ppf(true) * (2 if cut else math.hypot(1, ratio))
        scores = noise + apart * (positive - 0.5)
        return classification.auc((scores > 0) * 1.0 if cut else scores, positive, subject, undefined="")

    def accuracy(true: float, most: int, alike: float, rng: Generator, n: int) -> Estimate:
        subject = _visits(rng, n, most)
        return counts.share_of_rows(_normal(rng, subject, alike) < stats.norm.ppf(true), subject)

    def ratings(r: float, most: int, rng: Generator, n: int) -> tuple[IntArray, IntArray, IntArray]:
        subject = _visits(rng, n, most)
        x = _normal(rng, subject)
        return np.digitize(x, [0, 0.8]), np.digitize(_correlated(rng, subject, x, r), [0, 0.8]), subject

    def kappa(r: float, most: int, rng: Generator, n: int) -> Estimate:
        first, second, subject = ratings(r, most, rng, n)
        statistic = partial(weighted.quadratic_kappa, first, second)
        return by_resampling_subjects(statistic, subject, undefined="", limits=limits.of_kappa)

    from sklearn.metrics import cohen_kappa_score

    for true in (0.5, 0.8, 0.97):
        yield Case("AUC", f"{true}, equal classes", true, partial(auc, true, 1, 0.5, 1, False))
        yield Case("AUC", f"{true}, a rare class of twice the SD", true, partial(auc, true, 1, 0.8, 2, False))
        yield Case("AUC", f"{true}, {_visits_each(3)}", true, partial(auc, true, 3, 0.6, 1, False))
        yield Case("Balanced accuracy", f"{true}, {_visits_each(3)}", true, partial(auc, true, 3, 0.7, 1, True))
        for most, alike in ((1, 0.0), (8, 0.3), (8, 0.99)):
            condition = f"{true}, {_visits_each(most)}" + (", all right or all wrong" if alike > 0.9 else "")
            yield Case("Accuracy, share", condition, true, partial(accuracy, true, most, alike))
    for most in (1, 8):
        for r in (0.0, 0.8, 0.98):
            truth = cohen_kappa_score(*ratings(r, most, np.random.default_rng(0), POPULATION)[:2], weights="quadratic")
            yield Case("Weighted κ", f"{truth:z.2f}, {_visits_each(most)}", truth, partial(kappa, r, most))


def events() -> Iterator[Case]:
    def rate(true: float, shape: float, rng: Generator, n: int) -> Estimate:
        days = rng.uniform(0.3, 2, n)
        return counts.rate_of_totals(rng.poisson(true * days * rng.gamma(shape, 1 / shape, n)), days)

    def time_share(a: float, b: float, rng: Generator, n: int) -> Estimate:
        hours = rng.lognormal(3, 0.7, n)
        return counts.share_of_totals(hours * rng.beta(a, b, n), hours)

    def waits(most: int, follow: float, rng: Generator, n: int) -> tuple[FloatArray, BoolArray, IntArray]:
        subject = _visits(rng, n, most)
        times, ends = 30 * np.exp(_normal(rng, subject)), rng.uniform(0.2, 1, len(subject)) * follow
        return np.minimum(times, ends), times <= ends, subject

    def median_time(most: int, follow: float, rng: Generator, n: int) -> Estimate:
        return survival.median_time(*waits(most, follow, rng, n), undefined="")

    def share_within(most: int, follow: float, limit: float, rng: Generator, n: int) -> Estimate:
        return survival.share_within(*waits(most, follow, rng, n), limit)

    def median(values: Callable[[Generator, int], FloatArray], rng: Generator, n: int) -> Estimate:
        return median_over_subjects(pl.DataFrame({"subject_id": range(n), "value": values(rng, n)}), "value")

    for true in (0.05, 1.1, 5.0):
        for shape, who in ((1e6, "subjects alike"), (2, "subjects differ"), (0.5, "a few subjects have most")):
            yield Case("Rate", f"{true} a day, {who}", true, partial(rate, true, shape))
    for a, b in ((0.2, 4.0), (5.0, 5.0)):
        yield Case("Accuracy, share", f"{a / (a + b):.2f} of the time", a / (a + b), partial(time_share, a, b))
    yield Case("Median", "log-normal", 1.0, partial(median, lambda rng, n: rng.lognormal(0, 0.5, n)))
    yield Case("Median", "whole numbers", 2.0, partial(median, lambda rng, n: 1.0 * rng.poisson(2.5, n)))
    for most, follow in ((1, 1e6), (1, 150.0), (3, 150.0)):
        condition = f"{'a fifth' if follow < 1e6 else 'none'} censored, {_visits_each(most)}"
        yield Case("Median time", condition, 30.0, partial(median_time, most, follow))
        for limit in (5.0, 60.0):
            truth = stats.norm.cdf(math.log(limit / 30))
            yield Case(
                "Share by a time", f"{truth:.2f}, {condition}", truth, partial(share_within, most, follow, limit)
            )


def cases() -> list[Case]:
    return [*correlations(), *reliabilities(), *classifications(), *events()]
