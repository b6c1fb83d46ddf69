"""The median of a cohort, in which each subject counts once."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from wearable_assets.stats.estimate import MIN_SUBJECTS, Estimate, by_resampling_subjects, not_estimable
from wearable_assets.stats.survival import time_to_share


def median_over_subjects(visits: pl.DataFrame, column: str, undefined: str = "no visit has a value") -> Estimate:
    """The median of each subject's median, with quartiles and an interval where there are enough subjects."""
    subjects = visits.drop_nulls(column).group_by("subject_id").agg(pl.col(column).median())
    values = np.sort(subjects[column].to_numpy())
    if not len(values):
        return not_estimable(undefined)
    if len(values) < MIN_SUBJECTS:
        return Estimate(float(np.median(values)), len(values), note=f"no interval: it needs {MIN_SUBJECTS} subjects")
    median = partial(time_to_share, values, np.full(len(values), True), 0.5)
    q1, q3 = np.quantile(values, [0.25, 0.75]).tolist()
    return replace(by_resampling_subjects(median, np.arange(len(values)), undefined=undefined), q1=q1, q3=q3)
