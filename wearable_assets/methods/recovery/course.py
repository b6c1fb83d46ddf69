"""Each patient's change from their first visit, judged against measurement error."""

import polars as pl

from wearable_assets.methods.recovery.amounts import ACTIVE_H
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.precision import BETWEEN_DAYS, LEAST_H, WITHIN_DAY, between_days
from wearable_assets.stats.limits import Z_95

BRIEF = 0.5  # of the active hours behind the model's MDC


def patient_courses(scores: pl.DataFrame, days: pl.DataFrame, biomarker: Biomarker) -> pl.DataFrame:
    """The rows of `biomarker_course`, from the affected wrists' scores.

    The MDC is the model's between days, else that of these days, else the model's within a day. A visit that was
    worn far more briefly than those that gave it adds the error of its missing hours.
    """

    def first(values: pl.Expr) -> pl.Expr:
        return values.first().over("subject_id")

    of_days = biomarker.mdc_between_days or between_days(days)["mdc_between_days"].value
    mdc = pl.lit(of_days or biomarker.mdc, pl.Float64)
    if biomarker.active_h and biomarker.hour_variance:
        hours = pl.col(ACTIVE_H).clip(LEAST_H)
        added = biomarker.hour_variance * (1 / hours - 1 / biomarker.active_h)
        added = pl.when(hours < BRIEF * biomarker.active_h).then(added).otherwise(0.0)
        mdc = (mdc**2 + Z_95**2 * (added + first(added))).sqrt()
    return (
        scores.sort("subject_id", "visit_number")
        .with_columns(visit_number=pl.int_range(1, pl.len() + 1).over("subject_id"), mdc=mdc)
        .with_columns(
            change=pl.when(pl.col("visit_number") > 1).then(pl.col("score") - first(pl.col("score"))),
            mdc_kind=pl.when(pl.col("mdc").is_not_null()).then(pl.lit(BETWEEN_DAYS if of_days else WITHIN_DAY)),
            caution=pl.coalesce("caution", "at the first visit: " + first(pl.col("caution"))),
        )
        .with_columns(exceeds_mdc=pl.col("change").abs() > pl.col("mdc"), trusted=pl.col("caution").is_null())
    )
