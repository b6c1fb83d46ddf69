"""The tables of the arm score."""

import polars as pl

from wearable_assets.methods.wear_marks import WEAR_COLUMNS
from wearable_assets.stages.metrics import metrics_table
from wearable_assets.stages.model import model_table
from wearable_assets.stages.table import INSTANT, MODEL_ID, SUBJECT_ID, VISIT_ID, Column, Table

NAME = "arm_score"
IDS = ["subject_id", "visit_id"]
CORRELATIONS = ("xy", "yz", "zx")
BASELINES = ("norm", "sma", "energy")
INDICES = (*CORRELATIONS, *BASELINES)
INDEX_COLUMNS = [f"s_{index}_deg" for index in INDICES]

_START = Column("start_time", INSTANT, "The start of the window.")
_S_XY = Column(
    "s_xy_deg",
    pl.Float64,
    "The index from the correlation of x with y: 45° is symmetric, near 0° the right arm is weak, near 90° the left. "
    "Null with too little data or movement.",
)
_BASIS = Column(
    "basis",
    pl.String,
    "cross_validated (by a model that did not see the subject), held_out or frozen. Null without a model.",
)
_SCORES = (
    Column("score_published", pl.Int32, "1 to 3, from s_xy_deg and the published thresholds (t1_deg and t2_deg)."),
    Column("score_fitted", pl.Int32, "1 to 3, from s_xy_deg and the model's thresholds. Null without a model."),
    Column("score_svm", pl.Int32, "1 to 3, from the SVM on all three correlation indices. Null without a model."),
    _BASIS,
    MODEL_ID,
)

ARM_INDEX = Table(
    "arm_index",
    "The right arm's movement against the left's, as an angle, in each window that holds data from both wrists.",
    (
        _START,
        Column("end_time", INSTANT, "The end of the window, which may lie after that of the recording."),
        _S_XY,
        Column("s_yz_deg", pl.Float64, "The index from the correlation of y with z."),
        Column("s_zx_deg", pl.Float64, "The index from the correlation of z with x."),
        Column("s_norm_deg", pl.Float64, "The baseline index from the norm of the acceleration."),
        Column("s_sma_deg", pl.Float64, "The baseline index from the signal magnitude area."),
        Column("s_energy_deg", pl.Float64, "The baseline index from the energy."),
        Column("coverage", pl.Float64, "The share of the window with data from both wrists."),
        Column("left_moving_s", pl.Int32, "The time in which the left arm moves."),
        Column("right_moving_s", pl.Int32, "The time in which the right arm moves."),
    ),
)

WINDOWS = Table(
    "arm_score_windows",
    "The estimated NIHSS motor-arm item of each window that has an index. Symmetric movement scores 1, not 0.",
    (SUBJECT_ID, VISIT_ID, _START, _S_XY, *_SCORES),
)

SUMMARY = Table(
    "arm_score_summary",
    "The weaker arm and its estimated NIHSS motor-arm item over each whole visit with both wrists.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("windows", pl.Int64, "The windows with an index."),
        Column("mean_s_xy_deg", pl.Float64, "Their mean index. Null without any."),
        Column("estimated_side", pl.String, "left above 45°, right below. Anyone has one, even without weakness."),
        Column("score_published", pl.Int32, "1 to 3, from the mean index and the published thresholds."),
        Column(
            "outside_training_range",
            pl.Boolean,
            "Whether its indices lie far from all that trained the model, unless nearer symmetry and scored 1.",
        ),
        _BASIS,
        MODEL_ID,
        *WEAR_COLUMNS,
    ),
)

MATCHES = Table(
    "arm_score_matches",
    "Each clinician's arm score, with the estimates of its window or the reason why it has none.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("time", INSTANT, "When the clinician scored the arm."),
        Column("nihss_arm", pl.Int64, "The clinician's NIHSS motor-arm item, 0 to 4."),
        Column("window_start_time", INSTANT, "The start of the nearest window with an index. Null if none is near."),
        Column("unmatched_reason", pl.String, "Why the score has no window. Null if it has one."),
        _S_XY,
        *_SCORES,
    ),
)

METRICS = metrics_table(NAME)
MODEL = model_table(NAME)
