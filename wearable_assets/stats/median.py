"""The median of a cohort, in which each subject counts once."""

from dataclasses import replace

import numpy as np
import polars as pl

from wearable_assets.stats.estimate import MIN_SUBJECTS, Estimate, not_estimable
from wearable_assets.stats.survival import with_median_interval


def median_over_subjects(visits: pl.DataFrame, column: str, undefined: str = "no visit has a value") -> Estimate:
    """The median of each subject's median, with quartiles and an interval where there are enough subjects."""
    subjects = visits.drop_nulls(column).group_by("subject_id").agg(pl.col(column).median())
    values = subjects[column].to_numpy()
    n = len(values)
    if not n:
        return not_estimable(undefined)
    median = with_median_interval(Estimate(float(np.median(values)), n), values, np.full(n, True), np.arange(n))
    q1, q3 = np.quantile(values, [0.25, 0.75]).tolist()
    return median if n < MIN_SUBJECTS else replace(median, q1=q1, q3=q3)
