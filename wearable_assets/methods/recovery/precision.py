"""How much a score varies while the arm stays the same: from day to day, and with the hours of wear.

A score from d days with h active hours in all has the error variance day_variance / d + hour_variance / h
(generalisability theory; Brennan 2001). The halves of a recording show the second part, and its days both together.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.amounts import ACTIVE_H
from wearable_assets.methods.recovery.cohort import KEY, numbers
from wearable_assets.methods.recovery.validity import Estimates, resampled, scaled, with_halves
from wearable_assets.samples import FloatArray
from wearable_assets.stats import limits, weighted
from wearable_assets.stats.estimate import MIN_SUBJECTS
from wearable_assets.stats.reliability import minimum_detectable_change

BETWEEN_DAYS, WITHIN_DAY = "between_days", "within_day"
CURVE_DAYS, CURVE_HOURS = (1, 2, 3, 5, 7), (1.0, 2.0, 4.0, 8.0, 12.0, 16.0)
LEAST_H = 0.25  # a half with less is a sliver of one window


def _repeated_days(days: pl.DataFrame) -> pl.DataFrame:
    """A row for each wrist's visit with two or more trusted days that meet [wear]."""
    return (
        days.filter("trusted", pl.col("wear_valid").fill_null(True))
        .group_by(KEY)
        .agg(
            days=pl.len(),
            mean=pl.col("score").mean(),
            variance=pl.col("score").var(),
            per_hour=(1 / pl.col(ACTIVE_H).clip(LEAST_H)).mean(),
        )
        .filter(pl.col("days") > 1)
        .sort(KEY)
    )


def _within_visits(visits: pl.DataFrame, weights: FloatArray) -> FloatArray:
    return weighted.mean(numbers(visits, "variance"), weights * (numbers(visits, "days") - 1))


def between_days(days: pl.DataFrame) -> Estimates:
    """The one-way ICC between single days of a visit, and the MDC between two such days, from `biomarker_days`."""
    visits = _repeated_days(days)

    def icc(weights: FloatArray) -> FloatArray:
        within = _within_visits(visits, weights)
        in_means = within * weighted.mean(1 / numbers(visits, "days"), weights)
        between = weighted.sd(numbers(visits, "mean"), weights) ** 2 - in_means
        return weighted.ratio(between, between + within)

    lacking = "no patient's visit has two days that meet the rule in [wear]"
    sem = resampled(lambda weights: np.sqrt(_within_visits(visits, weights)), limits.of_deviation, visits, lacking)
    return {
        "icc_between_days": resampled(icc, limits.of_icc, visits, lacking),
        "mdc_between_days": scaled(sem, minimum_detectable_change(1.0)),
    }


def hour_variance(scores: pl.DataFrame) -> float | None:
    """The error variance of a score from one active hour, by how far the halves of these visits differ."""
    odd_h, even_h = pl.col(f"{ACTIVE_H}_odd"), pl.col(f"{ACTIVE_H}_even")
    rows = with_halves(scores, "score").filter(odd_h >= LEAST_H, even_h >= LEAST_H)
    if rows["subject_id"].n_unique() < MIN_SUBJECTS:
        return None
    each = (pl.col("score_odd") - pl.col("score_even")) ** 2 / (1 / odd_h + 1 / even_h)
    return float(rows.select(each.mean()).item())


def reliability_curve(scores: pl.DataFrame, days: pl.DataFrame) -> Iterator[dict[str, object]]:
    """The rows of `biomarker_reliability` for some patients, without cohort and model."""
    if (by_hour := hour_variance(scores)) is None:
        return
    visits, by_day = _repeated_days(days), 0.0
    if known := visits["subject_id"].n_unique() >= MIN_SUBJECTS:
        within = _within_visits(visits, np.ones((1, len(visits))))[0]
        by_day = max(within - by_hour * numbers(visits, "per_hour").mean(), 0.0)
    worn = scores.join(visits, on=KEY, how="left").select(
        "score", error=by_day / pl.col("days").fill_null(1) + by_hour / pl.col(ACTIVE_H).clip(LEAST_H)
    )
    true = max(numbers(worn, "score").var(ddof=1) - numbers(worn, "error").mean(), 0.0)
    for count, hours in product(CURVE_DAYS if known else (1,), CURVE_HOURS):
        error = (by_day + by_hour / hours) / count
        yield {
            "days": count,
            "hours_per_day": hours,
            "icc": true / (true + error) if true else 0.0,
            "mdc": minimum_detectable_change(float(np.sqrt(error))),
            "mdc_kind": BETWEEN_DAYS if known else WITHIN_DAY,
        }
