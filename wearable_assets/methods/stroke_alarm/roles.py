"""Who is a control and who a case, and on what basis each visit is judged."""

import polars as pl

from wearable_assets.methods.stroke_alarm.tables import MONITORING
from wearable_assets.section import ModelSection
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.training import with_basis

IDS = ["subject_id", "visit_id"]
CONTROL, CASE, ONSET, OTHER, MONITORED = "control", "case", "onset", "other", "monitored"


def monitored_visits(data: CohortData, settings: ModelSection) -> pl.DataFrame:
    """The visits with both wrists, in order, with their monitoring, clinical facts, `role` and `basis`.

    `visit` numbers them, and `judged_as` is the cohort under which their metrics stand.
    """
    subjects = data.subjects.select("subject_id", "cohort", "condition", "affected_side", "dominant_side", "age", "sex")
    arm_scores = data.arm_scores.group_by(IDS).agg(pl.col("nihss_arm").median())
    visits = (
        data.scan(MONITORING)
        .collect()
        .join(subjects, on="subject_id")
        .join(data.visits.select(*IDS, "onset", "timezone", "fma_ue", "arat"), on=IDS)
        .join(arm_scores, on=IDS, how="left")
        .sort(IDS)
        .with_row_index("visit")
    )
    return with_basis(visits, data, settings).with_columns(role=_role())


def _role() -> pl.Expr:
    """As in the paper, a TIA is a control, and a case has weakness of one arm."""
    onset, stroke = pl.col("onset"), pl.col("condition") == "stroke"
    # An onset before the recording is only history. One after it makes every alarm false, if the clock can tell.
    still_to_come = (onset > pl.col("start_time")) & ((onset < pl.col("end_time")) | (stroke & pl.col("clock_known")))
    weak_on_one_side = pl.col("affected_side").ne_missing("both") & pl.col("nihss_arm").ne_missing(0)
    return (
        pl.when(pl.col("condition") == "monitored")
        .then(pl.lit(MONITORED))
        .when(still_to_come)
        .then(pl.lit(ONSET))
        .when(stroke & weak_on_one_side)
        .then(pl.lit(CASE))
        .when(pl.col("condition").is_in(["control", "tia"]) & ~still_to_come.any().over("subject_id"))
        .then(pl.lit(CONTROL))
        .otherwise(pl.lit(OTHER))
    )


def is_false_alarm() -> pl.Expr:
    """Of an alarm's `time`, with its visit's `role` and `onset`. One at the onset itself has seen nothing of it."""
    role = pl.col("role")
    known = role.is_in([CONTROL, CASE])
    return pl.when(role == ONSET).then(pl.col("time") <= pl.col("onset")).when(known).then(role == CONTROL)
