"""The tables of arm use."""

import polars as pl

from wearable_assets.methods.wear_marks import WEAR_COLUMNS
from wearable_assets.samples import WRISTS
from wearable_assets.stages.metrics import metrics_table
from wearable_assets.stages.table import INSTANT, SUBJECT_ID, VISIT_ID, Column, Table

NAME = "arm_use"

_RECORDED = Column("recorded_h", pl.Float64, "The time with data from both wrists. All measures are of this time.")
_BOTH = Column("both_use_h", pl.Float64, "The time in which both arms move.")

# Of one arm. A column's name is the arm's, then the key.
ARM_MEASURES = {
    "use_h": "The time in which the {} arm moves.",
    "only_h": "The time in which only the {} arm moves.",
    "median_counts": "The median vector magnitude over the {} arm's moving seconds.",
    "sd_counts": "The standard deviation of the vector magnitude over the {} arm's moving seconds.",
    "peak_counts": "The greatest vector magnitude in a moving second of the {} arm.",
    "jerk_g_s": "The {} arm's mean absolute jerk, still seconds included.",
}


def _of_arms(*arms: str) -> tuple[Column, ...]:
    return tuple(
        Column(f"{arm}_{measure}", pl.Float64, description.format(arm))
        for measure, description in ARM_MEASURES.items()
        for arm in arms
    )


_MEASURES = (
    Column("side", pl.String, "left or right: the arm that counts as affected here, and stands on top in the ratios."),
    Column("side_basis", pl.String, "Why it does: affected, non_dominant (no weak arm), or unknown (left is taken)."),
    _RECORDED,
    Column("use_ratio", pl.Float64, "The affected arm's hours of use over the other's. Healthy adults have 0.95."),
    Column("magnitude_ratio", pl.Float64, "The affected arm's median magnitude over the other's."),
    Column("variation_ratio", pl.Float64, "The affected arm's standard deviation of magnitude over the other's."),
    Column("bilateral_magnitude", pl.Float64, "The sum of the two arms' median magnitudes, in counts a second."),
    Column("jerk_asymmetry", pl.Float64, "(affected − other) / (affected + other) of the mean absolute jerk."),
    _BOTH,
    *_of_arms("affected", "other"),
    *WEAR_COLUMNS,
)

ACTIVITY_COUNTS = Table(
    "activity_counts",
    "ActiGraph activity counts in each second that has data from both wrists.",
    (
        Column("time", INSTANT, "The start of the second."),
        *(
            Column(f"{wrist}_{axis}_counts", pl.Int16, f"The counts of the {wrist} device's {axis} axis.")
            for wrist in WRISTS
            for axis in "xyz"
        ),
    ),
    large=True,
)

WRIST_MINUTES = Table(
    "arm_use_wrist_minutes",
    "The use of the left and the right arm in each minute with data from both. A recording without a clock has none.",
    (
        Column("time", INSTANT, "The start of the minute."),
        Column("local_date", pl.Date, "Its day, in the visit's time zone."),
        Column("local_hour", pl.Int32, "Its hour on the wearer's clock, from 0 to 23."),
        Column("recorded_s", pl.Int32, "Its seconds with data from both wrists."),
        *(Column(f"{wrist}_use_s", pl.Int32, f"Those in which the {wrist} arm moves.") for wrist in WRISTS),
    ),
    large=True,
)

LEFT_AND_RIGHT = Table(
    "arm_use_left_and_right",
    "The use of the left and the right arm in a visit and in each of its days.",
    (Column("local_date", pl.Date, "The day. Null for the whole visit."), _RECORDED, _BOTH, *_of_arms(*WRISTS)),
    published=False,
)

ARM_USE_SUMMARY = Table(
    "arm_use_summary", "The use of the two arms in each visit with both wrists.", (SUBJECT_ID, VISIT_ID, *_MEASURES)
)

ARM_USE_DAYS = Table(
    "arm_use_days",
    "The use of the two arms on each day of a visit, however short. A recording without a clock has no days.",
    (SUBJECT_ID, VISIT_ID, Column("local_date", pl.Date, "The day, in the visit's time zone."), *_MEASURES),
)

METRICS = metrics_table(NAME)
